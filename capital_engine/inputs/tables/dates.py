"""Dates as people write them. Whether the day or the month comes first is decided for a whole column."""

import datetime as dt
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Literal

from capital_engine.inputs.tables.cells import BadCell, Cell, Typed
from capital_engine.inputs.tables.numbers import Evidence

_ISO = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_SERIAL = re.compile(r"\d{5}(?:[.,]\d+)?", re.ASCII)
_TIME = re.compile(
    r"(?:t|,? +)\d{1,2}(?::\d\d(?::\d\d(?:[.,]\d+)?)?|\.\d\d\.\d\d)"
    r" ?(?:[ap]\.?m\.?)? ?(?:z|utc|gmt|wib|[-+]\d\d:?\d\d)?$"
)
_PARTS = re.compile(r"\d+|[a-z]+", re.ASCII)
_SHAPE = re.compile(r"[a-z0-9]+(?:[-/., ']+[a-z0-9]+)*\.?", re.ASCII)
_JAPANESE = re.compile(
    r"(?P<era>[a-z]|明治|大正|昭和|平成|令和)? ?"
    r"(?P<year>\d{1,4}|元)[年./-] ?(?P<month>\d{1,2})[月./-] ?(?P<day>\d{1,2})日?"
)
# The year before each era's first.
_ERAS = {
    "m": 1867,
    "明治": 1867,
    "t": 1911,
    "大正": 1911,
    "s": 1925,
    "昭和": 1925,
    "h": 1988,
    "平成": 1988,
    "r": 2018,
    "令和": 2018,
}
_OLDER_INDONESIAN = {"pebruari": 2, "agst": 8, "agt": 8, "ags": 8, "nopember": 11}
_SERIALS = range(10_000, 100_000)  # 1927 to 2173; a smaller number is more likely a year
_EPOCHS = {1900: dt.date(1899, 12, 30), 1904: dt.date(1904, 1, 1)}
_YEARS = range(1900, 2201)


@dataclass(frozen=True)
class DateForm:
    order: str  # dmy, mdy or ymd, for dates in figures that do not start with a whole year
    first_year: int  # a two-digit year is the one in the hundred years from this
    date_system: int = 1900


def parse_date(cell: Cell, form: DateForm) -> dt.date:
    readings = _readings(cell, form.date_system)
    if not readings:
        raise BadCell("is not a date; write it as 2031-02-15")
    year, month, day = readings.get(form.order) or next(iter(readings.values()))
    if year < 100:
        year = form.first_year + (year - form.first_year) % 100
    try:
        date = dt.date(year, month, day)
    except ValueError:
        raise BadCell(
            "is not a day in the calendar" + (f" when read as {form.order}" if len(readings) > 1 else "")
        ) from None
    if year not in _YEARS:
        raise BadCell(f"is not between {_YEARS[0]} and {_YEARS[-1]}")
    return date


def looks_like_date(cell: Cell, *, or_serial: bool = False) -> bool:
    if not or_serial and is_serial(cell):
        return False
    return any(1 <= min(month, day) <= 12 for _, month, day in _readings(cell, 1900).values())


def could_be(cell: Cell, date: dt.date) -> bool:
    return any(_as_date(*reading) == date for reading in _readings(cell, 1900).values())


def is_serial(cell: Cell) -> bool:
    if not isinstance(cell, str) and cell.kind != "number":
        return False
    text = cell if isinstance(cell, str) else cell.text
    return bool(_SERIAL.fullmatch(text))


def has_short_year(cell: Cell) -> bool:
    return any(year < 100 for year, _, _ in _readings(cell, 1900).values())


def date_order_evidence(cells: Iterable[Cell]) -> Evidence:
    """Day or month first. A two-digit year first is never assumed; see `year_first_fits_better`."""
    found: dict[str, str] = {}
    doubtful = None
    for cell in cells:
        readings = _readings(cell, 1900)
        if isinstance(cell, str) and "mdy" in readings:
            possible = [order for order in ("dmy", "mdy") if _as_date(*readings[order])]
            if len(possible) == 1:
                found.setdefault(possible[0], cell)
            elif possible and readings["dmy"] != readings["mdy"]:
                doubtful = doubtful or cell
    return Evidence(found, doubtful)


