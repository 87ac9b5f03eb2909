"""A table as it is handed to a reader: its headings, its data rows, and a record of those left out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from capital_engine.domain.columns import Flags, Ints
from capital_engine.domain.errors import Notice
from capital_engine.domain.provenance import ExcludedRow
from capital_engine.inputs.tables.cells import Cell, text_of
from capital_engine.inputs.tables.grid import Column
from capital_engine.inputs.tables.layout import Rows


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    sha256: str
    read_as: dict[str, str]
    above: Rows  # titles, and any upper rows of the header
    headings: Sequence[str]
    columns: Sequence[Column]
    file_rows: Ints  # as a spreadsheet numbers them
    widths: Ints | None  # cells in each row of a text file
    header_width: int
    excluded: tuple[ExcludedRow, ...] = ()
    totals: Rows = ()
    notices: tuple[Notice, ...] = ()
    units: Sequence[str] = ()  # by column, from a row of units under the header
    labels: tuple[tuple[int, str], ...] = ()  # each section label's row and words
    footnotes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.file_rows)

    def row(self, index: int) -> list[Cell]:
        return [column[index] for column in self.columns]

    def take(self, rows: Ints | Flags) -> Self:
        widths = None if self.widths is None else self.widths[rows]
        return replace(
            self, columns=[c.take(rows) for c in self.columns], file_rows=self.file_rows[rows], widths=widths
        )

    def without(self, rows: Flags, reason: str) -> Self:
        """The table less some rows, which are kept on record."""
        if not rows.any():
            return self
        left_out = (
            ExcludedRow(int(self.file_rows[i]), reason, shown(self.row(i))) for i in np.flatnonzero(rows).tolist()
        )
        return replace(self.take(~rows), excluded=(*self.excluded, *left_out))


def shown(cells: Sequence[Cell]) -> str:
    return " | ".join(text_of(cell) for cell in cells if cell)
