"""KenLM's tries, written and read back, and the word lists of its binaries."""

import gc
import gzip
import json
import struct

import kenlm
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nightgram import lm
from nightgram.errors import InputError
from nightgram.lm import files
from nightgram.lm.formats import trie_order
from nightgram.lm.formats.kenlm_file import KenlmFile
from nightgram.lm.formats.kenlm_query import binary_perplexity
from nightgram.lm.formats.quantising import FEW, Quantiser
from nightgram.native.space import MEMORY

COMPACT = ["-q", 8, "-b", 8, "-a", 22, "trie"]
TRIES = [
    ["trie"],
    ["-a", 255, "trie"],
    ["-a", 2, "trie"],
    ["-q", 11, "-b", 5, "trie"],
    ["-q", 3, "-a", 0, "trie"],
    COMPACT,
]


def opened(path):
    config = kenlm.Config()
    config.show_progress = False
    return kenlm.Model(str(path), config)


def kenlm_scores(path, lines):
    model = opened(path)
    return np.array([score for line in lines for score, _, _ in model.full_scores(line)])


def kenlm_states(path, lines):
    """For each word, the first word after which KenLM was in the same state. Extension marks decide it."""
    model, seen, numbers = opened(path), {}, []
    for line in lines:
        state = kenlm.State()
        model.BeginSentenceWrite(state)
        for word in line.split():
            model.BaseScore(state, word, state := kenlm.State())
            numbers.append(seen.setdefault(state, len(numbers)))
    return numbers


def assert_same_ngrams(model, expected):
    assert model.words == expected.words
    for level, other in zip(model.levels, expected.levels, strict=True):
        assert np.array_equal(level.keys, other.keys)
        assert np.array_equal(level.suffixes, other.suffixes)


def errors(model, exact):
    """The differences in each table of values that is quantised."""
    for level, other in zip(model.levels[1:], exact.levels[1:], strict=True):
        yield level.probabilities - other.probabilities
        if len(level.backoffs):
            yield level.backoffs - other.backoffs


@pytest.fixture(scope="module")
def lines(sentences):
    return sentences(500) + sentences(100, 1, 400)


@pytest.fixture(scope="module")
def folder(tmp_path_factory, lines):
    """A pruned model that lacks suffixes, in three formats."""
    folder = tmp_path_factory.mktemp("trie")
    lm.save(lm.prune(lm.train(lm.Text.from_lines(lines[:500]), 4), 2e-5), folder / "model.arpa")
    model = lm.load(folder / "model.arpa")
    assert any(len(level.blanks) for level in model.levels)
    lm.save(model, folder / "compact.binary", compact=True)
    lm.save(model, folder / "probing.binary")
    return folder


@given(st.integers(0, 1000), st.integers(1, 6), st.sampled_from([0, 1e-4, 3e-3, 1]), st.integers(1, 150))
def test_compact_binary_is_read_back_as_kenlm_scores_it(
    tmp_path_factory, sentences, seed, order, threshold, size
):
    folder, text = tmp_path_factory.mktemp("round"), sentences(size, seed, prefix="é" * (seed % 9))
    model = lm.prune(lm.train(lm.Text.from_lines(text), order), threshold)
    test = text + sentences(20, seed + 1, prefix="é" * (seed % 9))
    word_bytes = sum(len(word.encode()) + 1 for word in model.words)
    for compact in False, True:
        lm.save(model, path := folder / f"{compact}.binary", compact=compact)
        size = files.binary_size([len(level) for level in model.levels], word_bytes, compact=compact)
        assert path.stat().st_size == size
        assert files.load_words(path) == model.words[3:]
    again = lm.load(path)
    scores = lm.score(again, lm.Text.from_lines(test))
    assert kenlm_scores(path, test) == pytest.approx(scores, abs=1e-5)
    assert kenlm_states(path, test) == kenlm_states(folder / "False.binary", test)
    is_tiny = max(map(len, model.levels)) <= 254  # then each value has a code of its own
    assert scores == pytest.approx(lm.score(model, lm.Text.from_lines(test)), abs=1e-5 if is_tiny else 0.03)


