"""Dates as people and spreadsheets save them. One file writes all its dates in one order."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property

from nightgram.corpus.readers.options import ReadOptions
from nightgram.extract.dates import ZONES, parse_date

NO_DATE = re.compile(r"(?i)|-+|\?+|0|#?n/?a|n\.?d\.?|na[nt]|null|none|nil|unknown|undated|\\N|0000-00-00.*")
NUMERIC = re.compile(r"(?<![\d:./-])(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?![\d:/])")
SHORT_YEAR = re.compile(r"^(\d\d?[- /][^\W\d]{3,}\.?[- /]|[^\W\d]{3,}\.? \d\d?,? )'?(\d\d)(?![\d:])")
OLD_YEAR = re.compile(r"(?<![\d+-])1(?:[5-8]\d\d|9[0-6]\d|970)(?!\d)")
ZONE = re.compile(rf"\d:\d\d.*?(?:[+-]\d|(?<![A-Z])(?:{'|'.join(ZONES)})\b)")
SPREADSHEET_EPOCH = datetime(1899, 12, 30)
LEAP_YEAR = 2000


class AmbiguousDate(ValueError):
    pass


class DateReader:
    def __init__(self, options: ReadOptions, all_dates: Callable[[], Iterable[object]] = tuple) -> None:
        """`all_dates` returns every date in the file.

        It is called only to settle an ambiguous day and month.
        """
        self._options = options
        self._all_dates = all_dates

    def read(self, value: object) -> datetime | None:
        """Returns the value as a time in UTC, or None if it means "no date". Raises ValueError for anything else."""
        try:
            moment = self._moment(value)
            if moment and not moment.tzinfo:
                # A date without a time is taken in UTC, so that the time zone cannot move it to another day.
                moment = moment.replace(tzinfo=self._options.timezone if moment.time() != time() else UTC)
            return moment and moment.astimezone(UTC)
        except OverflowError:
            raise ValueError(value) from None

    def _moment(self, value: object) -> datetime | None:
        if isinstance(value, date):
            return value if isinstance(value, datetime) else datetime.combine(value, time())
        text = "" if value is None else " ".join(str(value)[:200].split()).lstrip("'")
        if NO_DATE.fullmatch(text):
            return None
        if number := re.fullmatch(r"(\d+)(?:[.,](\d+))?", text):
            return _from_number(number[1], float(f"0.{number[2] or 0}"))
        if month := re.fullmatch(r"(\d{4})[-/](\d\d?)", text):
            return datetime(int(month[1]), int(month[2]), 1)
        with suppress(ValueError):
            return datetime.fromisoformat(text.upper())
        text = NUMERIC.sub(self._in_iso_order, text, 1)
        text = SHORT_YEAR.sub(lambda match: f"{match[1]}{_full_year(match[2])}", text)
        old = OLD_YEAR.search(text)  # the crawler's parser rejects years this early
        moment = parse_date(text.replace(old[0], str(LEAP_YEAR), 1) if old else text)
        if not moment and re.fullmatch(r"[^\W\d]+\.? \d{4}", text):  # a month and a year
            moment = parse_date(f"1 {text}")
        if not moment:
            raise ValueError(text)
        moment = moment.replace(year=int(old[0])) if old else moment
        return moment if ZONE.search(text) else moment.replace(tzinfo=None)

    def _in_iso_order(self, match: re.Match[str]) -> str:
        first, mark, second, last = match.groups()
        order = self._options.date_order or _evident_order(match)
        if not order and int(first) != int(second):
            order = self._order_of_file or ("dmy" if mark == "." else None)
            if not order:
                raise AmbiguousDate(match[0])
        if order == "ymd":
            year, month, day = first, second, last
        else:
            year, month, day = (last, first, second) if order == "mdy" else (last, second, first)
        return date(_full_year(year), int(month), int(day)).isoformat()

    @cached_property
    def _order_of_file(self) -> str | None:
        matches = (NUMERIC.search(value[:200]) for value in self._all_dates() if isinstance(value, str))
        orders = {_evident_order(match) for match in matches if match} - {None}
        return orders.pop() if len(orders) == 1 else None


def _evident_order(match: re.Match[str]) -> str | None:
    first, second = int(match[1]), int(match[3])
    if first > 12 >= second:
        return "dmy" if first <= 31 else "ymd"
    return "mdy" if second > 12 >= first else None


def _full_year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) > 2 else year + (1900 if year > 68 else 2000)


def _from_number(digits: str, fraction: float) -> datetime:
    """Reads a year, a spreadsheet's day number, 20240131 with or without a time, or Unix time in any unit."""
    if len(digits) == 4 and 1500 < int(digits) < 2200 and not fraction:
        return datetime(int(digits), 1, 1)
    if len(digits) == 5 and 20_000 < int(digits) < 70_000:
        return SPREADSHEET_EPOCH + timedelta(seconds=round((int(digits) + fraction) * 86_400))
    if len(digits) in (8, 12, 14) and digits.startswith(("19", "20")):
        return datetime.strptime(digits.ljust(14, "0"), "%Y%m%d%H%M%S")
    if len(digits) in (9, 10, 12, 13, 15, 16, 18, 19):
        return datetime.fromtimestamp(int(digits) // 1000 ** ((len(digits) - 9) // 3), UTC)
    raise ValueError(digits)
