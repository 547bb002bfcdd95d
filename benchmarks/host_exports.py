"""How good the exports' guesses are: pronunciations from CMUdict, and a subword model from a word model.

The first run trains the pronunciation model, which takes some minutes; later runs find it in the cache.
"""

import tempfile
from pathlib import Path

import pocketsphinx
import sentencepiece
from nightgram import lm
from nightgram.config.exports import ExportSettings
from nightgram.exports import run
from nightgram.exports.g2p import Pronouncer
from nightgram.exports.readers import read_lexicon

from benchmarks.engine_tools import spoken

SENTENCES, TEST_SENTENCES = 80_000, 4000


def pronunciations() -> None:
    pronouncer = Pronouncer(read_lexicon(Path(pocketsphinx.get_model_path("en-us/cmudict-en-us.dict"))))
    found = pronouncer.accuracy()
    assert found
    print("| Training words | Held-out words | Exact | Phone error rate |\n|---|---|---|---|")
    print(
        f"| {len(pronouncer.training):,} | {found.held_out:,} "
        f"| {found.word_accuracy:.1%} | {found.phone_error_rate:.1%} |\n"
    )


def subwords(folder: Path) -> None:
    lines = spoken("guardian-2019").read_text().splitlines()
    training, test = lines[:SENTENCES], lines[-TEST_SENTENCES:]
    sentencepiece.SentencePieceTrainer.train(
        sentence_iterator=iter(training),
        model_prefix=folder / "pieces",
        vocab_size=1024,
        model_type="bpe",
        minloglevel=2,
    )
    target = run.checked_target(ExportSettings(formats=["nemo"], tokenizer="pieces.model"), folder.joinpath)

    def coded(text: list[str]) -> lm.Text:
        return lm.Text.from_lines(
            " ".join(chr(100 + piece) for piece in line) for line in target.tokenizer.encode(text)
        )

    run.export(lm.train(lm.Text.from_lines(training), 3), "nemo", folder, target)
    models = {
        "The export of a word trigram": lm.load(folder / "lm.arpa"),
        "Trained on the text": lm.train(coded(training), 6),
    }
    print("| Subword 6-gram | N-grams | Perplexity |\n|---|---|---|")
    for name, model in models.items():
        print(f"| {name} | {sum(model.counts):,} | {lm.perplexity(model, coded(test)).perplexity:.1f} |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        subwords(Path(scratch))
    print()
    pronunciations()
