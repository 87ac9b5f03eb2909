"""What can be known of a return before any run is read: each cell's unit, and that its references make sense."""

from dataclasses import dataclass
from typing import Literal, get_args

from capital_engine.catalogue.entries import Unit
from capital_engine.returns.definition import Cell, Condition, Origin, Return, Table
from capital_engine.returns.document import Each
from capital_engine.returns.expressions import (
    Comparison,
    Constant,
    Expression,
    Marks,
    Member,
    OverPeriod,
    PeriodStart,
    Product,
    Reference,
    Sum,
    operands,
    walk,
)
from capital_engine.returns.faults import Fault, Faults
from capital_engine.returns.paths import FigurePath, OwnMember

MOST_STEPS = 100  # from a cell down to a figure, through the cells that it refers to

# A bare number takes the unit of whatever it is added to or compared with.
Kind = Unit | Literal["bare"]
_IN_WORDS = {"amount": "an amount", "percent": "a percentage", "number": "a count or a rate", "text": "text"}


@dataclass(frozen=True)
class _Meaning:
    kind: Kind
    steps: int = 1
    has_period: bool = False


def check_meaning(found: Return, faults: Faults) -> dict[Cell, Unit]:
    """Adds any faults, and gives each cell's unit."""
    checker, units = _Checker(found), dict[Cell, Unit]()
    for cell in (cell for table in found.tables for cell in table.cells.values()):
        with faults.at(cell.keys):
            kind = checker.of_cell(cell, 0).kind
            units[cell] = "number" if kind == "bare" else kind
    for condition in found.conditions:
        with faults.at(condition.keys):
            checker.check(condition)
    for when in (each for table in found.tables for each in (table.when, *table.when_of_row.values()) if each):
        if any(isinstance(part, Reference) for side in when.sides for part in walk(side)):
            faults.add(when.keys, "it may name figures, but not cells.")
    for table in found.tables if not faults.found else ():
        with faults.at((*table.keys, "each")):
            _require_members(found, table)
    return units


def _require_members(found: Return, table: Table) -> None:
    """An entity's sheets come from capital.toml, and any other's from the paths that name it."""
    each = table.stated.each
    parts = (part for cell in table.cells.values() for part in found.reached([cell.expression], cell))
    if each not in (None, "entity") and not any(
        isinstance(part, FigurePath) and OwnMember(str(each)) in part.keys for part in parts
    ):
        raise Fault(f"no cell has {{{each}}} in a path, so there is nothing to make a sheet for.")


class _Checker:
    def __init__(self, found: Return) -> None:
        self._return = found
        self._known: dict[Cell, _Meaning] = {}
        self._open: list[Cell] = []

    def check(self, condition: Condition) -> None:
        kinds = [self._of(side, condition, 0).kind for side in condition.sides]
        if not isinstance(condition.test, Comparison):
            return
        if "text" not in kinds:
            _common(kinds, "compares")
        elif set(kinds) != {"text"} or condition.test.sign not in ("=", "!="):
            raise Fault("text can only be compared with text, by = or !=.")

    def of_cell(self, cell: Cell, depth: int) -> _Meaning:
        if cell in self._open:
            circle = [each.name for each in (*self._open[self._open.index(cell) :], cell)]
            raise Fault(f"cells refer to one another in a circle: {', '.join(circle)}.")
        if cell not in self._known:
            self._open.append(cell)
            try:
                meaning = self._of(cell.expression, cell, depth)
            finally:
                self._open.pop()
            # A cell of 1000 is written unscaled, so it cannot be part of a total that is scaled.
            is_number = meaning.kind == "bare" and cell.expression != Constant(0.0)
            self._known[cell] = _Meaning("number", meaning.steps, meaning.has_period) if is_number else meaning
        return self._known[cell]

    def _of(self, expression: Expression, origin: Origin, depth: int) -> _Meaning:
        _require_few(depth)
        if isinstance(expression, Reference):
            parts = [self.of_cell(self._target(expression, origin), depth + 1)]
        else:
            parts = [self._of(each, origin, depth + 1) for each in operands(expression)]
        steps, has_period = 1 + max((each.steps for each in parts), default=0), any(each.has_period for each in parts)
        _require_few(steps)
        if isinstance(expression, OverPeriod) and has_period:
            raise Fault("one figure over a period is inside another.")
        kind = _kind_of(expression, origin, [each.kind for each in parts])
        return _Meaning(kind, steps, has_period or isinstance(expression, OverPeriod))

    def _target(self, reference: Reference, origin: Origin) -> Cell:
        cell = self._return.target(reference, origin)
        if isinstance(cell.expression, Marks):
            raise Fault(f"{cell.name} holds marks, which cannot be referred to.")
        theirs = cell.table.stated
        if theirs.each not in (None, _each_of(origin)) and not theirs.all:
            raise Fault(f"the table {theirs.name} has a sheet for each {theirs.each}, and needs `all = true` for this.")
        return cell


def _kind_of(expression: Expression, origin: Origin, kinds: list[Kind]) -> Kind:
    if "text" in kinds and isinstance(expression, Sum | Product | OverPeriod):
        raise Fault("it does arithmetic on text.")
    match expression:
        case Constant(value):
            return "text" if isinstance(value, str) else "bare"
        case PeriodStart() | Marks():
            return "text"
        case Member():
            _require_each(expression.kind, origin)
            return "text"
        case FigurePath(keys):
            for key in keys:
                if isinstance(key, OwnMember):
                    _require_each(key.kind, origin)
            return expression.figure.unit
        case Sum():
            return _common(kinds, "adds")
        case Product():
            if kinds.count("amount") > 1:
                raise Fault("it multiplies one amount by another.")
            return "amount" if "amount" in kinds else "bare" if set(kinds) == {"bare"} else "number"
    return kinds[0]


def _common(kinds: list[Kind], verb: str) -> Kind:
    units = list(dict.fromkeys(kind for kind in kinds if kind != "bare"))
    if len(units) > 1:
        raise Fault(f"it {verb} {_IN_WORDS[units[0]]} and {_IN_WORDS[units[1]]}.")
    return units[0] if units else "bare"


def _each_of(origin: Origin) -> str | None:
    """A table's own `when` is asked before it has any sheets."""
    return origin.table.stated.each if origin.table and origin is not origin.table.when else None


def _require_each(kind: str, origin: Origin) -> None:
    if kind not in get_args(Each):
        raise Fault(f"{{{kind}}} has no meaning. A figure's path is written without braces.")
    if kind != _each_of(origin):
        raise Fault(f'{{{kind}}} has no meaning here. It needs a table with each = "{kind}".')


def _require_few(steps: int) -> None:
    if steps > MOST_STEPS:
        raise Fault(f"it is more than {MOST_STEPS} steps from its figures, through the cells that it refers to.")
