"""Telling several days' books in one file, which must not be added up, from lots with dates of their own."""

import datetime as dt
import re
from contextlib import suppress
from itertools import islice

import numpy as np

from capital_engine.domain.columns import Flags, Ints, Texts
from capital_engine.domain.errors import Notice, name_some
from capital_engine.inputs.positions.meanings import is_blank
from capital_engine.inputs.tables.cells import BadCell, Cell, heading_key, key_of, text_of
from capital_engine.inputs.tables.dates import DateForm, could_be, is_serial, looks_like_date, parse_date
from capital_engine.inputs.tables.fields import Field
from capital_engine.inputs.tables.reading import Reading

_OF_THE_BOOK = re.compile(
    "asof(date)?|(position|valuation|business|report|reporting|closeofbusiness|cob|snapshot|holdings?)date|cob|"
    "(tanggal|tgl)(posisi|laporan|valuasi)"
)
_OF_EITHER = ("date", "tanggal")
_OF_A_LOT = re.compile(
    "trade|trddt|trddate|deal|settl|stl|purchase|bought|acqui|transaction|txn|trans?date|execut|order|lot(date|dt)|"
    "buydate|transaksi|setelmen|penyelesaian|beli|perolehan|akuisisi"
)
_PERHAPS_OF_A_LOT = re.compile(
    "(value|val|entry|open|opening|booking|start|effective)(date|dt)|(date)?(opened|booked|entered)|(tanggal|tgl)valuta"
)
_DATE_WORD = re.compile("date|dt$|day|asof|asat|cob|period|tanggal|tgl")
_MONTH = re.compile(r"(19|20)\d\d[-/](0[1-9]|1[0-2])|[A-Za-z]{3,9}[- ](20)?\d\d")
_CELLS_SAMPLED = 50
_ADVICE = "several days' books would be added up; keep one day's rows"


def check_days(reading: Reading, field: Field, ids: Texts, instrument: Ints, date: dt.date) -> None:
    """Check a column that is not read, if it holds dates. `instrument` is each row's place in `ids`."""
    key = heading_key(field.heading)
    is_of_book = bool(_OF_THE_BOOK.fullmatch(key))
    may_date_the_book, ids_recur = is_of_book or key in _OF_EITHER, len(ids) < len(instrument)
    if not (may_date_the_book or ids_recur) or not _holds_dates(field, date):
        return
    if _OF_A_LOT.search(key_of(field.heading)):
        if _book_repeats(field, instrument, len(ids)):
            message = f"Most ids are under every date of {field.heading!r}. The rows are taken for lots, and added up."
            reading.notices.append(Notice("other_date_in_file", message))
        return
    if _PERHAPS_OF_A_LOT.fullmatch(key) and not _book_repeats(field, instrument, len(ids)):
        return
    days = [_day_of(cell, date) for cell in field.column.cells]
    elsewhen = field.column.where(day not in ("", date.isoformat()) for day in days)
    if is_of_book and len(set(days) - {""}) > 1:
        problem = field.describe(int(elsewhen.argmax()), f"is not {date}, and {_ADVICE}")
        reading.faults.of_file(f"row {field.file_rows[elsewhen.argmax()]}, {problem}")
    elif recurring := _first_recurrence(field, days, instrument):
        _refuse_recurrence(reading, field, ids[instrument[recurring[0]]], *recurring)
    elif may_date_the_book and elsewhen.any():
        _warn_of_other_days(reading, field, elsewhen, date)


def check_ignored_days(reading: Reading, field: Field, date: dt.date) -> None:
    """A format must ignore the column that dates its book, and that should not hide the wrong day's file."""
    if _OF_THE_BOOK.fullmatch(heading_key(field.heading)) and _holds_dates(field, date):
        elsewhen = field.column.where(_day_of(cell, date) not in ("", date.isoformat()) for cell in field.column.cells)
        if elsewhen.any():
            _warn_of_other_days(reading, field, elsewhen, date)


def _book_repeats(field: Field, instrument: Ints, id_count: int) -> bool:
    """Whether most ids are under every one of several dates, as lots seldom are."""
    day_count = len(field.column.cells)
    if min(day_count, id_count) < 2 or day_count * id_count > 2 * len(instrument):
        return False
    held = np.zeros((id_count, day_count), np.bool_)
    held[instrument, field.column.codes] = True
    return bool(held.all(axis=1).mean() > 0.5)


def _holds_dates(field: Field, date: dt.date) -> bool:
    """Most cells are enough, so that a stray word cannot hide the rest."""
    sample = list(islice((cell for cell in field.column.cells if not is_blank(cell)), _CELLS_SAMPLED))
    is_named_so = bool(_DATE_WORD.search(key_of(field.heading))) or "month" in key_of(field.heading)
    # Five figures are more often an amount than a serial date.
    or_serial = is_named_so or any(is_serial(cell) and could_be(cell, date) for cell in sample)
    dates = sum(
        looks_like_date(cell, or_serial=or_serial) or (is_named_so and bool(_MONTH.fullmatch(text_of(cell))))
        for cell in sample
    )
    return dates > 0 and 2 * dates >= len(sample)


def _day_of(cell: Cell, date: dt.date) -> str:
    """A label that the cells of one day share, whatever their time of day; empty for what is no date."""
    if could_be(cell, date):
        return date.isoformat()
    for order in ("dmy", "mdy"):
        with suppress(BadCell):
            return parse_date(cell, DateForm(order, date.year - 50)).isoformat()
    return text_of(cell) if _MONTH.fullmatch(text_of(cell)) else ""


def _first_recurrence(field: Field, days: list[str], instrument: Ints) -> tuple[int, int] | None:
    """Two rows of one id under different days."""
    dated = np.flatnonzero(field.column.where(map(bool, days)))
    day = np.unique(days, return_inverse=True)[1][field.column.codes]
    first = np.zeros(instrument.max() + 1, np.int64)
    held, places = np.unique(instrument[dated], return_index=True)
    first[held] = dated[places]
    later = dated[day[dated] != day[first[instrument[dated]]]]
    return (int(first[instrument[later[0]]]), int(later[0])) if len(later) else None


def _refuse_recurrence(reading: Reading, field: Field, name: str, first: int, later: int) -> None:
    one, other = (f"{text_of(field.column[row])!r} in row {field.file_rows[row]}" for row in (first, later))
    reading.faults.of_file(
        f"column {field.label}: {name} is under {one} and {other}, so {_ADVICE}. "
        "If these are the dates of lots, name the column under `ignore` in a [formats.NAME] table"
    )


def _warn_of_other_days(reading: Reading, field: Field, elsewhen: Flags, date: dt.date) -> None:
    others = name_some(map(text_of, field.column.take(elsewhen).cells), 3)
    message = (
        f"Every row is loaded for {date}, "
        f"though the column {field.heading!r} says {others} (from row {field.file_rows[elsewhen.argmax()]})."
    )
    reading.notices.append(Notice("other_date_in_file", message))
