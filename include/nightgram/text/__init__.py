"""Turns written text into what a newsreader would say."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from nightgram.text.speaker import Speaker

__all__ = ["Speaker"]


def __getattr__(name: str) -> type:
    """Loads the rule engine on first use: most importers want only `encoding` or `settings`."""
    if name != "Speaker":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from nightgram.text.speaker import Speaker

    return Speaker
