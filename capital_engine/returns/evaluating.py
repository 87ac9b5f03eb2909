"""The value of an expression. None is a blank, and whatever is made from a blank is blank too."""

import datetime as dt
import math
import operator
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from statistics import fmean
from typing import Any

from capital_engine.calculation.not_calculated import STRESS
from capital_engine.domain.provenance import RunRecord
from capital_engine.returns.definition import Cell, Condition, Origin, Return, Table
from capital_engine.returns.expressions import (
    Comparison,
    Constant,
    Earlier,
    Expression,
    InScope,
    Marks,
    Member,
    OverPeriod,
    PeriodStart,
    Product,
    Reference,
    Sum,
    operands,
)
from capital_engine.returns.faults import Fault
from capital_engine.returns.figures import Reading, RunFigures
from capital_engine.returns.paths import FigurePath, OwnMember, Several
from capital_engine.returns.runs import Runs, Viewpoint

Value = float | str | bool | dt.date | None

_STATISTICS: dict[str, Callable[[list[float]], float]] = {
    "highest": max,
    "lowest": min,
    "mean": fmean,
    "last": operator.itemgetter(-1),
}
_DATES = ("date", "book_date", "first_day", "last_day", "until")
_ROUNDING = 1e-9  # of the largest term that is compared


class WithoutApproach(Fault):
    """The return's own date lacks an approach that a cell needs."""

    def __init__(self, path: FigurePath, approach: str, figures: RunFigures) -> None:
        failure, run = figures.not_calculated.get(approach), f"run {figures.record.run_id}"
        remedy = "Add [stress] to capital.toml" if approach == STRESS else "Add it to rules.approaches"
        self.has_failed = failure is not None
        super().__init__(
            f"{path} needs {approach}, which {run} could not calculate. {failure.message}"
            if failure
            else f"{path} needs {approach}, which is not part of {run}. {remedy} and run again, or leave the table "
            "out with `approach`."
        )


@dataclass(frozen=True)
class Sheet:
    """Whose sheet a cell is on, and from where its paths are read."""

    member: str | None  # None on the sheet of all, and in a table without `each`
    viewpoint: Viewpoint


@dataclass(frozen=True)
class Use:
    """A figure that was read, and the cells and checks that asked for it."""

    record: RunRecord
    path: FigurePath
    reading: Reading
    origins: list[Origin] = field(default_factory=list)


