"""With seven years of Reuters behind it: the gain by time, and how the general image decays when left alone.

python -m benchmarks.decay

Both are scored on the same two weeks. Topics are off, since they do not change the general image.
"""

import tempfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np
from nightgram import lm
from nightgram.backtest.run import backtest
from nightgram.corpus.collection import Collection
from nightgram.corpus.view import extend, read_shard
from nightgram.lm.scoring import model_ids
from nightgram.workspace import Workspace

from benchmarks.archives import workspace
from benchmarks.engine_tools import CACHE, warm_up
from benchmarks.nights import general_image, tuned_night

FIRST, LAST = date(2013, 11, 5), date(2013, 11, 18)
SCORED_DAYS = 3  # from FIRST on, for the decay
AGES = {"Not at all": 0, "A week": 7, "A month": 30, "A year": 365}


def scored_text(opened: Workspace) -> lm.Text:
    """The days from FIRST on, without the copies of anything earlier."""
    before = extend(opened.corpus, opened.storage, "scored", None, FIRST)
    after = extend(opened.corpus, opened.storage, "scored", before, FIRST + timedelta(days=SCORED_DAYS))
    news = Collection.join(
        [read_shard(opened.storage, after, shard) for shard in after.shards[len(before.shards) :]]
    )
    return news.text(np.arange(len(news)))


def main() -> None:
    warm_up()
    with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
        opened = workspace(Path(scratch), ("reuters",), "topics.enabled = false")
        overall = backtest(opened, FIRST, LAST).results[0].overall
        gain = overall.time
        print(
            f"By time, on {overall.documents:,} documents: {gain.flat:.1f} to {gain.adapted:.1f}, "
            f"{1 - gain.adapted / gain.flat:.2%} ({gain.interval[0]:.2%} to {gain.interval[1]:.2%})\n",
            flush=True,
        )
        text = scored_text(opened)
        models = {
            name: general_image(tuned_night(opened, FIRST - timedelta(days=age)), text)
            for name, age in AGES.items()
        }
        known = {name: model_ids(model, text) != 0 for name, model in models.items()}
        common = np.all(list(known.values()), axis=0)
        perplexities = {
            name: 10 ** -lm.score(model, text)[common].mean(dtype=np.float64)
            for name, model in models.items()
        }
        print(
            f"| Left alone | Perplexity on {common.sum():,} tokens | Rise | Unknown words |\n|---|--:|--:|--:|"
        )
        for name, perplexity in perplexities.items():
            rise, unknown = perplexity / perplexities["Not at all"] - 1, 1 - known[name].mean()
            print(f"| {name} | {perplexity:.1f} | {rise:+.1%} | {unknown:.2%} |")


if __name__ == "__main__":
    main()