def test_mixtures_over_one_base_share_the_tries_order_only_while_the_base_lives(tmp_path, lines):
    base, part = (lm.train(lm.Text.from_lines(text), 3) for text in (lines, lines[:50]))
    before = set(trie_order._placed)
    for share in (0.2, 0.7):
        lm.save(lm.mix([base, part], [1 - share, share]), tmp_path / "shared.binary", compact=True)
    (name,) = set(trie_order._placed) - before
    lm.save(lm.mix([base, part], [1 - 0.7, 0.7]), tmp_path / "apart.ngm")
    lm.save(lm.load(tmp_path / "apart.ngm"), tmp_path / "apart.binary", compact=True)
    assert (tmp_path / "shared.binary").read_bytes() == (tmp_path / "apart.binary").read_bytes()
    del base
    gc.collect()
    assert name not in trie_order._placed


def test_compact_binary_keeps_every_ngram_and_loses_nothing_more_when_written_again(folder, tmp_path):
    model = lm.load(folder / "compact.binary")
    assert_same_ngrams(model, lm.load(folder / "model.arpa"))
    lm.save(model, tmp_path / "again.binary", compact=True)
    assert not any(error.any() for error in errors(lm.load(tmp_path / "again.binary"), model))


def test_context_with_a_back_off_weight_of_zero_stays_in_kenlms_state(tmp_path):
    (tmp_path / "in.arpa").write_text(
        "\\data\\\nngram 1=5\nngram 2=2\nngram 3=1\n\n\\1-grams:\n-1\t<unk>\n-99\t<s>\n-1\t</s>\n-1\ta\n-1\tb\n\n"
        "\\2-grams:\n-0.5\ta b\n-0.75\tb a\n\n\\3-grams:\n-0.25\ta b a\n\n\\end\\\n"
    )
    lm.save(lm.load(tmp_path / "in.arpa"), tmp_path / "m.binary", compact=True)
    assert kenlm_scores(tmp_path / "m.binary", ["a b a"]).tolist() == [-1, -0.5, -0.25, -1]
    assert kenlm_states(tmp_path / "m.binary", ["a b a b a", "a"]) == [0, 1, 0, 1, 0, 0]


@pytest.mark.parametrize("count", [FEW, 3 * FEW])
def test_each_value_gets_its_nearest_centre_and_outliers_cost_one_each(count):
    values = np.random.default_rng(0).uniform(-5, 0, count).astype(np.float32)
    values[:3] = -99, -40, 7
    quantiser = Quantiser(values, 256, MEMORY)
    error = np.abs(quantiser.centres[quantiser.codes(values)] - values)
    assert error == pytest.approx(np.abs(values[:, np.newaxis] - quantiser.centres).min(axis=1), abs=1e-6)
    assert not error[:3].any()
    assert error.max() < 5 / 200


@pytest.mark.parametrize("name", ["news.o4.lmplz", "mix-0.6.srilm", "mix-0.6.pruned-1e-5.srilm"])
def test_compact_binary_is_as_small_as_build_binarys_and_more_exact(tmp_path, reference, peer, name):
    (tmp_path / "in.arpa").write_bytes(gzip.decompress((reference / f"{name}.arpa.gz").read_bytes()))
    exact = lm.load(tmp_path / "in.arpa")
    ours, theirs = tmp_path / "our.binary", tmp_path / "peer.binary"
    lm.save(exact, ours, compact=True)
    peer("build_binary", *COMPACT, tmp_path / "in.arpa", theirs)
    assert ours.stat().st_size == theirs.stat().st_size
    for our, their in zip(errors(lm.load(ours), exact), errors(lm.load(theirs), exact), strict=True):
        assert np.square(our).sum() <= np.square(their).sum()
        assert np.abs(our).max() <= np.abs(their).max()


@pytest.mark.parametrize("order", [2, 3, 4, 5, 6])
def test_compact_binary_differs_from_build_binarys_only_in_its_values(tmp_path, peer, lines, order):
    lm.save(lm.prune(lm.train(lm.Text.from_lines(lines), order), 2e-5), tmp_path / "in.arpa")
    lm.save(lm.load(tmp_path / "in.arpa"), tmp_path / "our.binary", compact=True)
    peer("build_binary", *COMPACT, tmp_path / "in.arpa", tmp_path / "peer.binary")

    def without_values(path):
        """All bits but those of the tables and the codes. The two codes for zero stay."""
        layout, bits = (
            KenlmFile.open(path).layout,
            np.unpackbits(np.fromfile(path, np.uint8), bitorder="little"),
        )
        bits[8 * layout.tables_at + 64 : 8 * layout.unigrams_at] = 0
        for shape in layout.orders:
            records = bits[8 * shape.records_at :][: shape.count * shape.width].reshape(-1, shape.width)
            codes = records[:, shape.word_bits :][:, : shape.backoff_bits + 8]
            codes[:, -8:] = 0
            codes[codes[:, 1:].any(axis=1)] = 1
        return bits

    assert np.array_equal(without_values(tmp_path / "our.binary"), without_values(tmp_path / "peer.binary"))


