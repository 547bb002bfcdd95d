"""Choosing the sealed documents that topics are made from, when there are too many to use them all."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from nightgram.core.arrays import Indices
from nightgram.tuning.holdout import Catalogue

UNLABELLED_SHARES = 8  # unlabelled text holds many topics, so it gets the room of at least this many labels


def topic_sample(catalogue: Catalogue, documents: Indices, labels: Sequence[str], tokens: int) -> Indices:
    """Returns the newest documents of each label, up to `tokens` in all. `labels` has each document's first label.

    Small labels keep all their text and the others share the rest equally, so no label is lost to a larger one.
    """
    groups = defaultdict(list)
    for document in documents.tolist():
        groups[labels[document]].append(document)
    shares = {label: 1 if label else max(UNLABELLED_SHARES, len(groups)) for label in groups}
    sizes = {label: catalogue.size(np.array(own)) for label, own in groups.items()}
    chosen, left = [documents[:0]], sum(shares.values())
    for label in sorted(groups, key=lambda label: (sizes[label] / shares[label], label)):
        chosen.append(catalogue.newest(np.array(groups[label]), tokens * shares[label] // left))
        tokens, left = tokens - catalogue.size(chosen[-1]), left - shares[label]
    return np.sort(np.concatenate(chosen))
