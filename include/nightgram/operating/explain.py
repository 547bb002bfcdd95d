"""Where a word came from, or why it is missing."""

import datetime
import difflib
import json
from collections.abc import Iterator, Sequence
from typing import Literal

from pydantic import BaseModel

from nightgram.core.printable import printable
from nightgram.core.tables import table
from nightgram.errors import InputError
from nightgram.operating.entry import Appearance, Vocabularies
from nightgram.operating.likelihood import log_probabilities
from nightgram.operating.mentions import HELD_OUT, TRAINED, WAITING, Archive, Mentions
from nightgram.releases.recipe import GENERAL
from nightgram.text import Speaker
from nightgram.tuning import standing
from nightgram.workspace import SETTINGS_FILE, Workspace

LONGEST = 200  # characters
Reason = Literal["banned", "pinned", "too rare", "waiting", "held out", "dropped", "never seen"]
WHY: dict[Reason, str] = {
    "banned": "vocabulary.banned lists it.",
    "pinned": "It is pinned, and the next release will have it.",
    "too rare": "It is too rare: likelier words filled the room that vocabulary.size and vocabulary.added give.",
    "waiting": "Only documents that no published night has seen say it.",
    "held out": "Only documents held out for the gate say it. All but the trusted text are trained on after gate.days.",
    "dropped": "Only text that was dropped says it.",
    "never seen": "It was never seen: no document says it.",
}


class ExplainedWord(BaseModel):
    word: str
    in_vocabulary: bool
    entered: Appearance | None = None
    pinned: bool = False
    reason: Reason | None = None
    advice: str | None = None
    last_seen: Appearance | None = None
    """The newest release that had the word, if the current one does not."""
    similar: list[str] = []


class Likelihood(BaseModel):
    image: str
    prepared: bool
    log10_probability: float | None


class Explanation(BaseModel):
    typed: str
    spoken: str
    release: int | None
    date: datetime.date | None
    words: list[ExplainedWord]
    mentions: Mentions
    images: list[Likelihood]
    """The phrase's probability in each image, highest first."""


def explain(workspace: Workspace, typed: str, most: int = 10, images: Sequence[str] = ()) -> Explanation:
    """Explains a word or a phrase, listing up to `most` documents.

    With no `images`, it is scored in all the images of the current release.
    """
    if len(typed) > LONGEST:
        raise InputError(f"That is longer than {LONGEST} characters, the limit. Ask about a word or a name.")
    typed, settings = " ".join(printable(typed).split()), workspace.settings
    release, speaker = workspace.store.current(), Speaker(settings.language, settings.text)
    recipes = list(release.recipes) if release else []
    if unknown := [image for image in images if image not in recipes]:
        raise InputError(f"There is no image {unknown[0]!r}. There are: {', '.join(recipes) or 'none yet'}.")
    vocabularies = Vocabularies(workspace.store, release) if release else None
    known = vocabularies.words if vocabularies else set()
    if not (words := _spoken(typed, speaker, known)):
        raise InputError(f"{typed!r} is not said as any word.")
    archive = Archive(workspace, release, speaker)
    mentions = archive.mentions(" ".join(words).replace("_", " ").split(), most)
    pinned = standing.spoken_words(settings.vocabulary.pinned, speaker)
    banned = standing.banned_words(settings.vocabulary.banned, speaker, words)

    def about(word: str) -> ExplainedWord:
        if vocabularies and word in known:
            return ExplainedWord(
                word=word, in_vocabulary=True, entered=vocabularies.entered(word), pinned=word in pinned
            )
        fates = (mentions if len(words) == 1 else archive.mentions([word], 0)).fates
        causes: dict[Reason, object] = {
            "banned": word in banned,
            "pinned": word in pinned,
            "too rare": fates[TRAINED],
            "waiting": fates[WAITING],
            "held out": fates[HELD_OUT],
            "dropped": fates,
        }
        reason: Reason = next((reason for reason, holds in causes.items() if holds), "never seen")
        alike = [other for other in known if other[0] == word[0] and abs(len(other) - len(word)) < 3]
        return ExplainedWord(
            word=word,
            in_vocabulary=False,
            pinned=word in pinned,
            reason=reason,
            advice=_advice(word, reason),
            last_seen=vocabularies and vocabularies.last_seen(word),
            similar=difflib.get_close_matches(word, alike, cutoff=0.8),
        )

    likelihoods = []
    if release:
        found = log_probabilities(
            workspace.store, release, list(dict.fromkeys([GENERAL, *(images or recipes)])), words
        )
        likelihoods = [
            Likelihood(image=image, prepared=image in release.prepared, log10_probability=log)
            for image, log in sorted(found.items(), key=lambda each: (each[1] is None, -(each[1] or 0)))
        ]
    return Explanation(
        typed=typed,
        spoken=" ".join(words),
        release=release and release.number,
        date=release and release.date,
        words=[about(word) for word in dict.fromkeys(words)],
        mentions=mentions,
        images=likelihoods,
    )


