"""Against the real programs, where they are on PATH."""

import gzip
import random
import shutil
from pathlib import Path

import kenlm
import pytest
from nightgram import pyngram
from nightgram.errors import ProgramError
from xopen import xopen


def needs(toolkit, *programs):
    missing = not all(map(shutil.which, programs))
    return pytest.mark.skipif(missing, reason=f"{toolkit}'s programs are not on PATH")


with_srilm = needs("SRILM", "ngram", "ngram-count", "compute-best-mix")
with_kenlm = needs("KenLM", "lmplz", "build_binary")


def entries(model):
    with xopen(model) as file:
        rows = [line.rstrip("\n").split("\t") for line in file if "\t" in line]
    return {row[1]: float(row[0]) for row in rows}


def assert_same(model, expected):
    ours, theirs = entries(model), entries(expected)
    assert ours.keys() == theirs.keys()
    assert max(abs(ours[gram] - theirs[gram]) for gram in ours) < 1e-4


def write_text(path, seed=0):
    chance = random.Random(seed)
    words = ["p(", "a)", "|", "žluť", *(f"w{index}" for index in range(20))]
    Path(path).write_text("".join(" ".join(chance.choices(words, k=6)) + "\n" for _ in range(60)))
    return path


@pytest.fixture
def reference(shared):
    return shared / "reference"


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@with_kenlm
def test_lmplz_reproduces_the_reference(reference):
    model = pyngram.lmplz(reference / "news.txt", "m.arpa.gz", min_counts=[1, 2, 3], memory="100M")
    assert model.read_bytes().startswith(b"\x1f\x8b")
    assert_same(model, reference / "news.o3.min-1-2-3.lmplz.arpa.gz")


@with_kenlm
@pytest.mark.parametrize("structure", ["probing", "trie"])
def test_a_binary_scores_as_its_arpa_does(structure):
    arpa = pyngram.lmplz(write_text("text"), "m.arpa", memory="100M")
    binary = pyngram.build_binary(arpa, "m.binary", structure, memory="100M")
    assert kenlm.Model(str(binary)).score("w1 w2 x") == pytest.approx(kenlm.Model(str(arpa)).score("w1 w2 x"))


@with_srilm
def test_ngram_count_reproduces_the_reference(reference):
    model = pyngram.ngram_count(reference / "news.txt", "m.arpa", vocabulary=reference / "vocab.txt")
    assert_same(model, reference / "news.o3.srilm.arpa.gz")


@with_srilm
def test_tuning_mixing_and_pruning_reproduce_the_reference(reference):
    models = [reference / f"{name}.o3.srilm.arpa.gz" for name in ("news", "calls")]
    weights = pyngram.compute_best_mix([pyngram.word_scores(m, reference / "dev.txt") for m in models])
    assert weights == pytest.approx([0.433721, 0.566279], abs=1e-4)
    mixed = pyngram.mix(models, [0.6, 0.4], "mixed.arpa")
    assert_same(mixed, reference / "mix-0.6.srilm.arpa.gz")
    assert pyngram.perplexity(mixed, reference / "test.txt").perplexity == pytest.approx(370.945, rel=1e-4)
    assert_same(pyngram.prune(mixed, "small.arpa", 1e-5), reference / "mix-0.6.pruned-1e-5.srilm.arpa.gz")


@with_srilm
def test_twelve_models_of_different_orders_mix_linearly():
    models = [pyngram.ngram_count(write_text("text", n), f"{n}.arpa", order=2 + n % 3) for n in range(12)]
    weights = [(n + 1) / 78 for n in range(12)]
    mixed = entries(pyngram.mix(models, weights, "mixed.arpa"))
    expected = sum(w * 10 ** entries(model)["w3"] for model, w in zip(models, weights, strict=True))
    assert 10 ** mixed["w3"] == pytest.approx(expected, rel=1e-4)
    assert mixed.keys() == {gram for model in models for gram in entries(model)}


@with_srilm
def test_words_that_look_like_srilms_output_are_scored_and_tuned_on():
    texts = [write_text(f"text{n}", n) for n in range(2)]
    scores = [pyngram.word_scores(pyngram.ngram_count(text, "m.arpa"), texts[0]) for text in texts]
    assert [score.word for score in scores[0]] == Path(texts[0]).read_text().replace("\n", " </s> ").split()
    assert pyngram.compute_best_mix(scores)[0] > 0.9
    assert pyngram.compute_best_mix(scores[:1]) == [1]


@with_srilm
@with_kenlm
def test_srilm_reads_an_lmplz_model_as_kenlm_does():
    model = pyngram.lmplz(write_text("text"), "m.arpa", order=4, memory="100M")
    before, peer = model.read_bytes(), kenlm.Model(str(model))
    expected = sum(peer.score(line) for line in Path("text").read_text().splitlines())
    mixed = pyngram.mix([model, model], [0.5, 0.5], "mixed.arpa")
    assert pyngram.perplexity(mixed, "text").log10_probability == pytest.approx(expected, rel=1e-4)
    assert entries(mixed)["w3"] == pytest.approx(entries(model)["w3"], abs=1e-4)
    assert model.read_bytes() == before


@with_srilm
@pytest.mark.parametrize(
    "name", ["-", "-order", "a=b", "two words.Z", "x;touch stray;.gz", "$(touch stray).xz"]
)
def test_a_file_name_stays_a_file_name(name):
    expected = pyngram.perplexity(pyngram.ngram_count(write_text("text"), "m.arpa"), "text")
    Path(name).write_bytes(gzip.compress(Path("text").read_bytes()))
    pyngram.ngram_count(name, name)
    assert pyngram.perplexity(name, "text") == expected
    assert {path.name for path in Path().iterdir()} == {"text", "m.arpa", name}


@pytest.mark.parametrize(
    "train",
    [pytest.param(pyngram.ngram_count, marks=with_srilm), pytest.param(pyngram.lmplz, marks=with_kenlm)],
)
def test_a_text_too_small_for_discounts_falls_back_or_says_so(train, caplog):
    Path("text").write_text("a b c\n")
    with pytest.raises(ProgramError, match="too small"):
        train("text", "m.arpa", fallback=False)
    assert "a b c" in entries(train("text", "m.arpa"))
    assert "text is too small" in caplog.text


@with_srilm
@with_kenlm
def test_a_cut_off_model_is_named():
    whole = pyngram.ngram_count(write_text("text"), "m.arpa").read_bytes()
    Path("cut.arpa").write_bytes(whole[: whole.index(b"\n", len(whole) // 2) + 1])
    for use in (pyngram.build_binary, lambda model, out: pyngram.prune(model, out, 1e-5)):
        with pytest.raises(ProgramError, match=r"cut\.arpa failed\. The model looks cut off"):
            use("cut.arpa", "out")
    assert not Path("out").exists()


@with_srilm
def test_a_line_too_long_for_srilm_is_not_silently_dropped():
    Path("text").write_text("a b\n" + "c " * 60_000 + "\nd e\n")
    with pytest.raises(ProgramError, match="one sentence a line"):
        pyngram.ngram_count("text", "m.arpa", smoothing="witten-bell")
