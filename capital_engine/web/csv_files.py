"""A table as a CSV file: figures in full and unscaled, and text that no spreadsheet will run or convert."""

import csv
import io
import re
from collections.abc import Sequence
from functools import cache
from itertools import zip_longest

from capital_engine.pages.blocks import Cell, TableBlock
from capital_engine.workspace.tables.files import csv_cell

_DATE_OR_BLANK = re.compile(r"(\d{4}-\d\d-\d\d)?")


def csv_of(table: TableBlock) -> bytes:
    """In UTF-8 with a byte-order mark, which is how Excel knows it."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(csv_cell, table.headings))
    columns = zip_longest(*(row.cells for row in table.rows), fillvalue=Cell(""))
    writer.writerows(zip(*map(_values, columns), strict=True))
    return text.getvalue().encode("utf-8-sig", errors="backslashreplace")


def _values(column: Sequence[Cell]) -> list[object]:
    """A column that has nothing but dates is left to be read as dates."""
    has_text = not all(_DATE_OR_BLANK.fullmatch(cell.text) for cell in column)
    protected = cache(csv_cell)
    return [
        cell.value if cell.value is not None else protected(cell.text) if has_text and cell.is_text else cell.text
        for cell in column
    ]
