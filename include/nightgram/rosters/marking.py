"""A text with each mention of a person replaced by its class."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nightgram import lm
from nightgram.rosters.finding import find_people, small_words
from nightgram.rosters.forms import Inflector
from nightgram.rosters.person import Person
from nightgram.rosters.sample import Sample

Ids = tuple[int, ...]


class Marked(NamedTuple):
    text: lm.Text
    mentions: int


def mark(sample: Sample, roster: Sequence[Person], inflector: Inflector) -> Marked:
    """Replaces each mention of a person in the sample by its class.

    A surname alone is a mention only in a document that has the full name, and does not also use the surname
    in lower case.
    """
    words = list(sample.words)
    ids = {word: index for index, word in enumerate(words)}
    readings: dict[Ids, dict[int, int]] = defaultdict(dict)  # each person's class for these words
    full: set[Ids] = set()
    people = [*roster, *find_people(sample.written, inflector.rules.inflected)]
    for number, person in enumerate(people):
        for form in inflector.forms(person):
            if all(word in ids for word in form.words):
                if form.word_class not in ids:
                    ids[form.word_class] = len(words)
                    words.append(form.word_class)
                key = tuple(ids[word] for word in form.words)
                readings[key].setdefault(number, ids[form.word_class])
                full.update([key] * form.full)
    longest = np.zeros(len(words), np.int32)
    for key in readings:
        longest[key[0]] = max(longest[key[0]], len(key))

    pieces, mentions = [np.empty(0, np.int32)], 0
    for spoken, written in zip(sample.spoken, sample.written, strict=True):
        tokens, small = spoken.tolist(), set(small_words(written))
        matches = [
            (start, key)
            for start in np.flatnonzero(longest[spoken]).tolist()
            for length in range(longest[tokens[start]], 0, -1)
            if (key := tuple(tokens[start : start + length])) in readings
        ]
        present = {number for _, key in matches if key in full for number in readings[key]}
        marked, free = spoken.copy(), 0
        for start, key in matches:
            classes = [
                each
                for number, each in readings[key].items()
                if number in present or not people[number].given
            ]
            if start >= free and classes and (len(key) > 1 or words[key[0]].lower() not in small):
                free, mentions = start + len(key), mentions + 1
                marked[start], marked[start + 1 : free] = classes[0], -1
        pieces.append(marked[marked >= 0])
    return Marked(lm.Text(words, np.concatenate(pieces)), mentions)
