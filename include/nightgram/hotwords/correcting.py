"""Takes names from a second pass with hot words, and nothing else of it.

A prompt can make Whisper drop words, repeat itself or lose its punctuation. So the first pass stays, except
where the second pass bears out a name that sounds like its words.
"""

from collections.abc import Callable, Sequence

from rapidfuzz.distance import Levenshtein

from nightgram.hotwords.segment import Doubt, Heard, Segment, Span
from nightgram.hotwords.suggesting import Match, Story, Suggestions

DecodeAgain = Callable[[list[str]], Sequence[str]]
MOST_VERDICTS = 1000
TRIES = 2  # second passes that may fail to find a name for the same heard words, before it is given up
FOUND = -1
SURE = 0.55  # a lone word with a higher posterior is replaced only by a name of the story


def confirmed(
    suggestions: Suggestions, story: Story, posteriors: Sequence[float], decode_again: DecodeAgain
) -> list[Match]:
    """Returns the matches that a second pass bears out, in the order of their words.

    The audio is decoded again only if it has a match on which the story holds no verdict yet.
    """
    segment, verdicts = suggestions.segment, story.verdicts
    keys = {
        match: (segment.text(match.span).casefold(), match.name)
        for match in suggestions.matches
        if match.is_of_story or match.span.size > 1 or not SURE < posteriors[match.span.start] < 1
    }
    if undecided := [match for match, key in keys.items() if 0 <= verdicts.get(key, 0) < TRIES]:
        # Whisper follows a short prompt better, so it gets only the names in question.
        names = list(dict.fromkeys(match.name for match in undecided))
        again = [Heard.of(word).word.casefold() for word in decode_again(names)]
        found = {keys[match] for match in undecided if _is_borne_out(match, segment, again)}
        for key in dict.fromkeys(keys[match] for match in undecided):
            verdicts[key] = FOUND if key in found else verdicts.get(key, 0) + 1
    matches = sorted(match for match, key in keys.items() if verdicts[key] == FOUND)
    for key in list(verdicts)[:-MOST_VERDICTS]:
        del verdicts[key]
    return matches


def _is_borne_out(match: Match, segment: Segment, again: list[str]) -> bool:
    """Whether the second pass has the name in place of the heard words.

    A small model cannot always spell a name even when it is prompted. So for a name of the story, it is enough
    that the second pass gives up a spelling which the release does not know.
    """
    differing, words = segment.difference(match.span, match.name)
    second = _in_place_of(differing, segment, again)
    if second.isspace() or f" {segment.text(differing).casefold()} " in second:
        return False
    return f" {' '.join(words)} " in second or (
        match.is_of_story and segment.doubt(differing) == Doubt.UNKNOWN
    )


def _in_place_of(span: Span, segment: Segment, again: list[str]) -> str:
    """The second pass's words between the nearest ones on each side of the span on which the passes agree."""
    start, end = 0, len(again)
    for block in Levenshtein.opcodes([each.word.casefold() for each in segment.words], again):
        if block.tag == "equal" and block.src_start < span.start:
            start = block.dest_start + min(block.src_end, span.start) - block.src_start
        if block.tag == "equal" and block.src_end > span.end:
            end = min(end, block.dest_start + max(span.end - block.src_start, 0))
    return f" {' '.join(again[start:end])} "
