"""A recogniser's competing hypotheses for one utterance, and the lattice formats of HTK and Kaldi."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from nightgram.transcripts.columns import Lines
from nightgram.transcripts.transcript import Malformed

NOT_A_WORD = re.compile(
    r"!(NULL|ENTER|EXIT|SENT_START|SENT_END|SIL)|<(?!unk>).*>|\[.*\]|\+\+.*\+\+|#\d+", re.I
)
FIELD = re.compile(r"""(\w+)=("(?:\\.|[^"\\])*"(?!\S)|\S*)""")
LONG_NAMES = {"WORD": "W", "START": "S", "END": "E", "acoustic": "a", "language": "l", "UTTERANCE": "U"}
LONG_NAMES |= {"NODES": "N", "LINKS": "L", "VERSION": "V"}
FINAL = -1


class Arc(NamedTuple):
    source: int
    target: int
    word: str
    """The arc's word; empty for silence, noise and the ends of the sentence."""
    acoustic: float = 0.0
    """The acoustic score. Like `language`, it is a natural logarithm, and higher is better."""
    language: float = 0.0
    """The first pass's language score. In Kaldi it includes pronunciations and transitions."""


@dataclass(frozen=True)
class Lattice:
    id: str
    arcs: list[Arc]
    """The arcs. Every complete path ends at the node `FINAL`."""
    start: int
    lm_scale: float | None = None
    word_penalty: float | None = None
    file: str = ""

    @property
    def where(self) -> str:
        """The start of a message about the lattice."""
        return f"{self.file}: " * bool(self.file) + f"the lattice {self.id}"


def word_of(token: str) -> str:
    return "" if NOT_A_WORD.fullmatch(token) else re.sub(r"(?<=.)\(\d+\)$", "", token)


def number(text: str, line: int) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise Malformed(line, f"a number, not {text[:40]!r}")
    return value


def _node(text: str, line: int) -> int:
    if not text.isdecimal() or len(text) > 18:
        raise Malformed(line, f"a node's number, not {text[:40]!r}")
    return int(text)


def _unquoted(value: str) -> str:
    """Undoes HTK's quoting of a string, which writes bytes beyond ASCII in octal."""
    value = value[1:-1] if len(value) > 1 and value[0] == value[-1] == '"' else value
    if "\\" not in value:
        return value
    return re.sub(
        rb"\\(?:([0-3][0-7]{2})|(.))", lambda found: found[2] or bytes([int(found[1], 8)]), value.encode()
    ).decode(errors="replace")


Fields = list[tuple[int, dict[str, str]]]


def read_htk(lines: Lines, name: str) -> Iterator[Lattice]:
    """Reads HTK's Standard Lattice Format, with words on nodes or on links.

    Several lattices may share a file.
    """
    rows: Fields = []
    for line, text in lines:
        fields = {LONG_NAMES.get(key, key): _unquoted(value) for key, value in FIELD.findall(text)}
        if not fields and text != ".":
            raise Malformed(line, "fields such as J=0 S=0 E=1")
        if rows and "J" in rows[-1][1] and fields.keys() & {"V", "U", "N"} and "J" not in fields:
            yield _htk_lattice(rows, name)
            rows = []
        rows += [(line, fields)] if fields else []
    yield _htk_lattice(rows, name)


def _htk_lattice(rows: Fields, name: str) -> Lattice:
    first, last = rows[0][0], rows[-1][0]
    header = {key: value for _, row in rows if not row.keys() & {"I", "J"} for key, value in row.items()}
    words = {_node(row["I"], line): row.get("W", "") for line, row in rows if "I" in row}
    base = number(header["base"], first) if "base" in header else math.e
    if base < 0 or base == 1 or "SUBLAT" in header:
        raise Malformed(first, "a base of logarithms other than 1, and no sub-lattice")

    def score(row: dict[str, str], key: str, line: int) -> float:
        if key not in row:
            return 0.0
        value = number(row[key], line)
        return value * math.log(base) if base else math.log(max(value, 1e-300))

    arcs = []
    for line, row in rows:
        if "J" in row:
            source, target = (_node(row.get(key, ""), line) for key in "SE")
            word = word_of(row.get("W", words.get(target, "")))
            arcs.append(Arc(source, target, word, score(row, "a", line), score(row, "l", line)))
    if "L" in header and len(arcs) != _node(header["L"], first):
        raise Malformed(last, f"{header['L']} links, not {len(arcs)}. The file looks cut off")
    sources, targets = {arc.source for arc in arcs}, {arc.target for arc in arcs}
    starts = {_node(header["start"], first)} if "start" in header else sources - targets or set(words)
    ends = {_node(header["end"], first)} if "end" in header else targets - sources or set(words)
    entry = FINAL - 1
    arcs += [Arc(entry, node, word_of(words.get(node, ""))) for node in sorted(starts)]
    arcs += [Arc(node, FINAL, "") for node in sorted(ends)]
    scale = number(header["lmscale"], first) if "lmscale" in header else None
    penalty = score(header, "wdpenalty", first) if "wdpenalty" in header else None
    return Lattice(header.get("U") or name, arcs, entry, scale, penalty)


def read_kaldi_lattices(text: str, symbols: Mapping[str, str] | None) -> Iterator[Lattice]:
    """Reads lattices as `lattice-copy ark:- ark,t:-` writes them, compact or not.

    An arc's weight is a graph cost and then an acoustic cost.
    """
    for filled, block in groupby(enumerate(text.split("\n"), 1), lambda line: bool(line[1].strip())):
        if filled:
            (_, key), *rows = block
            arcs = [_kaldi_arc(row.split(), line, symbols) for line, row in rows]
            yield Lattice(key.strip(), arcs or [Arc(0, FINAL, "")], arcs[0].source if arcs else 0)


def _kaldi_arc(fields: list[str], line: int, symbols: Mapping[str, str] | None) -> Arc:
    costs = fields.pop().split(",") if len(fields) != 3 and "," in fields[-1] else ["0", "0"]
    if len(fields) not in (1, 3, 4):
        raise Malformed(line, "an arc such as `0 1 word 2.5,80.1,` or a final state")
    graph, acoustic = (-number(cost, line) for cost in costs[:2])
    if len(fields) == 1:
        return Arc(_node(fields[0], line), FINAL, "", acoustic, graph)
    word = "<eps>" if fields[-1] == "0" else fields[-1]
    if word.isdecimal():
        if word not in (symbols or {}):
            advice = "that --words lists" if symbols else "or else Kaldi's words.txt as --words"
            raise Malformed(line, f"a word {advice}, but found the number {word}")
        word = (symbols or {})[word]
    return Arc(_node(fields[0], line), _node(fields[1], line), word_of(word), acoustic, graph)
