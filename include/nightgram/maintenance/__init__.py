"""Keeping a workspace small, and taking text out of it for good."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nightgram.maintenance.routine import maintain

__all__ = ["maintain"]


def __getattr__(name: str) -> Any:
    """Loads the pipeline on first use: every command imports the settings."""
    if name != "maintain":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from nightgram.maintenance.routine import maintain

    return maintain
