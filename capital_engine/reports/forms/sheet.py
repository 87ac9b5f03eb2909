"""What one sheet holds: its cells, their styles, and which of them cannot be written."""

from collections.abc import Iterator

from capital_engine.reports.forms.addresses import WHOLE_SHEET, Address, Area
from capital_engine.reports.forms.markup import Element, unspelt
from capital_engine.reports.forms.workbook import Workbook


class Sheet:
    def __init__(self, workbook: Workbook, part: str) -> None:
        self.part, self.root, self._workbook = part, workbook.package.root(part), workbook
        if not (data := self.root.child("sheetData")):
            raise ValueError(f"its part {part} is not a sheet")
        self.data = data
        self.rows: dict[int, Element] = {}
        self.cells_of_row: dict[int, dict[int, Element]] = {}
        number = 0
        for row in data.all("row"):  # a row or cell that does not say where it is follows the one before
            number = int(row.get("r") or number + 1)
            if number in self.rows:
                raise ValueError(f"its part {part} has row {number} twice")
            self.rows[number], self.cells_of_row[number], column = row, {}, 0
            for cell in row.all("c"):
                column = Address.of(cell.get("r")).column if cell.get("r") else column + 1
                self.cells_of_row[number][column] = cell
        self.formulas = {address: formula for address, cell in self.cells() if (formula := cell.child("f"))}
        self.merged = [Area.of(each.get("ref")) for each in self.root.all("mergeCells", "mergeCell")]
        self._arrays = [
            Area.of(formula.get("ref"))
            for formula in self.formulas.values()
            if formula.get("t") in ("array", "dataTable") and ":" in formula.get("ref")
        ]
        tables = [Area.of(each.get("ref")) for each in workbook.tables(part) if each.get("headerRowCount") != "0"]
        self._table_headings = [Area(first, Address(first.row, last.column)) for first, last in tables]

    def cells(self) -> Iterator[tuple[Address, Element]]:
        for row, cells in self.cells_of_row.items():
            for column, cell in cells.items():
                yield Address(row, column), cell

    def cell(self, address: Address) -> Element | None:
        return self.cells_of_row.get(address.row, {}).get(address.column)

    def is_calculated(self, address: Address) -> bool:
        return address in self.formulas or any(area.covers(address) for area in self._arrays)

    def holds_amount(self, address: Address) -> bool:
        cell = self.cell(address)
        return cell is not None and cell.get("t", "n") == "n" and float(self.text(cell) or 0) != 0

    def used_area(self) -> Area | None:
        """Around every cell that has a content or a style of its own."""
        corners = [*(address for address, _ in self.cells()), *(area.last for area in self.merged)]
        if not corners:
            return None
        rows, columns = zip(*corners, strict=True)
        return Area(Address(min(rows), min(columns)), Address(max(rows), max(columns)))

    def merged_around(self, address: Address) -> Area | None:
        return next((area for area in self.merged if area.covers(address)), None)

    def why_not(self, address: Address) -> str | None:
        if not WHOLE_SHEET.covers(address):
            return f"is outside the sheet, which runs from A1 to {WHOLE_SHEET.last}"
        if (merged := self.merged_around(address)) and address != merged.first:
            return f"is inside the merged range {merged}; write to {merged.first}"
        if self.is_calculated(address):
            return "holds one of the form's own formulas, which would be lost"
        if any(area.covers(address) for area in self._table_headings):
            return "is a heading of a table, which Excel would find damaged if it changed"
        return None

    def style(self, address: Address) -> int:
        """A cell that is absent is shown in its row's style, or else its column's."""
        if cell := self.cell(address):
            return int(cell.get("s") or 0)
        if (row := self.rows.get(address.row)) and row.is_set("customFormat"):
            return int(row.get("s") or 0)
        for columns in self.root.all("cols", "col"):
            if int(columns.get("min")) <= address.column <= int(columns.get("max")):
                return int(columns.get("style") or 0)
        return 0

    def string(self, cell: Element) -> Element | None:
        """The element with a cell's text, whether that is in the cell or shared."""
        if cell.get("t") == "s" and (index := cell.child("v")) and index.text:
            return self._workbook.shared_strings[int(index.text)]
        return cell.child("is")

    def text(self, cell: Element) -> str:
        """A cell's text, or its number as stored."""
        string = self.string(cell)
        return "".join(unspelt(each.text) for each in (runs(string) if string else cell.all("v")))


def runs(string: Element) -> list[Element]:
    """The pieces of a text, each of which may have its own font."""
    return string.all("t") + string.all("r", "t")
