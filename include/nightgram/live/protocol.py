"""Serving another recogniser: a line of JSON for each hypothesis, and a line in answer."""

import codecs
import io
import json
import logging
import math
from collections.abc import Iterator
from typing import Any, TextIO

from nightgram.errors import InputError
from nightgram.live.loop import Loop
from nightgram.live.output import described, json_line
from nightgram.live.words import Hypothesis, Word, spread
from nightgram.text.encoding import decode

LONGEST_LINE = 1 << 22
MOST_WARNINGS = 20
WORD_LISTS = ("words", "result", "partial_result")  # the last two are Vosk's
POSTERIORS = ("posterior", "confidence", "conf", "probability")
WORD_SECONDS = 0.4  # for text that comes with no times
log = logging.getLogger(__name__)


def serve(loop: Loop, stream: io.BufferedReader, name: str, answers: TextIO) -> None:
    """Answers each line of hypotheses with the image to load, and with hot words.

    A bad line is answered with an `error`, and the call raises an error once the input has ended.
    """
    now, settled, last, faults = 0.0, 0.0, None, 0
    for number, line in enumerate(_lines(stream), 1):
        if not line.strip(" \t\r\n\0\x1a\ufeff"):
            continue
        fault = {}
        try:
            hypothesis, now = parse(line, settled)
            settled = now if hypothesis.final else settled
            loop.hear(hypothesis, now)
        except InputError as error:
            fault, faults = {"error": f"{name}, line {number}: {error}"}, faults + 1
            if faults <= MOST_WARNINGS:
                log.warning("%s", fault["error"])
        images = loop.image.folder, loop.general.folder
        fields = {
            "path": str(loop.image.folder),
            "general": str(loop.general.folder),
            "changed": images != last,
            "hot_words": [] if fault else loop.hot_words,
        }
        answers.write(json_line("image", time=round(now, 2), **described(loop.image), **fields, **fault))
        answers.flush()
        last = images
    if faults:
        raise InputError(f"{name}: {faults:,} of its lines could not be read.")


def _lines(stream: io.BufferedReader) -> Iterator[str]:
    opening = stream.peek(2)[:2]
    wide = {
        codecs.BOM_UTF16_LE: "utf-16",
        codecs.BOM_UTF16_BE: "utf-16",
        b"{\0": "utf-16-le",
        b"\0{": "utf-16-be",
    }
    errors = "replace" if opening in wide else "surrogateescape"
    text = io.TextIOWrapper(stream, wide.get(opening, "utf-8"), errors)
    while line := text.readline(LONGEST_LINE + 1):
        rest = line
        while len(rest) > LONGEST_LINE and not rest.endswith("\n"):
            rest = text.readline(LONGEST_LINE + 1)
        yield line if len(line) > LONGEST_LINE else decode(line.encode(errors="surrogateescape"))


def parse(line: str, settled: float) -> tuple[Hypothesis, float]:
    """Parses a line into a hypothesis and its time.

    `settled` is the time at which the last final hypothesis ended.
    """
    if len(line) > LONGEST_LINE:
        raise InputError(f"it is longer than {LONGEST_LINE:,} characters.")
    try:
        fields = _fields(json.loads(line), "a JSON object")
    except (ValueError, RecursionError) as error:
        raise InputError(f"expected a JSON object on one line ({error}).") from None
    listed = next((key for key in WORD_LISTS if fields.get(key) is not None), None)
    is_partial = "partial" in fields or "partial_result" in fields
    if listed:
        words = _words(fields[listed], listed)
    elif isinstance(text := fields.get("text", fields.get("partial")), str):
        words = _spread(text.split(), fields, settled)
    else:
        raise InputError('expected "words", each with "word", "start" and "end"; or else "text".')
    final = fields.get("final", not is_partial and fields.get("type") != "partial" and listed != "words")
    if not isinstance(final, bool):
        raise InputError('expected true or false for "final".')
    now = _number(fields, ("time", "end"), max((word.end for word in words), default=settled))
    return Hypothesis(words, final, _words(fields.get("lattice") or [], "lattice")), now


def _fields(value: object, wanted: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"expected {wanted}, not {json.dumps(value)[:40]}.")
    return {key.strip().lower(): each for key, each in value.items()}


def _number(fields: dict[str, Any], keys: tuple[str, ...], default: float | None = None) -> float:
    key = next((key for key in keys if fields.get(key) is not None), keys[0])
    value = default if fields.get(key) is None else fields[key]
    try:
        number = math.nan if value is None or isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not 0 <= number < 1e12:
        raise InputError(f'expected a number from 0 for "{key}", not {json.dumps(value)[:40]}.')
    return number


def _words(entries: object, key: str) -> list[Word]:
    if not isinstance(entries, list):
        raise InputError(f'expected a list for "{key}".')
    words = []
    for entry in entries:
        fields = _fields(entry, f'an object with "word", "start" and "end" in "{key}"')
        if not isinstance(text := fields.get("word", fields.get("text")), str):
            raise InputError(f'expected a "word" in each entry of "{key}".')
        start, end = _number(fields, ("start",)), _number(fields, ("end",))
        if end < start:
            raise InputError(f"{json.dumps(text[:40])} ends at {end:g}, before its start at {start:g}.")
        words.append(Word(text.strip(), start, end, min(_number(fields, POSTERIORS, 1), 1)))
    return words


def _spread(texts: list[str], fields: dict[str, Any], settled: float) -> list[Word]:
    """Gives times to words that came without any, by spreading them evenly over the text's duration."""
    end = _number(fields, ("end", "time"), _number(fields, ("start",), settled) + WORD_SECONDS * len(texts))
    return spread(texts, min(_number(fields, ("start",), settled), end), end)
