"""Finding a return's file and reading it. Every fault is refused with its place."""

import hashlib
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from capital_engine.domain.errors import Refusal
from capital_engine.domain.resources import bundled
from capital_engine.domain.strict import read_toml
from capital_engine.reports.forms.form import Form
from capital_engine.returns.checking import check_meaning
from capital_engine.returns.definition import Cell, Condition, Return, Table
from capital_engine.returns.document import ReturnDocument
from capital_engine.returns.expressions import Comparison, Reference, walk
from capital_engine.returns.faults import Fault, Faults, Keys, lines_of_keys, nearest
from capital_engine.returns.parsing import parse, parse_condition

_ADDRESS = re.compile(r"([A-Z]{1,3})([1-9][0-9]{0,6})")
_LAST_COLUMN, _LAST_ROW = "XFD", 1_048_576


def built_in_returns() -> dict[str, Path]:
    return {file.stem: file for file in sorted((bundled("reports_templates") / "returns").glob("*.toml"))}


def read_return(name: str | Path, folder: Path, *, with_form: bool = False) -> tuple[Return, Faults]:
    """A built-in return by its name, or else a file: from here, or from `folder`. `Faults` can place later faults.

    `with_form` opens its template too, and refuses a sheet or a cell that the form cannot take.
    """
    built_in = built_in_returns()
    file = built_in.get(str(name)) or (Path(name) if Path(name).is_file() else folder / name)
    if not file.is_file():
        raise Refusal(
            "unknown_return", f"{str(name)!r} is neither a file nor one of the engine's returns: {', '.join(built_in)}."
        )
    try:
        document, raw = read_toml(file), file.read_bytes()
    except Refusal as refusal:
        raise Refusal("bad_return", refusal.message) from None
    # Keys are ASCII, so dropping the zero bytes is enough to find their lines in UTF-16 too.
    text = raw.replace(b"\0", b"").decode("utf-8-sig", "ignore")
    faults = Faults(file.name, lines_of_keys(text), _table_names(document))
    found = Return(file.stem, file, hashlib.sha256(raw).hexdigest(), str(name) in built_in, _stated(document, faults))
    for place, stated in enumerate(found.stated.tables):
        found.tables.append(Table(stated, ("tables", place), is_on_template=bool(found.template)))
        _read_table(found.tables[-1], faults)
    if with_form and found.template:
        found.form = _opened(found.template, found.tables, faults)
    _read_checks(found, faults)
    _read_cautions(found, faults)
    found.units = check_meaning(found, faults)
    faults.refuse_if_any()
    return found, faults


def _opened(template: Path, tables: Sequence[Table], faults: Faults) -> Form:
    try:
        form = Form.opened(template)
    except Refusal as refusal:
        message = f"{faults.file_name}, {faults.place(('template',))}: {refusal}"
        raise Refusal(refusal.code, message, faults.found) from None
    for table in tables:
        if fault := form.why_not(table.sheet):
            faults.add((*table.keys, "sheet" if table.stated.sheet else "name"), fault)
            continue
        for name, keys in ({name: cell.keys for name, cell in table.cells.items()} | table.faulty).items():
            if fault := form.why_not(table.sheet, name):
                faults.add(keys, fault)
    return form


def _table_names(document: Mapping[str, Any]) -> list[str]:
    tables = document["tables"] if isinstance(document.get("tables"), list) else []
    return [str(each.get("name", place) if isinstance(each, dict) else place) for place, each in enumerate(tables, 1)]


def _stated(document: Mapping[str, Any], faults: Faults) -> ReturnDocument:
    try:
        return ReturnDocument.model_validate(document)
    except ValidationError as error:
        for problem in error.errors():
            if problem["type"] != "too_short" or not document.get("tables"):  # else only because a table is faulty
                faults.add(tuple(key for key in problem["loc"] if key != "[key]"), _described(problem))
        faults.refuse_if_any()
        raise


def _described(problem: Mapping[str, Any]) -> str:
    if problem["type"] == "extra_forbidden":
        return "it is not a known key. docs/returns.md lists them."
    if problem["type"] == "missing":
        return "it is required."
    if problem["loc"][-2:] == ("cells", "checks"):
        return "checks must come before [tables.cells], or TOML takes them for a cell."
    if problem["type"] == "string_pattern_mismatch":
        return f"{problem['input']!r} cannot be used. A code holds only letters, digits, dots and underscores."
    return f"{problem['msg'].replace('tuple', 'list')}, and is {problem['input']!r:.60}."


