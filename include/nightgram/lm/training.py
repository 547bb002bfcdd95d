"""Trains a model on a text in memory."""

import logging
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress, pairwise
from typing import Literal, get_args

import numpy as np

from nightgram.errors import InputError
from nightgram.lm.counting import Counts, count
from nightgram.lm.discounts import adjusted_counts, count_of_counts, lmplz_shift, warn_of_fallback
from nightgram.lm.model import BEGIN, END, SPECIALS, UNKNOWN, Model, sorted_vocabulary
from nightgram.lm.ngram_counts import MOST_COUNT, CountLevel, NgramCounts
from nightgram.lm.smoothing import estimate
from nightgram.lm.subset import at_least, cut
from nightgram.lm.text import Text
from nightgram.native.kernel import Bools, Ints, kernel
from nightgram.native.space import MEMORY, Space
from nightgram.native.threads import parts

Smoothing = Literal["kneser-ney", "witten-bell"]
MOST_ORDER = 6
MOST_TOKENS = 2**31 - 2
log = logging.getLogger(__name__)


def train(
    text: Text,
    order: int = 3,
    *,
    smoothing: Smoothing = "kneser-ney",
    min_counts: Sequence[int] | None = None,
    vocabulary: Sequence[str] | None = None,
) -> Model:
    """Estimates an interpolated model.

    An n-gram seen fewer times than its order's entry in `min_counts` is left out; the last entry serves for
    the higher orders. With a `vocabulary`, the model has just those words, and the others count as `<unk>`.
    """
    least = checked_settings(order, smoothing, min_counts)
    return estimate(count_in(MEMORY, text.words, text.checked_ids(), smoothing, least, vocabulary))


def checked_settings(order: int, smoothing: str, min_counts: Sequence[int] | None) -> list[int]:
    """Checks the training settings, and returns the minimum count of every order."""
    if not 1 <= order <= MOST_ORDER:
        raise InputError(f"The order must be from 1 to {MOST_ORDER}, not {order}.")
    if smoothing not in get_args(Smoothing):
        raise InputError(f"The smoothing must be {' or '.join(get_args(Smoothing))}, not {smoothing}.")
    least = [1] if min_counts is None or not len(min_counts) else list(min_counts)
    shown = ",".join(map(str, least))
    if len(least) > order:
        raise InputError(f"There are {len(least)} minimum counts ({shown}), but the order is {order}.")
    if least[0] < 1 or any(lower > higher for lower, higher in pairwise(least)):
        raise InputError(f"Minimum counts must be at least 1 and must not fall, as in 1,2,3; not {shown}.")
    return [min(each, MOST_TOKENS) for each in least + least[-1:] * (order - len(least))]


def count_in(
    space: Space,
    spellings: Sequence[str],
    ids: Ints,
    smoothing: str,
    least: Sequence[int],
    vocabulary: Sequence[str] | None,
) -> NgramCounts:
    """Counts the n-grams of a text, and cuts those that occur less often than their order's entry in `least`."""
    if len(ids) > MOST_TOKENS:
        raise InputError(
            f"The text has over {MOST_TOKENS:,} tokens. Train on parts of it, and mix the models."
        )
    words, tokens, first_places = _renumbered(spellings, ids, vocabulary, space)
    counts = count(tokens, len(words), len(least), space)
    del tokens
    result = _for_smoothing(words, counts, smoothing, first_places, space)
    if least[-1] == 1:
        return result
    keep = [at_least(level.occurrences, each, space) for level, each in zip(counts, least, strict=True)]
    del counts
    keep[0][: len(SPECIALS)] = True
    if vocabulary is not None:
        result.levels[0] = _without_counts(result.levels[0], ~keep[0], result.novelty)
        keep[0][:] = True
    return cut(result, keep)


def _for_smoothing(
    words: list[str], counts: list[Counts], smoothing: str, first_places: Ints, space: Space
) -> NgramCounts:
    is_adjusted = smoothing == "kneser-ney"
    used = adjusted_counts(counts, space) if is_adjusted else [level.occurrences for level in counts]
    levels = [CountLevel(level.keys, level.suffixes, each) for level, each in zip(counts, used, strict=True)]
    table = np.array([count_of_counts(each, space) for each in used])
    shift = lmplz_shift(counts, first_places, space) if is_adjusted else np.zeros_like(table)
    result = NgramCounts(words, smoothing, levels, table, shift, space=space)
    if is_adjusted:
        warn_of_fallback(result)
    return result


def _without_counts(unigrams: CountLevel, rare: Bools, novelty: int) -> CountLevel:
    """Cuts the counts of the rare words, but leaves the words in the vocabulary."""
    lost = int(unigrams.counts[rare].sum()) + novelty * int(np.count_nonzero(unigrams.counts[rare]))
    counts = np.where(rare, 0, unigrams.counts)
    return replace(unigrams, counts=counts, lost=np.array([min(lost, MOST_COUNT)], np.int32))


def _renumbered(
    spellings: Sequence[str], ids: Ints, vocabulary: Sequence[str] | None, space: Space
) -> tuple[list[str], Ints, Ints]:
    """Returns the model's words, the tokens for `count`, and each word's first place in the text or -1."""
    seen_at = np.full(len(spellings), -1, np.int32)
    for part in parts(len(ids)):
        _note_first_places(ids[part], part.start, seen_at)
        space.release()
    used = np.flatnonzero(seen_at >= 0)
    if seen_at[BEGIN] >= 0:
        raise InputError("The text holds a literal <s>. Take it out: it is added to every sentence for you.")
    if not (used != END).any():
        raise InputError("The text is empty: there are no words to train on.")
    seen = [spellings[index] for index in used.tolist()]
    words = sorted_vocabulary(seen if vocabulary is None else vocabulary)
    if "" in words[:4] or re.search("[\0\t\n\r ]", "".join(words)):
        bad = next(word for word in words if not word or re.search("[\0\t\n\r ]", word))
        raise InputError(f"A word cannot be empty or hold white space, as {bad!r} does.")
    new_ids = np.full(len(spellings), UNKNOWN, np.int32)
    known = Model(words, [])
    new_ids[used] = known.ids(seen)
    if vocabulary is not None:
        _warn_about_case(known, seen, new_ids[used])
    first_places = np.full(len(words), -1, np.int32)
    first_places[new_ids[used]] = seen_at[used]
    new_ids[new_ids == END] = BEGIN
    tokens = space.empty(len(ids) + 1, np.int32)
    tokens[0] = BEGIN
    space.gather(new_ids, ids, tokens[1:])
    return words, tokens, first_places


def _warn_about_case(vocabulary: Model, seen: list[str], ids: Ints) -> None:
    unknown = list(compress(seen, (ids == UNKNOWN).tolist()))
    for case, change in (("lower", str.lower), ("upper", str.upper)):
        if 10 * (rescued := np.count_nonzero(vocabulary.knows(map(change, unknown)))) > len(seen):
            log.warning(
                "The text's letter case does not match the vocabulary: %s words are there only in %s case.",
                f"{rescued:,}",
                case,
            )
            return


@kernel
def _note_first_places(ids: Ints, start: int, places: Ints) -> None:
    for i in range(len(ids)):
        if places[ids[i]] < 0:
            places[ids[i]] = start + i
