import json
import math

import kenlm
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nightgram import lm
from nightgram.errors import InputError
from nightgram.transcripts.hypotheses import read_lattices
from nightgram.transcripts.lattice import FINAL, Arc, Lattice
from nightgram.transcripts.rescoring import best_path
from nightgram.transcripts.scorers import ModelScorer, open_scorer

LINES = [
    "we recognise speech",
    "we recognise speech well",
    "a nice beach",
    "they wreck a car",
    "speech is nice",
]
HTK = """VERSION=1.0\nUTTERANCE=u\nN=6 L=6
I=0 W=!NULL\nI=1 W=WE\nI=2 W=RECOGNISE(2)\nI=3 W=BEACH\nI=4 W=SPEECH\nI=5 W=!SENT_END
J=0 S=0 E=1 a=-1\nJ=1 S=1 E=2 a=-1\nJ=2 S=2 E=3 a=-1\nJ=3 S=2 E=4 a=-3\nJ=4 S=3 E=5\nJ=5 S=4 E=5\n"""
FILES = {
    "htk": HTK,
    "compact": "u\n0 1 we 1,1,2_3\n1 2 recognise 0,1,\n2 3 beach 0,1,\n2 3 speech 9,3,\n3 0,0,\n\n",
    "kaldi": "u \n0\t1\t7\twe\t1,1\n1\t2\t0\trecognise\n2\t3\t4\tbeach\t0,2\n2\t3\t4\tspeech\t9,4\n3\n",
    "scored": "u -3 we recognise beach\nu -5 we recognise speech\n",
    "table": "id\tacoustic\tlanguage\ttext\nu\t-3\t-1\twe recognise beach\nu\t-5\t-9\twe recognise speech\n",
    "srilm": "-1.30288 -2 3 we recognise beach\n-2.17147 -9 3 <s> we recognise speech </s>\n",
    "json": '{"id": "u", "text": "we recognise beach", "acoustic": -3}\n'
    '{"id": "u", "hypotheses": [{"text": "we recognise speech", "score": -5}]}\n',
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("model")
    for name in ("lm.arpa", "lm.binary"):
        lm.save(lm.train(lm.Text.from_lines(LINES)), folder / name)
    return folder


@pytest.fixture(scope="module")
def scorers(folder):
    return open_scorer(folder / "lm.arpa"), open_scorer(folder), kenlm.Model(str(folder / "lm.binary"))


def lattice_of(folder, text):
    (folder / "u.txt").write_text(text)
    [lattice] = read_lattices(folder / "u.txt")
    return lattice


@pytest.mark.parametrize("format", FILES)
def test_the_model_overturns_the_acoustics_in_every_format(tmp_path, scorers, format):
    lattice = lattice_of(tmp_path, FILES[format])
    assert best_path(lattice, scorers[0], lm_scale=0).words[-1].lower() == "beach"
    best = best_path(lattice, scorers[0])
    assert (lattice.id, " ".join(best.words).lower()) == ("u", "we recognise speech")
    assert best.score == pytest.approx(
        -5 + 10 * math.log(10) * scorers[2].score("we recognise speech"), abs=1e-3
    )


WORDS = st.sampled_from(["", "we", "recognise", "speech", "a", "nice", "beach", "unheard"])


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(1, 2), WORDS, st.floats(-9, 0)), max_size=12))
def test_the_best_path_is_the_best_of_all_paths_as_kenlm_scores_them(scorers, steps):
    arcs = [Arc(node, node + 1, "a", -5) for node in range(6)] + [Arc(6, FINAL, "")]
    arcs += [Arc(node, node + jump, word, acoustic) for node, jump, word, acoustic in steps]

    def scores(node, words, acoustic):
        if node == FINAL:
            yield acoustic + 2 * math.log(10) * scorers[2].score(words) - len(words.split())
        for arc in arcs:
            if arc.source == node:
                yield from scores(arc.target, f"{words} {arc.word}", acoustic + arc.acoustic)

    for scorer in scorers[:2]:
        found = best_path(Lattice("u", arcs, 0), scorer, lm_scale=2, word_penalty=-1)
        assert found.score == pytest.approx(max(scores(0, "", 0)), abs=1e-3)


def nbest(*lists):
    rows = (
        {"id": f"u-{at}", "text": text, "acoustic": score}
        for at, own in enumerate(lists)
        for text, score in own
    )
    return "".join(f"{json.dumps(row)}\n" for row in rows)


@pytest.mark.parametrize("early", ["We recognise speech.", "They recognise speech", "we", ""])
def test_a_hypothesis_does_not_win_by_stopping_early(tmp_path, scorers, early):
    whole = "We recognise speech, and wreck a nice beach."
    better = whole.replace("beach", "car").replace("nice ", "")
    lattice = lattice_of(tmp_path, nbest([(whole, -0.3), (early, -0.2), (better, -0.4)]))
    assert " ".join(best_path(lattice, scorers[0]).words) == better


def test_fewer_words_for_the_same_sounds_may_still_win(tmp_path, scorers):
    lattice = lattice_of(
        tmp_path, nbest([("so then we wreck a nice beach", -1), ("so then we recognise speech", -2)])
    )
    assert best_path(lattice, scorers[0]).words[-1] == "speech"