def _read_table(table: Table, faults: Faults) -> None:
    stated, before = table.stated, len(faults.found)
    if stated.all and not stated.each:
        faults.add((*table.keys, "all"), "it needs `each`.")
    for name, row, column, text, keys in (*_cells_of_rows(table, faults), *_cells_by_name(table, faults)):
        with faults.at(keys):
            if name in table.cells:
                raise Fault(f"the cell {name} is given twice.")
            if table.is_on_template or not row:
                _require_address(name)
            table.faulty[name] = keys  # unless it can be parsed
            table.cells[name] = Cell(table, name, row, column, text, parse(text), keys)
            del table.faulty[name]
    if not table.cells and len(faults.found) == before:
        faults.add(table.keys, "it has no cells.")
    for row, when, keys in (
        ("", stated.when, (*table.keys, "when")),
        *((code, each.when, (*table.keys, "rows", code, "when")) for code, each in stated.rows.items()),
    ):
        with faults.at(keys):
            condition = None if when is None else Condition(table, row, "", when, parse_condition(when), keys)
            if condition and row:
                table.when_of_row[row] = condition
            elif condition:
                table.when = condition


def _cells_of_rows(table: Table, faults: Faults) -> Iterator[tuple[str, str, str, str, Keys]]:
    """A cell is the row's own for that column, or else the row's `value`, or else the column's."""
    columns = table.stated.columns
    for code, row in table.stated.rows.items():
        at: Keys = (*table.keys, "rows", code)
        filled = row.columns if row.columns is not None else tuple(columns) if row.of or row.value else ()
        if row.heading and (filled or row.cells):
            faults.add(at, "a heading has no cells.")
        for column in dict.fromkeys((*filled, *row.cells)):
            keys = (*at, "cells", column) if column in row.cells else (*at, column)
            with faults.at(keys):
                if column not in columns:
                    raise Fault(f"there is no column {column}.{nearest(column, columns)}")
                table.faulty[table.cell_name(code, column)] = keys  # until `_read_table` has parsed it
                text = row.cells.get(column) or row.value or columns[column].value
                if not text:
                    raise Fault("neither the row nor the column has a `value`.")
                text = _with(_with(text, "row", row.of), "column", columns[column].of)
                yield table.cell_name(code, column), code, column, text, keys


def _with(text: str, name: str, stands_for: str | None) -> str:
    """Beside a dot it is part of a path. Anywhere else it is a whole expression, and takes parentheses."""
    placeholder = f"{{{name}}}"
    if placeholder not in text:
        return text
    if not stands_for:
        raise Fault(f"{text!r} needs the {name} to have an `of`.")
    text = text.replace(f"{placeholder}.", f"{stands_for}.").replace(f".{placeholder}", f".{stands_for}")
    return stands_for if text == placeholder else text.replace(placeholder, f"({stands_for})")


def _cells_by_name(table: Table, faults: Faults) -> Iterator[tuple[str, str, str, str, Keys]]:
    """A table that the engine lays out has rows and columns, or else is a list of addresses."""
    stated = table.stated
    for name, text in stated.cells.items():
        keys: Keys = (*table.keys, "cells", name)
        row, _, column = name.partition(":")
        if row in stated.rows and not stated.rows[row].heading and column in stated.columns:
            yield table.cell_name(row, column), row, column, text, keys
        elif stated.rows and not table.is_on_template:
            faults.add(keys, "it is not ROW:COLUMN, with one of the table's rows and one of its columns.")
        else:
            yield name, "", "", text, keys


def _require_address(name: str) -> None:
    found = _ADDRESS.fullmatch(name)
    if not found:
        raise Fault(f"{name!r} is not a cell's address, such as G10.")
    if found[1].rjust(len(_LAST_COLUMN)) > _LAST_COLUMN or int(found[2]) > _LAST_ROW:
        raise Fault(f"{name} is outside any sheet, which ends at {_LAST_COLUMN}{_LAST_ROW}.")


def _read_checks(found: Return, faults: Faults) -> None:
    for table in (*found.tables, None):
        for place, text in enumerate((table or found).stated.checks):
            keys: Keys = (*(table.keys if table else ()), "checks", place)
            with faults.at(keys):
                test = parse_condition(text)
                if not isinstance(test, Comparison):
                    raise Fault(f"{text!r} compares nothing. Use =, <= or >=.")
                (table or found).checks += _spread(found, Condition(table, "", "", text, test, keys))


def _read_cautions(found: Return, faults: Faults) -> None:
    for place, stated in enumerate(found.stated.cautions):
        keys: Keys = ("cautions", place, "when")
        with faults.at(keys):
            found.cautions.append(Condition(None, "", "", stated.when, parse_condition(stated.when), keys))


def _spread(found: Return, check: Condition) -> list[Condition]:
    """`1: = 2: + 3:` holds in each column that has all three cells, and `:c = :a + :b` in each such row."""
    references = [part for side in check.sides for part in walk(side) if isinstance(part, Reference)]
    by_row, by_column = (any(each.name[end] == ":" for each in references) for end in (0, -1))
    if check.table is None or not (by_row or by_column):
        return [check]
    spread = []
    for row in check.table.stated.rows if by_row else ("",):
        for column in check.table.stated.columns if by_column else ("",):
            own = Condition(check.table, row, column, check.text, check.test, check.keys)
            with suppress(Fault):
                for reference in references:
                    found.target(reference, own)
                spread.append(own)
    if not spread and not any(table.faulty for table in found.tables):
        raise Fault(f"no row or column has all the cells of {check.text!r}.")
    return spread
