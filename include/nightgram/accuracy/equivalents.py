"""English spellings, contractions and fillers that `--form loose` does not count as errors."""

import re
from collections.abc import Iterator

from nightgram.accuracy.alignment import Choice, ScoredWord, Token

FILLERS = re.compile(r"u+[hm]+|e+r|e+r+m+|a+h+|h+m+|m+h+m+|mm+")
SPELT_OUT = re.compile(r"[A-Z]{2,5}")
PRONOUNS = "he|she|it|that|there|here|what|where|who|how"
OUR = (
    "arbo|ardo|armo|behavio|cando|clamo|colo|demeano|endeavo|favo|fervo|flavo|glamo|harbo|hono|humo|labo|"
    "neighbo|odo|parlo|rigo|rumo|savio|savo|splendo|tumo|valo|vapo|vigo"
)
# Each pattern is followed by what a word that matches it may also be written as.
RULES = [
    (re.compile(pattern), others)
    for pattern, *others in (
        (r"^can't$", "cannot", "can not"),
        (r"^cannot$", "can not"),
        (r"^won't$", "will not"),
        (r"^shan't$", "shall not"),
        (r"^let's$", "let us"),
        (r"^gonna$", "going to"),
        (r"^wanna$", "want to"),
        (r"^gotta$", "got to"),
        (r"(?<!^ca)(?<!^wo)(?<!^ai)(?<!^sha)n't$", " not"),
        (r"'m$", " am"),
        (r"'re$", " are"),
        (r"'ve$", " have"),
        (r"'ll$", " will"),
        (r"'d$", " would", " had"),
        (rf"^({PRONOUNS})'s$", r"\1 is", r"\1 has"),
        (r"^ok$", "okay"),
        (r"^alright$", "all right"),
        (r"^percent$", "per cent"),
        (rf"({OUR})ur", r"\1r"),
        (r"(calib|cent|fib|lit|lust|meag|met|sab|somb|spect|theat)re(s?)$", r"\1er\2"),
        (r"(cent)r(ed|ing)$", r"\1er\2"),
        (r"(?<=\w{3})([iy])s(e[drs]?|ers|ing|ations?|ational)$", r"\1z\2"),
        (r"(defen|licen|offen|preten)ce", r"\1se"),
        (r"(cance|channe|counse|fue|jewe|labe|leve|marve|mode|signa|tota|trave)ll", r"\1l"),
        (r"(anal|catal|dial)ogue", r"\1og"),
        (r"^(program|gram|kilogram)me", r"\1"),
        (r"^(an|arch|h|leuk|orthop|p)ae(?=[dmos])", r"\1e"),
        (r"^(enrol|fulfil|instal|skil|wil)(s|ment|ful|$)", r"\1l\2"),
        (r"^grey", "gray"),
        (r"^tyre(?=s?$)", "tire"),
        (r"^cheque(?=s?$)", "check"),
        (r"^sceptic", "skeptic"),
        (r"^practis", "practic"),
        (r"^aluminium$", "aluminum"),
        (r"^judgement", "judgment"),
        (r"^ageing$", "aging"),
    )
]


def equivalents(word: ScoredWord) -> list[Token]:
    """Returns nothing for a filler, and an alternation for a word that can be written in other ways."""
    is_acronym = SPELT_OUT.fullmatch(word.text)
    if FILLERS.fullmatch(word.text.lower()) and word.text != "ER":
        return []
    others = [*_spellings(word.text.lower()), *([" ".join(word.text)] if is_acronym else [])]
    readings: list[list[Token]] = [[word._replace(text=each) for each in other.split()] for other in others]
    return [Choice([[word], *readings])] if others else [word]


def _spellings(word: str) -> Iterator[str]:
    return (pattern.sub(other, word) for pattern, others in RULES if pattern.search(word) for other in others)
