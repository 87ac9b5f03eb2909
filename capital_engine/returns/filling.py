"""Filling a return from a run: its tables, its checks, and what its reader must be told."""

import datetime as dt
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import groupby

from capital_engine.calculation.stored_run import StoredRun
from capital_engine.domain.errors import Notice, Refusal, name_some
from capital_engine.domain.provenance import RunRecord
from capital_engine.domain.severity import gravest_first
from capital_engine.reports.labels import Labels
from capital_engine.reports.left_out import open_warnings
from capital_engine.reports.units import SCALES
from capital_engine.returns.definition import ALL, Cell, Condition, Return, Table
from capital_engine.returns.evaluating import Evaluator, Sheet, Value, WithoutApproach
from capital_engine.returns.expressions import Marks, OverPeriod, Reference, walk
from capital_engine.returns.faults import Fault, Faults, Keys
from capital_engine.returns.marks import marks
from capital_engine.returns.members import check_members
from capital_engine.returns.paths import FigurePath, OwnMember
from capital_engine.returns.runs import Archive, Runs, Viewpoint


@dataclass(frozen=True, eq=False)
class FilledTable:
    """One sheet of a table."""

    table: Table
    member: str | None  # None for all of them
    rows: frozenset[str]  # those that are not left out
    values: dict[Cell, Value]

    @property
    def name(self) -> str:
        return ALL if self.member is None else self.member


@dataclass(frozen=True, eq=False)
class FilledReturn:
    definition: Return
    run: StoredRun
    first: dt.date | None
    sheets: tuple[FilledTable, ...]
    left_out: dict[str, str]  # why, by table
    runs: tuple[RunRecord, ...]  # every one that was read
    warnings: tuple[Notice, ...]

    def cells(self) -> dict[str, dict[str, dict[str, Value]]]:
        """By table, sheet and cell."""
        found: dict[str, dict[str, dict[str, Value]]] = {}
        for sheet in self.sheets:
            found.setdefault(sheet.table.name, {})[sheet.name] = {
                cell.name: each for cell, each in sheet.values.items()
            }
        return found

    def amounts(self) -> Iterator[float]:
        for sheet in self.sheets:
            for cell, value in sheet.values.items():
                if self.definition.units[cell] == "amount" and isinstance(value, float):
                    yield value

    def as_written(self, sheet: FilledTable, cell: Cell, scale: str) -> float | str | dt.date | None:
        """For a workbook. Only amounts are scaled."""
        value = sheet.values[cell]
        if isinstance(value, bool):
            return str(value).lower()
        return value / SCALES[scale] if self.definition.units[cell] == "amount" and isinstance(value, float) else value

    @property
    def run_ids_in_words(self) -> str:
        """`3, 7-66`: every one, and yet short."""
        numbered = enumerate(record.run_id for record in self.runs)
        spans = ([run_id for _, run_id in span] for _, span in groupby(numbered, lambda each: each[1] - each[0]))
        return ", ".join(f"{span[0]}-{span[-1]}" if len(span) > 1 else str(span[0]) for span in spans)


def evaluator_of(definition: Return, run: StoredRun, first: dt.date | None, archive: Archive) -> Evaluator:
    if first and first > run.record.date:
        raise Refusal("usage", f"--from {first} is after the return's date, {run.record.date}.")
    figures, of_periods = set[str](), set[str]()
    for expression, origin in definition.expressions:
        for part in walk(expression):
            if isinstance(part, FigurePath):
                figures.add(part.declared)
            elif isinstance(part, OverPeriod):
                of_periods |= {
                    each.declared for each in definition.reached([part], origin) if isinstance(each, FigurePath)
                }
    if of_periods:  # a row's `when` is asked of each run in which the row is read
        conditions = (each for table in definition.tables for each in table.when_of_row.values())
        parts = (part for each in conditions for part in definition.reached(each.sides, each))
        of_periods |= {part.declared for part in parts if isinstance(part, FigurePath)}
    start = Viewpoint(run.record.entity, run.record.date, first)
    return Evaluator(definition, Runs(run, archive, figures, of_periods), start)


def fill(evaluator: Evaluator, faults: Faults, language: str = "en") -> FilledReturn:
    """Refuses if a cell cannot be filled, or a check fails. `language` is that of any `marks`."""
    return _Filler(evaluator, faults).filled(language)


def fill_only(cell: Cell, evaluator: Evaluator, faults: Faults) -> list[FilledTable]:
    """Each sheet of the cell's table, with no other cell on it. Nothing is checked."""
    return _Filler(evaluator, faults).with_only(cell)


