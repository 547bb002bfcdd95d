"""Keeps track of a recording's names from one hypothesis to the next."""

from collections.abc import Sequence
from dataclasses import replace

from nightgram.hotwords.correcting import DecodeAgain, confirmed
from nightgram.hotwords.lookup import Lookup
from nightgram.hotwords.segment import Segment
from nightgram.hotwords.suggesting import Story, Suggestions, suggest
from nightgram.live.words import SILENCE, Hypothesis, Word, spread


class Names:
    """It does no work until hot words are first asked for, since a recogniser that takes n-grams needs none."""

    def __init__(self) -> None:
        self._lookup: Lookup | None = None
        self._story, self._heard = Story(), SILENCE

    @property
    def are_used(self) -> bool:
        return self._lookup is not None

    def start_over(self) -> None:
        self._story, self._heard = Story(), SILENCE

    def hear(self, hypothesis: Hypothesis) -> None:
        """Takes the next hypothesis. If the last one will not change any more, its names join the story."""
        last, self._heard = self._heard, hypothesis
        is_over = last.final or (
            last.words and hypothesis.words and last.words[-1].end <= hypothesis.words[0].start
        )
        if self._lookup and is_over:
            self._story = self._story.with_clues(
                Segment([word.text for word in last.words], self._lookup).clues
            )

    def hot_words(self, lookup: Lookup, topics: Sequence[str]) -> list[str]:
        return self._suggest(lookup, topics).hot_words

    def corrected(self, lookup: Lookup, topics: Sequence[str], decode_again: DecodeAgain) -> list[Word]:
        suggestions, words = self._suggest(lookup, topics), list(self._heard.words)
        posteriors = [word.posterior for word in words]
        for span, name, *_ in reversed(confirmed(suggestions, self._story, posteriors, decode_again)):
            first, last = suggestions.segment.words[span.start], suggestions.segment.words[span.end - 1]
            name = name[0].upper() + name[1:] if name.islower() and _opens(words, span.start) else name
            words[span.start : span.end] = _in_place_of(
                words[span.start : span.end], first.before + name + last.after
            )
        self._heard = replace(self._heard, words=words)
        return words

    def _suggest(self, lookup: Lookup, topics: Sequence[str]) -> Suggestions:
        self._lookup = lookup
        return suggest(lookup, [word.text for word in self._heard.words], self._story, topics)


def _opens(words: Sequence[Word], place: int) -> bool:
    """Whether the word has its capital because it opens a sentence."""
    return words[place].text[:1].isupper() and (not place or words[place - 1].text.endswith((".", "!", "?")))


def _in_place_of(words: Sequence[Word], text: str) -> list[Word]:
    """Gives the text's words the times of those that they replace, or even shares of them if the numbers differ."""
    texts = text.split()
    if len(texts) == len(words):
        return [replace(word, text=own) for word, own in zip(words, texts, strict=True)]
    return spread(texts, words[0].start, words[-1].end)
