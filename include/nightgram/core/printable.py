"""Making outside text safe to print, so that a crawled page or a manifest cannot send commands to a terminal."""

import json
from collections.abc import Callable
from typing import Any


def printable(text: str, stand_in: Callable[[str], str] = lambda _: " ") -> str:
    """The text with each unprintable character replaced, by default with a space."""
    return "".join(character if character.isprintable() else stand_in(character) for character in text)


def printable_json(value: Any) -> str:
    """JSON that also escapes the control codes above ASCII, which some terminals obey."""
    return printable(json.dumps(value, ensure_ascii=False), lambda character: json.dumps(character)[1:-1])
