"""Refusing a stored file whose format is newer than this nightgram knows."""

from nightgram.errors import NightgramError, StorageError


def check_version(
    where: object,
    found: int,
    known: int,
    error: type[NightgramError] = StorageError,
    advice: str = "Upgrade nightgram",
) -> None:
    """Raises `error` if the file at `where` has a higher format version than `known`."""
    if found > known:
        raise error(
            f"{where} has format version {found}, from a newer nightgram; this one reads up to {known}. {advice}."
        )
