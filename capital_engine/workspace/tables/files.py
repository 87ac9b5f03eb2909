"""Tables to a CSV file or a workbook, in which a spreadsheet takes no text for a number, a date or a formula."""

import csv
import datetime as dt
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from capital_engine.domain.errors import Refusal
from capital_engine.reports.saving import replacing
from capital_engine.workspace.tables.table import NamedColumns, Tables

_ROWS_IN_A_SHEET = 1_048_576
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
# Quotes do not stop a spreadsheet from converting these. A leading apostrophe does.
_WOULD_BE_CONVERTED = re.compile(
    rf"""\s*(
        [=+\-@'].*                                  # a formula, or what would pass for an escaped one
        | [(.$]*\d[\d\s.,/:%)-]*(e[+-]?\d+)?        # a number, or a date or time in figures
        | (\d+[\s/-]?)?{_MONTH}[\s/-]?\d+ | \d+[\s/-]?{_MONTH}
        | true | false
    )\s*""",
    re.IGNORECASE | re.VERBOSE | re.DOTALL,
)


def require_table_file(path: Path) -> None:
    """Refuses a name that no table can be written to."""
    if path.suffix.lower() not in (".csv", ".xlsx"):
        raise Refusal("usage", f"{path} is not the name of a table's file; it must end in .csv or .xlsx.")
    if path.is_dir():
        raise Refusal("usage", f"{path} is a folder.")


def write_tables(path: Path, tables: Tables) -> None:
    """Whole or not at all. A workbook has a sheet for each table, and a CSV file the first table only."""
    require_table_file(path)
    with replacing(path, path.suffix.lower()) as partial:
        if path.suffix.lower() == ".csv":
            _write_csv(partial, next(iter(tables.values()))())
        else:
            partial.write_bytes(_workbook(tables))


def _rows(table: NamedColumns) -> Iterator[tuple[Any, ...]]:
    """In Python's own types, with None for what is missing."""
    columns = (
        np.where(np.isfinite(column), column + 0.0, np.array(None)) if column.dtype.kind == "f" else column
        for column in table.values()
    )
    return zip(*(column.tolist() for column in columns), strict=True)


def _write_csv(path: Path, table: NamedColumns) -> None:
    # Excel takes a file for UTF-8 only if it starts with the mark.
    with path.open("w", encoding="utf-8-sig", errors="backslashreplace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(csv_cell, table))
        writer.writerows(map(csv_cell, row) for row in _rows(table))


def csv_cell(value: Any) -> Any:
    """Text that a spreadsheet would convert or run gets an apostrophe."""
    return f"'{value}" if isinstance(value, str) and _WOULD_BE_CONVERTED.fullmatch(value) else value


def _workbook(tables: Tables) -> bytes:
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
        for name, make in tables.items():
            _add_sheet(workbook, name, make())
    return content.getvalue()


def _add_sheet(workbook: Any, name: str, table: NamedColumns) -> None:
    count = len(next(iter(table.values())))
    if count >= _ROWS_IN_A_SHEET:
        raise Refusal("usage", f"The table of {name} has {count:,} rows, more than a sheet holds. Write a .csv file.")
    sheet = workbook.add_worksheet(name)
    bold, text = workbook.add_format({"bold": True}), workbook.add_format({"num_format": "@"})
    day, figure = (workbook.add_format({"num_format": form}) for form in ("yyyy-mm-dd", "#,##0.00##"))
    for column, heading in enumerate(table):
        sheet.write_string(0, column, heading, bold)
        sheet.set_column(column, column, max(len(heading) + 4, 24))
    for row, values in enumerate(_rows(table), start=1):
        for column, value in enumerate(values):
            if isinstance(value, str):
                sheet.write_string(row, column, value, text)
            elif isinstance(value, dt.date):
                sheet.write_datetime(row, column, value, day)
            elif value is not None:
                sheet.write(row, column, value, figure if isinstance(value, float) else None)
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, count, len(table) - 1)
