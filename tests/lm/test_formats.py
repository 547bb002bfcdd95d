import bz2
import struct

import kenlm
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nightgram import lm
from nightgram.errors import InputError, NightgramError
from nightgram.lm import lines

SMALL = """\\data\\
ngram 1=4
ngram 2=3

\\1-grams:
-1\t<unk>\t0
-99\t<s>\t-0.5000000
-0.5000000\t</s>\t0
-0.2500000\té\t-0.1250000

\\2-grams:
-0.2500000\t<s> é
-0.7500000\té </s>
-12.5000000\té é

\\end\\
"""
BROKEN_SAMPLES = {"srilm-edited-105.lm.gz": 18, "srilm-edited-106.lm.gz": 29, "srilm-edited-107.lm.gz": 29}


def loaded(folder, content):
    (folder / "in.arpa").write_bytes(content if isinstance(content, bytes) else content.encode())
    return lm.load(folder / "in.arpa")


def written(folder, model, name="out.arpa"):
    lm.save(model, folder / name)
    return (folder / name).read_bytes()


def kenlm_scores(path, test):
    config = kenlm.Config()
    config.show_progress = False
    model = kenlm.Model(str(path), config)
    return [score for line in test for score, _, _ in model.full_scores(line)]


@pytest.fixture(scope="module")
def model(sentences):
    return lm.prune(lm.train(lm.Text.from_lines(sentences(500)), 4), 2e-5)


@given(st.integers(0, 1000), st.integers(2, 6), st.sampled_from([0, 1e-4, 3e-3]), st.integers(1, 80))
def test_kenlm_scores_our_arpa_and_our_binary_as_we_do(
    tmp_path_factory, sentences, seed, order, threshold, size
):
    folder, text = tmp_path_factory.mktemp("kenlm"), sentences(size, seed, prefix="é" * (seed % 9))
    model = lm.prune(lm.train(lm.Text.from_lines(text), order), threshold)
    test = text + sentences(20, seed + 1, prefix="é" * (seed % 9))
    lm.save(model, folder / "model.binary")
    lm.save(model, folder / "model.arpa")
    ours = lm.score(model, lm.Text.from_lines(test))
    for name in "model.binary", "model.arpa":
        assert kenlm_scores(folder / name, test) == pytest.approx(ours, abs=1e-5)


def test_binary_has_the_entries_that_build_binary_writes(tmp_path, peer, sentences):
    model = loaded(tmp_path, written(tmp_path, lm.train(lm.Text.from_lines(sentences(300)), 4)))
    peer("build_binary", tmp_path / "in.arpa", tmp_path / "peer.binary")
    ours, theirs = written(tmp_path, model, "our.binary"), (tmp_path / "peer.binary").read_bytes()
    end = len(ours) // 4 * 4  # entries that collide may be in another order
    assert (len(ours), ours[:200], ours[-200:]) == (len(theirs), theirs[:200], theirs[-200:])
    assert np.array_equal(*(np.sort(np.frombuffer(data[:end], np.uint32)) for data in (ours, theirs)))


@pytest.mark.parametrize(
    "suffix", [".arpa", ".ARPA", ".arpa.gz", ".arpa.bz2", ".arpa.xz", ".arpa.zst", ".ngm"]
)
def test_model_survives_saving_and_loading(tmp_path, arpa, model, suffix):
    assert any(len(level.blanks) for level in model.levels)
    assert written(tmp_path, model, f"model{suffix}") == written(tmp_path, model, f"again{suffix}")
    arpa(lm.load(tmp_path / f"model{suffix}")).assert_matches(arpa(model))


@given(st.randoms(use_true_random=True))
def test_order_of_lines_and_size_of_blocks_do_not_matter(tmp_path_factory, model, random):
    folder = tmp_path_factory.mktemp("shuffled")
    clean = written(folder, model)
    sections = [section.split(b"\n") for section in clean.split(b"\n\n")]
    for section in sections[1:-1]:
        section[1:] = random.sample(section[1:], len(section) - 1)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lines, "BLOCK", random.randint(2000, 9000))
        again = loaded(folder, b"\n\n".join(b"\n".join(section) for section in sections))
    assert written(folder, again) == clean


@pytest.mark.parametrize(
    "content",
    [
        SMALL,
        SMALL.encode("utf-8-sig"),
        SMALL.encode("utf-16"),
        SMALL.replace("\n", " \r\n\r\n").encode(),
        SMALL.replace("\t", "  ").replace("ngram 1=4", " ngram  1 =   4").strip(),
        "A title\n\\data\\\nngram 1=count\n" + SMALL + "A footer\n",
        SMALL.replace("<unk>\t0", "<UNK>").replace("-99\t", "0\t"),
        SMALL.replace("-0.2500000", "-2.5E-01").replace("-0.5000000", "-.5").replace("-99", "-inf"),
        SMALL.replace("é é", "é é\t-0.3"),
    ],
    ids=range(9),
)
def test_arpa_is_read_in_any_dialect_and_written_in_the_portable_one(tmp_path, content):
    assert written(tmp_path, loaded(tmp_path, content)).decode() == SMALL


def test_words_in_a_legacy_code_page_keep_their_bytes(tmp_path, caplog):
    assert written(tmp_path, loaded(tmp_path, SMALL.encode("latin-1"))) == SMALL.encode("latin-1")
    assert "not UTF-8" in caplog.text
    parts = [
        loaded(tmp_path, SMALL.encode().replace("é".encode(), word))
        for word in (b"\xe9", "é".encode(), "한".encode())
    ]
    assert loaded(tmp_path, written(tmp_path, lm.mix(parts, [0.2, 0.3, 0.5]))).words[3:] == [
        "é",
        "\udce9",
        "한",
    ]


