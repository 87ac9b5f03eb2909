"""A history file's table: its rows of quotes, with each series named and tied to its dates."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from capital_engine.domain.errors import Refusal
from capital_engine.domain.market import Quotes
from capital_engine.domain.provenance import FileReport
from capital_engine.inputs.histories.date_columns import Dating, find_dating, first_date_column
from capital_engine.inputs.histories.header import DATE_HEADINGS, history_layout
from capital_engine.inputs.histories.notes import without_notes
from capital_engine.inputs.histories.series_names import name_series
from capital_engine.inputs.histories.settlement import locate_quotes
from capital_engine.inputs.tables.cells import heading_key, is_missing_value, key_of
from capital_engine.inputs.tables.dates import looks_like_date
from capital_engine.inputs.tables.fields import Vocabulary, apply_exclusions
from capital_engine.inputs.tables.file_format import FileFormat
from capital_engine.inputs.tables.numbers import looks_like_number
from capital_engine.inputs.tables.table import Table, read_table

# The fields by which a long file says whose quote each row is. A vocabulary's other fields hold the quote.
_SERIES_FIELDS = ("id", "tenor", "currency", "curve")
_EVENT = re.compile(r"[\d.,:/ ]*(dividend|dividen|stock splits?|capital gains?)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class HistoryFile:
    quotes: Quotes
    report: FileReport


@dataclass(frozen=True, eq=False)
class HistoryTable(Table):
    dating: Dating = field(kw_only=True)
    passed_over: frozenset[int] = frozenset()  # a named series' other columns, such as its opening price


class NoQuotes(Refusal):
    """Ends the reading of such a file, which has no figures to tell its columns by."""

    table: Table
    form: FileFormat

    @classmethod
    def of(cls, table: Table, form: FileFormat) -> "NoQuotes":
        found = cls("no_rows", f"{table.name} has no quotes, so nothing was loaded.")
        found.table, found.form = table, form
        return found


def read_history_table(
    path: Path, vocabulary: Vocabulary, form: FileFormat, *, settled: str | None = None
) -> tuple[HistoryTable, dict[str, int]]:
    """The table, and the columns of the date and of any of the vocabulary's fields.

    `settled` is the field that a settlement price fills, in a kind of history that can have one.
    """
    plain = read_table(path, history_layout(form), form)
    first = first_date_column(plain, form)
    plain, notes = without_notes(plain, first)
    if _is_blank(plain, first, vocabulary):
        raise NoQuotes.of(plain, form)
    dating = find_dating(plain, first, form, is_long=_is_long(plain, vocabulary, form))
    of_quotes = {name: others for name, others in vocabulary.items() if name not in _SERIES_FIELDS}
    named = name_series(plain, dating, [*plain.above, *notes], of_quotes, form, settled)
    table = HistoryTable(**vars(named.table), dating=dating, passed_over=named.passed_over)
    found = locate_quotes(table, {"date": DATE_HEADINGS, **vocabulary}, named.form, settled, dating.columns)
    located = found | {"date": first}
    if dating.is_side_by_side and form.exclude:
        raise Refusal(
            "bad_columns",
            f"{table.name} has a column of dates for each series, so a row is not one day, and `exclude` cannot "
            "leave it out. Empty the cells instead, or leave out a whole series with `ignore`.",
        )
    table = apply_exclusions(table, located, form)
    # A row of dashes says nothing, and needs no date.
    is_blank = np.logical_and.reduce([column.where(map(is_missing_value, column.cells)) for column in table.columns])
    table = table.without(is_blank, "no quote")
    return table if dating.is_side_by_side else _without_events(table), located


def _is_blank(table: Table, date_column: int, vocabulary: Vocabulary) -> bool:
    """Whether it holds nothing but dates and, in long form, the names of series."""
    naming = {key_of(word) for name in _SERIES_FIELDS if name in vocabulary for word in (name, *vocabulary[name])}
    others = [
        column
        for place, column in enumerate(table.columns)
        if place != date_column and heading_key(table.headings[place]) not in naming
    ]
    return all(
        is_missing_value(cell) or (looks_like_date(cell) and not looks_like_number(cell))
        for column in others
        for cell in column.cells
    ) and all(is_missing_value(c) or looks_like_date(c, or_serial=True) for c in table.columns[date_column].cells)


def _is_long(table: Table, vocabulary: Vocabulary, form: FileFormat) -> bool:
    names = [name for name in vocabulary if name in _SERIES_FIELDS]
    known = {key_of(word) for name in names for word in (name, *vocabulary[name])}
    return any(name in form.columns for name in names) or any(heading_key(each) in known for each in table.headings)


def _without_events(table: HistoryTable) -> HistoryTable:
    events = np.zeros(len(table), np.bool_)
    for column in table.columns:
        events |= column.where(
            isinstance(c, str) and c[-1:] in "dnstDNST" and bool(_EVENT.fullmatch(c)) for c in column.cells
        )
    return table.without(events, "dividend or split")
