"""Against NIST's own programs."""

import random
import re
import shutil
import subprocess
from collections import Counter

import pytest
from nightgram.accuracy import Errors, matched_pairs
from nightgram.accuracy.matching import Side
from nightgram.accuracy.scoring import Options, score

pytestmark = pytest.mark.skipif(not shutil.which("sctk"), reason="NIST's sctk is not installed")
KINDS = {"C": "correct", "S": "substitution", "D": "deletion", "I": "insertion"}
WORDS = ["a", "b", "A", "cab", "ba", "d"]
FLAGS = {"": Options(), "-s": Options(case_sensitive=True), "-D": Options(optional=True)}


def sclite(reference, hypothesis, flags=""):
    files = ["-r", reference, reference.suffix[1:], "-h", hypothesis, hypothesis.suffix[1:], hypothesis.stem]
    ids = ["-i", "wsj"] if reference.suffix == ".trn" else []
    command = ["sctk", "sclite", *files, *ids, "-f", "0", "-o", "sgml", "stdout", *flags.split()]
    return subprocess.run(command, capture_output=True, check=True).stdout.decode(errors="replace")


def paths(sgml):
    """Each utterance's steps, in the order of scoring: the kind, and the reference's word."""
    found = re.findall(r'<PATH [^\n]*sequence="(\d+)"[^\n]*>\n(.*?)</PATH>', sgml, re.S)
    steps = {int(at): re.findall(r'(?:^|:)([CSDI]),(?:"([^"]*)")?,', body) for at, body in found}
    return [[(KINDS[kind], word.strip("()").lower()) for kind, word in steps[at]] for at in sorted(steps)]


def totals(sgml):
    kinds = Counter(kind for path in paths(sgml) for kind, _ in path)
    return Errors(*(kinds[kind] for kind in KINDS.values()))


def ours(reference, *hypotheses, options=FLAGS[""]):
    first, *others = (Side.read(path, None, options.language) for path in (reference, *hypotheses))
    return score(first, others, options, None).systems


def steps(system):
    return [
        [(pair.kind, (pair.reference or "").strip("()").lower()) for pair in each]
        for each in system.alignments
    ]


def sentence(chance, length, marks=0.0, depth=0):
    words = []
    for _ in range(length):
        if chance.random() < marks and depth < 2:
            readings = [
                sentence(chance, chance.randrange(3), marks, depth + 1) for _ in range(chance.randint(2, 3))
            ]
            words.append("{ " + " / ".join(reading or "@" for reading in readings) + " }")
        else:
            words.append(("({})" if chance.random() < marks else "{}").format(chance.choice(WORDS)))
    return " ".join(words)


def misheard(chance, text, rate):
    words = [word for word in text.split() if word.isalnum()]
    return " ".join(
        sentence(chance, chance.randrange(3)) if chance.random() < rate else word for word in words
    )


def trn(path, lines):
    path.write_text("".join(f"{line} (spk-{at:04})\n" for at, line in enumerate(lines)))
    return path


@pytest.mark.parametrize("flags", FLAGS)
@pytest.mark.parametrize("marks", [0, 0.2])
def test_every_step_is_sclites_even_where_paths_tie(tmp_path, flags, marks):
    chance = random.Random(f"{flags}{marks}")
    reference = trn(tmp_path / "r.trn", [sentence(chance, chance.randrange(12), marks) for _ in range(500)])
    hypothesis = trn(
        tmp_path / "h.trn", [sentence(chance, chance.randrange(12), marks / 2) for _ in range(500)]
    )
    [system] = ours(reference, hypothesis, options=FLAGS[flags])
    assert steps(system) == paths(sclite(reference, hypothesis, flags))


@pytest.mark.parametrize("marks", [0, 0.01])
def test_long_utterances_with_stretches_lost_or_added_align_as_in_sclite(tmp_path, marks):
    chance = random.Random(1)
    said = [sentence(chance, 900, marks) for _ in range(4)]
    heard = [misheard(chance, text, 0.2) for text in said]
    heard[1:] = (
        heard[1][:500] + heard[1][1500:],
        sentence(chance, 400) + " " + heard[2],
        sentence(chance, 800),
    )
    reference, hypothesis = trn(tmp_path / "r.trn", said), trn(tmp_path / "h.trn", heard)
    [system] = ours(reference, hypothesis, options=FLAGS["-D"])
    assert steps(system) == paths(sclite(reference, hypothesis, "-D"))


