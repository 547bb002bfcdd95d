"""The trusted text: older articles that no model is trained on, and of which the seal keeps its own copy.

A source cannot add to it or change it, and it stays the same from rebuild to rebuild, so that releases which
are months apart can be compared on it.
"""

import numpy as np

from nightgram.config.settings import Settings
from nightgram.core.arrays import Indices
from nightgram.corpus.collection import UNDATED, Collection
from nightgram.tuning import holdout, time
from nightgram.tuning.holdout import Catalogue

MOST_DOCUMENTS = 100
LONGEST_DOCUMENT = 5000  # tokens
OLDEST_DAYS = 365  # an older article gives way, unless there is no newer one


def choose_trusted(
    catalogue: Catalogue, among: Indices, earlier: Collection, settings: Settings
) -> tuple[Collection, Indices]:
    """Returns the earlier trusted documents that stay, and the documents of `among` that join them.

    They come from the gate's share of the documents. Those that the short time packages no longer reach come
    first, since their scores do not change as they age.
    """
    days, newest = catalogue.days[among], int(catalogue.days.max())
    is_old = (days == UNDATED) | (days <= newest - settings.gate.days)
    fits = holdout.in_gate_share(catalogue, settings.gate.share) & (catalogue.sizes <= LONGEST_DOCUMENT)
    candidates = holdout.shuffled(catalogue, among[is_old & fits[among]])
    ages, is_earlier = newest - catalogue.days[candidates], np.isin(catalogue.keys[candidates], earlier.keys)
    order = np.lexsort((ages <= time.reach(settings.time), ~is_earlier, ages > OLDEST_DAYS))[:MOST_DOCUMENTS]
    chosen, stays = candidates[order], is_earlier[order]
    return earlier.take(earlier.find(catalogue.keys[chosen[stays]])), np.sort(chosen[~stays])
