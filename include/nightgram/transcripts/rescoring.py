"""The best path through a lattice under another language model (Falavigna and Gretter, 2.4)."""

import heapq
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Any

from nightgram.errors import InputError
from nightgram.transcripts.lattice import FINAL, Arc, Lattice
from nightgram.transcripts.scorers import Scorer

LM_SCALE = 10.0
HISTORIES = 200  # the most histories kept at each node
Trail = tuple[str, Any] | None
"""A path's last word, and the trail before it."""


@dataclass(frozen=True)
class Hypothesis:
    words: list[str]
    score: float


def best_path(
    lattice: Lattice,
    model: Scorer,
    lm_scale: float | None = None,
    word_penalty: float | None = None,
    old_model: Scorer | None = None,
) -> Hypothesis:
    """Maximises acoustic + lm_scale × language + word_penalty × words, in natural logarithms.

    The model's score replaces the lattice's own language score. With `old_model` it replaces only that
    model's part of it, so that a Kaldi graph's pronunciations and transitions still count.
    """
    scale = next(value for value in (lm_scale, lattice.lm_scale, LM_SCALE) if value is not None)
    penalty = word_penalty if word_penalty is not None else lattice.word_penalty or 0.0
    leaving: dict[int, list[Arc]] = defaultdict(list)
    for arc in lattice.arcs:
        leaving[arc.source].append(arc)

    def step(states: Any, word: str) -> tuple[float, Hashable]:
        if not old_model:
            return model.step(states, word)
        (new, following), (old, old_following) = model.step(states[0], word), old_model.step(states[1], word)
        return new - old, (following, old_following)

    paths: dict[int, dict[Hashable, tuple[float, Trail]]] = defaultdict(dict)
    paths[lattice.start][(model.start, old_model.start) if old_model else model.start] = 0.0, None
    for node in _in_order(lattice):
        if node == FINAL:
            continue
        arrived = heapq.nlargest(HISTORIES, paths.pop(node, {}).items(), key=lambda path: path[1][0])
        for arc in leaving[node]:
            fixed = arc.acoustic + (scale * arc.language if old_model else 0) + (penalty if arc.word else 0)
            best = paths[arc.target]
            for state, (score, trail) in arrived:
                if arc.word:
                    language, state = step(state, arc.word)
                    score, trail = score + scale * language, (arc.word, trail)
                if state not in best or score + fixed > best[state][0]:
                    best[state] = score + fixed, trail
    ended = [
        (score + scale * step(state, "</s>")[0], trail) for state, (score, trail) in paths[FINAL].items()
    ]
    if not ended:
        raise InputError(f"{lattice.where} has no path from its start to its end.")
    score, trail = max(ended, key=lambda path: path[0])
    words = []
    while trail:
        word, trail = trail
        words.append(word)
    return Hypothesis(words[::-1], score)


def _in_order(lattice: Lattice) -> list[int]:
    nodes: TopologicalSorter[int] = TopologicalSorter()
    for arc in lattice.arcs:
        nodes.add(arc.target, arc.source)
    try:
        return list(nodes.static_order())
    except CycleError:
        raise InputError(f"{lattice.where} has a cycle.") from None
