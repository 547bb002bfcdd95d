"""SRT, WebVTT and SBV captions, and Whisper's JSON."""

import html
import json
import re
from collections.abc import Iterator
from typing import Any

from nightgram.transcripts.transcript import Utterance

CLOCK = r"(?:\d+:)?\d+:\d+(?:[.,]\d+)?"
ARROW = re.compile(rf"(?m)^[ \t]*({CLOCK})[ \t]*-->[ \t]*({CLOCK}).*$")
COMMA = re.compile(r"(?m)^[ \t]*(\d+:\d+:\d+\.\d+),(\d+:\d+:\d+\.\d+)[ \t]*$")
MARKUP = re.compile(r"<rt>[^<]*|</?[\w.:][^<>]*>|\{\\[^{}]*\}")
SOUNDS = re.compile(r"\[[^\[\]]*\]|[♪♫]|^\([^()]*\)$|\([A-Z ]+\)")
SPEAKER = re.compile(r"^(?:[-–—]|>>+)\s*|^[A-Z][A-Z .'-]{1,30}:\s+")
ROLLING = re.compile(rf"<{CLOCK}><c")


def _seconds(clock: str) -> float:
    return sum(float(part) * 60**place for place, part in enumerate(clock.replace(",", ".").split(":")[::-1]))


def _said(line: str) -> str:
    line = html.unescape(MARKUP.sub("", line.replace("[br]", " "))).strip()
    return " ".join(SOUNDS.sub(" ", SPEAKER.sub("", SPEAKER.sub("", line))).split())


def read_captions(text: str, timing: re.Pattern[str]) -> Iterator[Utterance]:
    """Yields an utterance for each cue.

    A line that YouTube's rolling captions repeat in the next cue counts once.
    """
    rolling, shown = bool(ROLLING.search(text)), ""
    pieces = timing.split(text)
    for start, end, body in zip(pieces[1::3], pieces[2::3], pieces[3::3], strict=True):
        # After the cue's own lines come comments and the next cue's name, with or without a blank line.
        blocks = re.split(r"\n\n+" if rolling else r"\n\s*\n", body if rolling else body.lstrip("\n"))
        own = re.sub(r"(?:^|\n)\d+\s*\n$", "", blocks[0]) if len(blocks) == 1 else blocks[0]
        lines = [] if own.startswith("NOTE") else list(filter(None, map(_said, own.split("\n"))))
        fresh = lines[1:] if rolling and lines[:1] == [shown] else lines
        shown = lines[-1] if lines else shown
        yield Utterance(" ".join(fresh), start=_seconds(start), end=_seconds(end))


def whisper_segments(text: str) -> list[dict[str, Any]] | None:
    """Parses the JSON segments of Whisper, its ports and its API, or the JSON Lines of `live`.

    Returns None for any other text.
    """
    try:
        try:
            content = json.loads(text)
        except ValueError:
            rows = [json.loads(line) for line in text.split("\n") if line.strip()]
            content = [row for row in rows if row.get("type") not in ("topic", "partial")]
    except (ValueError, RecursionError, AttributeError):
        return None
    if isinstance(content, dict):
        lists = (content.get(key) for key in ("segments", "transcription", "chunks"))
        content = next((each for each in lists if isinstance(each, list)), [content])
    is_whisper = isinstance(content, list) and all(
        isinstance(segment, dict) and isinstance(segment.get("text"), str) for segment in content
    )
    return content if is_whisper else None


def read_whisper(segments: list[dict[str, Any]]) -> Iterator[Utterance]:
    for segment in segments:
        match segment:
            case {"start": int() | float() as start, "end": int() | float() as end}:
                times: tuple[float | None, float | None] = start, end
            case {"timestamp": [int() | float() as start, int() | float() as end]}:
                times = start, end
            case {"offsets": {"from": int(start), "to": int(end)}}:
                times = start / 1000, end / 1000
            case _:
                times = None, None
        yield Utterance(" ".join(SOUNDS.sub(" ", segment["text"].strip()).split()), "", *times)
