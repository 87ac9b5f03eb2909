"""A return once it is read: every cell written out as an expression, with its place in the file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from capital_engine.catalogue.entries import Unit
from capital_engine.reports.forms.form import Form
from capital_engine.returns.document import ReturnDocument, TableDocument
from capital_engine.returns.expressions import Comparison, Expression, OverPeriod, PeriodStart, Reference, walk
from capital_engine.returns.faults import Fault, Keys, KnockOn, nearest

ALL = "all"  # the sheet of every member together, and the only one of a table without `each`


@dataclass(frozen=True, eq=False)
class Cell:
    """Its row and column are empty if it was given by its address."""

    table: "Table" = field(repr=False)
    name: str
    row: str
    column: str
    text: str
    expression: Expression
    keys: Keys


@dataclass(frozen=True, eq=False)
class Condition:
    """A check, or a `when`. A check of a whole row or column becomes one of these for each cell."""

    table: "Table | None" = field(repr=False)
    row: str
    column: str
    text: str
    test: Comparison | Expression
    keys: Keys

    @property
    def sides(self) -> tuple[Expression, ...]:
        return (self.test.left, self.test.right) if isinstance(self.test, Comparison) else (self.test,)


Origin = Cell | Condition  # where an expression stands, and so what its references are relative to


@dataclass(eq=False)
class Table:
    stated: TableDocument
    keys: Keys
    is_on_template: bool
    cells: dict[str, Cell] = field(default_factory=dict)
    faulty: dict[str, Keys] = field(default_factory=dict)  # the cells that could not be read
    checks: list[Condition] = field(default_factory=list)
    when: Condition | None = None
    when_of_row: dict[str, Condition] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.stated.name

    @property
    def sheet(self) -> str:
        return self.stated.sheet or self.stated.name

    def cell_name(self, row: str, column: str) -> str:
        """On a template, rows are numbers and columns letters, and together they are an address."""
        return f"{column}{row}" if self.is_on_template else f"{row}:{column}"


@dataclass(eq=False)
class Return:
    name: str
    file: Path
    sha256: str
    is_built_in: bool
    stated: ReturnDocument
    tables: list[Table] = field(default_factory=list)
    checks: list[Condition] = field(default_factory=list)
    cautions: list[Condition] = field(default_factory=list)  # the `when` of each that is stated
    units: dict[Cell, Unit] = field(default_factory=dict)
    form: Form | None = None  # the template, if it was opened

    @property
    def template(self) -> Path | None:
        return self.file.parent / self.stated.template if self.stated.template else None

    @property
    def conditions(self) -> list[Condition]:
        of_tables = ((table.when, *table.when_of_row.values(), *table.checks) for table in self.tables)
        return [*(each for own in of_tables for each in own if each), *self.checks, *self.cautions]

    @property
    def expressions(self) -> Iterator[tuple[Expression, Origin]]:
        yield from ((cell.expression, cell) for table in self.tables for cell in table.cells.values())
        yield from ((side, condition) for condition in self.conditions for side in condition.sides)

    def has_period(self, cell: Cell) -> bool:
        return any(isinstance(part, OverPeriod | PeriodStart) for part in self.reached([cell.expression], cell))

    def target(self, reference: Reference, origin: Origin) -> Cell:
        """The cell that is referred to. Raises a `Fault` if there is none."""
        table = self._table_named(reference.table) if reference.table else origin.table
        if table is None:
            raise Fault(f"{reference.name} needs its table's name before it, as in 'Rates'!{reference.name}.")
        row, colon, column = reference.name.partition(":")
        name = table.cell_name(row or origin.row, column or origin.column) if colon else reference.name
        if name in table.faulty:
            raise KnockOn
        if name not in table.cells:
            raise Fault(self._why_no_cell(table, name))
        return table.cells[name]

    def reached(self, expressions: Sequence[Expression], origin: Origin) -> Iterator[Expression]:
        """All that these are made of, through any references."""
        waiting, seen = [(each, origin) for each in expressions], set()
        while waiting:
            expression, at = waiting.pop()
            for part in walk(expression):
                yield part
                if isinstance(part, Reference) and (cell := self.target(part, at)) not in seen:
                    seen.add(cell)
                    waiting.append((cell.expression, cell))

    def _why_no_cell(self, table: Table, name: str) -> str:
        if self.form and (title := self.form.title_of(table.sheet)):
            sheet = self.form.contents[title]
            if any(str(address) == name and sheet.is_calculated(address) for address, _ in sheet.cells()):
                return (
                    f"{name} is one of the form's own formulas, which have no values until a spreadsheet opens the "
                    "file. Write out its arithmetic instead, from figures or from cells that the return fills."
                )
        if table.is_on_template:
            return f"the table {table.name} does not fill {name}, and what the form itself holds cannot be read."
        return f"the table {table.name} has no cell {name}.{nearest(name, table.cells)}"

    def _table_named(self, name: str) -> Table:
        found = [table for table in self.tables if table.name == name]
        if not found:
            raise Fault(f"there is no table {name!r}.{nearest(name, (table.name for table in self.tables))}")
        if len(found) > 1:
            raise Fault(f"two tables are named {name!r}, so neither can be referred to.")
        return found[0]
