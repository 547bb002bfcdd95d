"""What a check found."""

from collections.abc import Callable, Iterable, Iterator
from typing import Literal, NamedTuple

from nightgram.errors import NightgramError


class Finding(NamedTuple):
    check: str
    status: Literal["ok", "skipped", "warning", "failure"]
    message: str
    advice: str = ""
    """What to do. Every warning and failure has some."""


def guarded(name: str, check: Callable[[], Iterable[Finding]], advice: str) -> Iterator[Finding]:
    """A check that cannot be made is a finding too, and the others go on."""
    try:
        yield from check()
    except ModuleNotFoundError as error:
        yield Finding(name, "skipped", f"This check needs the module {error.name}.")
    except (NightgramError, OSError) as error:
        yield Finding(name, "failure", str(error), advice)
