"""Giving a table's columns their meanings, by heading or as a format says."""

import difflib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

from capital_engine.domain.columns import Flags, Ints
from capital_engine.domain.errors import Notice, Refusal
from capital_engine.inputs.tables.cells import (
    BadCell,
    Cell,
    Typed,
    cell_of,
    heading_key,
    is_missing_text,
    key_of,
    text_of,
)
from capital_engine.inputs.tables.faults import Faults
from capital_engine.inputs.tables.file_format import FileFormat
from capital_engine.inputs.tables.grid import Column
from capital_engine.inputs.tables.layout import Header, Rows
from capital_engine.inputs.tables.table import Table

# Each field of a kind of file, with the other headings it goes by.
Vocabulary = Mapping[str, Sequence[str]]
AnyTable = TypeVar("AnyTable", bound=Table)


@dataclass(frozen=True, eq=False)
class Parsed:
    values: NDArray[Any]  # by row; the `missing` value where there is none or it is bad
    given: Flags
    bad: Flags


@dataclass(frozen=True, eq=False)
class Field:
    name: str
    heading: str  # empty if the file has no such column
    position: int | None
    column: Column
    file_rows: Ints

    @property
    def label(self) -> str:
        if not self.heading or key_of(self.heading) == key_of(self.name):
            return self.name
        return f"{self.heading} ({self.name})"

    def take(self, rows: Ints | Flags) -> "Field":
        return Field(self.name, self.heading, self.position, self.column.take(rows), self.file_rows[rows])

    def only(self, rows: Flags) -> "Field":
        """The same rows, with the others' cells blanked."""
        if self.column.is_blank:
            return self
        codes = np.where(rows, self.column.codes, len(self.column.cells)).astype(np.int32)
        return replace(self, column=Column([*self.column.cells, ""], codes).take(np.ones(len(rows), np.bool_)))

    def describe(self, row: int, problem: str) -> str:
        shown = text_of(self.column[row])
        return f"column {self.label}: {shown[:80]!r} {problem}" if shown else f"column {self.label}: {problem}"

    def fault(self, wrong: Flags, problem: str, faults: Faults) -> None:
        """Add `problem` to `faults` for each row marked `wrong`."""
        faults.of_rows(wrong, self.file_rows, lambda row: self.describe(row, problem))

    def parse(
        self,
        parser: Callable[[Cell], object],
        faults: Faults,
        missing: object = "",
        dtype: DTypeLike = object,
        is_missing: Callable[[Cell], bool] = is_missing_text,
    ) -> Parsed:
        """Each row's value, parsing each distinct cell once. Bad cells are added to `faults`."""
        cells, codes = self.column.cells, self.column.codes
        values, given, problems = [missing] * len(cells), [False] * len(cells), {}
        for place, cell in enumerate(cells):
            if isinstance(cell, Typed) and cell.kind == "uncalculated":
                problems[place] = "is a formula that was never calculated; open the workbook, recalculate and save it"
            elif not is_missing(cell):
                try:
                    values[place], given[place] = parser(cell), True
                except BadCell as problem:
                    problems[place] = str(problem)
        bad = np.isin(codes, list(problems)) if problems else np.zeros(len(codes), np.bool_)
        faults.of_rows(bad, self.file_rows, lambda row: self.describe(row, problems[codes[row]]))
        return Parsed(np.array(values, dtype)[codes], np.array(given, np.bool_)[codes], bad)

    def require(self, parsed: Parsed, faults: Faults, where: Flags | bool = True, purpose: str = "") -> None:
        """Add a fault for each row in `where` that has no value."""
        lacking = ~parsed.given & ~parsed.bad & where
        faults.of_rows(lacking, self.file_rows, lambda row: f"column {self.label}: a value is required{purpose}")


def find_header_by_names(vocabulary: Vocabulary, form: FileFormat, fewest: int) -> Callable[[Rows], Header | None]:
    """The header is the first row that names the most fields."""
    known = {key_of(word) for name, others in vocabulary.items() for word in (name, *others)}
    known |= {heading_key(heading) for heading in form.columns.values()}

    def find(rows: Rows) -> Header | None:
        scores = [len({heading_key(cell) for cell in row if cell} & known) for row in rows]
        return Header(scores.index(max(scores)), max(scores)) if max(scores, default=0) >= fewest else None

    return find


