"""A file's cells, column by column. Each distinct cell is held, and later parsed, once."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, count, islice, repeat, zip_longest
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from capital_engine.domain.columns import Flags, Ints
from capital_engine.inputs.tables import limits
from capital_engine.inputs.tables.cells import Cell, tidy

_ROWS_AT_ONCE = 500

# What a text file ends with: a line ending, a closing quotation mark, or neither.
Ending = Literal["line", "quote", "cell"]


@dataclass(frozen=True, eq=False)
class Column:
    cells: Sequence[Cell]
    codes: NDArray[np.int32]  # by row: its place in `cells`

    @classmethod
    def blank(cls, rows: int) -> "Column":
        return cls([""], np.zeros(rows, np.int32))

    def __getitem__(self, row: int) -> Cell:
        return self.cells[self.codes[row]]

    def take(self, rows: Ints | Flags) -> "Column":
        """Those rows, with only the cells that they use."""
        codes = self.codes[rows]
        if len(self.cells) == 1 and len(codes):  # as is every column that a file lacks
            return Column(self.cells, codes)
        used = np.bincount(codes, minlength=len(self.cells)) > 0
        if used.all():
            return Column(self.cells, codes)
        cells = [self.cells[place] for place in np.flatnonzero(used).tolist()]
        return Column(cells, (np.cumsum(used, dtype=np.int32) - 1)[codes])

    def where(self, verdicts: Iterable[bool]) -> Flags:
        """From a verdict for each distinct cell to one for each row."""
        return np.fromiter(verdicts, np.bool_, len(self.cells))[self.codes]

    @property
    def is_blank(self) -> bool:
        return not any(self.cells)

    @property
    def filled(self) -> Flags:
        return self.where(map(bool, self.cells))


@dataclass(frozen=True, eq=False)
class Grid:
    """Row 0 is a spreadsheet's row 1."""

    columns: Sequence[Column]
    widths: Ints  # how many cells each row came with
    merged: tuple[tuple[str, int, int], ...] = ()  # cells merged down a column: their range, first row and last
    ending: Ending = "line"

    def row(self, index: int) -> list[Cell]:
        return [column[index] for column in self.columns]


def grid_of(name: str, rows: Iterable[Sequence[Cell]]) -> Grid:
    places: list[defaultdict[Cell, int]] = []
    blocks: list[list[NDArray[np.int32]]] = []
    widths: list[int] = []
    remaining = iter(rows)
    while batch := list(islice(remaining, _ROWS_AT_ONCE)):
        before = len(widths)
        widths.extend(map(len, batch))
        width = max(len(places), *widths[before:])
        _check_size(name, len(widths), width)
        while len(places) < width:
            places.append(defaultdict(count(1).__next__, {"": 0}))
            blocks.append([np.zeros(before, np.int32)])
        transposed = chain(zip_longest(*batch, fillvalue=""), repeat(("",) * len(batch)))
        for place, block, cells in zip(places, blocks, transposed, strict=False):
            block.append(np.fromiter(map(place.__getitem__, cells), np.int32, len(batch)))
    if any(max(map(len, place)) > limits.CELL_CHARACTERS for place in places):
        raise limits.too_large(name, f"{limits.CELL_CHARACTERS:,} characters a cell (is a quotation mark left open?)")
    columns = [
        Column(list(map(tidy, place)), np.concatenate(block)) for place, block in zip(places, blocks, strict=True)
    ]
    return Grid(columns, np.array(widths, np.int64))


def _check_size(name: str, rows: int, columns: int) -> None:
    for found, most, what in (
        (rows, limits.ROWS, "rows"),
        (columns, limits.COLUMNS, "columns"),
        (rows * columns, limits.CELLS, "cells"),
    ):
        if found > most:
            raise limits.too_large(name, f"{most:,} {what}")
