"""A return written into the supervisor's own workbook. Nothing is added to the form."""

import hashlib
from pathlib import Path

from capital_engine.domain.errors import Notice
from capital_engine.reports.forms.form import FilledSheet, Form, refusing_damage
from capital_engine.returns.definition import Table
from capital_engine.returns.faults import Faults
from capital_engine.returns.filling import FilledReturn
from capital_engine.returns.misfits import misfits


class Template:
    def __init__(self, path: Path, form: Form, faults: Faults) -> None:
        self.path, self.suffix, self._form, self._faults = path, form.suffix, form, faults
        self.sha256 = hashlib.sha256(path.read_bytes()).hexdigest()

    def notices(self, filled: FilledReturn, out: Path) -> list[Notice]:
        with refusing_damage(self.path):
            return [*misfits(self._form, filled, self._faults), *self._form.notices(out)]

    def filled(self, filled: FilledReturn, scale: str) -> bytes:
        self._require_one_use_of_each_sheet(list(dict.fromkeys(sheet.table for sheet in filled.sheets)))
        return self._form.filled(
            [
                FilledSheet(
                    sheet.table.sheet,
                    {cell.name: filled.as_written(sheet, cell, scale) for cell in sheet.values},
                    copy_for=sheet.member,  # the total of all members goes on the form's own sheet
                )
                for sheet in filled.sheets
            ]
        )

    def _require_one_use_of_each_sheet(self, tables: list[Table]) -> None:
        first_on: dict[str, Table] = {}
        for table in tables:
            other = first_on.setdefault(table.sheet.strip(), table)
            if other.stated.each != table.stated.each:
                self._faults.add(
                    table.keys, f"it shares a sheet with the table {other.name}, so needs the same `each`."
                )
        self._faults.refuse_if_any()
