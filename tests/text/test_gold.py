import pytest
from nightgram.text import Speaker

from benchmarks.text_accuracy import EITHER_WAY, agrees, boundary_f1, readings


@pytest.mark.parametrize("language", ["en", "cs", "de", "hi", "zh"])
def test_sentence_boundaries_match_pud(shared, language):
    gold = shared / "samples" / "sentences" / f"{language}_pud.jsonl"
    assert boundary_f1(gold, "all", Speaker(language).sentences) >= 0.98


@pytest.mark.parametrize(("language", "least"), [("en", 0.9), ("de", 0.85), ("hi", 0.85), ("zh", 0.85)])
def test_readings_match_nemo(shared, language, least):
    rows = list(readings(shared / "samples" / "textnorm" / language, "all"))
    assert sum(agrees(said, gold, EITHER_WAY[language]) for _, _, said, gold in rows) >= least * len(rows)
