"""Fitting an image to `images.size`."""

import kenlm
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nightgram import lm
from nightgram.errors import InputError
from nightgram.lm.files import binary_size
from nightgram.releases.build import ngram_capacity, write_image

from tests.releases.nights import SUBJECTS, texts


@pytest.fixture(scope="module")
def model():
    return lm.train(lm.Text.from_lines(texts(SUBJECTS, 1)["sealed"]), 3)


def test_an_image_is_exact_then_compact_then_pruned_as_its_size_falls(model, tmp_path):
    def binary(size):
        written = write_image(model, tmp_path, True, size)
        assert lm.load(tmp_path / "lm.arpa").counts == written.counts
        arpa, loaded = (kenlm.Model(str(tmp_path / name)) for name in ("lm.arpa", "lm.binary"))
        assert loaded.score("the team has a goal") == pytest.approx(
            arpa.score("the team has a goal"), abs=0.1
        )
        return (tmp_path / "lm.binary").read_bytes(), written.counts

    for name, compact in (("exact", False), ("compact", True)):
        lm.save(model, tmp_path / f"{name}.binary", compact=compact)
    exact, compact = ((tmp_path / f"{name}.binary").read_bytes() for name in ("exact", "compact"))
    assert binary(None) == binary(len(exact)) == (exact, model.counts)
    assert binary(len(exact) - 1) == binary(len(compact)) == (compact, model.counts)
    pruned, counts = binary(size := len(compact) * 2 // 3)
    assert 0.95 * size < len(pruned) <= size and counts[0] == model.counts[0]


def test_a_size_too_small_for_the_words_names_the_setting(model, tmp_path):
    with pytest.raises(InputError, match=r"images\.size is 500 bytes, but .* words alone take"):
        write_image(model, tmp_path, False, 500)


@given(
    size=st.integers(10**4, 10**10),
    words=st.integers(3, 2 * 10**6),
    shares=st.lists(st.integers(1, 100), min_size=1, max_size=5),
)
def test_the_capacity_fits_however_it_is_spread_over_the_orders(size, words, shares):
    capacity = ngram_capacity(size, len(shares) + 1, words, 24 * words)
    counts = [words, *(capacity * share // sum(shares) for share in shares)]
    assert capacity == 0 or binary_size(counts, 20 * words, compact=True) <= size


def test_the_capacity_leaves_little_room_unused():
    capacity = ngram_capacity(300 * 10**6, 3, 500_000, 5_000_000)
    counts = [500_000, capacity // 3, capacity * 2 // 3]
    assert capacity > 50 * 10**6 and binary_size(counts, 5 * 10**6, compact=True) > 240 * 10**6
