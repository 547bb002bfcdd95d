"""What a check found."""

from collections.abc import Callable, Iterable, Iterator
from typing import Literal, NamedTuple

from nightgram.errors import NightgramError


class Finding(NamedTuple):
    check: str
    status: Literal["ok", "skipped", "warning", "failure"]
    message: str
    advice: str = ""
    """What the user should do. Every warning and failure has advice."""


def guarded(name: str, check: Callable[[], Iterable[Finding]], advice: str) -> Iterator[Finding]:
    """Runs a check, and turns its error into a finding, so that the other checks still run."""
    try:
        yield from check()
    except ModuleNotFoundError as error:
        yield Finding(name, "skipped", f"This check needs the module {error.name}.")
    except (NightgramError, OSError) as error:
        yield Finding(name, "failure", str(error), advice)
