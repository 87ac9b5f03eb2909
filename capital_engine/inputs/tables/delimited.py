"""CSV and its relatives."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from capital_engine.domain.errors import Refusal
from capital_engine.inputs.tables import limits
from capital_engine.inputs.tables.cells import Cell, text_of, tidy
from capital_engine.inputs.tables.dates import looks_like_date
from capital_engine.inputs.tables.encodings import find_encoding
from capital_engine.inputs.tables.file_format import FileFormat
from capital_engine.inputs.tables.grid import Ending, Grid, grid_of
from capital_engine.inputs.tables.layout import ROWS_SEARCHED, Layout
from capital_engine.inputs.tables.numbers import looks_like_number
from capital_engine.inputs.tables.unpacking import Unpacked

_SEPARATORS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar"}
_RARE_SEPARATORS = "@~^"
_WORDS_A_CELL = 2.5  # more, on average, is prose
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\t]*[\r\n]*', re.IGNORECASE)


def read_delimited(file: Unpacked, layout: Layout, form: FileFormat) -> tuple[Grid, dict[str, str]]:
    if file.content.count(b"\n") > limits.ROWS:
        raise limits.too_large(file.name, f"{limits.ROWS:,} rows")
    encoding = find_encoding(file.name, file.content, form.encoding)
    sample = list(islice(_lines(file, encoding), ROWS_SEARCHED))
    # A spreadsheet obeys a `sep=` line and does not show it, so it has no row number.
    declared = _SEPARATOR_LINE.fullmatch(sample[0]) if sample else None
    skipped = 1 if declared else 0
    separator = form.separator or (declared[1] if declared else _best_separator(sample, layout))
    lines = _Lines(islice(_lines(file, encoding), skipped, None))
    try:
        grid = grid_of(file.name, lines.rows(separator))
    except (csv.Error, ValueError) as error:
        raise Refusal(
            "damaged_file", f"{file.name} cannot be read as CSV ({error}). Is a quotation mark left open?"
        ) from None
    if b'"' in file.content:
        _refuse_swallowed_rows(file.name, grid, separator)
    if lines.quote_left_open:
        message = f"{file.name}, row {len(grid.widths)}: the file ends inside a quotation mark, so it seems cut off."
        raise Refusal("damaged_file", f"{message} Fetch it again. Close or remove the mark only if the row is whole.")
    grid = replace(grid, ending=lines.ending)
    return grid, {"encoding": encoding, "separator": _SEPARATORS.get(separator, separator)}


class _Lines:
    """Splits lines into rows, and notes how the last one ended."""

    def __init__(self, lines: Iterator[str]) -> None:
        self._lines = lines
        self._spent = self.quote_left_open = False
        self.ending: Ending = "line"

    def rows(self, separator: str) -> Iterator[list[str]]:
        for row in _rows(self._watched(), separator):
            # The reader looks past the last line for a row only when it is inside quotes.
            self.quote_left_open = self._spent
            yield row

    def _watched(self) -> Iterator[str]:
        line = ""
        for line in self._lines:
            yield line
        self._spent = True
        if line.strip() and not line.endswith(("\n", "\r")):
            self.ending = "quote" if line.endswith('"') else "cell"


def _lines(file: Unpacked, encoding: str) -> Iterator[str]:
    stream = io.TextIOWrapper(io.BytesIO(file.content), encoding, newline="")
    while line := stream.readline(limits.LINE_CHARACTERS):
        if len(line) == limits.LINE_CHARACTERS:
            raise limits.too_large(file.name, f"{limits.LINE_CHARACTERS:,} characters a line")
        yield line.rstrip("\x1a")  # old Windows programs end a file with it


def _rows(lines: Iterator[str], separator: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ")


def _best_separator(sample: list[str], layout: Layout) -> str:
    """A rare one is also found inside cells, as in `^GSPC`, so it must reveal a better header than any usual one."""
    rare = [each for each in _RARE_SEPARATORS if any(each in line for line in sample)]
    fits = {each: _fit(sample, each, layout) for each in (*_SEPARATORS, *rare)}
    usual = max(_SEPARATORS, key=fits.__getitem__)
    return max([usual, *rare], key=lambda each: fits[each][0])


def _fit(sample: list[str], separator: str, layout: Layout) -> tuple[int, int]:
    """How well a separator splits the top of the file: by the header it reveals, then by the cells it makes."""
    rows: list[list[Cell]] = []
    with suppress(csv.Error):
        rows.extend([tidy(cell) for cell in row[: limits.COLUMNS]] for row in _rows(iter(sample), separator))
    header = layout.find_header(rows)
    return header.score if header else 0, sum(map(len, rows))


def _refuse_swallowed_rows(name: str, grid: Grid, separator: str) -> None:
    """A stray quotation mark turns the rows after it into part of one cell, and they would vanish."""
    in_a_row = max(int(np.median(grid.widths)) - 1, 1)

    def holds_rows(cell: Cell) -> bool:
        text = text_of(cell)
        return ("\n" in text or "\r" in text) and text.count(separator) >= in_a_row

    for column in grid.columns:
        for row in np.flatnonzero(column.where(map(holds_rows, column.cells))).tolist():
            stands_alone = sum(map(bool, grid.row(row))) == 1
            if stands_alone and not any(
                _is_row(line, separator, in_a_row) for line in text_of(column[row]).splitlines()
            ):
                continue  # a note of several lines
            message = (
                f"{name}, row {row + 1}: a quotation mark is left open, "
                "so later rows would be read as part of one cell."
            )
            raise Refusal("damaged_file", f"{message} Close or remove it.")


def _is_row(line: str, separator: str, in_a_row: int) -> bool:
    cells = [cell.strip() for cell in line.split(separator)]
    if len(cells) <= in_a_row or not any(looks_like_number(cell) or looks_like_date(cell) for cell in cells):
        return False
    is_punctuation = line.count(f"{separator} ") * 2 > line.count(separator)
    starts_with_a_key = " " not in cells[0] or looks_like_date(cells[0])
    return not is_punctuation or (starts_with_a_key and len(line.split()) < _WORDS_A_CELL * len(cells))
