"""Class expansion: a class model's n-grams, written out for each member (Lehečka 2019, section 7.6).

Each word of each member first gets a spelling of its own, so that no two n-grams collide. Respelling then merges
those that are one word, such as a surname shared by two people, or "young" and Young.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from nightgram import lm
from nightgram.core.arrays import Floats, Indices
from nightgram.lm.formats.arpa_rows import Rows
from nightgram.lm.formats.linking import Linker
from nightgram.lm.model import BEGIN, END, SPECIALS, UNKNOWN, WORD
from nightgram.lm.normalising import normalised
from nightgram.lm.respelling import respell
from nightgram.lm.scoring import model_ids
from nightgram.lm.search import find
from nightgram.native.arithmetic import linear
from nightgram.rosters.forms import Words

CONTINUES = np.log10(0.99)  # the probability that a name's next word follows its previous one


@dataclass(frozen=True)
class _Members:
    """The ids of the first and the last word of each member of a class."""

    first: Indices
    last: Indices


def expand(
    model: lm.Model, text: lm.Text, classes: Mapping[str, Sequence[Words]], most: int, least_share: float
) -> lm.Model:
    """Expands a class model that was trained on `text`. The class n-grams that are commonest in the text are
    expanded, up to `most` n-grams in all.

    Members of a class are equally likely. Together, the classes get at least `least_share` of the unigram
    probability.
    """
    spellings: list[str | None] = list(model.words)
    unigrams, everyone, members = [model.levels[0].probabilities], [], {}
    for names, own in zip(classes.values(), model.ids(classes).tolist(), strict=True):
        lengths = np.array([len(words) for words in names], np.int64)
        ends = len(spellings) + np.cumsum(lengths)
        everyone.append(_Members(ends - lengths, ends - 1))
        if own != UNKNOWN:
            members[own] = everyone[-1]
        spellings += [word for words in names for word in words]
        share = max(least_share / len(classes), 10.0 ** unigrams[0][own] if own != UNKNOWN else 0)
        unigrams.append(np.full(lengths.sum(), np.log10(share / max(1, len(names)))))
    sizes = np.full(len(model.words), -1)  # each class's number of members; -1 for a plain word
    for own, each in members.items():
        sizes[own], spellings[own] = len(each.first), None

    logs = np.concatenate(unigrams).astype(np.float32)
    numbers = [*SPECIALS, *(f"<{number}>" for number in range(len(SPECIALS), len(spellings)))]
    linker = Linker(numbers, _rows([np.arange(len(logs))], logs), "the roster")
    for order, chosen in enumerate(_chosen(model, text, sizes, most), 2):
        ngrams, values = model.ngrams(order).astype(np.int64), model.levels[order - 1].probabilities
        plain = (sizes[ngrams] < 0).all(axis=1)
        pieces = [_rows(ngrams[plain].T, values[plain])]
        pieces += _expanded(ngrams[chosen], values[chosen], members)
        pieces += [_within(each, order) for each in everyone]
        linker.add(order, [piece for piece in pieces if len(piece)] or pieces[:1])
    linked = linker.model()
    probabilities = [linear(level.probabilities) for level in linked.levels]
    probabilities[0][list(members)] = 0
    return respell(normalised(linked.words, linked.levels, probabilities), spellings[len(SPECIALS) :])


def _rows(columns: Sequence[Indices] | Indices, logs: Floats) -> Rows:
    words = np.ascontiguousarray(columns, np.int32)
    return Rows(words, logs.astype(np.float32), np.zeros(len(logs), np.float32), words[0])


def _chosen(model: lm.Model, text: lm.Text, sizes: Indices, most: int) -> list[Indices]:
    """Returns, for each order above the first, the commonest n-grams that hold exactly one class.

    Shorter ones win ties, so an n-gram's context and suffix are chosen before it.
    """
    ids = found = model_ids(model, text)
    opens = np.roll(ids, 1) == END
    held, cost = (sizes >= 0).astype(np.int8), sizes.clip(0)
    candidates, counts, costs = [], [], []
    for order, level in enumerate(model.levels[1:], 2):
        contexts = np.where(opens, np.int32(BEGIN if order == 2 else -1), np.roll(found, 1))
        found = find(level.keys, contexts, ids)
        last = sizes[level.keys & WORD]
        held, cost = held[level.keys >> 32] + (last >= 0), cost[level.keys >> 32] + last.clip(0)
        candidates.append(np.flatnonzero((held == 1) & (cost > 0)))
        counts.append(np.bincount(found[found >= 0], minlength=len(level))[candidates[-1]])
        costs.append(cost[candidates[-1]])
    ranking = np.argsort(-np.concatenate(counts), kind="stable")
    fits = np.zeros(len(ranking), bool)
    fits[ranking] = np.cumsum(np.concatenate(costs)[ranking]) <= most
    shares = np.split(fits, np.cumsum([len(each) for each in candidates]))
    return [each[share] for each, share in zip(candidates, shares, strict=False)]


def _expanded(ngrams: Indices, logs: Floats, classes: Mapping[int, _Members]) -> Iterator[Rows]:
    """Yields each class n-gram once for every member of the class.

    A class at the end of an n-gram becomes the member's first word, and one at the start becomes its last
    word. In the middle, only members of one word are used.
    """
    order = ngrams.shape[1]
    for own, members in classes.items():
        for place in range(order):
            chosen, predicted = ngrams[:, place] == own, place == order - 1
            words = members.first if predicted else members.last
            if 0 < place < order - 1:
                words = words[members.first == members.last]
            rows = ngrams[chosen].repeat(len(words), axis=0)
            rows[:, place] = np.tile(words, np.count_nonzero(chosen))
            values = logs[chosen].repeat(len(words))
            yield _rows(rows.T, values - np.log10(max(1, len(words))) * predicted)


def _within(members: _Members, order: int) -> Rows:
    """The n-grams that lie inside names."""
    spans = zip(members.first.tolist(), members.last.tolist(), strict=True)
    starts = np.array([start for first, last in spans for start in range(first, last - order + 2)], np.int64)
    return _rows([starts + step for step in range(order)], np.full(len(starts), CONTINUES))
