"""Trains each kind of topic identifier. The work for a topic is proportional to that topic's text."""

import tempfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array, vstack

from nightgram.config.topics import TopicSettings
from nightgram.core.arrays import Floats, Indices
from nightgram.topics.features import Bags, centres, sums
from nightgram.topics.identifier import Identifier

OWN_SHARE = 0.7  # a topic's own share of its smoothed word distribution; the rest is the corpus's
COUNTING = ("naive-bayes", "lda")  # the kinds whose weights come from word counts alone
MOST_EXAMPLES = 2000
LEAST_COUNTEREXAMPLES = 1500
FOLDS = 3
FASTTEXT_WORDS = 60  # an example is about as long as what a host asks about


def train_identifier(bags: Bags, topics: Mapping[str, Indices], settings: TopicSettings) -> Identifier:
    """Trains a topic identifier. `topics` gives each topic's rows in `bags`, and a row may have several topics."""
    kind, groups = settings.identifier, list(topics.values())
    biases = np.zeros(len(groups), np.float32)
    if len(groups) < 2 or not bags.words:
        weights = _zeros(len(groups), len(bags.words))
    elif kind in COUNTING:
        weights = _likelihood_ratios(bags, groups)
    elif kind == "fasttext":
        weights = _fasttext(bags, groups)
    else:
        planes = [_svm(bags.vectors, group, calibrated=kind == "calibrated-svm") for group in groups]
        weights = vstack([plane for plane, _ in planes])
        biases[:] = [bias for _, bias in planes]
    by_word = csr_array(weights.T, dtype=np.float32)  # type: ignore[call-overload]  # the stubs lack this form
    arrays = by_word.indptr.astype(np.int64), by_word.indices.astype(np.int32), by_word.data
    return Identifier(kind, settings.threshold, list(topics), bags.words, bags.idf, *arrays, biases)


def log_ratio(ratio: Floats) -> Floats:
    """A word's naive Bayes weight, from its frequency in a topic over its frequency in all the text."""
    return np.log1p(OWN_SHARE / (1 - OWN_SHARE) * ratio)


def _zeros(rows: int, columns: int) -> csr_array:
    return csr_array(np.zeros((rows, columns), np.float32))


def _likelihood_ratios(bags: Bags, groups: list[Indices]) -> csr_array:
    """The log of how much likelier each word is in a topic than in one that has never seen it."""
    totals = sums(bags.damped, groups)
    background = bags.damped.sum(axis=0)
    own = totals.data / np.repeat(totals.sum(axis=1), np.diff(totals.indptr))
    totals.data = log_ratio(own * background.sum() / background[totals.indices])
    return totals


def _svm(vectors: csr_array, members: Indices, calibrated: bool) -> tuple[csr_array, float]:
    """Trains one topic's SVM. The negative examples are the most similar other documents and a sample of the rest."""
    from sklearn.linear_model import LogisticRegression
    from sklearn.model_selection import cross_val_predict
    from sklearn.svm import LinearSVC

    others = np.setdiff1d(np.arange(vectors.shape[0]), members)
    if not len(others):
        return _zeros(1, vectors.shape[1]), 0
    members = members[-MOST_EXAMPLES:]
    half = max(LEAST_COUNTEREXAMPLES // 2, len(members))
    others = others[np.argsort(-(vectors @ centres(vectors, [members])[0])[others], kind="stable")]
    far = np.random.default_rng(0).permutation(others[half:])
    rows = np.concatenate([members, others[:half], far[:half]])
    examples, wanted = vectors[rows], np.arange(len(rows)) < len(members)
    examples.indices, examples.indptr = examples.indices.astype(np.int32), examples.indptr.astype(np.int32)
    svm = LinearSVC(tol=1e-2, random_state=0).fit(examples, wanted)
    plane, bias = svm.coef_, float(svm.intercept_[0])
    if calibrated and min(len(members), len(others)) >= FOLDS:  # Platt's sigmoid, on margins of unseen rows
        margins = cross_val_predict(svm, examples, wanted, cv=FOLDS, method="decision_function")
        stands_for = np.where(np.arange(len(rows)) < len(members) + half, 1, max(1, len(far) / half))
        sigmoid = LogisticRegression(C=10).fit(margins[:, None], wanted, stands_for)
        plane, bias = plane * sigmoid.coef_[0, 0], bias * sigmoid.coef_[0, 0] + sigmoid.intercept_[0]
    return csr_array(plane), bias


def _fasttext(bags: Bags, groups: list[Indices]) -> csr_array:
    """Trains fastText, and returns a weight for each topic and word.

    fastText averages word vectors and multiplies by one matrix, so only the product of the two is kept.
    """
    import fasttext

    random = np.random.default_rng(0)
    examples = []
    for topic, members in enumerate(groups):
        for row in members[-MOST_EXAMPLES:]:
            entries = slice(*bags.counts.indptr[row : row + 2])
            words = random.permutation(
                np.repeat(bags.counts.indices[entries], bags.counts.data[entries].astype(int))
            )
            pieces = np.array_split(words, max(1, len(words) // FASTTEXT_WORDS))
            examples += [f"__label__{topic} {' '.join(map(str, piece.tolist()))}\n" for piece in pieces]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "examples.txt")
        path.write_text("".join(examples[index] for index in random.permutation(len(examples))))
        epochs = min(200, max(10, 100_000 // len(examples)))
        model = fasttext.train_supervised(str(path), dim=50, epoch=epochs, lr=0.5, thread=1, verbose=0)
    product: Floats = model.get_output_matrix() @ model.get_input_matrix().T
    known = [index for index, word in enumerate(model.words) if word.isdigit()]
    weights = np.zeros((len(groups), len(bags.words)), np.float32)
    topics = [int(label.removeprefix("__label__")) for label in model.labels]
    weights[np.ix_(topics, [int(model.words[index]) for index in known])] = product[:, known]
    return csr_array(weights)
