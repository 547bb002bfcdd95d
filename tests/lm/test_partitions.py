"""However the work is divided, among threads or on disk, the same bytes come out."""

import os
import subprocess
import sys

import kenlm
import numpy as np
import pytest
from nightgram import lm
from nightgram.lm import counting, training
from nightgram.lm.formats import linking, probing_table, quantising, trie_writer
from nightgram.lm.smoothing import estimate
from nightgram.native import threads
from nightgram.native.space import Disk

SUFFIXES = (".ngm", ".arpa", ".binary")


@pytest.fixture(autouse=True)
def small_hash_piles(monkeypatch):
    monkeypatch.setattr(probing_table, "PILE_BITS", 7)
    monkeypatch.setattr(quantising, "FEW", 300)


def files(folder, model):
    for suffix in SUFFIXES:
        lm.save(model, folder / f"model{suffix}")
    lm.save(model, folder / "compact.binary", compact=True)
    lm.save(lm.load(folder / "compact.binary"), folder / "read.ngm")
    names = "compact.binary", "read.ngm", *(f"model{suffix}" for suffix in SUFFIXES)
    return [(folder / name).read_bytes() for name in names]


def divide_finely(monkeypatch, thread_count):
    monkeypatch.setenv("NIGHTGRAM_THREADS", str(thread_count))
    monkeypatch.setattr(threads, "PART", 251)
    monkeypatch.setattr(counting, "PART", 251)
    monkeypatch.setattr(linking, "PILE", 251)
    monkeypatch.setattr(trie_writer, "RECORDS_IN_TASK", 248)


@pytest.mark.parametrize("thread_count", [1, 3])
def test_threads_and_parts_do_not_change_a_byte(tmp_path, monkeypatch, sentences, thread_count):
    def work():
        texts = [lm.Text.from_lines(sentences(500, seed, 100 * seed)) for seed in (2, 3, 4)]
        models = [lm.train(text, order) for text, order in zip(texts, (4, 2, 3), strict=True)]
        results = lm.prune(lm.mix(models, [0.5, 0.3, 0.2]), 1e-5), lm.merge_counts(models, [0.5, 0.3, 0.2])
        return [files(tmp_path, model) for model in (*models, *results)], files(
            tmp_path, lm.load(tmp_path / "model.arpa")
        )

    expected = work()
    divide_finely(monkeypatch, thread_count)
    assert work() == expected


@pytest.mark.parametrize(
    ("smoothing", "min_counts"),
    [("kneser-ney", [1, 1, 1, 1]), ("kneser-ney", [2, 2, 3]), ("witten-bell", [1])],
)
def test_training_on_disk_gives_the_same_files(tmp_path, monkeypatch, sentences, smoothing, min_counts):
    text = lm.Text.from_lines(sentences(700, words=900))
    expected = files(tmp_path, lm.train(text, len(min_counts), smoothing=smoothing, min_counts=min_counts))
    divide_finely(monkeypatch, 2)
    model = estimate(
        training.count_in(Disk(9000, tmp_path), text.words, text.ids, smoothing, min_counts, None)
    )
    assert files(tmp_path, model) == expected
    assert {path.suffix for path in tmp_path.iterdir()} == set(SUFFIXES)


def test_kenlm_finds_the_entries_that_run_from_one_pile_into_the_next(tmp_path, sentences):
    lines = sentences(3000)
    model = lm.train(lm.Text.from_lines(lines), 4)
    lm.save(model, tmp_path / "model.binary")
    binary = kenlm.Model(str(tmp_path / "model.binary"))
    scores = [score for line in lines for score, _, _ in binary.full_scores(line)]
    assert np.array_equal(scores, lm.score(model, lm.Text.from_lines(lines)))


@pytest.mark.long
def test_processor_does_not_change_a_byte(tmp_path, sentences, nightgram):
    """Compiles everything again for a processor without AVX or fused multiply-add."""
    for seed in (1, 2):
        (tmp_path / f"{seed}.txt").write_text("\n".join(sentences(3000, seed, 5000)))

    def work(**settings):
        options = {"cwd": tmp_path, "env": os.environ | settings}
        for seed in (1, 2):
            nightgram("train", f"{seed}.txt", "-o", f"{seed}.ngm", **options)
        nightgram("mix", "1.ngm", "2.ngm", "--weights", "0.3,0.7", "-o", "mixed.binary", **options)
        nightgram("convert", "1.ngm", "compact.binary", "--compact", **options)
        return [(tmp_path / name).read_bytes() for name in ("mixed.binary", "compact.binary")]

    assert work(NUMBA_CPU_NAME="generic", NUMBA_CACHE_DIR=str(tmp_path)) == work()


def test_kernels_are_cached_outside_a_read_only_install_and_load_without_numba(tmp_path):
    script = "import sys; from nightgram.lm import em; print(em([[0.1, 0.1]])[0], 'numba' in sys.modules)"
    (tmp_path / "install").touch()  # nobody can make a folder in a file, not even root
    settings = {
        "NUMBA_BOUNDSCHECK": "0",  # with the checks, Numba runs every kernel
        "NUMBA_CACHE_DIR": str(tmp_path / "install"),
        "XDG_CACHE_HOME": str(tmp_path),
        "TMPDIR": str(tmp_path),
    }

    def run():
        return subprocess.check_output([sys.executable, "-c", script], env=os.environ | settings, text=True)

    assert [run(), run()] == ["0.5 True\n", "0.5 False\n"]
    (cached,) = (tmp_path / "nightgram").iterdir()
    cached.write_bytes(cached.read_bytes()[:100])
    assert run() == "0.5 True\n"
