"""Running the identifier of a release that a host has pulled."""

import logging
from pathlib import Path
from typing import Any

from nightgram.errors import InputError
from nightgram.releases.host_folder import open_release
from nightgram.releases.manifest import IDENTIFIER
from nightgram.text import Speaker
from nightgram.text.encoding import decode, mend
from nightgram.topics.identifier import Identifier
from nightgram.topics.thresholds import Threshold
from nightgram.topics.tree import lineage

log = logging.getLogger(__name__)


def identify_text(folder: Path, text: bytes, threshold: str | None) -> list[dict[str, Any]]:
    """Identifies a text's topics, and returns each one's `name`, `score` and `ancestors`, best first."""
    release, manifest = open_release(folder)
    if IDENTIFIER not in manifest.files:
        raise InputError(f"Release {manifest.number} in {folder} has no topics.")
    try:
        Threshold.parse(threshold or "mcut")
    except ValueError as error:
        raise InputError(f"--threshold {threshold}: {error}.") from None
    words = " ".join(Speaker(manifest.language).speak(mend(decode(text, language=manifest.language)))).split()
    if not words:
        raise InputError("The text holds no words.")
    found = Identifier.load(release / IDENTIFIER).identify(words, threshold=threshold)
    if not found:
        log.warning("No topic fits this text. Use the general image.")
    parents = manifest.parents
    return [
        {"name": name, "score": score, "ancestors": lineage(name, parents)[1:]}
        for name, score in found.items()
    ]
