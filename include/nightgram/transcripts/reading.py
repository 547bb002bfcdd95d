"""Telling a transcript's format, and reading it."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from nightgram.errors import InputError
from nightgram.transcripts import captions, columns
from nightgram.transcripts.files import plain_name, read_text
from nightgram.transcripts.transcript import Format, Malformed, Transcript, Utterance

SUFFIXES: dict[str, Format] = {
    ".ctm": "ctm",
    ".stm": "stm",
    ".trn": "trn",
    ".srt": "srt",
    ".vtt": "vtt",
    ".sbv": "sbv",
}
BY_LINE: dict[Format, Callable[[columns.Lines], Iterable[columns.Record]]] = {
    "ctm": columns.ctm_records,
    "stm": columns.stm_records,
    "trn": columns.trn_records,
    "kaldi": columns.kaldi_records,
}
NAME = re.compile(r"(?=[^\d]*\d)(?=.*[A-Za-z_-])[\w.-]{2,}\w|\d{5,}")
TOPIC_CHANGE = re.compile(r"(?m)^\[[\d:.]+ topic: .*\]\n")  # as `live` writes it
SAMPLE = 200


def read_transcript(
    path: str | Path, format: Format | None = None, language: str | None = None
) -> Transcript:
    """Reads a transcript, detecting its format from the content unless `format` is given.

    `language` helps to guess a legacy encoding.
    """
    return parse_transcript(read_text(Path(path), language), Path(path), format)


def parse_transcript(text: str, path: Path, format: Format | None = None) -> Transcript:
    format = format or detect(text, path)
    with _explained(path, format):
        return Transcript(format, list(_utterances(text, format)))


def parse_records(text: str, path: Path, format: Format) -> list[columns.Record]:
    """Parses a transcript for scoring, which needs NIST's marks, a CTM's single words and a text's empty lines kept."""
    with _explained(path, format):
        if format in BY_LINE:
            return list(BY_LINE[format](columns.records(text)))
        if format == "text":
            return [columns.Record(line.strip()) for line in _lines(text)]
        return [columns.Record(each.text, "", "", each.start, each.end) for each in _utterances(text, format)]


@contextmanager
def _explained(path: Path, format: Format) -> Iterator[None]:
    try:
        yield
    except Malformed as error:
        raise InputError(f"{path}, {error}, as a {format} transcript has.") from None


def detect(text: str, path: Path) -> Format:
    """Detects a transcript's format from its content, since `.txt` may hold anything.

    The suffix settles what the content leaves open.
    """
    name = plain_name(path)
    named = SUFFIXES.get(name.suffix.lower())
    if text.lstrip().startswith("WEBVTT"):
        return "vtt"
    if text.lstrip().startswith(("{", "[")) and captions.whisper_segments(text) is not None:
        return "whisper"
    if captions.ARROW.search(text, 0, 2000):
        return "srt"
    if captions.COMMA.search(text, 0, 2000):
        return "sbv"
    if named:
        return named
    lines = [line for _, line in columns.records(text[: 1000 * SAMPLE])[:SAMPLE]]

    def mostly(found: Iterable[object]) -> bool:
        return sum(map(bool, found)) >= max(1, min(0.9 * len(lines), len(lines) - 1), 0.6 * len(lines))

    def are_names(names: list[str]) -> bool:
        return mostly(map(NAME.fullmatch, set(names)))

    if mostly(map(columns.CTM.fullmatch, lines)):
        return "ctm"
    if mostly(map(columns.STM.fullmatch, lines)):
        return "stm"
    if are_names([match[2] for line in lines if (match := columns.TRN.fullmatch(line))]):
        return "trn"
    has_words = any(len(line.split()) > 1 for line in lines)
    return "kaldi" if has_words and are_names([line.split()[0] for line in lines]) else "text"


def _lines(text: str) -> list[str]:
    return TOPIC_CHANGE.sub("", text).removesuffix("\n").split("\n")


def _utterances(text: str, format: Format) -> Iterable[Utterance]:
    if format in BY_LINE:
        found = BY_LINE[format](columns.records(text))
        return columns.utterances(columns.between_pauses(found) if format == "ctm" else found)
    if format == "text":
        return [Utterance(" ".join(line.split())) for line in _lines(text) if line.strip()]
    if format == "whisper":
        if (segments := captions.whisper_segments(text)) is None:
            raise Malformed(1, 'JSON with "segments" or "text"')
        return captions.read_whisper(segments)
    timing = captions.COMMA if format == "sbv" else captions.ARROW
    if text.replace("WEBVTT", "").strip() and not timing.search(text):
        raise Malformed(1, "cues with their times")
    return captions.read_captions(text, timing)