@dataclass
class Evaluator:
    definition: Return
    runs: Runs
    start: Viewpoint
    readings: dict[tuple[int, str], Use] = field(default_factory=dict)
    conditions_read: dict[tuple[int, str], Use] = field(default_factory=dict)  # by each `when`
    _values: dict[tuple[Cell, Sheet], Value] = field(default_factory=dict)
    _rows: dict[tuple[Condition, Sheet], bool] = field(default_factory=dict)

    def sheet_of(self, table: Table, member: str | None) -> Sheet:
        """A company's sheet reads its own runs, and the sheet of all companies the group's."""
        return Sheet(member, replace(self.start, entity=member) if table.stated.each == "entity" else self.start)

    def of_cell(self, cell: Cell, sheet: Sheet) -> Value:
        if (cell, sheet) not in self._values:
            self._values[cell, sheet] = self.value(cell.expression, cell, sheet)
        return self._values[cell, sheet]

    def has_row(self, table: Table, row: str, sheet: Sheet) -> bool:
        when = table.when_of_row.get(row)
        if when and (when, sheet) not in self._rows:
            self._rows[when, sheet] = self.applies(when, sheet)
        return when is None or self._rows[when, sheet]

    def applies(self, when: Condition, sheet: Sheet) -> bool:
        """What a `when` reads is kept apart, since it may well ask for what has no value."""
        return bool(replace(self, readings=self.conditions_read, _values={}).holds(when, sheet))

    def holds(self, condition: Condition, sheet: Sheet) -> bool | None:
        """None if a side is blank. An expression alone holds if it has a value, and that is not `false`."""
        test = condition.test
        if not isinstance(test, Comparison):
            found = self.value(test, condition, sheet)
            return found is not None and found is not False
        left, right = (self.value(side, condition, sheet) for side in condition.sides)
        if left is None or right is None:
            return None
        if not isinstance(left, int | float) or not isinstance(right, int | float):
            return (str(left) == str(right)) == (test.sign == "=")
        terms = (term for side in condition.sides for term in (operands(side) if isinstance(side, Sum) else (side,)))
        size = max(1.0, *(abs(self.value(term, condition, sheet)) for term in terms))
        is_equal = abs(left - right) <= _ROUNDING * size
        return {"=": is_equal, "!=": not is_equal, "<=": is_equal or left < right, ">=": is_equal or left > right}[
            test.sign
        ]

    def value(self, expression: Expression, origin: Origin, sheet: Sheet) -> Any:
        match expression:
            case Constant(value):
                return value
            case Member():
                return "all" if sheet.member is None else sheet.member
            case PeriodStart():
                return self.runs.first_date(sheet.viewpoint)
            case Marks():
                return None  # known only once every other cell is
            case FigurePath():
                return self._figure(expression, origin, sheet)
            case Reference():
                cell, theirs = self._referred_to(expression, origin, sheet)
                return self.of_cell(cell, theirs) if self.has_row(cell.table, cell.row, theirs) else 0.0
        found = [self.value(each, origin, at) for each, at in self._parts(expression, sheet)]
        if isinstance(expression, OverPeriod):
            given = [each for each in found if each is not None]
            return _STATISTICS[expression.statistic](given) if given else None
        if None in found or not isinstance(expression, Sum | Product):
            return None if None in found else found[0]
        if isinstance(expression, Sum):
            result = sum(sign * each for (sign, _), each in zip(expression.terms, found, strict=True))
        else:
            result = math.prod(found)
        if not math.isfinite(result):
            raise Fault("it is too large a number.")
        return result + 0  # never minus zero

    def members(self, table: Table, cells: Iterable[Cell]) -> list[str]:
        """Those that have a sheet: all that any path of these cells finds, in any run that it reads."""
        if table.stated.each == "entity":
            own = self.start.entity
            return [own] if own else list(self.runs.run.settings.entities)
        sheet, seen = Sheet(None, self.start), set[tuple[Cell, Sheet]]()
        cells = cells if table.stated.each else ()
        return sorted({name for cell in cells for name in self._members(cell.expression, cell, sheet, seen)})

    def _members(self, of: Expression, origin: Cell, sheet: Sheet, seen: set[tuple[Cell, Sheet]]) -> Iterator[str]:
        if isinstance(of, FigurePath):
            if figures := self._figures_with(of, origin, sheet.viewpoint):
                yield from figures.members(of)
        elif isinstance(of, Reference):
            cell = self.definition.target(of, origin)
            if cell.table.stated.each == origin.table.stated.each and (cell, sheet) not in seen:
                seen.add((cell, sheet))
                yield from self._members(cell.expression, cell, sheet, seen)
        else:
            for each, at in self._parts(of, sheet):
                yield from self._members(each, origin, at, seen)

    def _parts(self, expression: Expression, sheet: Sheet) -> list[tuple[Expression, Sheet]]:
        """What it is made of, each with where it is read."""
        match expression:
            case OverPeriod():
                viewpoints = self.runs.over(expression, sheet.viewpoint)
            case Earlier():
                viewpoints = [self.runs.before(expression.months, sheet.viewpoint)]
            case InScope():
                viewpoints = [self.runs.within(expression, sheet.viewpoint)]
            case _:
                viewpoints = [sheet.viewpoint]
        return [(each, Sheet(sheet.member, at)) for at in viewpoints for each in operands(expression)]

    def _referred_to(self, reference: Reference, origin: Origin, sheet: Sheet) -> tuple[Cell, Sheet]:
        """In another table, it is on the same member's sheet if there is such a thing, and otherwise on that of all."""
        cell = self.definition.target(reference, origin)
        own, theirs = origin.table and origin.table.stated.each, cell.table.stated.each
        if own == theirs:
            return cell, sheet
        entity = None if theirs == "entity" else self.start.entity if own == "entity" else sheet.viewpoint.entity
        return cell, Sheet(None, replace(sheet.viewpoint, entity=entity))

    def _figures_with(self, path: FigurePath, origin: Origin, viewpoint: Viewpoint) -> RunFigures | None:
        figures = self.runs.at(viewpoint)
        if figures is None or not (approach := figures.lacks(path)):
            return figures
        if viewpoint.date == self.start.date:
            raise WithoutApproach(path, approach, figures)
        self._note(figures, path, Reading(str(path), None), origin)
        return None

    def _figure(self, path: FigurePath, origin: Origin, sheet: Sheet) -> Value:
        figures = self._figures_with(path, origin, sheet.viewpoint)
        if figures is None:
            return None
        if sheet.member is None and path.figure.unit != "amount" and any(isinstance(k, OwnMember) for k in path.keys):
            return None  # rates and names have no total
        readings = figures.read(path, Several() if sheet.member is None else sheet.member)
        for reading in readings:
            self._note(figures, path, reading, origin)
        values = [reading.value for reading in readings]
        if None in values:
            return None
        if path.figure.unit == "amount":
            return math.fsum(values) + 0.0
        if isinstance(values[0], list | dict):
            raise Fault(f"{path} is a list, and a cell holds one value.")
        return dt.date.fromisoformat(values[0]) if path.keys[-1] in _DATES else values[0]

    def _note(self, figures: RunFigures, path: FigurePath, reading: Reading, origin: Origin) -> None:
        use = self.readings.setdefault((figures.record.run_id, reading.path), Use(figures.record, path, reading))
        use.origins.append(origin)