def test_the_scale_and_the_penalty_are_tuned_on_a_reference(tmp_path, folder, nightgram):
    close = [("we recognise beach", -1.0), ("we recognise speech", -1.1)]
    clear = [("a nice car", -1.0), ("a nice beach", -9.0)]
    (tmp_path / "lists.jsonl").write_text(nbest(close, clear, clear))
    (tmp_path / "said").write_text("u-0 We recognise speech.\nu-1 a nice car\n")
    command = "rescore", folder, tmp_path / "lists.jsonl", "--json"
    assert json.loads(nightgram(*command).stdout)["utterances"][2]["text"] == "a nice beach"
    result = json.loads(nightgram(*command, "--reference", tmp_path / "said").stdout)
    assert [each["text"] for each in result["utterances"]] == [
        "we recognise speech",
        "a nice car",
        "a nice car",
    ]
    assert (result["tuned"]["errors"], result["tuned"]["words"]) == (0, 6) and 0 < result["tuned"][
        "lm_scale"
    ] < 1
    (tmp_path / "said").write_text("v-0 a nice car\n")
    assert "said names none" in nightgram(*command, "--reference", tmp_path / "said", fails=True).stderr


def test_replacing_the_old_model_by_itself_keeps_the_first_pass(tmp_path, scorers):
    best = best_path(lattice_of(tmp_path, FILES["compact"]), scorers[0], old_model=scorers[1])
    assert (best.words[-1], best.score) == ("beach", pytest.approx(-13, abs=1e-3))


def test_the_command_reads_kaldis_numbered_words_and_cost_tables(tmp_path, folder, nightgram):
    (tmp_path / "lat").write_text("a\n0 1 1 0,1,\n0 1 2 0,1,\n1 2 0 0,0,\n2\n\nb\n\n")
    (tmp_path / "words.txt").write_text("<eps> 0\nwreck 1\nspeech 2\n")
    (tmp_path / "text").write_text("c-1 a nice beach\nc-2 a nice car\n")
    (tmp_path / "ac_cost").write_text("c-1 900\nc-2 5\n")
    assert "--words" in nightgram("rescore", folder, tmp_path / "lat", fails=True).stderr
    result = nightgram("rescore", folder, tmp_path, "--words", tmp_path / "words.txt")
    assert result.stdout == "a speech\nb\nc a nice car\n"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HTK[: HTK.index("J=4")], "cut off"),
        (HTK.replace("a=-3", "a=nan"), "line 13: expected a number"),
        (HTK.replace("S=3 E=5", "S=3 E=1"), "cycle"),
        ("u\n0 1 we 1,1,\n2 0,0,\n", "no path"),
        ("just some words\nand more\n", "an acoustic score"),
        ("\n", "empty"),
    ],
)
def test_a_bad_lattice_is_refused_with_its_cause(tmp_path, scorers, text, cause):
    with pytest.raises(InputError, match=cause):
        best_path(lattice_of(tmp_path, text), scorers[0])


def test_lattices_from_other_tools(shared):
    folder, scorer = (
        shared / "samples/asr-formats/lattice",
        ModelScorer(lm.train(lm.Text.from_lines(["it didn't elaborate"]))),
    )
    [htk] = read_lattices(folder / "theanolm.slf")
    assert (htk.id, htk.lm_scale, htk.word_penalty) == ("utterance 123", 12.3, 0.7)
    [kaldi] = read_lattices(folder / "theanolm-kaldi-text.lat", {str(at): f"w{at}" for at in range(14)})
    acoustic = [best_path(each, scorer, 0, 0).score for each in (htk, kaldi)]
    assert acoustic[0] == pytest.approx(acoustic[1])
    assert best_path(htk, scorer, 1000).words == ["it", "didn't", "elaborate"]
    assert best_path(next(read_lattices(folder / "sphinx4-correct.slf")), scorer).words
    with pytest.raises(InputError, match="write_htk"):
        next(read_lattices(folder / "pocketsphinx-unreachable.lat"))


def test_a_model_that_knows_the_subject_mends_pocketsphinxs_lattice(shared, tmp_path, nightgram):
    import soundfile
    from pocketsphinx import Decoder

    chapter = shared / "samples/speech-librispeech/test-clean/2300/131720"
    truths = [line.split(" ", 1)[1].lower() for line in next(chapter.glob("*.txt")).read_text().splitlines()]
    decoder = Decoder(loglevel="FATAL", maxhmmpf=3000)
    decoder.start_utt()
    decoder.process_raw(
        soundfile.read(chapter / "2300-131720-0000.flac", dtype="int16")[0].tobytes(), full_utt=True
    )
    decoder.end_utt()
    decoder.get_lattice().write_htk(str(tmp_path / "first.slf"))
    lm.save(lm.train(lm.Text.from_lines(truths)), tmp_path / "subject.arpa")
    [second] = json.loads(
        nightgram("rescore", tmp_path / "subject.arpa", tmp_path / "first.slf", "--json").stdout
    )["utterances"]
    missed = [set(truths[0].split()) - set(text.split()) for text in (decoder.hyp().hypstr, second["text"])]
    assert len(missed[1]) < len(missed[0]), (decoder.hyp().hypstr, second)
