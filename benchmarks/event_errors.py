"""Whether `focus` should learn its first pass: `python -m benchmarks.event_errors`.

The calls come without lattices, so each gets one made of two recognisers' words: Google's, which is the first
pass, and Speechmatics' where they differ. It has no acoustic scores, so the model alone decides.
"""

import logging
from collections import Counter
from difflib import SequenceMatcher

from nightgram import lm
from nightgram.accuracy import align, word_errors
from nightgram.transcripts.lattice import FINAL, Arc, Lattice
from nightgram.transcripts.rescoring import best_path
from nightgram.transcripts.scorers import ModelScorer

from benchmarks.event_data import Data, corpus, rows

CALLS = 6
WORD_BONUS = 5.0  # nats, about what a word costs; without it the shorter reading would always win
VARIANTS = {"`focus`": [], "`focus` with `first_pass_ngrams`": ["first_pass_ngrams=true"]}


def lattice(first: list[str], second: list[str]) -> Lattice:
    arcs: list[Arc] = []
    node = nodes = 0
    for _, start, stop, other_start, other_stop in SequenceMatcher(None, first, second).get_opcodes():
        ends = []
        for words in dict.fromkeys((tuple(first[start:stop]), tuple(second[other_start:other_stop]))):
            at = node
            for word in words:
                arcs.append(Arc(at, nodes := nodes + 1, word))
                at = nodes
            ends.append(at)
        node = nodes = nodes + 1
        arcs += [Arc(end, node, "") for end in ends]
    return Lattice("call", [*arcs, Arc(node, FINAL, "")], 0)


def errors(truth: list[str], heard: list[str]) -> int:
    return word_errors([align(truth, heard)]).errors


def main() -> None:
    logging.disable(logging.WARNING)
    data, wrong, words = Data(), Counter[str](), 0
    base = lm.load(data.base("all"))
    others = {row["id"]: row["text"] for row in rows(corpus("earnings21") / "asr-speechmatics.jsonl.gz")}
    for event in [event for event in data.events("focus") if event.chose_defaults][:CALLS]:
        first, second = (
            " ".join(data.speaker.speak(text)).split()
            for text in (event.seed.read_text(), others[event.name])
        )
        truth, choices = " ".join(event.truth).split(), lattice(first, second)
        models = {"The base": base}
        models |= {name: data.adaptation(event, base, *each).mixture.mix() for name, each in VARIANTS.items()}
        wrong["None: the first pass"] += errors(truth, first)
        for name, model in models.items():
            wrong[name] += errors(truth, best_path(choices, ModelScorer(model), 1, WORD_BONUS).words)
        words += len(truth)
    print(f"| Model | Word errors in {words:,} words |\n|---|---|")
    for name, count in wrong.items():
        print(f"| {name} | {count / words:.2%} |")


if __name__ == "__main__":
    main()
