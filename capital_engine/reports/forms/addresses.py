"""Cells and rectangles of cells, in A1 notation."""

import re
from typing import NamedTuple

from openpyxl.utils import column_index_from_string, get_column_letter

LAST_ROW, LAST_COLUMN = 1_048_576, 16_384
_CORNER = re.compile(r"\$?([A-Za-z]{1,3})?\$?([0-9]{1,12})?")


class Address(NamedTuple):
    row: int
    column: int

    @classmethod
    def of(cls, text: str) -> "Address":
        found = _CORNER.fullmatch(text)
        if not (found and found[1] and found[2]):
            raise ValueError(f"{text!r} is not a cell; write one as its column and row, such as G10")
        return cls(int(found[2]), column_index_from_string(found[1]))

    def __str__(self) -> str:
        return f"{get_column_letter(self.column)}{self.row}"


class Area(NamedTuple):
    first: Address  # top left
    last: Address

    @classmethod
    def of(cls, text: str) -> "Area":
        """From `A1`, `A1:C3`, `A:C` or `1:3`."""
        rows, columns = [], []
        for corner in text.split(":"):
            if not (found := _CORNER.fullmatch(corner)):
                raise ValueError(f"{text!r} is not a range of cells")
            columns += [column_index_from_string(found[1])] if found[1] else [1, LAST_COLUMN]
            rows += [int(found[2])] if found[2] else [1, LAST_ROW]
        return cls(Address(min(rows), min(columns)), Address(max(rows), max(columns)))

    def covers(self, cell: Address) -> bool:
        return self.first.row <= cell.row <= self.last.row and self.first.column <= cell.column <= self.last.column

    def __str__(self) -> str:
        return f"{self.first}:{self.last}"


WHOLE_SHEET = Area(Address(1, 1), Address(LAST_ROW, LAST_COLUMN))