@given(st.floats(-100, 0, width=32), st.sampled_from(["{:.7f}", "{:.3f}", "{:.12f}", "{:e}", "{:g}", "{!r}"]))
def test_numbers_are_read_and_written_as_python_does(tmp_path_factory, value, form):
    folder, number = tmp_path_factory.mktemp("numbers"), form.format(value)
    model = loaded(folder, SMALL.replace("-12.5000000", number))
    assert model.levels[1].probabilities[2] == pytest.approx(float(number), rel=1e-7, abs=1e-30)
    line = written(folder, model).decode().splitlines()[13]
    assert float(line.split()[0]) == pytest.approx(float(model.levels[1].probabilities[2]), abs=5.1e-8, rel=0)


def test_every_valid_sample_is_read_and_each_broken_one_refused(tmp_path, shared, arpa):
    paths = sorted(path for path in (shared / "samples/arpa").iterdir() if path.name != "SOURCE.md")
    assert len(paths) == 22
    for path in paths:
        if path.name in BROKEN_SAMPLES:
            with pytest.raises(InputError, match=f"{path.name}, line {BROKEN_SAMPLES[path.name]}: "):
                lm.load(path)
            continue
        model, plain = lm.load(path), path
        if path.suffix == ".bz2":
            (plain := tmp_path / "plain").write_bytes(bz2.decompress(path.read_bytes()))
        original, ours = arpa(plain), arpa(model)
        assert ours.probabilities.keys() >= original.probabilities.keys()
        original.probabilities.setdefault(("<unk>",), -100)
        for ngram in ours.probabilities.keys() - {("<s>",)}:
            assert ours.score(ngram) == pytest.approx(min(original.score(ngram), 0), abs=1e-5), (path, ngram)
            assert len(ngram) == 1 or ngram[:-1] in ours.probabilities
        test = [" ".join(w for w in ngram if w not in ("<s>", "</s>")) for ngram in ours.probabilities]
        test = [line for line in test if line and line.isascii()]
        for name in ["sample.binary", "sample.arpa"][: model.order]:  # KenLM reads no ARPA of unigrams alone
            lm.save(model, tmp_path / name)
            differences = kenlm_scores(tmp_path / name, test) - lm.score(model, lm.Text.from_lines(test))
            assert np.abs(differences).max() < 1e-4, (path, name)
        arpa(lm.mix([model, loaded(tmp_path, SMALL)], [0.5, 0.5])).assert_normalised(30)
        arpa(lm.prune(model, 1e-4)).assert_normalised(30)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2=3", "2=9000000000000", "line 16: the header promises 9,000,000,000,000 2-grams"),
        ("2=3", "2=2", "line 14: the header promises 2 2-grams, but here is one more"),
        ("2=3", "3=3", "line 3: the count of 2-grams"),
        ("é é", "é b", "line 14: the word 'b' is not among the 1-grams"),
        ("é é", "<s> é", "line 14: '<s> é' is listed twice"),
        ("\t</s>\t", "\t<s>\t", "line 8: '<s>' is listed twice"),
        ("<s> é", "<s>", "line 12: a 2-gram needs"),
        ("-0.7500000", "0.75", "line 13: the log probability '0.75' is above zero"),
        ("-0.7500000", "nan", "line 13: a line must begin with a log probability"),
        ("-0.7500000", "-0,75", "line 13: a line must begin with a log probability"),
        ("-0.1250000", "x", "line 9: only a back-off weight"),
        ("-0.1250000", "0 0", "line 9: nothing may follow"),
        ("\\2-grams:", "\\3-grams:", "line 11: .2-grams: should come here"),
        ("\\data\\", "iARPA\n\\data\\", "line 1: this is IRSTLM's"),
        (SMALL, "just some text\n", "not a language model"),
        (SMALL, "", "is empty"),
    ],
)
def test_malformed_arpa_is_refused_with_its_line_and_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"in.arpa.*{message}"):
        loaded(tmp_path, SMALL.replace(old, new))


def test_arpa_cut_off_anywhere_is_refused_as_such(tmp_path):
    data = SMALL.encode()
    for length in range(data.index(b"ngram 2"), len(data) - 1):
        with pytest.raises(InputError, match=r"(?s)line \d+: .*cut off"):
            loaded(tmp_path, data[:length])


def test_damaged_ngm_is_refused_or_harmless(tmp_path):
    data, text = written(tmp_path, loaded(tmp_path, SMALL), "model.ngm"), lm.Text.from_lines(["é é x"])
    refused = 0
    for at in range(len(data)):
        with pytest.raises(InputError):
            loaded(tmp_path, data[:at])
        try:
            model = loaded(tmp_path, data[:at] + bytes([data[at] ^ 0x41]) + data[at + 1 :])
        except InputError:
            refused += 1
        else:
            assert np.isfinite(lm.score(lm.mix([model], [1]), text)).all()
    assert refused > 130


def test_newer_ngm_is_refused_with_advice(tmp_path, model):
    data = written(tmp_path, model, "model.ngm")
    with pytest.raises(InputError, match=r"version 2.*Upgrade"):
        loaded(tmp_path, data[:8] + struct.pack("<I", 2) + data[12:])


def test_kenlm_binary_cannot_be_loaded_as_a_model(tmp_path, model):
    with pytest.raises(InputError, match="is a KenLM binary"):
        loaded(tmp_path, written(tmp_path, model, "model.binary"))


def test_unknown_suffix_is_refused(tmp_path, model):
    with pytest.raises(NightgramError, match="must end in"):
        lm.save(model, tmp_path / "model.lm")
