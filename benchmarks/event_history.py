"""Fits `event.mixture.HISTORY` to the events that choose the defaults: `python -m benchmarks.event_history`."""

import numpy as np
from nightgram import lm
from nightgram.config.event import Mode
from nightgram.tuning.evidence import Evidence
from nightgram.tuning.fitting import fit_history, shifted_weights

from benchmarks.event_data import Data

MOST_EVENTS = 6


def fit(data: Data, mode: Mode) -> None:
    base = lm.load(data.base("all"))
    names = ["base", "found-1", "found-2", "found-3", *(["seed", "speech"] if mode == "adapt" else [])]
    tables: list[tuple[np.ndarray, ...]] = []
    for event in [event for event in data.events(mode) if event.chose_defaults][:MOST_EVENTS]:
        mixture, truth = data.adaptation(event, base).mixture, lm.Text.from_lines(event.truth)
        models = [mixture.components[name if name in mixture.shares else "base"].model for name in names]
        evidence = [Evidence(model, truth, lm.score(model, truth)) for model in models]
        known = np.flatnonzero(evidence[0].probabilities)
        weights = np.array([[mixture.shares.get(name, 0)] * len(known) for name in names], np.float32)
        probabilities = np.stack([each.probabilities[known] for each in evidence])
        tables.append((probabilities, weights, np.stack([each.features(known, 3) for each in evidence])))
    probabilities, weights, features = (np.concatenate(each, axis=-1) for each in zip(*tables, strict=True))
    coefficients = fit_history(probabilities, weights, features, np.zeros(features.shape[:2])).round(2)
    for label, used in (("Plain", weights), ("By history", shifted_weights(weights, features, coefficients))):
        change = np.exp(-np.log((used * probabilities).sum(axis=0) / probabilities[0]).mean()) - 1
        print(f"# {label}: {change:+.1%}, with mean weights {used.mean(axis=1).round(2)}")
    print(f'"{mode}": {dict(zip(names, coefficients.tolist(), strict=True))},', flush=True)


if __name__ == "__main__":
    shared = Data()
    fit(shared, "adapt")
    fit(shared, "focus")