def test_character_errors_are_sclites(tmp_path):
    chance = random.Random(2)
    reference, hypothesis = (
        trn(tmp_path / name, [sentence(chance, chance.randrange(12)) for _ in range(200)])
        for name in ("r.trn", "h.trn")
    )
    assert ours(reference, hypothesis)[0].characters == totals(sclite(reference, hypothesis, "-c"))


@pytest.mark.parametrize("seed", range(3))
def test_timed_words_go_to_the_segments_that_sclite_gives_them(tmp_path, seed):
    chance, segments, words = random.Random(seed), [], []
    for track in ("one A", "one B", "two A"):
        end = 0
        for _ in range(40):
            start = end + chance.randrange(3) / 10
            end = start + chance.randint(1, 20) / 10
            ignored = chance.random() < 0.1
            text = "IGNORE_TIME_SEGMENT_IN_SCORING" if ignored else sentence(chance, chance.randrange(6), 0.1)
            segments.append(f"{track} ann {start:.2f} {end:.2f} <o> {text}\n")
        for tenth in range(0, int(10 * end) + 20, 3):
            said = [f"{tenth / 10:.2f} {chance.choice([0.1, 0.2]):.2f} {chance.choice(WORDS)}" for _ in "ab"]
            choice = ["* * <ALT_BEGIN>", said[0], "* * <ALT>", said[1], "* * <ALT_END>"]
            words += [f"{track} {line}\n" for line in (choice if chance.random() < 0.1 else said[:1])]
    (reference := tmp_path / "r.stm").write_text("".join(segments))
    (hypothesis := tmp_path / "h.ctm").write_text("".join(words))
    assert steps(ours(reference, hypothesis)[0]) == paths(sclite(reference, hypothesis))


@pytest.mark.parametrize("marks", [0, 0.1])
@pytest.mark.parametrize("rate", [0.03, 0.15, 0.5])
def test_the_matched_pairs_test_is_that_of_sc_stats(tmp_path, marks, rate):
    chance = random.Random(rate)
    said = [sentence(chance, chance.randint(1, 25), marks) for _ in range(150)]
    reference = trn(tmp_path / "r.trn", said)
    systems = [
        trn(tmp_path / f"{name}.trn", [misheard(chance, text, share) for text in said])
        for name, share in (("one", rate), ("two", 1.3 * rate))
    ]
    report = subprocess.run(
        ["sctk", "sc_stats", "-p", "-t", "mapsswe", "-v", "-n", "-"],
        input="".join(sclite(reference, each, "-D") for each in systems),
        capture_output=True,
        text=True,
        check=True,
    ).stdout
    found = re.search(
        r"# segs: *(\d+).*mean: *(\S+)\).*std dev: *(\S+)\).*Z Stat: *(\S+)\).*Diff: (\w+)", report
    )
    test = matched_pairs(*(each.alignments for each in ours(reference, *systems, options=FLAGS["-D"])))
    assert (test.segments, test.significant) == (int(found[1]), found[5] == "Yes")
    assert [test.mean, test.deviation, test.z] == pytest.approx([*map(float, found.groups()[1:4])], abs=6e-4)


@pytest.mark.parametrize("flags", ["", "-D"])
@pytest.mark.parametrize(
    ("reference", "hypothesis"),
    [
        ("trn/sctk-csrnab.ref.trn", "trn/sctk-csrnab.hyp.trn"),
        ("stm/sctk-lvc_ref.stm", "ctm/sctk-lvc_hyp.ctm"),
        ("stm/sctk-lvc_refe.stm", "ctm/sctk-lvc_hypc.ctm"),
    ],
)
def test_nists_samples_score_as_in_sclite(shared, reference, hypothesis, flags):
    files = [shared / "samples/asr-formats" / name for name in (reference, hypothesis)]
    [system] = ours(*files, options=FLAGS[flags])
    assert system.words == totals(sclite(*files, flags))
    assert system.characters == totals(sclite(*files, f"{flags} -c"))


@pytest.mark.parametrize(("language", "flags"), [(None, "-e gb"), ("zh", "-e gb -c NOASCII DH")])
def test_mandarin_scores_as_in_sclite_by_word_and_by_character(shared, language, flags):
    files = [
        shared / "samples/asr-formats" / name for name in ("stm/sctk-mand_ref.stm", "ctm/sctk-mand_hyp.ctm")
    ]
    assert ours(*files, options=Options(language=language))[0].words == totals(sclite(*files, flags))
