import gzip
import math

import pytest
from nightgram.errors import ProgramError
from nightgram.pyngram import WordScore
from nightgram.pyngram.output import parse_perplexity, parse_weights, parse_word_scores


def test_real_word_scores_add_up_to_the_real_totals(shared):
    printed = gzip.decompress((shared / "reference/news.dev.ppl.gz").read_bytes()).decode()
    totals, scores = parse_perplexity(printed), parse_word_scores(printed)
    assert (totals.sentences, totals.words, totals.oov) == (843, 17163, 0)
    assert totals.perplexity == pytest.approx(700.1422, rel=1e-5)
    assert len(scores) == totals.tokens
    assert scores[0] == WordScore("sunday", -2.224253, 2)
    assert sum(score.log10_probability for score in scores) == pytest.approx(-51230.42, abs=0.02)


def test_real_weights_are_read(shared):
    printed = (shared / "reference/transcript.txt").read_text()
    assert parse_weights(printed) == pytest.approx([0.433721, 0.566279])


def test_unscored_words_and_large_counts_are_read():
    printed = (
        "\tp( <unk> | <s> ) \t= [OOV] 0 [ -inf ]\n"
        "file a: 10 sentences, 2e+06 words, 10 OOVs\n0 zeroprobs, logprob= -4e+06 ppl= 100 ppl1= 100.002\n"
    )
    assert parse_word_scores(printed) == [WordScore("<unk>", -math.inf, 0)]
    assert parse_perplexity(printed).perplexity == pytest.approx(100)


@pytest.mark.parametrize("parse", [parse_perplexity, parse_word_scores, parse_weights])
def test_another_programs_output_is_refused(parse):
    with pytest.raises(ProgramError, match="printed no result"):
        parse("usage: ngram FILE\n")
