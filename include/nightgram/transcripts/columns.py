"""The formats with a record a line: NIST's CTM, STM and trn, and Kaldi's text."""

import re
from collections.abc import Iterator
from itertools import groupby

from nightgram.transcripts.transcript import Malformed, Utterance

TIME = r"-?(?:\d+(?:[.,]\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
CTM = re.compile(rf"(\S+)\s+(\S+)\s+({TIME}|\*)\s+({TIME}|\*)\s+(\S+)(?:\s+(?:{TIME}|NA)(?:\s+\S+){{0,2}})?")
STM = re.compile(
    rf"(?:(\S+)\s+\S+\s+\S+\s+|(?=\S+\s+\S+\s+<))({TIME})\s+({TIME})(?:\s+(<[^<>]*>))?(?:\s+(.*))?"
)
TRN = re.compile(r"(.*)\(([^\s()]+)(?: -?\d+)?\)")
KALDI = re.compile(r"(\S+)(?:\s+(.*))?")
PAUSE = 0.5  # seconds between a CTM's words that end an utterance
ALTERNATIVES = re.compile(r"\{([^{}/]*)(?:/[^{}]*)?\}")
NOISE = re.compile(r"<[^<>\s]*>|\[[^\[\]]*\]|(?<!\S)(?:\+\+\S+\+\+|@|!SIL|(?i:%hesitation))(?!\S)")
AUDIO_PATH = re.compile(r"(?i)/|\.(wav|flac|mp3|ogg|opus|raw)>")
Lines = list[tuple[int, str]]


def records(text: str) -> Lines:
    """The numbered lines that are neither blank nor comments."""
    lines = enumerate(map(str.strip, text.split("\n")), 1)
    return [(number, line) for number, line in lines if line and not line.startswith((";;", "#"))]


def _matches(lines: Lines, pattern: re.Pattern[str], expected: str) -> Iterator[re.Match[str]]:
    for number, line in lines:
        if match := pattern.fullmatch(line):
            yield match
        elif number != lines[0][0] or len(lines) == 1:  # the first may be a title, or the columns' names
            raise Malformed(number, expected)


def _seconds(text: str) -> float:
    return float(text.replace(",", "."))


def plain(text: str) -> str:
    """Without noises, sclite's tags, pronunciation numbers and all alternatives but the first."""
    for _ in range(4):  # alternatives may nest
        text = ALTERNATIVES.sub(r" \1 ", text)
    text = re.sub(r"(?<!\\);\S+|(?<=\w)\(\d+\)", "", text).replace("\\;", ";")
    text = re.sub(r"(?<!\S)\((\S+)\)(?!\S)", r"\1", text)
    return " ".join(NOISE.sub(" ", text).split())


def read_ctm(lines: Lines) -> Iterator[Utterance]:
    words, skipping = [], False
    for match in _matches(lines, CTM, "a recording, a channel, a start, a duration and a word"):
        recording, channel, start, duration, word = match.groups()
        if word.upper() in ("<ALT_BEGIN>", "<ALT>", "<ALT_END>"):
            skipping = word.upper() == "<ALT>"
        elif not skipping and "*" not in (start, duration):
            words.append((recording, channel, _seconds(start), _seconds(start) + _seconds(duration), word))
    words.sort(key=lambda word: word[:3])
    for (recording, _), track in groupby(words, lambda word: word[:2]):
        runs: list[list[tuple[float, float, str]]] = []
        for *_, begin, end, word in track:
            if not runs or begin - runs[-1][-1][1] >= PAUSE:
                runs.append([])
            runs[-1].append((begin, end, word))
        for run in runs:
            yield Utterance(plain(" ".join(word for *_, word in run)), recording, run[0][0], run[-1][1])


def read_stm(lines: Lines) -> Iterator[Utterance]:
    """Also Phonexia's seven columns (Gregušová 2021, 4.1), whose sixth is the audio file's path."""
    for match in _matches(lines, STM, "a recording, a channel, a speaker, a start, an end and the words"):
        recording, start, end, label, text = match.groups("")
        if AUDIO_PATH.search(label):  # brackets mark foreign words there, and `_` a spelt letter
            text = re.sub(r"[\[\]]|(?<=\w)_(?!\S)", "", text)
        if text.upper() != "IGNORE_TIME_SEGMENT_IN_SCORING":
            yield Utterance(plain(text), recording, _seconds(start), _seconds(end))


def read_trn(lines: Lines) -> Iterator[Utterance]:
    for match in _matches(lines, TRN, "the words, and then the utterance's name in parentheses"):
        yield Utterance(plain(match[1]), match[2])


def read_kaldi(lines: Lines) -> Iterator[Utterance]:
    for match in _matches(lines, KALDI, "the utterance's name, and then its words"):
        yield Utterance(plain(match[2] or ""), match[1])
