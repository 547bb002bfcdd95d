"""Text of any length whose words and n-grams grow as those of the English corpora do. It means nothing.

python -m benchmarks.synthetic    prints its growth beside the real text's

The source resembles a hierarchical Pitman-Yor process, but keeps no state. Each context has an endless
list of successors, and a token takes the entry at a rank drawn from a power law. That entry is itself a draw
from the next shorter context, seeded by a hash of the context and the rank, so it is the same every time.
"""

from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
from nightgram import lm
from nightgram.corpus.document import Document
from nightgram.lm.lexicon import NEWLINE, SPACE, Spellings, copy_bytes, spellings
from nightgram.lm.model import END, SPECIALS, sorted_vocabulary
from nightgram.native.instructions import shift_right
from nightgram.native.kernel import Bytes, Doubles, Ints, Longs, kernel
from nightgram.native.threads import streamed

from benchmarks.engine_tools import ENGLISH, cached, spoken

MOST_WORDS = 3_000_000  # different ones
DOCUMENT_TOKENS = 800
PIECE_DOCUMENTS = 200
TOPICS = 24
TOPICAL = 4  # of 64 tokens come from the document's topic, whatever their context
SENTENCE_TOKENS = 21
# For contexts of 0 to 3 words, the scale b and the power a of the law P(rank >= r) = (1 + r / b) ** -a.
# They were fitted to the numbers of n-grams in the English corpora.
LAWS = ((9000.0, 0.8), (80.0, 0.8), (3.4, 0.42), (1.1, 0.3))
QUANTILE_BITS = 16
QUANTILES = 1 << QUANTILE_BITS
MIXER = 0x2545F4914F6CDD1D
SYLLABLES = ["".join(letters) for letters in product("bcdfghjklmnprstvwxyz", "aeiou")]


