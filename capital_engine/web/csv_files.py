"""A table as a CSV file: figures in full and unscaled, and text that no spreadsheet will run."""

import csv
import io

from capital_engine.pages.blocks import Cell, TableBlock

_STARTS_A_FORMULA = ("=", "+", "-", "@")


def csv_of(table: TableBlock) -> bytes:
    """In UTF-8 with a byte-order mark, which is how Excel knows it."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_as_text, table.headings))
    writer.writerows(map(_value, row.cells) for row in table.rows)
    return text.getvalue().encode("utf-8-sig", errors="backslashreplace")


def _value(cell: Cell) -> object:
    return _as_text(cell.text) if cell.value is None else cell.value


def _as_text(text: str) -> str:
    could_run = text.startswith(("\t", "\r")) or text.lstrip().startswith(_STARTS_A_FORMULA)
    return f"'{text}" if could_run else text
