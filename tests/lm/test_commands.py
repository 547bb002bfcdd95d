import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
from nightgram import lm


@pytest.fixture(scope="module")
def folder(tmp_path_factory, sentences):
    """Holds the texts a, b and dev, and the models a.arpa and b.ngm."""
    folder = tmp_path_factory.mktemp("commands")
    for seed, name in enumerate(("a", "b", "dev")):
        (folder / name).write_text("\n".join(sentences(400, seed, 200 + 50 * seed)))
    lm.save(lm.train(lm.Text.read(folder / "a")), folder / "a.arpa")
    lm.save(lm.train(lm.Text.read(folder / "b"), 2), folder / "b.ngm")
    return folder


def test_piped_text_trains_with_every_option(nightgram, folder, tmp_path, arpa):
    (tmp_path / "vocab").write_text("w1\nw2\nw8\nunseen\n")
    options = [
        "--order",
        4,
        "--min-counts",
        "1,2,3",
        "--vocab",
        tmp_path / "vocab",
        "--smoothing",
        "witten-bell",
    ]
    nightgram(
        "train",
        "-",
        folder / "b",
        "-o",
        tmp_path / "new/m.arpa.gz",
        *options,
        input=(folder / "a").read_text(),
    )
    text, vocabulary = lm.Text.read([folder / "a", folder / "b"]), ["w1", "w2", "w8", "unseen"]
    expected = lm.train(text, 4, min_counts=[1, 2, 3], vocabulary=vocabulary, smoothing="witten-bell")
    arpa(tmp_path / "new/m.arpa.gz").assert_matches(arpa(expected))


@pytest.mark.parametrize("target", [["m.ngm"], ["m.binary"], ["m.binary", "--trie"]])
def test_perplexity_is_the_same_in_every_format(nightgram, folder, tmp_path, target):
    if "--trie" in target and not shutil.which("build_binary"):
        pytest.skip("build_binary is not on PATH")
    nightgram("convert", folder / "a.arpa", *target, cwd=tmp_path)
    result = json.loads(nightgram("ppl", tmp_path / target[0], folder / "dev", "--json").stdout)
    expected = lm.perplexity(lm.load(folder / "a.arpa"), lm.Text.read(folder / "dev"))
    assert expected.oov > 0
    assert result == pytest.approx(vars(expected), rel=1e-5)
    assert [path.name for path in tmp_path.iterdir()] == target[:1]


def test_mix_reports_the_weights_that_it_tuned(nightgram, folder, tmp_path, arpa):
    result = nightgram(
        "mix", "a.arpa", "b.ngm", "-o", tmp_path / "m.arpa", "--tune", "dev", "--json", cwd=folder
    )
    weights = json.loads(result.stdout)["weights"]
    models = [lm.load(folder / "a.arpa"), lm.load(folder / "b.ngm")]
    assert weights == pytest.approx(lm.tune(models, lm.Text.read(folder / "dev")))
    arpa(tmp_path / "m.arpa").assert_matches(arpa(lm.mix(models, weights)))


@pytest.mark.parametrize(
    ("options", "method"),
    [
        (["count-merging", "--weights", "0.6,0.4"], lambda models: lm.merge_counts(models, [0.6, 0.4])),
        (["fill-up"], lm.fill_up),
        (["marginals", "--strength", 0.8], lambda models: lm.match_marginals(*models, 0.8)),
    ],
)
def test_mix_offers_the_other_methods(nightgram, folder, tmp_path, arpa, options, method):
    nightgram("mix", "a.arpa", "b.ngm", "-o", tmp_path / "m.arpa", "--method", *options, cwd=folder)
    arpa(tmp_path / "m.arpa").assert_matches(
        arpa(method([lm.load(folder / "a.arpa"), lm.load(folder / "b.ngm")]))
    )


def test_prune_meets_a_size(nightgram, folder, tmp_path):
    nightgram("prune", folder / "a.arpa", "-o", tmp_path / "m.binary", "--size", "30 kB")
    assert 29_000 < (tmp_path / "m.binary").stat().st_size <= 30_000


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("train a.arpa -o out.arpa", "a.arpa is a language model"),
        ("train missing -o out.arpa", "missing: No such file"),
        ("train missing -o a/out.arpa", "not a folder that you may write to"),
        ("train a -o out.txt", "must end in"),
        ("train a -o out.arpa --min-counts one", "--min-counts takes numbers"),
        ("train a -o out.arpa --memory 10MB", "too little"),
        ("mix a.arpa b.ngm -o out.arpa --weights 0.6,0.6", "must sum to one"),
        ("mix a.arpa b.ngm -o out.arpa", "--weights"),
        ("prune a.arpa -o out.arpa --size big", "--size takes a size"),
        ("prune a.arpa -o out.arpa", "either a threshold"),
        ("ppl dev a", "dev is not a language model"),
    ],
)
def test_mistakes_get_a_message_and_no_file(nightgram, folder, command, message):
    assert message in nightgram(*command.split(), cwd=folder, fails=True).stderr
    assert not list(folder.glob("*out*"))


def test_cut_off_binary_is_refused(nightgram, folder, tmp_path):
    lm.save(lm.load(folder / "a.arpa"), tmp_path / "m.binary")
    (tmp_path / "m.binary").write_bytes((tmp_path / "m.binary").read_bytes()[:5000])
    assert "cut off" in nightgram("ppl", tmp_path / "m.binary", folder / "dev", fails=True).stderr


@pytest.mark.parametrize("name", ["m.arpa", "m.arpa.gz", "m.binary", "m.ngm"])
def test_failed_write_leaves_the_old_file_and_nothing_else(nightgram, folder, tmp_path, name):
    (tmp_path / name).write_text("old")
    result = nightgram("convert", folder / "a.arpa", tmp_path / name, fails=True, largest_file=5000)
    assert f"{name} could not be written" in result.stderr
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "old"}


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has nameless files")
def test_process_killed_while_writing_leaves_nothing(folder, tmp_path):
    script = (
        "import os, sys; from nightgram import lm; "
        "lm.save(lm.load(sys.argv[1]), sys.argv[2], progress=lambda _: os.kill(os.getpid(), 9))"
    )
    assert subprocess.call([sys.executable, "-c", script, folder / "a.arpa", tmp_path / "m.arpa"]) == -9
    assert not list(tmp_path.iterdir())


def test_memory_budget_sends_a_job_to_disk_and_gives_the_same_model(nightgram, tmp_path, monkeypatch):
    monkeypatch.setenv("NIGHTGRAM_THREADS", "2")
    np.savetxt(tmp_path / "text", np.random.default_rng(0).zipf(1.2, (20_000, 15)) % 5000, "%d")
    result = nightgram("train", "text", "--order", 4, "-o", "disk.ngm", "--memory", "240MB", cwd=tmp_path)
    lm.save(lm.train(lm.Text.read(tmp_path / "text"), 4), tmp_path / "memory.ngm")
    assert "works on disk" in result.stderr
    assert (tmp_path / "disk.ngm").read_bytes() == (tmp_path / "memory.ngm").read_bytes()


def test_help_loads_no_numerical_library():
    script = "import sys, nightgram.cli.models; print({'numpy', 'numba', 'llvmlite'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