class _Filler:
    def __init__(self, evaluator: Evaluator, faults: Faults) -> None:
        self._evaluator, self._faults = evaluator, faults
        self._definition, self._runs = evaluator.definition, evaluator.runs
        self._notices: list[Notice] = []
        if not self._definition.is_built_in:  # whose rows serve every rulebook
            check_members(self._definition, self._runs.run.rulebook, faults)

    def with_only(self, cell: Cell) -> list[FilledTable]:
        table, has_first = cell.table, self._evaluator.start.first is not None
        if self._why_left_out(table):
            return []
        others = (each for each in table.cells.values() if has_first or not self._definition.has_period(each))
        return [self._sheet(table, member, [cell]) for member in self._members(table, [cell, *others])]

    def filled(self, language: str) -> FilledReturn:
        reasons = {table: self._why_left_out(table) for table in self._definition.tables}
        tables = [table for table, why in reasons.items() if why is None]
        names = [table.name for table in tables]
        # Of two tables with one name, a missing approach is the plainer reason, so it comes last and stays.
        ordered = sorted(reasons, key=lambda table: table.stated.approach not in self._runs.run.result.by_approach)
        left_out = {table.name: str(reasons[table]) for table in ordered if table.name not in names}
        self._require_tables(tables, left_out)
        self._heed_cautions()
        members = {table: self._members(table, table.cells.values()) for table in tables}
        left_out |= {table.name: f"the run has no {table.stated.each}" for table in tables if not members[table]}
        self._evaluator.readings.clear()  # the search for members also reads rows that a sheet may leave out
        sheets = [self._sheet(table, member, table.cells.values()) for table in tables for member in members[table]]
        notices = [*self._notices, *self._of_blanks(), *self._checked(sheets, tables), *self._of_absent_members()]
        notices += self._runs.notices()
        notices += self._mark(sheets, notices, language)
        return FilledReturn(
            definition=self._definition,
            run=self._runs.run,
            first=self._evaluator.start.first if self._runs.has_period else None,
            sheets=tuple(sheets),
            left_out=left_out,
            runs=tuple(record for _, record in sorted(self._runs.used.items())),
            warnings=gravest_first(dict.fromkeys((*notices, *open_warnings(self._runs.run)))),
        )

    @contextmanager
    def _at(self, keys: Keys) -> Iterator[None]:
        try:
            yield
        except Fault as fault:
            message, placed = f"{self._faults.file_name} cannot be filled:", [f"{self._faults.place(keys)}: {fault}"]
            if not isinstance(fault, WithoutApproach):
                raise Refusal("bad_return", message, placed) from None
            if fault.has_failed:
                raise Refusal("approach_failed", message, placed) from None
            raise Refusal("approach_not_run", message, placed) from None

    def _why_left_out(self, table: Table) -> str | None:
        approach, result = table.stated.approach, self._runs.run.result
        if approach and approach not in result.by_approach:
            if all(each.name != approach for each in result.not_calculated):
                return f"{approach} was not run"
            message = f"The table {table.name} is left out, since {approach} could not be calculated."
            self._notices.append(Notice("return_table_left_out", message))
            return f"{approach} could not be calculated"
        with self._at((*table.keys, "when")):
            if table.when and not self._evaluator.applies(table.when, Sheet(None, self._evaluator.start)):
                return f"it is only for runs where {table.when.text}"
        return None

    def _require_tables(self, tables: list[Table], left_out: dict[str, str]) -> None:
        """Two tables may share a name only if a run never has both."""
        if not tables:
            message = f"No table of {self._definition.name} applies to run {self._runs.run.record.run_id}:"
            raise Refusal("approach_not_run", message, [f"{name}: {why}" for name, why in left_out.items()])
        for place, table in enumerate(tables):
            if any(other.name == table.name for other in tables[:place]):
                self._faults.add((*table.keys, "name"), "an earlier table has the same name.")
        self._faults.refuse_if_any()

    def _heed_cautions(self) -> None:
        definition, evaluator = self._definition, self._evaluator
        for when, stated in zip(definition.cautions, definition.stated.cautions, strict=True):
            with self._at(when.keys):
                is_asked = stated.approach in (None, *self._runs.run.result.by_approach)
                holds = is_asked and evaluator.applies(when, Sheet(None, evaluator.start))
            if holds and stated.stops:
                raise Refusal("return_check_failed", f"{definition.name} is not written. {stated.message}")
            if holds:
                self._notices.append(Notice("return_caution", stated.message))

    def _members(self, table: Table, cells: Collection[Cell]) -> list[str | None]:
        with self._at((*table.keys, "each")):
            members = self._evaluator.members(table, cells)
            if table.stated.all and ALL in members:
                raise Fault(f"a {table.stated.each} is named {ALL!r}, as is the sheet of them all.")
        return [*([None] if table.stated.all or not table.stated.each else []), *members]

    def _sheet(self, table: Table, member: str | None, cells: Collection[Cell]) -> FilledTable:
        evaluator, values = self._evaluator, {}
        sheet = evaluator.sheet_of(table, member)
        rows = {""}  # that of the cells given by their addresses
        for code in table.stated.rows:
            with self._at((*table.keys, "rows", code, "when")):
                rows |= {code} if evaluator.has_row(table, code, sheet) else set()
        for cell in cells:
            with self._at(cell.keys):
                if cell.row in rows:
                    values[cell] = evaluator.of_cell(cell, sheet)
        optional = {code for code, row in table.stated.rows.items() if row.optional}
        optional -= {cell.row for cell in table.cells.values() if cell not in cells}  # not known to be nil
        rows -= optional - {cell.row for cell, value in values.items() if value}
        return FilledTable(table, member, frozenset(rows), {cell: values[cell] for cell in values if cell.row in rows})

    def _mark(self, sheets: list[FilledTable], notices: list[Notice], language: str) -> list[Notice]:
        """Fills the cells of `marks`. Warns of a `status` that stands in for one, and hides them."""
        labels = Labels.under(self._runs.run.rulebook, language)
        words = " ".join(marks(self._runs.run, notices, labels))
        cells = [(sheet, cell) for sheet in sheets for cell in sheet.values]
        marked = [(sheet, cell) for sheet, cell in cells if isinstance(cell.expression, Marks)]
        for sheet, cell in marked:
            sheet.values[cell] = words or labels("status.final")
        bare = dict.fromkeys(self._faults.place(cell.keys) for _, cell in cells if cell.text.strip() == "status")
        if marked or not (words and bare and self._definition.template):
            return []
        message = f"{'; '.join(bare)}: `status` does not say what `marks` would: {words}"
        return [Notice("template_without_status", message)]

    def _of_blanks(self) -> Iterator[Notice]:
        blank: dict[str, list[dt.date]] = {}
        for use in self._evaluator.readings.values():
            if use.reading.value is None:
                blank.setdefault(use.reading.path, []).append(use.record.date)
        if blank:
            named = name_some(blank.items(), 5, lambda each: f"{each[0]} on {name_some(each[1], 2)}")
            message = f"There is no value for {named}. Their cells are blank, or of a period's other dates."
            yield Notice("return_figure_blank", message)

    def _of_absent_members(self) -> Iterator[Notice]:
        """A currency that is not held is plainly nil. A desk may be misspelt, and a method not the one in use."""
        places: dict[tuple[str, str], dict[Keys, None]] = {}
        uses = (*self._evaluator.readings.values(), *self._evaluator.conditions_read.values())
        for use in () if self._definition.is_built_in else uses:
            if use.reading.absent and use.reading.value is not None:
                kind = use.reading.absent[0]
                is_plain = kind == "currency" or (use.path.vocabulary(kind) and kind != "method")
                if not (is_plain or OwnMember(kind) in use.path.keys):
                    places.setdefault(use.reading.absent, {}).update(dict.fromkeys(each.keys for each in use.origins))
        for (kind, name), keys in places.items():
            where = name_some(keys, 3, lambda each: f"[{self._faults.place(each)}]")
            yield Notice("return_member_absent", f"A run has no {kind} {name!r}, so it is taken as nil at {where}.")

    def _checked(self, sheets: list[FilledTable], tables: list[Table]) -> list[Notice]:
        """A check on a table that is left out does not apply. One on a blank cell cannot be made, which is said."""
        evaluator = self._evaluator
        due = [
            *((check, evaluator.sheet_of(each.table, each.member)) for each in sheets for check in each.table.checks),
            *((check, Sheet(None, evaluator.start)) for check in self._definition.checks),
        ]
        failed, not_made = [], []
        for check, sheet in due:
            if self._applies(check, tables):
                with self._at(check.keys):
                    holds = evaluator.holds(check, sheet)
                if holds is None:
                    not_made.append(check.text)
                elif not holds:
                    failed.append(self._failure(check, sheet))
        if failed:
            raise Refusal(
                "return_check_failed", f"{self._definition.name} fails its checks, and is not written:", failed
            )
        message = f"These checks could not be made where a cell is blank: {name_some(dict.fromkeys(not_made), 3)}."
        return [Notice("return_check_not_made", message)] if not_made else []

    def _applies(self, check: Condition, tables: list[Table]) -> bool:
        references = (part for side in check.sides for part in walk(side) if isinstance(part, Reference))
        return all(self._definition.target(each, check).table in tables for each in references)

    def _failure(self, check: Condition, sheet: Sheet) -> str:
        left, right = (self._evaluator.value(side, check, sheet) for side in check.sides)
        where = {"sheet": sheet.member, "row": check.row, "column": check.column}
        place = [self._faults.place(check.keys), *(f"{what} {name}" for what, name in where.items() if name)]
        sides = " and ".join(f"{side:,.15g}" if isinstance(side, float) else repr(side) for side in (left, right))
        return f"{', '.join(place)}: {check.text} does not hold. Its sides are {sides}."