def _spoken(typed: str, speaker: Speaker, known: set[str]) -> list[str]:
    """Returns the spoken words for what was typed, in the vocabulary's letter case.

    A word that is in the vocabulary is returned as it is.
    """
    if typed in known:
        return [typed]
    words = " ".join(speaker.speak(typed)).split()
    spellings = {word.lower(): word for word in sorted(known)} if not known.issuperset(words) else {}
    if len(words) > 1 and (joined := spellings.get("_".join(words).lower())):  # a roster's multiword
        return [joined]
    return [word if word in known else spellings.get(word.lower(), word) for word in words]


def _advice(word: str, reason: Reason) -> str:
    if reason == "banned":
        return f"To have it, take it out of `banned` under [vocabulary] in {SETTINGS_FILE}."
    if reason == "pinned":
        return "Run a night."
    entry = json.dumps(word, ensure_ascii=False)
    return (
        f"To have it from the next night on, put `pinned = [{entry}]` under [vocabulary] in {SETTINGS_FILE}."
    )


def as_text(explanation: Explanation) -> str:
    return "\n".join(map(printable, _lines(explanation)))


def _lines(explanation: Explanation) -> Iterator[str]:
    if explanation.spoken != explanation.typed:
        yield f'"{explanation.typed}" is said as "{explanation.spoken}".'
    if explanation.release:
        yield f"The current release is {explanation.release}, of {explanation.date}."
    else:
        yield "There is no release yet."
    for word in explanation.words:
        yield from _of_word(word)
    if explanation.mentions.documents:
        yield from _of_mentions(explanation.mentions)
    elif len(explanation.words) > 1:
        yield "No document says these words together."
    elif explanation.words[0].in_vocabulary:
        yield "No document says it now. Words also come from pins, [[components]] and [[rosters]]."
    logs = {each.image: each.log10_probability for each in explanation.images}
    if any(log is not None for log in logs.values()):
        general, rows = logs[GENERAL], [["Image", "Prepared", "log10 probability", "Against general"]]
        for each in explanation.images:
            log = each.log10_probability
            ratio = "" if log is None or general is None else f"{10 ** (log - general):.2f}×"
            rows.append(
                [each.image, "yes" * each.prepared, "unknown" if log is None else f"{log:.2f}", ratio]
            )
        yield from ("", *table(rows, "<<>>"))


def _of_word(word: ExplainedWord) -> Iterator[str]:
    if entry := word.entered:
        when, pinned = f"release {entry.release}, of {entry.date}", " It is pinned." * word.pinned
        if not entry.exact:
            yield f'"{word.word}" was already in {when}. Clean-up has removed older ones.{pinned}'
        else:
            yield f'"{word.word}" entered in {when}{", the first" * (entry.release == 1)}.{pinned}'
    elif word.reason:
        yield f'"{word.word}" is not in the vocabulary. {WHY[word.reason]}'
        if word.last_seen:
            yield f"  Release {word.last_seen.release}, of {word.last_seen.date}, was the last to have it."
        if word.similar:
            yield f"  These are in it: {', '.join(word.similar)}."
        yield f"  {word.advice}"


def _of_mentions(mentions: Mentions) -> Iterator[str]:
    fates = ", ".join(f"{count:,} {fate}" for fate, count in mentions.fates.most_common())
    yield from ("", f"Occurrences: {mentions.occurrences:,}. Documents: {mentions.documents:,} ({fates}).")
    for each in mentions.listed:
        day = str(each.date or "undated")
        yield f"  {day:<10}  {each.source[:60]}  {each.count}×  {each.fate}  {each.title[:200]}".rstrip()
        yield from (f"{'':14}{line[:500]}" for line in (each.url or each.id, each.snippet))
    if more := mentions.documents - len(mentions.listed):
        yield f"  … and {more:,} more, which --documents lists."
