"""Documents: reading them from files, cleaning them, finding copies, and keeping them by day."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from nightgram.corpus.store import Corpus

__all__ = ["Corpus"]


def __getattr__(name: str) -> type:
    """Loads pyarrow on first use: most importers want only `Document` or the settings."""
    if name != "Corpus":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from nightgram.corpus.store import Corpus

    return Corpus
