"""A transcript, whatever its format."""

import re
from dataclasses import dataclass
from typing import Literal

Format = Literal["text", "ctm", "stm", "trn", "kaldi", "srt", "vtt", "sbv", "whisper"]
CUT_BY_TIME = ("ctm", "srt", "vtt", "sbv", "whisper")
SENTENCE_END = re.compile(r"""[.!?…。！？।]["'”’)」]*$""")


@dataclass(frozen=True, slots=True)
class Utterance:
    text: str
    """The text as written, without the format's markup. Where there are alternatives, it holds the first."""
    id: str = ""
    """The utterance's name in trn and Kaldi text, and the recording's in CTM and STM."""
    start: float | None = None
    """The start time, in seconds."""
    end: float | None = None


@dataclass(frozen=True)
class Transcript:
    format: Format
    utterances: list[Utterance]

    @property
    def text(self) -> str:
        """The whole text, one paragraph a line.

        Cues break in mid-sentence, so they are joined into sentences if the text has punctuation.
        """
        lines = [utterance.text for utterance in self.utterances if utterance.text]
        return join_cues(lines) if self.format in CUT_BY_TIME else "\n".join(lines)


def join_cues(lines: list[str]) -> str:
    """Joins lines that break in mid-sentence. Text without punctuation keeps its lines."""
    ends = [bool(SENTENCE_END.search(line[-8:])) for line in lines]
    if 10 * sum(ends) < len(lines):
        return "\n".join(lines)
    return "".join(line + ("\n" if end else " ") for line, end in zip(lines, ends, strict=True)).strip()


class Malformed(ValueError):
    """A line does not fit its format. The reader that knows the file's name reports the error."""

    def __init__(self, number: int, expected: str) -> None:
        super().__init__(f"line {number}: expected {expected}")
