import base64
import json
import random
from itertools import islice

import pytest
from nightgram.text.filters import Filter
from nightgram.text.settings import TextSettings

from benchmarks.text_corpora import NEWS, texts

ENGLISH = "The council said on Monday that the bridge would stay closed until the repairs are done."
GERMAN = "Die Stadt teilte am Montag mit, dass die Brücke bis zum Ende der Arbeiten gesperrt bleibt."
NOISE = random.Random(1).randbytes(600)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (" \n ", "empty"),
        ("* * *", "empty"),
        (NOISE.decode("latin-1"), "binary"),
        (NOISE.decode("utf-8", "replace"), "binary"),
        (base64.b64encode(NOISE).decode(), "binary"),
        ("FTSE 7,104.31 +0.52 " * 10, "digits"),
        ("Сегодня в Москве прошла встреча министров иностранных дел.", "alphabet"),
        (GERMAN, "language"),
        (GERMAN.upper(), "language"),
        (f"{GERMAN} " * 50, "language"),
    ],
)
def test_a_dropped_document_has_a_reason(text, reason):
    assert Filter("en").reason(text) == reason


@pytest.mark.parametrize(
    ("language", "text"),
    [
        ("en", "Brexit"),
        ("en", "Won 3-1 in 2019"),
        ("en", "Kylian Mbappé\nErling Haaland\nLuka Modrić\nSadio Mané\nSon Heung-min\nVirgil van Dijk"),
        ("en", f"{ENGLISH} " * 20 + f"{GERMAN} " * 10),
        ("en", f"{ENGLISH} https://example.com/{'a1' * 50}"),
        ("zh", "iPhone发布"),
        ("qaa", GERMAN),
    ],
)
def test_a_short_or_mixed_document_is_kept(language, text):
    assert Filter(language).reason(text) is None


def test_the_language_check_can_be_turned_off():
    assert Filter("en", TextSettings(min_language_share=0)).reason(GERMAN) is None


@pytest.mark.parametrize("corpus", NEWS)
def test_real_news_is_kept_by_its_language_and_dropped_by_another(shared, corpus):
    articles = list(islice(texts(corpus), 200))
    own, other = Filter(NEWS[corpus]), Filter("en" if NEWS[corpus] == "de" else "de")
    assert sum(own.reason(article) is None for article in articles) >= 198
    assert sum(other.reason(article) is None for article in articles) <= 4


@pytest.mark.parametrize("language", ["en", "cs", "de", "hi", "zh"])
def test_single_sentences_are_kept(shared, language):
    lines = (shared / "samples" / "sentences" / f"{language}_pud.jsonl").read_text("utf-8").splitlines()
    own = Filter(language)
    dropped = [s for line in lines for s in json.loads(line)["sentences"] if own.reason(s)]
    assert len(dropped) <= 2, dropped