def locate(table: Table, vocabulary: Vocabulary, form: FileFormat) -> dict[str, int]:
    """Each field's column, among those not ignored. A stated heading wins, then its name, then its others."""
    _check_format(vocabulary, form)
    keys = [heading_key(heading) for heading in table.headings]
    found: dict[str, int] = {}
    ignored = ignored_positions(table, form)
    problems = []
    for name in sorted(vocabulary, key=lambda name: name not in form.columns):
        if name in form.columns:
            matches = positions_of(table, form.columns[name])
            # Of `TENOR` and `Tenor`, the format must be able to choose one.
            matches = [place for place in matches if table.headings[place] == form.columns[name]] or matches
            if not matches:
                problems.append(f"the format reads {name} from {form.columns[name]!r}, and there is no such column")
            elif ignored.issuperset(matches):
                problems.append(f"the format reads {name} from {form.columns[name]!r} and also ignores it; choose one")
            matches = [place for place in matches if place not in ignored]
        else:
            free = [place for place in range(len(keys)) if place not in found.values() and place not in ignored]
            others = {key_of(word) for word in vocabulary[name]}
            matches = [p for p in free if keys[p] == key_of(name)] or [p for p in free if keys[p] in others]
        if len(matches) > 1:
            headings = " and ".join(repr(table.headings[place]) for place in matches)
            problems.append(
                f"{headings} could each be {name}; rename one, or choose with columns.{name} in a [formats.NAME] table"
            )
        found |= {name: matches[0]} if matches else {}
    if problems:
        raise Refusal(
            "bad_columns", f"{table.name} was not loaded. Its header is on row {table.read_as['header_row']}:", problems
        )
    return found


def positions_of(table: Table, heading: str) -> list[int]:
    for key in (str.casefold, key_of, heading_key):
        if matches := [place for place, own in enumerate(table.headings) if own and key(own) == key(heading)]:
            return matches
    return []


def ignored_positions(table: Table, form: FileFormat) -> set[int]:
    """The columns that the format's `ignore` names. It may name some that this file lacks."""
    return {place for heading in form.ignore for place in _ignored_by(table, heading)}


def _ignored_by(table: Table, heading: str) -> list[int]:
    """`Price (USD)` must not drop `Price (EUR)` from a file that lacks the first."""
    if key_of(heading) == heading_key(heading):
        return positions_of(table, heading)
    return [place for place in positions_of(table, heading) if key_of(table.headings[place]) == key_of(heading)]


def apply_exclusions(table: AnyTable, located: Mapping[str, int], form: FileFormat) -> AnyTable:
    """Before any check, so that an excluded row may hold anything."""
    for name, values in form.exclude.items():
        position = located[name] if name in located else next(iter(positions_of(table, name)), None)
        if position is None:
            raise Refusal("bad_columns", f"The format excludes rows by {name!r}, and {table.name} has no such column.")
        for value in values:
            as_written, mapped = table.columns[position], _mapped(table.columns[position], name, form)
            wanted = _folded(cell_of(value))
            rows = np.logical_or(
                *(column.where(_folded(cell) == wanted for cell in column.cells) for column in (as_written, mapped))
            )
            table = table.without(rows, f"{name} is {value}")
    return table


def field_of(table: Table, name: str, position: int | None, form: FileFormat) -> Field:
    """The column with the format's `values` and `defaults` applied; all defaults if the file lacks it."""
    column = _mapped(Column.blank(len(table)) if position is None else table.columns[position], name, form)
    if name in form.defaults:
        default = cell_of(form.defaults[name])
        column = Column([default if is_missing_text(cell) else cell for cell in column.cells], column.codes)
    heading = "" if position is None else table.headings[position]
    return Field(name=name, heading=heading, position=position, column=column, file_rows=table.file_rows)


def misspelt_headings(
    table: Table, vocabulary: Vocabulary, located: Mapping[str, int], form: FileFormat
) -> Iterable[Notice]:
    """Other columns are ignored, which for `pirce` would quietly value the book on the curve."""
    absent = {
        key_of(word): name for name, others in vocabulary.items() if name not in located for word in (name, *others)
    }
    settled = {*located.values(), *ignored_positions(table, form)}
    for place, heading in enumerate(table.headings):
        if place not in settled and (close := difflib.get_close_matches(heading_key(heading), absent, 1, 0.8)):
            yield Notice(
                "column_ignored", f"The column {heading!r} is ignored. If it means {absent[close[0]]}, rename it."
            )


def _mapped(column: Column, name: str, form: FileFormat) -> Column:
    if name not in form.values:
        return column
    meanings = {_folded(written): cell_of(meant) for written, meant in form.values[name].items()}
    return Column([meanings.get(_folded(cell), cell) for cell in column.cells], column.codes)


def _folded(cell: Cell) -> str:
    return " ".join(text_of(cell).strip("'\"").casefold().split())


def _check_format(vocabulary: Vocabulary, form: FileFormat) -> None:
    tables: dict[str, Iterable[str]] = {"columns": form.columns, "defaults": form.defaults, "values": form.values}
    if unknown := [f"{table}.{key}" for table, keys in tables.items() for key in keys if key not in vocabulary]:
        message = (
            f"The format names {', '.join(unknown)}, but this kind of file has only the fields {', '.join(vocabulary)}."
        )
        raise Refusal("bad_settings", message)
