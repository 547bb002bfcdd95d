"""How the live loop's defaults were chosen: `python -m benchmarks.live_defaults`.

The loop's window, identifier and detector follow the text of stories from the day after `benchmarks.asr`'s, at a
newsreader's pace. Each word is scored by the image that would have decoded it last.
"""

import sys
from functools import cache

import numpy as np
from nightgram import lm
from nightgram.live import Hypothesis, LiveSettings, Word
from nightgram.live.detector import Detector, Topics
from nightgram.live.release import Release
from nightgram.live.window import Window
from nightgram.lm.model import END

from benchmarks.asr_speech import openings
from benchmarks.asr_systems import night, topic_model
from benchmarks.engine_tools import cached

DAY, STORIES, WORD_SECONDS = "2019-02-26", 52, 0.36
TRIALS = [
    "",
    *(f"keep={keep}" for keep in (50, 100, 200)),
    *(f"weighting={name}" for name in ("constant", "linear", "sigmoid", "logarithmic", "exponential")),
    "unit=seconds",
    *(f"steadiness={seconds}" for seconds in (0, 3, 7)),
    *(f"redecode={seconds}" for seconds in (0, 5, 10, 20)),
]


def main() -> None:
    release = Release(night() / "host")
    sentences = [sentence for _, story in openings(DAY, STORIES) for sentence in story]
    text = lm.Text.from_lines(sentences)
    flat = lm.load(release.components(())["all"])
    is_word = text.ids != END
    known = flat.knows(text.words)[text.ids[is_word]]
    spoken = " ".join(sentences).split()
    words = [Word(word, at * WORD_SECONDS, (at + 1) * WORD_SECONDS) for at, word in enumerate(spoken)]

    @cache
    def scores(topics: Topics) -> np.ndarray:
        path = cached(
            f"live-scores-{'+'.join(topics)}.npy",
            lambda path: np.save(path, lm.score(topic_model(release, topics), text)[is_word]),
        )
        return np.load(path)

    print("| Settings | Perplexity against the flat model | Swaps a minute |\n|---|--:|--:|")
    for trial in sys.argv[1:] or TRIALS:
        settings = LiveSettings(**dict(pair.split("=") for pair in trial.split()))
        window, detector, changes = Window(settings), Detector(settings.steadiness), [(0, ())]
        for at, word in enumerate(words):
            window.add(Hypothesis([word], final=True), word.end)
            recent, weights = window.crop(word.end)
            named = release.identifier.identify([each.text for each in recent], weights, settings.threshold)
            topics = detector.update(named, word.end, release.parents)
            while topics and not release.adapted(topics):
                topics = tuple(release.parents[topic] for topic in topics if topic in release.parents)
            if topics != changes[-1][1]:
                changes.append((max(at + 1 - round(max(settings.redecode - 1, 0) / WORD_SECONDS), 0), topics))
        own = np.empty(len(words))
        for first, topics in changes:
            own[first:] = scores(topics)[first:]
        gain = 10 ** (lm.score(flat, text)[is_word] - own)[known].mean() - 1
        print(
            f"| {trial or 'The defaults'} | {gain:+.1%} | {len(changes) / words[-1].end * 60:.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
