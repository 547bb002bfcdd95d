"""N-best lists, each as a lattice of parallel paths."""

import json
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

from rapidfuzz.distance import Levenshtein

from nightgram.transcripts.columns import TIME, Lines
from nightgram.transcripts.lattice import FINAL, Arc, Lattice, number, word_of
from nightgram.transcripts.transcript import Malformed

SRILM = re.compile(rf"({TIME})\s+({TIME})\s+\d+(?:\s+(.*))?")
SCORED = re.compile(rf"(\S+)\s+({TIME})(?:\s+({TIME})(?=\t))?(?:\s+(.*))?")
RANKED = re.compile(r"(\S+)-\d+(?:\s+(.*))?")
WORD = re.compile(r"\w+")
SLACK = 3  # words
Row = tuple[str, str, float, float]
"""An utterance's name, and a hypothesis's words, acoustic score and language score."""


def read_nbest(lines: Lines, name: str, costs: Mapping[str, Mapping[str, str]]) -> Iterator[Lattice]:
    """Reads n-best lists in any supported form.

    `costs` has the tables `ac_cost` and `lm_cost` that Kaldi writes beside a list, if they exist.
    """
    if lines[0][1].startswith("{"):
        rows = _without_early_stops(_json_rows(lines, name))
    elif "ac_cost" in costs and RANKED.fullmatch(lines[0][1]):
        rows = _kaldi_rows(lines, costs)
    elif all(map(_is_srilm, (text for _, text in lines[:20]))):
        rows = _srilm_rows(lines, name)
    else:
        rows = _without_early_stops(_scored_rows(lines))
    lists: dict[str, list[Arc]] = defaultdict(list)
    for utterance, text, acoustic, language in rows:
        arcs, node = lists[utterance], 0
        for word in filter(None, map(word_of, text.split())):
            arcs.append(Arc(node, len(arcs) + 1, word))
            node = len(arcs)
        arcs.append(Arc(node, FINAL, "", acoustic, language))
    return (Lattice(utterance, arcs, 0) for utterance, arcs in lists.items())


def _without_early_stops(rows: Iterable[Row]) -> Iterator[Row]:
    """Leaves out the hypotheses that stop before the recogniser's own choice does, in lists without language scores.

    A recogniser such as Whisper may end a hypothesis anywhere, and its score then says nothing of the rest of
    the audio. A language model would prefer that one only because it has fewer words to pay for.
    """
    lists: dict[str, list[Row]] = defaultdict(list)
    for row in rows:
        lists[row[0]].append(row)
    for own in lists.values():
        chosen = [] if any(row[3] for row in own) else [own[0], max(own, key=lambda row: row[2])]
        yield from (row for row in own if not any(_stops_early(row[1], other[1]) for other in chosen))


def _stops_early(text: str, other: str) -> bool:
    """Whether the text follows the other up to some word, perhaps with errors, and lacks all the rest."""
    short, long = (WORD.findall(each.casefold()) for each in (text, other))
    if len(short) >= len(long) or not short:
        return len(short) < len(long)
    ends = range(max(len(short) - SLACK, 1), min(len(short) + SLACK + 1, len(long)))
    errors, end = min((Levenshtein.distance(short, long[:end]), -end) for end in ends)
    # One or two words more may only be another division of the last sounds, unless the last word is the same.
    is_cut = short[-1] == long[-end - 1] or len(long) + end >= SLACK
    return is_cut and errors < Levenshtein.distance(short, long) and 2 * errors < len(short)


def _is_srilm(text: str) -> bool:
    """Whether a line is from an SRILM n-best list, whose third field counts the words, with or without `<s>` and
    `</s>`.
    """
    fields = text.split()
    return bool(SRILM.fullmatch(text)) and abs(len(fields) - 3 - float(fields[2])) <= 2


def _score(text: str | None, line: int) -> float:
    return number((text or "0").replace(",", "."), line)


def _srilm_rows(lines: Lines, name: str) -> Iterator[Row]:
    """Reads SRILM's n-best list of one utterance, and converts its log10 scores to natural logarithms."""
    for line, text in lines:
        if not (match := SRILM.fullmatch(text)):
            raise Malformed(line, "an acoustic score, a language score, the number of words and the words")
        acoustic, language = (_score(match[field], line) * math.log(10) for field in (1, 2))
        yield name, match[3] or "", acoustic, language


def _scored_rows(lines: Lines) -> Iterator[Row]:
    for line, text in lines:
        if match := SCORED.fullmatch(text):
            yield match[1], match[4] or "", _score(match[2], line), _score(match[3], line)
        elif line != lines[0][0] or len(lines) == 1:  # the first may name the columns
            raise Malformed(line, "an utterance's name, an acoustic score and the words")


def _kaldi_rows(lines: Lines, costs: Mapping[str, Mapping[str, str]]) -> Iterator[Row]:
    for line, text in lines:
        key, match = text.split()[0], RANKED.fullmatch(text)
        if not match or key not in costs["ac_cost"]:
            raise Malformed(line, "a name such as utterance-1 that ac_cost lists, and the words")
        language = costs.get("lm_cost", {}).get(key)
        yield match[1], match[2] or "", -_score(costs["ac_cost"][key], line), -_score(language, line)


def _json_rows(lines: Lines, name: str) -> Iterator[Row]:
    for line, text in lines:
        try:
            record = json.loads(text)
            for each in record.get("hypotheses", [record]):
                scores = each["acoustic" if "acoustic" in each else "score"], each.get("language", 0)
                acoustic, language = (number(str(score), line) for score in scores)
                yield str(record.get("id", name)), each["text"].strip(), acoustic, language
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            raise Malformed(line, 'a JSON object with "id", "text" and a number for "acoustic"') from None
