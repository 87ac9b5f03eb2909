"""Which tenor each column or row of a curve file holds. One that is not certain is refused."""

from dataclasses import dataclass

import numpy as np

from capital_engine.domain.errors import Notice, Refusal, name_some
from capital_engine.domain.tenor import Tenor
from capital_engine.inputs.histories.history import History
from capital_engine.inputs.histories.history_table import HistoryTable
from capital_engine.inputs.histories.series_codes import (
    NOMINAL,
    REAL,
    Length,
    is_published_beside_a_curve,
    length_of_code,
)
from capital_engine.inputs.histories.tenor_wording import (
    is_another_measure,
    length_in_words,
    length_of_number,
    unit_labelled,
)
from capital_engine.inputs.tables.cells import BadCell, Cell, text_of
from capital_engine.inputs.tables.fields import Field
from capital_engine.inputs.tables.file_format import FileFormat
from capital_engine.inputs.tables.table import Table

_LONGEST_YEARS = 100
_HOW_TO_STATE = 'tenors = { "HEADING" = "2Y" } in a [formats.NAME] table'
_ZERO = "A tenor of zero is no point of a curve, so it is not loaded"


@dataclass(frozen=True)
class TenorNames:
    """How one file names its tenors."""

    stated: dict[str, str]  # by folded heading
    unit: str | None = None  # of bare numbers

    @classmethod
    def of(cls, form: FileFormat, unit: str | None) -> "TenorNames":
        return cls({_folded(heading): tenor for heading, tenor in form.tenors.items()}, unit)

    def length(self, name: str) -> Length | None:
        if stated := self.stated.get(_folded(name)):
            tenor = Tenor.parse(stated)
            return Length(tenor.count, tenor.unit)
        bare = length_of_number(name, self.unit) if self.unit else None
        return bare or length_of_code(name) or length_in_words(name)

    def tenor(self, name: str) -> str | None:
        length = self.length(name)
        if length is None or length.amount == 0:
            return None
        tenor = Tenor.of(float(length.amount), length.unit)
        return str(tenor) if tenor.years <= _LONGEST_YEARS else None

    def is_zero(self, name: str) -> bool:
        length = self.length(name)
        return length is not None and length.amount == 0

    def parse(self, cell: Cell) -> str:
        if (tenor := self.tenor(text_of(cell))) is None:
            raise BadCell(f"is not a tenor such as 3M or 10Y; say which it is with {_HOW_TO_STATE}, or `exclude` it")
        return tenor


def tenor_in(heading: str) -> str | None:
    """The tenor that a heading is, in words or as a publisher's code."""
    return TenorNames({}).tenor(heading)


def tenor_columns(history: History, date_column: int) -> dict[str, Field]:
    """The field of each tenor of a wide file."""
    table = history.reading.table
    names = TenorNames.of(history.reading.form, _unit_of_headings(table, date_column))
    figures = {place: table.headings[place] for place in history.value_columns()}
    unread = [heading for heading in figures.values() if names.length(heading) is None]
    has_tenors = any(names.tenor(heading) for heading in table.headings)
    too_long = [h for h in figures.values() if names.length(h) and not names.is_zero(h) and not names.tenor(h)]
    unknown = [*too_long, *filter(_could_be_a_tenor, unread)] if has_tenors else list(filter(None, table.headings))
    if unknown:
        listed = name_some(repr(heading) for heading in unknown if heading != table.headings[date_column]) or "none"
        raise Refusal(
            "bad_columns",
            f"{table.name} has columns whose heading is not a tenor such as 3M or 10Y, nor a known series code: "
            f"{listed}. Say which each is with {_HOW_TO_STATE}, or leave it out with `ignore` there."
            + ("" if has_tenors else " If one column holds each row's tenor, name it there with columns.tenor."),
        )
    zeros = {place: heading for place, heading in figures.items() if names.is_zero(heading)}
    if zeros:
        history.leave_out(zeros)
        history.reading.notices.append(Notice("zero_tenor", f"{_ZERO}: {name_some(map(repr, zeros.values()))}."))
    fields = history.wide_columns(names.tenor, "tenor")
    refuse_mixed_bases(table.name, names, [field.heading for field in fields.values()])
    return fields


def without_zero_tenors(table: HistoryTable, position: int, names: TenorNames) -> tuple[HistoryTable, list[Notice]]:
    """The same rule for a file with a column of tenors."""
    column = table.columns[position]
    zero = column.where(names.is_zero(text_of(cell)) for cell in column.cells)
    rows = name_some(f"row {row}" for row in table.file_rows[np.flatnonzero(zero)])
    return table.without(zero, "tenor of zero"), [Notice("zero_tenor", f"{_ZERO}: {rows}.")] if rows else []


def refuse_mixed_bases(file_name: str, names: TenorNames, headings: list[str]) -> None:
    by_basis = {length.basis: heading for heading in headings if (length := names.length(heading))}
    if NOMINAL in by_basis and REAL in by_basis:
        raise Refusal(
            "bad_columns",
            f"{file_name} has nominal yields ({by_basis[NOMINAL]!r}) and real ones ({by_basis[REAL]!r}), which are "
            "two curves. Leave one out with `ignore` or `exclude` in a [formats.NAME] table.",
        )


def _could_be_a_tenor(heading: str) -> bool:
    """Without it the curve would be read off the other tenors, and look right."""
    has_number = any(map(str.isdigit, heading))
    return has_number and not is_published_beside_a_curve(heading) and not is_another_measure(heading)


def _unit_of_headings(table: Table, date_column: int) -> str | None:
    """The label in the header's own row; else the one label above it that heads no numbers of its own."""
    if unit := unit_labelled(table.headings[date_column]):
        return unit
    alone = [cells[0] for row in table.above if len(cells := [cell for cell in row if cell]) == 1]
    units = {unit_labelled(text_of(cell)) for cell in alone} - {None}
    return units.pop() if len(units) == 1 else None


def _folded(heading: str) -> str:
    """Marks are kept, as `2.5` is not `25`."""
    return " ".join(heading.casefold().split())
