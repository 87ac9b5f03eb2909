"""A DataFrame as a CSV file that keeps its types: text is quoted, and numbers and dates are bare.

The file is named after its own hash. One that has been edited or renamed is read as any other CSV file is.
"""

import datetime as dt
import hashlib
import numbers
import re
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from typing import TYPE_CHECKING

import numpy as np

from capital_engine.domain.errors import Refusal
from capital_engine.inputs.tables.cells import Cell, Typed, key_of, tidy
from capital_engine.inputs.tables.grid import Column, Grid, grid_of
from capital_engine.inputs.tables.unpacking import Unpacked

if TYPE_CHECKING:
    import pandas as pd

FIRST_ROW = 2  # of the file, under its header: the frame's `iloc[0]`
_EXACT_IN_A_FLOAT = 2**53
_FIELD = re.compile(r'((?:"[^"]*")+|[^",\n]*)([,\n])')
_NUMBER = re.compile(r"-?\d+(\.\d+)?(e\+\d+)?")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_NOT_TEXT = re.compile("[\x00\ud800-\udfff]")


def frame_as_csv(frame: "pd.DataFrame | pd.Series") -> tuple[str, bytes]:
    """The file's name and its bytes, which depend only on the frame's headings and values."""
    if frame.ndim == 1:
        frame = frame.to_frame("" if frame.name is None else frame.name)
    if frame.columns.nlevels > 1:
        raise Refusal(
            "bad_columns",
            f"The frame has {frame.columns.nlevels} levels of column names, and a table has one. "
            'Choose the columns to load, as in frame["Close"], or use `droplevel`.',
        )
    headings = _fields(frame.columns.get_level_values(0))
    columns = [[heading, *_fields(frame.iloc[:, place])] for place, heading in enumerate(headings)]
    lines = [",".join(row) + "\n" for row in zip(*_index_columns(frame.index, columns), *columns, strict=True)]
    for row, line in enumerate(lines, start=1):
        if damaged := _NOT_TEXT.search(line):
            where = f"iloc[{row - FIRST_ROW}]" if row >= FIRST_ROW else "column names"
            raise Refusal("bad_input", f"The frame has {damaged[0]!a}, which is not text, in its {where}. Remove it.")
    content = "".join(lines).encode()
    return _name_of(hashlib.sha256(content).hexdigest()), content


def is_frame(file: Unpacked) -> bool:
    return file.name == _name_of(file.sha256)


def read_frame(file: Unpacked) -> tuple[Grid, dict[str, str]]:
    """Its numbers and dates come typed, as a workbook's do, so no decimal mark or order of days bears on them."""
    grid = grid_of(file.name, _rows(file.content.decode()))
    columns = [Column(list(map(_cell, column.cells)), column.codes) for column in grid.columns]
    return replace(grid, columns=columns), {"source": "DataFrame"}


def _name_of(sha256: str) -> str:
    return f"frame-{sha256[:16]}.csv"


def _index_columns(index: "pd.Index", columns: list[list[str]]) -> Iterator[list[str]]:
    """Each level is a column, unless it only numbers the rows or repeats a column."""
    for level, name in enumerate(index.names):
        values = index.get_level_values(level)
        if name is None and (values.dtype.kind in "iuf" or not len(values)):
            continue
        heading, fields = "" if name is None else _field(name), _fields(values)
        if any(fields == column[1:] and heading in ("", column[0]) for column in columns):
            continue
        is_of_dates = not heading and all(_DATE.match(field.strip('"')) for field in fields if field)
        has_dates = any(key_of(column[0]) == "date" for column in columns)
        yield ['"date"' if is_of_dates and not has_dates else heading, *fields]


def _fields(values: "pd.Series | pd.Index") -> list[str]:
    """Blank for NaN, None, NaT and NA."""
    import pandas as pd

    if pd.api.types.is_object_dtype(values):  # cell by cell, since `factorize` takes True for 1
        return ["" if missing else _field(value) for value, missing in zip(values, values.isna(), strict=True)]
    codes, distinct = pd.factorize(values.array)
    fields: list[str] = np.array([*map(_field, np.asarray(distinct)), ""], object)[codes].tolist()
    return fields


def _field(value: object) -> str:
    if isinstance(value, str):
        return '"' + value.replace('"', '""') + '"' if value else ""
    if isinstance(value, bool | np.bool_):
        return _field(str(value).lower())
    if isinstance(value, numbers.Integral) and not isinstance(value, np.timedelta64):
        return str(int(value))
    if isinstance(value, float | np.floating | Decimal):
        return _number(value)
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]").item()
        return _field(value if isinstance(value, dt.date) else "a date out of range")
    if isinstance(value, dt.date):
        # A time stays on record. The day is the one in the stamp's own zone, as it is in a file.
        has_time = isinstance(value, dt.datetime) and value.time() != dt.time()
        return value.isoformat() if has_time else value.isoformat()[:10]
    return _field(value.decode(errors="surrogateescape") if isinstance(value, bytes) else str(value))


def _number(value: float | np.floating | Decimal) -> str:
    """The fewest digits that give the value back. A whole number has no point, since a gap makes floats of ids."""
    number = Decimal(str(value))
    if not number.is_finite():
        return _field(str(value))
    if abs(number) >= _EXACT_IN_A_FLOAT and not isinstance(value, Decimal):
        return format(number, "e")  # which shows that its last digits are not known
    whole = number.to_integral_value()
    return format(whole if number == whole else number, "f") if number else "0"


def _rows(text: str) -> Iterator[list[str]]:
    """Fields with their quotation marks, which `csv` would take off."""
    row: list[str] = []
    for match in _FIELD.finditer(text):
        row.append(match[1])
        if match[2] == "\n":
            yield row
            row = []


def _cell(field: Cell) -> Cell:
    assert isinstance(field, str)
    if field.startswith('"'):
        return tidy(field[1:-1].replace('""', '"'))
    if _NUMBER.fullmatch(field):
        return Typed("number", field)
    return Typed("date", field[:10]) if _DATE.match(field) else field
