"""Reading lattices and n-best lists from files and folders."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from nightgram.errors import InputError
from nightgram.transcripts.columns import records
from nightgram.transcripts.files import plain_name, read_text
from nightgram.transcripts.lattice import Lattice, read_htk, read_kaldi_lattices
from nightgram.transcripts.nbest import read_nbest
from nightgram.transcripts.transcript import Malformed

HTK = re.compile(r"(?m)^\s*(VERSION|UTTERANCE|NODES|[VNIJ])=\S")
KALDI = re.compile(r"(?m)^\d+[ \t]+(\d+[ \t]+(\S+[ \t]+){1,2})?[^\s,]+,[^\s,]+(,[\d_]*)?[ \t]*$")
SPHINX = re.compile(r"(?m)^Nodes \d+ \(NODEID")
COSTS = ("ac_cost", "lm_cost")


def _pairs(path: Path) -> Iterator[list[str]]:
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if len(fields := line.split()) == 2:
            yield fields
        elif fields:
            raise InputError(f"{path}, line {number}: expected a name and a number.")


def read_symbols(path: Path) -> dict[str, str]:
    """Reads Kaldi's words.txt, as a map from each number to its word."""
    return {number: word for word, number in _pairs(path)}


def read_lattices(path: Path, symbols: Mapping[str, str] | None = None) -> Iterator[Lattice]:
    """The lattices or n-best lists of a file, or of the files in a folder."""
    if path.is_dir():
        files = [file for file in sorted(path.iterdir()) if file.is_file() and not file.name.startswith(".")]
        if not files:
            raise InputError(f"{path}: the folder holds no files.")
        for file in files:
            yield from read_lattices(file, symbols) if file.name not in (*COSTS, "words.txt") else ()
        return
    try:
        text = read_text(path)
    except InputError as error:
        hint = " `lattice-copy ark:IN ark,t:OUT` writes Kaldi's lattices as text." * (
            "text file" in str(error)
        )
        raise InputError(f"{error}{hint}") from None
    lines, name, opening = records(text), plain_name(path).stem, text[:20_000]
    if not lines:
        raise InputError(f"{path} is empty.")
    if SPHINX.search(opening):
        raise InputError(f"{path} is in Sphinx's own format. Write it with `write_htk` or `-outlatfmt htk`.")
    try:
        if HTK.search(opening):
            yield from read_htk(lines, name)
        elif KALDI.search(opening):
            yield from read_kaldi_lattices(text, symbols)
        else:
            beside = (path.with_name(table) for table in COSTS)
            costs = {table.name: dict(_pairs(table)) for table in beside if table.is_file()}
            yield from read_nbest(lines, name, costs)
    except Malformed as error:
        raise InputError(f"{path}, {error}.") from None