@pytest.mark.parametrize("options", TRIES, ids=lambda options: "".join(map(str, options)))
def test_every_kind_of_trie_is_read_as_kenlm_scores_it(folder, tmp_path, peer, lines, options):
    peer("build_binary", *options, folder / "model.arpa", tmp_path / "m.binary")
    model, exact = lm.load(tmp_path / "m.binary"), lm.load(folder / "model.arpa")
    assert_same_ngrams(model, exact)
    scores = lm.score(model, lm.Text.from_lines(lines))
    assert scores == pytest.approx(kenlm_scores(tmp_path / "m.binary", lines), abs=1e-5)
    assert "-q" in options or all(np.abs(error).max() < 1e-6 for error in errors(model, exact))


@pytest.mark.parametrize(
    "name",
    [
        "kenlm-test.arpa",
        "kenlm-test_nounk.arpa",
        "lmplz-toy0.arpa",
        "pyctcdecode-bugs_bunny.arpa",
        "srilm-europarl.lm",
    ],
)
def test_binaries_of_other_toolkits_models_are_read(shared, tmp_path, peer, name):
    source, path = shared / "samples/arpa" / name, tmp_path / "m.binary"
    exact = lm.load(source)
    text = lm.Text.from_lines([" ".join(np.random.default_rng(0).choice([*exact.words[3:], "new"], 500))])
    for options in ["probing"], ["-p", 2.3, "probing"], COMPACT, ["trie"]:
        peer("build_binary", *options, source, path)
        assert files.load_words(path) == exact.words[3:]
    assert lm.score(lm.load(path), text) == pytest.approx(lm.score(exact, text), abs=1e-5)


def test_words_of_a_binary_with_rest_costs_are_read(tmp_path, peer, lines):
    for order in 1, 2, 3:
        lm.save(model := lm.train(lm.Text.from_lines(lines), order), tmp_path / f"{order}.arpa")
    lower = f"{tmp_path}/1.arpa {tmp_path}/2.arpa"
    peer("build_binary", "-r", lower, "probing", tmp_path / "3.arpa", tmp_path / "m.binary")
    assert files.load_words(tmp_path / "m.binary") == model.words[3:]


@pytest.mark.parametrize("kind", ["trie", "probing"])
def test_binary_without_words_only_scores(folder, tmp_path, peer, lines, kind):
    peer("build_binary", "-v", kind, folder / "model.arpa", tmp_path / "m.binary")
    with pytest.raises(InputError, match=r"m\.binary was built without its words"):
        (lm.load if kind == "trie" else files.load_words)(tmp_path / "m.binary")
    text = lm.Text.from_lines(lines)
    expected = lm.perplexity(lm.load(folder / "model.arpa"), text).perplexity
    assert binary_perplexity(tmp_path / "m.binary", text).perplexity == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("name", ["compact.binary", "probing.binary"])
@pytest.mark.parametrize(
    ("at", "patch", "cause"),
    [
        (49, b"4", "has version 4 of KenLM's format"),
        (34, b"incomplete\n", "is unfinished"),
        (56, struct.pack(">3f3IQ", 0, 1, -0.5, 1, 2**32 - 1, 0, 1), "was built on a big-endian machine"),
        (70, b"\7", "test values"),
        (88, b"\1", "header is impossible"),
        (92, struct.pack("<f", np.nan), "header is impossible"),
        (96, b"\6", "header is impossible"),
        (100, b"\0", "without its words"),
        (104, b"\7", "data structure has version 7"),
        (116, b"\xff" * 8, "header promises at least"),
        (-3, b"?", "do not match their hashes"),
    ],
)
def test_foreign_or_damaged_binary_is_refused_with_its_cause(folder, tmp_path, name, at, patch, cause):
    data = bytearray((folder / name).read_bytes())
    data[at : at + len(patch)] = patch
    (tmp_path / name).write_bytes(data)
    with pytest.raises(InputError, match=f"{name}.* {cause}"):
        files.load_words(tmp_path / name)