def _ranked_words(count: int = MOST_WORDS) -> list[str]:
    """The special words, then the others from the commonest to the rarest."""
    words, stems = list(SPECIALS), ["n"]
    while (missing := count - len(words)) > 0:
        stems = [start + stem for stem in stems[: missing // len(SYLLABLES) + 1] for start in SYLLABLES]
        words += stems[:missing]
    return words


@cache
def _quantiles() -> Doubles:
    """For each length of context, the rank at which each quantile of its law begins."""
    left = np.maximum(np.linspace(1, 0, QUANTILES + 1), 0.1 / QUANTILES)
    tables = [np.minimum(scale * (left ** (-1 / power) - 1), 1e15) for scale, power in LAWS]
    # Common words follow Zipf's law, and rare ones a steeper law.
    (scale, power), ranks = (
        LAWS[0],
        np.concatenate(([0], np.geomspace(1, MOST_WORDS - len(SPECIALS) - 1, 4000))),
    )
    middles = (ranks[1:] + ranks[:-1]) / 2
    shares = np.cumsum([0, *(np.diff(ranks) / (middles + 1.5) * (1 + middles / scale) ** -power)])
    tables[0] = np.interp(np.linspace(0, 1, QUANTILES + 1), shares / shares[-1], ranks)
    return np.concatenate(tables)


def _ranked_pieces(words: int, seed: int) -> Iterator[Ints]:
    """Pieces with a row for each document, as indices into `_ranked_words`."""
    count = -(-words * SENTENCE_TOKENS // ((SENTENCE_TOKENS - 1) * DOCUMENT_TOKENS))
    quantiles = _quantiles()

    def piece(first: int) -> Ints:
        rows = np.empty((min(PIECE_DOCUMENTS, count - first), DOCUMENT_TOKENS), np.int32)
        _generate(quantiles, (seed << 32) + first, rows)
        return rows

    return streamed(piece, range(0, count, PIECE_DOCUMENTS))


def id_pieces(words: int, vocabulary_size: int = 500_000, seed: int = 0) -> tuple[list[str], Iterator[Ints]]:
    """The commonest words in a model's order, and about `words` words as ids into them, for `count_pieces`."""
    common = _ranked_words(vocabulary_size)
    vocabulary, ids = sorted_vocabulary(common), np.zeros(MOST_WORDS, np.int32)
    ids[: len(common)] = lm.Model(vocabulary, []).ids(common)
    return vocabulary, (ids[rows.ravel()] for rows in _ranked_pieces(words, seed))


def documents(words: int, last_day: date, days: int, seed: int = 0) -> Iterator[Document]:
    """Documents of about `words` words in all, already in spoken form, spread evenly over `days` days."""
    table, number, done = spellings(_ranked_words()), 0, 0
    for rows in _ranked_pieces(words, seed):
        for row in rows:
            day = last_day - timedelta(max(days - 1 - done * days // words, 0))
            text, published = _spelled(row, table).decode()[:-1], datetime.combine(day, time(12), UTC)
            yield Document(f"{seed}-{number}", "synthetic", text, published=published, spoken=text)
            number, done = number + 1, done + int(np.count_nonzero(row != END))


def text_file(words: int) -> Path:
    """A file of about `words` words, one sentence a line. It is made once, and kept."""

    def make(path: Path) -> None:
        table = spellings(_ranked_words())
        with path.open("wb") as file:
            file.writelines(_spelled(rows.ravel(), table) for rows in _ranked_pieces(words, 0))

    return cached(f"synthetic-{words}.txt", make)


def _spelled(ids: Ints, table: Spellings) -> bytes:
    text = np.empty(16 * (len(ids) + 1), np.uint8)
    return text[: _spell(ids, *table, text)].tobytes()


def _hashed(value: int) -> int:
    value = (value ^ shift_right(value, 32)) * MIXER
    return (value ^ shift_right(value, 29)) * MIXER


def _rank(quantiles: Doubles, law: int, draw: int) -> int:
    at = law * (QUANTILES + 1) + shift_right(draw, 64 - QUANTILE_BITS)
    return int(quantiles[at] + (quantiles[at + 1] - quantiles[at]) * (draw >> 16 & 0xFFFFFF) / 0x1000000)


def _next_token(quantiles: Doubles, document: int, place: int, tokens: Ints, at: int) -> int:
    one = tokens[at - 1] if place > 0 else END
    two = tokens[at - 2] if place > 1 and one != END else END
    three = tokens[at - 3] if place > 2 and two != END else END
    draw = _hashed(document + place)
    if draw >> 8 & 63 < TOPICAL:
        draw = _hashed(_hashed(-1 - document % TOPICS) + _rank(quantiles, 1, draw)) | -1 << 63
    else:
        draw = _hashed(_hashed(three << 42 ^ two << 21 ^ one) + _rank(quantiles, 3, draw))
        draw = _hashed(_hashed(1 << 50 | two << 22 | one) + _rank(quantiles, 2, draw))
        draw = _hashed(_hashed(1 << 51 | one) + _rank(quantiles, 1, draw))
    may_end = one != END and place != DOCUMENT_TOKENS - 2
    if place == DOCUMENT_TOKENS - 1 or (may_end and (draw >> 4 & 0xFFF) * SENTENCE_TOKENS < 0x1000):
        return END
    return END + 1 + _rank(quantiles, 0, draw)


@kernel
def _generate(quantiles: Doubles, first_document: int, tokens: Ints) -> None:
    """The documents grow in step, so that the processor can work on several at once."""
    for place in range(DOCUMENT_TOKENS):
        for row in range(len(tokens) // DOCUMENT_TOKENS):
            at = row * DOCUMENT_TOKENS + place
            tokens[at] = _next_token(quantiles, _hashed(first_document + row + 1), place, tokens, at)


@kernel
def _spell(ids: Ints, letters: Bytes, starts: Longs, text: Bytes) -> int:
    at = 0
    for i in range(len(ids)):
        if ids[i] == END:
            text[at - 1] = NEWLINE
        else:
            length = starts[ids[i] + 1] - starts[ids[i]]
            copy_bytes(letters, starts[ids[i]], length, text, at)
            at += length
            text[at - 1] = SPACE
    return at


def main() -> None:
    print("| Text | Words | 1-grams | 2-grams | 3-grams | 4-grams |\n|---|---|---|---|---|---|")
    for corpora in ENGLISH[:1], ENGLISH:
        real = lm.Text.read([spoken(corpus) for corpus in corpora])
        ids = np.concatenate([*_ranked_pieces(int(np.count_nonzero(real.ids != END)), 0)]).ravel()
        for name, text in ("real", real), ("synthetic", lm.Text(_ranked_words(), ids)):
            figures = np.count_nonzero(text.ids != END), *lm.train(text, 4).counts
            print(f"| {name} |", " | ".join(f"{figure / 1e6:.2f}M" for figure in figures), "|", flush=True)


if __name__ == "__main__":
    main()
