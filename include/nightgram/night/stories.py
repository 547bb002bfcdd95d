"""The last days' articles, which a release carries so that `live` can follow a story."""

from datetime import date
from pathlib import Path

import numpy as np

from nightgram.corpus.collection import UNDATED, Collection
from nightgram.corpus.view import expired_days, ordinal, read_shard
from nightgram.night.night import Night
from nightgram.releases.manifest import stories_path
from nightgram.stories.articles import Articles
from nightgram.tuning.holdout import Catalogue

MOST_TOKENS = 30_000_000  # so that neither a night nor a host's search grows with `stories.days` for ever


def write_stories(night: Night, folder: Path) -> dict[str, Path]:
    """Reads the last days' shards. Writes a file for each day, and returns them by their paths in the release.

    Transcripts, the text that the gate holds out, and the days that retention has deleted are left out.
    """
    if not (days := night.settings.stories.days):
        return {}
    first, view = max(night.plan.date.toordinal() - days, UNDATED + 1), night.view
    shards = [read_shard(night.storage, view, shard) for shard in view.shards if shard.last_day >= first]
    if not shards:
        return {}
    catalogue = Catalogue.of(*shards)
    expired = [ordinal(day) for day in expired_days(night.workspace.corpus, view)]
    wanted = (catalogue.days >= first) & ~catalogue.speech & ~np.isin(catalogue.days, expired)
    wanted &= ~np.isin(catalogue.keys, night.collection.keys[night.window.held_out])
    keys = catalogue.keys[catalogue.newest(np.flatnonzero(wanted), MOST_TOKENS)]
    recent = Collection.join([shard.take(np.flatnonzero(np.isin(shard.keys, keys))) for shard in shards])
    banned, files = night.brought.banned(recent.words), {}
    for day in np.unique(recent.days).tolist():
        rows = np.flatnonzero(recent.days == day)
        own = recent.take(rows[np.argsort(recent.keys[rows])])
        files[stories_path(date.fromordinal(day))] = path = folder / f"{day}.npz"
        Articles(own.words, own.ids, own.sizes).save(path, without=banned)
    return files