@pytest.mark.parametrize("name", ["compact.binary", "probing.binary"])
def test_binary_that_is_cut_off_anywhere_is_refused(folder, tmp_path, name):
    data = (folder / name).read_bytes()
    for size in (*range(12, 150), *range(150, len(data), 211), len(data) - 1):
        (tmp_path / name).write_bytes(data[:size])
        with pytest.raises(InputError, match=f"{name} is cut off"):
            (lm.load if name == "compact.binary" else files.load_words)(tmp_path / name)


@pytest.mark.filterwarnings("ignore:overflow")  # a damaged probability may be tiny
def test_damage_is_refused_or_leaves_a_sound_model(folder, tmp_path, lines):
    """The format has no checksum, so a few changed bits give another sound model. None may crash."""
    data, path = (folder / "compact.binary").read_bytes(), tmp_path / "m.binary"
    expected, text = lm.load(folder / "compact.binary"), lm.Text.from_lines(lines[:50])
    random, refused = np.random.default_rng(0), 0
    for trial in range(400):
        damaged, at = np.frombuffer(data, np.uint8).copy(), random.integers(12, len(data) - 16)
        if trial % 2:
            damaged[at] ^= 1 << random.integers(8)
        else:
            damaged[at : at + 16] = random.integers(0, 256, 16)
        path.unlink(missing_ok=True)
        damaged.tofile(path)
        try:
            binary_perplexity(path, text)
            model = lm.load(path)
        except InputError as error:
            refused += str(path) in str(error)
            continue
        assert (model.words, model.counts) == (expected.words, expected.counts)
        lm.save(model, tmp_path / "m.ngm")  # loading an .ngm checks all of a model's links and values
        assert np.isfinite(lm.score(lm.load(tmp_path / "m.ngm"), text)).all()
    assert refused > 280


def test_any_changed_bit_of_the_first_or_last_pointer_is_found(folder, tmp_path):
    data, shape = (
        np.fromfile(folder / "compact.binary", np.uint8),
        KenlmFile.open(folder / "compact.binary").layout.orders[0],
    )
    for record in 0, shape.count:
        for bit in range(shape.width - shape.pointer_bits, shape.width):
            at, damaged = 8 * shape.records_at + record * shape.width + bit, data.copy()
            damaged[at // 8] ^= 1 << at % 8
            damaged.tofile(path := tmp_path / f"{at}.binary")
            with pytest.raises(InputError, match=r"pointers of its 2-grams|its 3-grams"):
                lm.load(path)


def test_commands_write_and_take_the_compact_binary(nightgram, folder, tmp_path, lines):
    def run(*arguments):
        return nightgram(*arguments, cwd=tmp_path).stdout

    (tmp_path / "text").write_text("\n".join(lines))
    run("convert", folder / "model.arpa", "a.binary", "--compact")
    assert (tmp_path / "a.binary").read_bytes() == (folder / "compact.binary").read_bytes()
    run("train", "text", "--vocab", folder / "probing.binary", "-o", "b.binary", "--compact")
    assert lm.load(tmp_path / "b.binary").words == lm.load(folder / "model.arpa").words
    run("mix", "a.binary", "b.binary", "--weights", "0.5,0.5", "-o", "c.binary", "--compact")
    run("prune", "c.binary", "--size", "20kB", "-o", "d.binary", "--compact")
    assert 19_500 < (tmp_path / "d.binary").stat().st_size <= 20_000
    run("export", "arpa", "--model", "d.binary", "-o", "exported")
    assert_same_ngrams(lm.load(next((tmp_path / "exported").glob("*.arpa*"))), lm.load(tmp_path / "d.binary"))
    expected = lm.perplexity(lm.load(tmp_path / "d.binary"), lm.Text.from_lines(lines))
    assert json.loads(run("ppl", "d.binary", "text", "--json")) == pytest.approx(vars(expected), rel=1e-5)


def test_convert_lists_the_words_of_a_probing_binary_but_cannot_give_its_model(
    nightgram, folder, tmp_path, arpa
):
    nightgram("convert", folder / "probing.binary", tmp_path / "words.vocab")
    expected = sorted(set(arpa(folder / "model.arpa").words) - {"<unk>", "<s>", "</s>"})
    assert (tmp_path / "words.vocab").read_text().splitlines() == expected
    refusal = nightgram("convert", folder / "probing.binary", tmp_path / "m.arpa", fails=True).stderr
    assert "only hashes" in refusal
    assert "OUT.vocab" in refusal


def test_only_a_binary_can_be_compact(folder, tmp_path):
    with pytest.raises(InputError, match=r"must end in \.binary"):
        lm.save(lm.load(folder / "model.arpa"), tmp_path / "m.arpa", compact=True)
