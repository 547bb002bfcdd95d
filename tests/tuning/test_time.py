from dataclasses import replace

import numpy as np
import pytest
from nightgram.config.tuning import TimeSettings, VocabularySettings
from nightgram.corpus.collection import UNDATED
from nightgram.tuning import holdout, vocabulary
from nightgram.tuning.frequencies import Frequencies
from nightgram.tuning.holdout import Catalogue
from nightgram.tuning.time import packages

from tests.news import collection_of, day, name_of, news

OLD = 99  # stands for an undated document
AGES = np.array([OLD, *range(15, 0, -1)])
DAYS = np.where(AGES == OLD, UNDATED, day(15).toordinal() - AGES).astype(np.int32)


def span(first, last):
    return {age for age in AGES.tolist() if first <= age <= last}


@pytest.mark.parametrize(
    ("scheme", "expected"),
    [
        ("standard", {"all": span(1, OLD)}),
        (
            "short-long",
            {
                "all": span(1, OLD),
                "last-1d": {1},
                "last-3d": span(1, 3),
                "last-14d": span(1, 14),
                "weekday": {7, 14},
            },
        ),
        ("isolated", {"days-1-6": span(1, 6), "days-7-12": span(7, 12), "days-13-on": span(13, OLD)}),
        ("sliding", {"days-1-6": span(1, 6), "days-3-8": span(3, 8), "days-5-on": span(5, OLD)}),
        ("accumulated", {"all": span(1, OLD), "last-6d": span(1, 6), "last-12d": span(1, 12)}),
    ],
)
def test_each_scheme_packages_text_as_the_thesis_draws_it(scheme, expected):
    made = packages(
        DAYS, np.arange(len(DAYS)), day(15), TimeSettings(scheme=scheme, window_days=6, windows=3)
    )
    assert {name: set(AGES[documents].tolist()) for name, documents in made.items()} == expected


def test_undated_text_is_never_recent():
    assert list(packages(np.zeros(4, np.int32), np.arange(4), day(0), TimeSettings())) == ["all"]


def test_a_document_is_held_out_for_a_week_and_then_trained_on():
    def held(days):
        collection = collection_of(news(range(days)))
        chosen = holdout.for_gate(Catalogue.of(collection), np.ones(len(collection), bool), 0.2, 7)
        return dict(zip(collection.keys[chosen].tolist(), collection.days[chosen].tolist(), strict=True))

    before, after = held(10), held(11)
    assert {before[key] for key in set(before) - set(after)} == {day(3).toordinal()}
    assert {after[key] for key in set(after) - set(before)} == {day(10).toordinal()}


def test_tuning_takes_the_newest_day_or_without_dates_a_tenth():
    dated = collection_of(news(range(4)))
    assert holdout.for_tuning(Catalogue.of(dated), np.arange(60)).tolist() == list(range(45, 60))
    undated = collection_of([replace(each, published=None) for each in news(range(4))])
    assert len(holdout.for_tuning(Catalogue.of(undated), np.arange(60))) == 6


def test_yesterdays_name_outranks_an_equally_common_old_one():
    collection = collection_of(news(range(10)))
    tonight, shifted = (
        packages(collection.days, np.arange(15 * days), day(days), TimeSettings()) for days in (10, 9)
    )
    ranking = vocabulary.rank_words(
        collection, tonight, shifted, np.arange(135, 150), ("all", Frequencies.of([]))
    )
    assert sorted(ranking) == sorted(collection.words[3:])
    assert ranking.index(name_of(9)) < ranking.index(name_of(1))  # though half as many documents hold it


def test_regenerating_keeps_the_size_and_adding_keeps_the_words():
    ranking, last = list("abcdef"), ["e", "y"]
    select = vocabulary.select
    assert select(ranking, VocabularySettings(size=3), last, {"z"}, {"a"}) == ["b", "c", "z"]
    assert select(ranking, VocabularySettings(method="add", added=2), last, set(), {"y"}) == ["a", "b", "e"]
