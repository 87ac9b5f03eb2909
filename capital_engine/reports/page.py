"""A sheet as rows of cells. They are gathered first, so that widths and heights can be made to fit."""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from xlsxwriter.utility import quote_sheetname, xl_rowcol_to_cell

from capital_engine.reports.charts import CellRange, Chart
from capital_engine.reports.formulas import Formula, WordFormula
from capital_engine.reports.labels import Labels

WHOLE_ROW = 0  # as a span


@dataclass(frozen=True)
class Link:
    """To the top of another sheet, whose name it shows."""

    sheet_name: str


Content = str | float | dt.date | Formula | WordFormula | Link | None


@dataclass(frozen=True)
class Cell:
    column: int
    value: Content
    kind: str
    styles: tuple[str, ...]
    span: int = 1


@dataclass(frozen=True)
class Shading:
    """Colour that follows the cells' values. `rule` is one of those under [shading] in layouts.toml."""

    cells: CellRange
    rule: str
    against: str | Formula | None = None  # the word or cell that the rule compares them with


@dataclass
class Row:
    sheet_name: str
    index: int
    styles: tuple[str, ...]
    cells: list[Cell] = field(default_factory=list)
    chart: Chart | None = None
    _next_column: int = 0

    def text(self, *texts: str, span: int = 1, style: str = "plain") -> "Row":
        for text in texts:
            self._add(text, "text", style, span)
        return self

    def link(self, sheet_name: str) -> "Row":
        self._add(Link(sheet_name), "text", "link")
        return self

    def blank(self, count: int = 1) -> "Row":
        for _ in range(count):
            self._add(None, "text", "plain")
        return self

    def show(self, value: float | dt.date | None, kind: str = "amount") -> "Row":
        """A figure that nothing refers to."""
        self._add(
            None if isinstance(value, float) and math.isnan(value) else value,
            "date" if isinstance(value, dt.date) else kind,
            "plain",
        )
        return self

    def input(self, value: float, kind: str = "amount") -> Formula:
        """A stored figure that formulas start from; the result refers to its cell."""
        return self._reference(self._add(value, kind, "input"), Formula("", value))

    def formula(self, formula: Formula, kind: str = "amount") -> Formula:
        return self._reference(self._add(formula, kind, "plain"), formula)

    def word(self, formula: WordFormula) -> "Row":
        self._add(formula, "text", "centre")
        return self

    def _add(self, value: Content, kind: str, style: str, span: int = 1) -> int:
        self.cells.append(Cell(self._next_column, value, kind, (*self.styles, style), span))
        self._next_column += span
        return self.cells[-1].column

    def _reference(self, column: int, content: Formula) -> Formula:
        return Formula(
            f"{quote_sheetname(self.sheet_name)}!{xl_rowcol_to_cell(self.index, column)}", content.value, content.size
        )


class Page:
    """`key` names the sheet's section of the labels, and of layouts.toml."""

    def __init__(self, key: str, labels: Labels, subtitle: str, **names: object) -> None:
        self.key, self.say = key, labels.of(key)
        self.name = self.say("sheet", **names)
        self.rows: list[Row] = []
        self.shadings: list[Shading] = []
        self.note(self.say("title", **names), "title")
        self.note(subtitle, "subtitle")
        self.frozen_rows = len(self.rows)
        self.repeated_row: int | None = None

    def row(self, *styles: str) -> Row:
        self.rows.append(Row(self.name, len(self.rows), styles or ("line",)))
        return self.rows[-1]

    def gap(self) -> None:
        self.row("gap")

    def note(self, text: str, style: str = "note") -> None:
        self.row(style).text(text, span=WHOLE_ROW)

    def heading(self, key: str, **values: object) -> None:
        self.gap()
        self.note(self.say(key, **values), "heading")

    def header(
        self, texts: Sequence[str], figures: Sequence[str] = (), *, span: int = 1, of_sheet: bool = False
    ) -> Row:
        """Headings by their keys. `span` is the first's. `of_sheet` keeps it in view, and on each printed page."""
        if of_sheet:
            self.gap()
            self.repeated_row, self.frozen_rows = len(self.rows), len(self.rows) + 1
        row = self.row("header")
        for place, key in enumerate(texts):
            row.text(self.say(key), span=1 if place else span)
        return row.text(*map(self.say, figures), style="right")

    def chart(self, chart: Chart) -> None:
        self.gap()
        self.row("chart").chart = chart

    def column(self, column: int, rows: Sequence[Row]) -> CellRange:
        """That column of some rows, as a chart names it."""
        return self.name, rows[0].index, column, rows[-1].index, column
