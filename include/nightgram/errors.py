"""The failures that a user can act on. The command line prints them without a traceback."""


class NightgramError(Exception):
    """The base of all such failures. A message says where the problem is, what it is, and what to do."""


class InputError(NightgramError):
    """A file or an argument is not what it should be."""


class SettingsError(NightgramError):
    """`nightgram.toml` is missing or holds a mistake."""


class ProgramError(NightgramError):
    """An outside program, such as SRILM's, is missing, failed or ran out of time."""


class StorageError(NightgramError):
    """A folder or a bucket could not be read or written, or holds something it should not."""


class GateError(NightgramError):
    """A candidate release failed its checks and was not published."""
