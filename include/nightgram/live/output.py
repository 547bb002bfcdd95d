"""Captions and topic changes as text, JSON Lines or WebVTT."""

import html
import json
from collections.abc import Iterator, Sequence
from typing import Any, Literal

from nightgram.live.mixer import Image
from nightgram.live.session import Caption, Event, TopicChange
from nightgram.live.words import Word

Style = Literal["text", "jsonl", "vtt"]
FORMAT = 1
HEADERS = {"vtt": "WEBVTT\n\n"}
LINE_LETTERS, CUE_LINES, CUE_SECONDS = 42, 2, 7


def render(event: Event, style: Style) -> str:
    if isinstance(event, TopicChange):
        return _change(event, style)
    if style == "jsonl":
        return json_line("caption", **_words(event.words), general=_text(event.general))
    return "".join(_cues(event)) if style == "vtt" else f"{_text(event.words)}\n"


def partial_line(words: Sequence[Word]) -> str:
    return json_line("partial", **_words(words))


def json_line(kind: str, **fields: object) -> str:
    return json.dumps({"type": kind, **fields, "format": FORMAT}, ensure_ascii=False) + "\n"


def described(image: Image) -> dict[str, Any]:
    return {"image": image.name, "topics": image.topics, "story": image.story, "release": image.release}


def _change(change: TopicChange, style: Style) -> str:
    image = change.image
    if style == "jsonl":
        delay = None if change.delay is None else round(change.delay, 2)
        return json_line("topic", time=round(change.time, 2), **described(image), delay=delay)
    story = f", story {image.story}" if image.story else ""
    note = f"{_clock(change.time)} topic: {image.name}{story}, release {image.release}"
    return f"NOTE {note}\n\n" if style == "vtt" else f"[{note}]\n"


def _text(words: Sequence[Word]) -> str:
    return " ".join(word.text for word in words)


def _words(words: Sequence[Word]) -> dict[str, Any]:
    timed = [{"word": word.text, "start": round(word.start, 2), "end": round(word.end, 2)} for word in words]
    return {"start": timed[0]["start"], "end": timed[-1]["end"], "text": _text(words), "words": timed}


def _cues(caption: Caption) -> Iterator[str]:
    cues: list[list[list[Word]]] = []
    for word in caption.words:
        in_time = bool(cues) and word.end - cues[-1][0][0].start <= CUE_SECONDS
        if in_time and len(_text([*cues[-1][-1], word])) <= LINE_LETTERS:
            cues[-1][-1].append(word)
        elif in_time and len(cues[-1]) < CUE_LINES:
            cues[-1].append([word])
        else:
            cues.append([[word]])
    for lines in cues:
        text = "\n".join(html.escape(_text(line), quote=False) for line in lines)
        yield f"{_clock(lines[0][0].start)} --> {_clock(lines[-1][-1].end)}\n{text}\n\n"


def _clock(seconds: float) -> str:
    whole, thousandths = divmod(round(seconds * 1000), 1000)
    return f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}.{thousandths:03}"
