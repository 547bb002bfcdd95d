"""A roster's people, from a CSV file as people save it."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice
from pathlib import Path

import regex

from nightgram.core.names import slug
from nightgram.corpus.readers.csv_rows import LINES_TO_HEADER, SEPARATORS, csv_rows
from nightgram.corpus.readers.file import File
from nightgram.corpus.readers.options import Problem, ReadOptions, Unreadable
from nightgram.corpus.readers.rows import Row
from nightgram.errors import InputError
from nightgram.rosters.person import Gender, Person, capitalised, split_name
from nightgram.text.encoding import mend

LARGEST_FILE = 32 << 20
MOST_PEOPLE = 100_000
LONGEST_NAME = 120
COLUMNS = {
    "name": "fullname playername athletename name names player players athlete athletes person speaker "
    "celejmeno jmenoaprijmeni jmeno hrac sportovec spieler 姓名 नाम",
    "given": "givenname givennames given firstname firstnames first forename krestnijmeno vorname",
    "surname": "surname surnames lastname last familyname prijmeni nachname familienname",
    "topic": "topic topics sport label labels section tema thema sportart",
    "gender": "gender sex pohlavi geschlecht 性别",
}
GENDERS: dict[Gender | None, str] = {
    "male": "m male man men mens boy muz muzi muzske mannlich mann herr herren 男",
    "female": "f w z female woman women womens girl zena zeny zenske weiblich frau damen 女",
    None: "x u d o n na none null unknown other nonbinary divers mixed",
}
REMARKS = regex.compile(  # (c), a shirt number, a footnote's mark, a flag
    r'\([^()]*\)|\[[^\[\]]*\]|^\s*#?\d+[.)]?\s|[*†"]|(?!\ufffd)\p{So}[\p{Sk}\p{Cf}\ufe0f]*'
)
SPREADSHEETS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_roster(path: Path, language: str, encoding: str = "") -> list[Person]:
    """Returns the roster's people, each once, in the file's order."""
    options = ReadOptions(language=language, encoding=encoding or None)
    file = File(path, str(path), "", options, on_problem=print)
    people: dict[Person, None] = {}
    try:
        if file.start.startswith(SPREADSHEETS):
            raise Unreadable("it is a workbook or an archive. Save the sheet as CSV.")
        file.data(LARGEST_FILE)
        for row in _rows(file):
            if person := _person(row):
                people[person] = None
            if len(people) > MOST_PEOPLE:
                raise Unreadable(f"it has over {MOST_PEOPLE:,} people, the limit. Split it.")
        if not people:
            raise Unreadable("it holds no names.")
    except Unreadable as error:
        raise InputError(str(Problem(str(path), "", "", str(error), error.number))) from None
    return list(people)


def _plain(text: str) -> str:
    return re.sub(r"\(.*\)|[\W_]", "", unicodedata.normalize("NFKD", text[:200]).casefold())


def _columns(line: str) -> dict[str, str]:
    """Maps each field to its column's name in this line. The result is empty if the line is not a header."""
    cells = {_plain(cell): cell.strip().strip('"') for cell in re.split(f"[{SEPARATORS}]", line[:10_000])}
    found = {
        field: next((cells[alias] for alias in map(_plain, aliases.split()) if alias in cells), "")
        for field, aliases in COLUMNS.items()
    }
    return {field: cell for field, cell in found.items() if cell} if found["name"] or found["surname"] else {}


def _rows(file: File) -> Iterator[Row]:
    """Yields the file's rows, with their values keyed by field, such as `name` or `topic`."""
    columns = max(map(_columns, islice(file.lines(), LINES_TO_HEADER)), key=len, default={})
    if not columns:
        yield from _bare_names(file)
        return
    file.options = replace(file.options, columns={"text": columns.get("name") or columns["surname"]})
    for row in csv_rows(file):
        if isinstance(row.values, str):
            raise Unreadable(row.values, row.number)
        cells = {_plain(column): value for column, value in row.values.items()}
        yield Row(row.number, {field: cells.get(_plain(column), "") for field, column in columns.items()})


def _bare_names(file: File) -> Iterator[Row]:
    for number, line in enumerate(file.lines(), 1):
        name = line.strip().strip(SEPARATORS)
        if set(re.sub(r'^"[^"]*"$', "", name)) & set(SEPARATORS):
            raise Unreadable(
                "there are several columns, but no header says which holds the names. "
                "Put one above them, such as `name,topic,gender` or `surname,given`.",
                number,
            )
        yield Row(number, {"name": name})


def _person(row: Row) -> Person | None:
    assert isinstance(row.values, Mapping)
    cells = {field: unicodedata.normalize("NFC", mend(str(value))) for field, value in row.values.items()}
    for field in ("name", "given", "surname"):
        if len(cells.get(field, "")) > LONGEST_NAME:
            raise Unreadable(f"a name is longer than {LONGEST_NAME} characters, the limit.", row.number)
    name, given, surname = (
        " ".join(REMARKS.sub(" ", cells.get(field, "")).split()) for field in ("name", "given", "surname")
    )
    if surname:  # beside a surname, "name" may hold the given name or the full name
        given = given or re.sub(rf"(?i)(^|\s){re.escape(surname)}($|[\s,])", " ", name).strip()
    elif given and name and given.casefold() not in name.casefold():
        surname = name  # as in "Vorname, Name"
    else:
        given, surname = split_name(name or given)
    whole = f"{given} {surname}".strip()
    if re.search(r"[\d\x00-\x1f\ufffd?=@<>]|^#", whole):
        raise Unreadable(f"{whole!r} is not a name. Write it in letters, or remove the row.", row.number)
    if not any(map(str.isalpha, surname)):  # a dash for a missing surname, or an empty row
        if not any(map(str.isalpha, given)):
            return None
        given, surname = split_name(given)
    topics = map(slug, re.split("[,;|]", cells.get("topic", "")))
    gender = _gender(cells.get("gender", ""), row.number)
    initials = len(given) == 2 and given.isupper() and not surname.isupper()
    return Person(
        given if initials else capitalised(given),
        capitalised(surname),
        gender,
        tuple(sorted(set(topics) - {""})),
    )


def _gender(cell: str, line: int) -> Gender | None:
    word = _plain(cell)
    for gender, words in GENDERS.items():
        if word in words.split():
            return gender
    if word:
        raise Unreadable(f"the gender {cell[:40]!r} is not known. Write male or female, or nothing.", line)
    return None
