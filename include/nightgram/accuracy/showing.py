"""Scores as JSON and as text."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from nightgram.accuracy.alignment import Alignment
from nightgram.accuracy.counts import Errors
from nightgram.accuracy.scoring import Scores, System
from nightgram.accuracy.significance import LEVEL, MatchedPairs, matched_pairs, matched_readings
from nightgram.core.printable import printable
from nightgram.core.tables import table

WIDTH = 100
MATCHED = {
    "id": "matched by name",
    "time": "matched by time",
    "recording": "one for each recording and channel",
    "line": "matched by line",
    "whole": "the whole text",
}
FORMS = {
    "verbatim": "as they are",
    "words": "without punctuation or noises",
    "spoken": "in spoken form",
    "loose": "in spoken form, in any spelling and without fillers",
}


def as_json(scores: Scores, with_alignment: bool) -> dict[str, Any]:
    def figures(system: System) -> dict[str, Any]:
        pairs = zip(scores.ids, system.alignments, strict=True)
        return {
            "wer": system.words.rate,
            **system.words.figures("words"),
            "cer": system.characters.rate,
            "characters": system.characters.figures(),
            "proper_noun_error_rate": system.proper_nouns.rate,
            "proper_nouns": system.proper_nouns.figures(),
            "name_error_rate": system.names and system.names.rate,
            "names": system.names and system.names.figures(),
        } | (
            {"alignment": [{"id": name, "pairs": [pair[:3] for pair in each]} for name, each in pairs]}
            if with_alignment
            else {}
        )

    first, *others = scores.systems
    result = figures(first) | {
        "utterances": len(scores.ids),
        "missing": scores.missing,
        "matched_by": scores.method,
        "form": scores.form,
        "by_character": scores.by_character,
    }
    for second in others:
        test = _test(scores)
        result |= {
            "second": figures(second),
            "matched_pairs": asdict(test) | {"significant": test.significant},
        }
    return result


def as_text(scores: Scores, paths: Sequence[Path], with_alignment: bool) -> Iterator[str]:
    for path, system in zip(paths, scores.systems, strict=True):
        yield printable(str(path))
        for name, alignment in zip(scores.ids, system.alignments, strict=True) if with_alignment else ():
            yield from _aligned(name, alignment)
        measures = {
            "Characters and Latin words" if scores.by_character else "Words": system.words,
            "Characters": system.characters,
            "Proper nouns": system.proper_nouns if system.proper_nouns.words else None,
            "Names": system.names,
        }
        rows = [_row(name, errors) for name, errors in measures.items() if errors]
        yield from table([["", "Count", "Substituted", "Deleted", "Inserted", "Error rate"], *rows], "<>>>>>")
        yield ""
    yield f"Utterances: {len(scores.ids):,}, {MATCHED[scores.method]}. Words are compared {FORMS[scores.form]}."
    if len(scores.systems) == 2:
        test = _test(scores)
        verdict = (
            f"{printable(str(paths[test.z > 0]))} is better" if test.significant else "no difference is shown"
        )
        yield (
            f"Matched pairs: z = {test.z:.3f}, p = {test.p:.2g} over {test.segments:,} segments: "
            f"{verdict} at the {LEVEL:.0%} level."
        )


def _row(name: str, errors: Errors) -> list[str]:
    counts = errors.words, errors.substitutions, errors.deletions, errors.insertions
    return [name, *(f"{count:,}" for count in counts), "-" if errors.rate is None else f"{errors.rate:.1%}"]


def _aligned(name: str, alignment: Alignment) -> Iterator[str]:
    lines: list[list[tuple[str, str, str]]] = [[]]
    width = 0
    for kind, said, heard, _ in alignment:
        size = max(len(said or ""), len(heard or "")) + 2
        if width and width + size > WIDTH:
            lines.append([])
            width = 0
        lines[-1].append((said or "*", heard or "*", "" if kind == "correct" else kind[0].upper()))
        width += size
    yield f"  {printable(name)}".rstrip()
    for columns in lines:
        yield from table(list(zip(("REF", "HYP", ""), *columns, strict=True)), "<" * (len(columns) + 1))
    yield ""


def _test(scores: Scores) -> MatchedPairs:
    test = matched_readings if scores.form in ("spoken", "loose") else matched_pairs
    return test(*(system.alignments for system in scores.systems))
