"""Turns a transcript's text into the words that are compared."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import groupby
from typing import Literal

import regex

from nightgram.accuracy.alignment import Choice, ScoredWord, Token
from nightgram.transcripts.columns import NOISE
from nightgram.transcripts.transcript import SENTENCE_END

Form = Literal["verbatim", "words", "spoken", "loose"]
Vary = Callable[[str, Sequence[ScoredWord]], list[Token]]
LONGEST_CHOICE = 1000  # words
DEEPEST_CHOICE = 20
PIECE = re.compile(r"[{}]|[^\s{}]+")
TAGS = re.compile(r"(?<=[^\\]);.*|(?<=.)\*$")
BETWEEN_WORDS = regex.compile(r"(?:\s|--+|\.\.\.|[—–…，。、；：！？（）「」『』《》“”])+")
EDGES = regex.compile(r"^(?:(?![#@%&]|[-.]\d)\p{P})+|(?:(?![#@%&])\p{P})++$")
PRONUNCIATION = re.compile(r"(?<=\w)\(\d+\)")
WIDE = re.compile(r"[^\x00-\x7f]|[\x00-\x7f]+")


class Unbalanced(ValueError):
    pass


def marked(text: str, optional: bool) -> list[Token]:
    """Parses NIST's notation: `{ a / b c / @ }`, `word;tag`, and with `optional` also `(word)`."""
    readings: list[list[list[Token]]] = [[[]]]
    for piece in PIECE.findall(text):
        if piece == "{":
            readings.append([[]])
            if len(readings) > DEEPEST_CHOICE:
                raise Unbalanced(f"alternatives nest over {DEEPEST_CHOICE} deep, the limit")
        elif len(readings) == 1:
            readings[0][0].append(_word(piece, optional))
        elif piece == "}":
            choice = Choice(readings.pop())
            if sum(1 for _ in words_of([choice])) + len(choice.readings) > LONGEST_CHOICE:
                raise Unbalanced(f"an alternation has over {LONGEST_CHOICE:,} words, the limit")
            readings[-1][-1].append(choice)
        else:
            for at, part in enumerate(piece.split("/")):
                readings[-1] += [[]] if at else []
                readings[-1][-1] += [_word(part, optional)] if part else []
    if len(readings) > 1:
        raise Unbalanced("a `{` is not closed")
    return readings[0][0]


def _word(piece: str, optional: bool) -> ScoredWord:
    text = TAGS.sub("", piece).replace("\\;", ";")
    if optional and len(text) > 2 and text[0] + text[-1] == "()":
        return ScoredWord(text[1:-1], optional=True)
    return ScoredWord("" if text == "@" else text)


def words_of(tokens: Iterable[Token]) -> Iterator[ScoredWord]:
    """Yields every word, including those of every reading of an alternation."""
    for token in tokens:
        if isinstance(token, Choice):
            for reading in token.readings:
                yield from words_of(reading)
        else:
            yield token


def replaced(tokens: Iterable[Token], change: Callable[[ScoredWord], Iterable[Token]]) -> list[Token]:
    result: list[Token] = []
    for token in tokens:
        if isinstance(token, Choice):
            result.append(Choice([replaced(reading, change) for reading in token.readings]))
        else:
            result += change(token) if token.text else [token]
    return result


def unpunctuated(text: str) -> list[str]:
    """A text's sentences, without the punctuation around words."""
    sentences: list[list[str]] = [[]]
    for piece in text.replace("’", "'").split():
        sentences[-1] += filter(None, (EDGES.sub("", word) for word in BETWEEN_WORDS.split(piece)))
        if SENTENCE_END.search(piece) and not (piece[0].isupper() and len(piece) <= 4 and piece[-1] == "."):
            sentences.append([])  # but not after "Mr." or "J."
    return [" ".join(words) for words in sentences]


def reworded(
    tokens: Sequence[Token], say: Callable[[str], list[str]], vary: Vary | None = None, opens: bool = True
) -> list[Token]:
    """Drops noises, and rewrites each run of words with `say`.

    A capital in mid-sentence marks a proper noun. `vary` gets each run as it is written and as it is said, and
    adds its other readings.
    """
    result: list[Token] = []
    for is_plain, run in groupby(tokens, lambda token: isinstance(token, ScoredWord) and not token.optional):
        if is_plain:
            text = NOISE.sub(" ", PRONUNCIATION.sub("", " ".join(word.text for word in words_of(run))))
            words: list[ScoredWord] = []
            for at, sentence in enumerate(say(text)):
                words += words_of(
                    capitals(map(ScoredWord, sentence.split()), at > 0 or (opens and not result))
                )
            result += vary(text, words) if vary else words
            continue
        for token in run:
            if isinstance(token, Choice):
                result.append(
                    Choice([reworded(each, say, vary, opens and not result) for each in token.readings])
                )
            else:
                said = words_of(reworded([ScoredWord(token.text)], say, None, opens and not result))
                result += [word._replace(optional=True) for word in said]
    return result


def capitals(tokens: Iterable[Token], opens: bool = True) -> list[Token]:
    """Marks the words with a capital as proper nouns, but not the first, nor those of a text all in capitals."""
    tokens = list(tokens)
    letters = "".join(word.text for word in words_of(tokens))
    if letters.islower() or letters.isupper():
        return tokens

    def mark(word: ScoredWord) -> list[ScoredWord]:
        is_proper = word.text[0].isupper() and word.text.partition("'")[0] != "I"
        return [word._replace(proper=True) if is_proper else word]

    return tokens[:opens] + replaced(tokens[opens:], mark)


def usual_proper_nouns(utterances: Sequence[Sequence[Token]]) -> set[str]:
    """Returns, in lower case, the words that occur more often as proper nouns than in lower case."""
    votes: Counter[str] = Counter()
    for tokens in utterances:
        if any(word.text != word.text.lower() for word in words_of(tokens)):
            for word in words_of(tokens):
                votes[word.text.lower()] += word.proper - word.text.islower()
    return {word for word, count in votes.items() if count > 0}


def composed(text: str) -> str:
    return unicodedata.normalize("NFC", text)


def split(tokens: Iterable[Token], parts: Callable[[ScoredWord], list[ScoredWord]]) -> list[Token]:
    """Splits words into characters.

    The readings of an alternation are reordered as sclite does it, since their order settles ties.
    """

    def rank(numbered: tuple[int, list[Token]]) -> tuple[int, int]:
        at, reading = numbered
        if not reading or isinstance(reading[-1], Choice) or len(parts(reading[-1])) < 2:
            return 0, at
        return (1, at) if len(reading) == 1 else (2, -at)

    ordered = (
        Choice([each for _, each in sorted(enumerate(token.readings), key=rank)])
        if isinstance(token, Choice)
        else token
        for token in tokens
    )
    return replaced(ordered, parts)


@lru_cache(1 << 14)
def letters(word: ScoredWord) -> list[ScoredWord]:
    """Splits a word into letters, as `sclite -c` does."""
    return [ScoredWord(letter, word.optional) for letter in word.text]


def ideographs(word: ScoredWord) -> list[ScoredWord]:
    """Splits a word as `sclite -c NOASCII DH` does: hyphens are dropped, and runs of ASCII stay whole."""
    return [word._replace(text=part) for part in WIDE.findall(word.text.replace("-", "") or word.text)]