def year_first_fits_better(cells: Iterable[Cell], order: str) -> bool:
    """Whether `24/01/02, 24/01/03, 24/01/04` are days running, which day-first would put a year apart."""
    readings = [each for cell in cells if "ymd" in (each := _readings(cell, 1900))]
    year_first, assumed = ([_as_date(*each.get(name, each["dmy"])) for each in readings] for name in ("ymd", order))
    if len(readings) < 2 or None in year_first:
        return False
    one, other = ([date.toordinal() for date in dates if date] for dates in (year_first, assumed))
    return len(other) < len(one) or max(one) - min(one) < max(other) - min(other)


def _as_date(year: int, month: int, day: int) -> dt.date | None:
    try:
        return dt.date(year if year >= 100 else 2000 + year, month, day)
    except ValueError:
        return None


@lru_cache(maxsize=16_384)  # a history's dates are asked about several times, and are the same in its other files
def _readings(cell: Cell, date_system: int) -> Mapping[str, tuple[int, int, int]]:
    """Year, month and day under each order that the cell's shape allows; under "" if it has only one reading."""
    if isinstance(cell, Typed) and cell.kind not in ("date", "number"):
        return {}
    text = cell if isinstance(cell, str) else cell.text
    if _ISO.fullmatch(text):
        return {"": (int(text[:4]), int(text[5:7]), int(text[8:]))}
    if is_serial(cell):
        serial = int(re.split(r"[.,]", text)[0])
        return {"": (_EPOCHS[date_system] + dt.timedelta(days=serial)).timetuple()[:3]} if serial in _SERIALS else {}
    if len(text) > 60:
        return {}
    text = _TIME.sub("", unicodedata.normalize("NFKC", text).casefold().removeprefix("'"))
    if (japanese := _JAPANESE.fullmatch(text)) and (
        japanese["era"] in _ERAS or (not japanese["era"] and len(japanese["year"]) == 4)
    ):
        year = _ERAS.get(japanese["era"], 0) + (1 if japanese["year"] == "元" else int(japanese["year"]))
        return {"": (year, int(japanese["month"]), int(japanese["day"]))}
    return _western_readings(_PARTS.findall(text)) if _SHAPE.fullmatch(text) else {}


def _western_readings(parts: list[str]) -> dict[str, tuple[int, int, int]]:
    if len(parts) == 1 and len(parts[0]) == 8 and parts[0].isdigit():
        return {"": (int(parts[0][:4]), int(parts[0][4:6]), int(parts[0][6:]))} if int(parts[0][:4]) in _YEARS else {}
    if len(parts) > 3:
        parts = [part for part in parts if part not in ("st", "nd", "rd", "th", "of") and part not in _weekdays()]
    figures = [part for part in parts if part.isdigit()]
    lengths = [len(figure) for figure in figures]
    if len(parts) != 3 or not set(lengths) <= {1, 2, 4} or lengths.count(4) > 1:
        return {}
    numbers = [int(figure) for figure in figures]
    if len(numbers) == 2:
        month = _months().get(next(part for part in parts if not part.isdigit()))
        if month is None or max(lengths[0], lengths[1] * 2) < 4:
            return {}
        first, second = numbers
        if lengths == [2, 2] and parts[0].isdigit():
            return {"dmy": (second, month, first), "ymd": (first, month, second)}
        return {"": (first, month, second) if lengths[0] == 4 else (second, month, first)}
    if len(numbers) < 3 or lengths[1] == 4:
        return {}
    first, second, third = numbers
    if lengths[0] == 4:
        return {"": (first, second, third)}
    readings = {"dmy": (third, second, first), "mdy": (third, first, second)}
    return (
        readings | ({"ymd": (first, second, third)} if lengths[0] == 2 and lengths[2] < 4 else {})
        if max(lengths[0], lengths[2]) > 1
        else {}
    )


@cache
def _months() -> dict[str, int]:
    """English, Indonesian and Spanish names, and every abbreviation of three letters or more."""
    from babel.dates import get_month_names

    names = {
        name.lower(): month
        for locale in ("en", "id", "es")
        for month, name in get_month_names("wide", locale=locale).items()
    }
    return {
        name[:length]: month
        for name, month in (names | _OLDER_INDONESIAN).items()
        for length in range(3, len(name) + 1)
    }


@cache
def _weekdays() -> frozenset[str]:
    from babel.dates import get_day_names

    widths: tuple[Literal["wide", "abbreviated"], ...] = ("wide", "abbreviated")
    return frozenset(
        name.lower()
        for locale in ("en", "id")
        for width in widths
        for name in get_day_names(width, locale=locale).values()
    )
