import random

import pytest
from nightgram import lm
from nightgram.config.exports import ExportSettings
from nightgram.exports import run

SENTENCES = {
    "sport": [
        "the team won the cup",
        "the team won the match today",
        "zoë's café won a prize",
        "a team lost",
    ],
    "money": [
        "the team won the cap",
        "the bank set a cap today",
        "a cafe lost the cap",
        "the bank won the cap",
    ],
}


@pytest.fixture(autouse=True)
def cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("NIGHTGRAM_CACHE", str(tmp_path_factory.getbasetemp() / "export-cache"))


@pytest.fixture(scope="session")
def models():
    """Two models of one vocabulary, which disagree on whether the team won the cup or the cap."""
    words = sorted({word for lines in SENTENCES.values() for line in lines for word in line.split()})
    return {
        name: lm.train(lm.Text.from_lines(lines * 3), 3, vocabulary=words)
        for name, lines in SENTENCES.items()
    }


@pytest.fixture(scope="session")
def babble():
    """Sentences of made-up words with a steep frequency curve."""
    chance = random.Random(0)
    words = ["".join(chance.choices("abdeiklmnostu", k=chance.randint(2, 7))) for _ in range(400)]
    weights = [1 / rank for rank in range(1, len(words) + 1)]
    return [" ".join(chance.choices(words, weights, k=chance.randint(3, 10))) for _ in range(4000)]


@pytest.fixture(scope="session")
def large(babble):
    return lm.train(lm.Text.from_lines(babble), 4)


@pytest.fixture
def export(tmp_path_factory):
    """Returns the folder and the figures."""

    def export(model, kind, background=None, folder=None, **options):
        settings = ExportSettings(formats=[kind], **{name: str(value) for name, value in options.items()})
        folder = folder or tmp_path_factory.mktemp(kind)
        return folder, run.export(model, kind, folder, run.checked_target(settings, type(folder)), background)

    return export


@pytest.fixture(scope="session")
def tokenizer(babble, tmp_path_factory):
    import sentencepiece

    prefix = tmp_path_factory.mktemp("tokenizer") / "tokenizer"
    lines = babble[:500] + [line for lines in SENTENCES.values() for line in lines if "ë" not in line] * 20
    sentencepiece.SentencePieceTrainer.train(
        sentence_iterator=iter(lines),
        model_prefix=prefix,
        vocab_size=128,
        model_type="bpe",
        minloglevel=2,
        num_threads=1,
    )
    return prefix.with_suffix(".model")


@pytest.fixture(scope="session")
def cmudict():
    import pocketsphinx

    return pocketsphinx.get_model_path("en-us/cmudict-en-us.dict")
