"""A return written into the supervisor's own workbook. Nothing is added to the form."""

import hashlib
from collections.abc import Iterator
from pathlib import Path

from capital_engine.domain.errors import Notice, Refusal
from capital_engine.reports.forms.form import FilledSheet, Form
from capital_engine.returns.definition import Return, Table
from capital_engine.returns.faults import Faults
from capital_engine.returns.filling import FilledReturn


class Template:
    def __init__(self, path: Path, definition: Return, faults: Faults) -> None:
        """Refuses a sheet or a cell that the form cannot take, with its place in the return's file."""
        try:
            self._form = Form.opened(path)
        except Refusal as refusal:
            raise Refusal(refusal.code, f"{faults.file_name}, {faults.place(('template',))}: {refusal}") from None
        self.path, self.suffix, self._faults = path, self._form.suffix, faults
        self.sha256 = hashlib.sha256(path.read_bytes()).hexdigest()
        for table in definition.tables:
            if fault := self._form.why_not(table.sheet):
                faults.add((*table.keys, "sheet" if table.stated.sheet else "name"), fault)
                continue
            for cell in table.cells.values():
                if fault := self._form.why_not(table.sheet, cell.name):
                    faults.add(cell.keys, fault)
        faults.refuse_if_any()

    def notices(self, out: Path) -> Iterator[Notice]:
        if self._form.is_signed:
            yield Notice("template_not_kept", f"The form's digital signature is not valid in {out.name}, once filled.")
        if self._form.has_formulas:
            advice = f"Open and save {out.name} in a spreadsheet before sending it."
            yield Notice("template_not_calculated", f"The form's own formulas are kept without values. {advice}")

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
