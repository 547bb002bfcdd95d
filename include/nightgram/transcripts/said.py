"""Reduces a written transcript to what was said, without speakers' labels, stage notes and time stamps."""

import html
from collections import Counter

import regex

from nightgram.transcripts.transcript import join_cues

CLOCK = r"\d{1,3}:\d{1,2}(?::\d{1,2})?(?:[.,:;]\d{1,3})?"
NAME = r"\p{Lu}[\w.'’-]{0,30}(?: (?:\p{Lu}[\w.'’-]{0,30}|\d{1,3}|van|von|de)){0,3}"
CAPITALS = (
    r"(?:(?:\p{Lu}|MRS?|MS|DR|SEN|REP|GOV|GEN|PROF|REV)\.|(?:Mc|Mac|De)?\p{Lu}[\p{Lu}\d'’_-]{0,30}|#?\d{1,3})"
)
AFTER_A_SENTENCE = r"""(?:^|(?<=[.!?…。！？।"”–—-]["'”’]? ))"""
RECURRING = 2  # a name before a colon is a label if it stands so this often

HEADINGS = regex.compile(
    rf"\A\s*Aired [^\n]{{6,30}}? - {CLOCK}\s+[A-Z]{{1,2}}T\b"
    r"|THIS IS A RUSH TRANSCRIPT\.(?:\s+THIS COPY [A-Z ]{0,80}\.)?"
    r"|(?:(?<=[.!?)] )|^)END\s*(?:</p>\s*)?\Z"
    r"|\AWEBVTT\b.*",
    regex.MULTILINE,
)
TIME_LINES = regex.compile(
    # A cue's number and times, and the speaker's name that a meeting tool puts under them.
    rf"^(?:\d+\n)?{CLOCK} ?(?:--?>|,|[-–]) ?{CLOCK}(?: \w+:\S+)*$(?:\n(?!.*[.!?]$){NAME}$)?"
    rf"|^{NAME}:? (?:- )?[\[(]?{CLOCK}[\])]?:?$"
    rf"|^[\[(]{CLOCK}(?: ?[AP]M)?[\])] {NAME}$"
    rf"|^{CLOCK}$",
    regex.MULTILINE,
)
# Without seconds or a leading zero, a time at the start of a line may be said: "9:30 is too late."
LEADING_TIME = regex.compile(rf"^(?=0|\d+:\d+:\d){CLOCK}(?: [-–|])? ", regex.MULTILINE)
NOTES = regex.compile(r"\[[^\[\]]{0,200}\]|\([^()]{0,100}\)|（[^（）]{0,40}）|【[^【】]{0,40}】|[♪♫]")
TURN = regex.compile(r">{2,3} ?(?:[\w.'’-]{1,30}(?: [\w.'’-]{1,30}){0,2} ?:(?!\d))?")
LABEL_IN_CAPITALS = regex.compile(
    rf"{AFTER_A_SENTENCE}(?=\p{{Lu}}){CAPITALS}(?: {CAPITALS}){{0,5}}(?: ?,[^\p{{Ll}}:!?\n]{{1,100}})? ?:(?: |$)",
    regex.MULTILINE,
)
LABEL_AT_THE_START = regex.compile(rf"^{NAME}(?:, {NAME})? ?:(?: (?!\p{{Ll}})|$)", regex.MULTILINE)
POSSIBLE_LABEL = regex.compile(
    rf"(?:^([\w-]{{1,30}}(?: [\w-]{{1,30}}){{0,2}})|{AFTER_A_SENTENCE}({NAME})) ?(?::(?: |$)|：)",
    regex.MULTILINE,
)
BACKTICK = regex.compile(r"(?<=\w)[`´]|`(?=\d)")  # some transcription services type it for an apostrophe


def said(transcript: str) -> str:
    """Returns what was said, one paragraph a line."""
    text = _tidy(BACKTICK.sub("'", html.unescape(transcript)))
    text = LEADING_TIME.sub("", TIME_LINES.sub("", HEADINGS.sub("", text)))
    text = _tidy(TURN.sub("\n", NOTES.sub(_in_place_of_note, text)))
    text = LABEL_AT_THE_START.sub("\n", LABEL_IN_CAPITALS.sub("\n", text))
    uses = Counter(found[1] or found[2] for found in POSSIBLE_LABEL.finditer(text))
    text = POSSIBLE_LABEL.sub(
        lambda found: "\n" if uses[found[1] or found[2]] >= RECURRING else found[0], text
    )
    return join_cues(_tidy(text).split("\n"))


def _in_place_of_note(note: "regex.Match[str]") -> str:
    """A speaker's label may follow a note, even in mid-sentence, so a note before a capital ends the line."""
    return "\n" if note.string[note.end() : note.end() + 3].strip()[:2].isupper() else " "


def _tidy(text: str) -> str:
    return "\n".join(filter(None, (" ".join(line.split()) for line in text.split("\n"))))
