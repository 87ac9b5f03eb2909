"""Filling a supervisor's own workbook. A cell is marked by a defined name, or by a `{{field}}` in it."""

import difflib
import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from openpyxl import load_workbook

from capital_engine.domain.errors import Notice, Refusal, name_some
from capital_engine.reports.fields import Value, fields_of_run
from capital_engine.reports.headlines import cautions
from capital_engine.reports.labels import Labels
from capital_engine.reports.report_inputs import ReportInputs
from capital_engine.reports.saving import replacing
from capital_engine.reports.template_losses import losses

_PLACEHOLDER = re.compile(r"\{\{\s*(.*?)\s*\}\}", re.DOTALL)
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_LARGEST_UNPACKED = 100 * 2**20
_RATIOS = ("car_", "cet1_ratio_", "tier1_ratio_", "minimum_")


def fill_template(inputs: ReportInputs, template: Path, path: Path, language: str) -> tuple[Notice, ...]:
    """Fills a supervisor's form with a run's figures and saves it at `path`. Returns any warnings about the copy."""
    if path.exists() and template.exists() and path.samefile(template):
        raise Refusal(
            "usage", f"--out is the template itself, {template.name}, which would be lost. Name another file."
        )
    labels = Labels.under(inputs.run.rulebook, language)
    with warnings.catch_warnings(record=True, action="always") as complaints:
        form = _Form(_open(template), fields_of_run(inputs, labels), labels)
        form.fill_placeholders()
        form.fill_headers_and_footers()
        form.fill_names()
        if form.faults or not form.used:
            faults = form.faults or ["no cell is marked; write {{standardised_charge}} in one, or give it that name"]
            raise Refusal(
                "bad_template", f"{template.name} was not filled. docs/workbooks.md lists the fields.", faults
            )
        with replacing(path) as partial:
            form.workbook.save(partial)
            lost = losses(
                template, partial, [str(each.message) for each in complaints or () if each.category is UserWarning]
            )

    notices = []
    if lost:
        notices.append(
            Notice(
                "template_not_kept",
                f"Check these in {path.name}, as they cannot be kept as they were: {'; '.join(lost)}.",
            )
        )
    if any(cell.data_type == "f" for cell in form.cells()):
        message = (
            "The form's own formulas are kept without values. "
            f"Open and save {path.name} in a spreadsheet before sending it."
        )
        notices.append(Notice("template_not_calculated", message))
    if absent := sorted(name for name in form.used if form.fields[name] is None):
        notices.append(
            Notice(
                "template_field_empty",
                f"This run has no {name_some(absent)}, so the form says {labels('common.none')}.",
            )
        )
    if "status" not in form.used and (doubts := cautions(inputs.run, Labels.under(inputs.run.rulebook))):
        notices.append(
            Notice("template_without_status", f"The form has no status field, so it does not say: {' '.join(doubts)}")
        )
    if (company := inputs.run.record.entity) and not {"bank", "entity"}.intersection(form.used):
        message = f"The form has no bank or entity field, so it does not say that it is of {company} alone."
        notices.append(Notice("template_without_status", message))
    return tuple(notices)


def _printable(text: str) -> str:
    return _NOT_IN_XML.sub("\ufffd", text)


def _open(template: Path) -> Any:
    try:
        with zipfile.ZipFile(template) as archive:
            if sum(member.file_size for member in archive.infolist()) > _LARGEST_UNPACKED:
                raise ValueError("it unpacks to more than 100 MiB")
        workbook = load_workbook(template, rich_text=True)
    except Exception as error:  # openpyxl lets out whatever its XML and zip readers raise
        raise Refusal("bad_template", f"{template} cannot be read as an xlsx workbook: {error}") from None
    workbook.template = False
    return workbook


class _Form:
    def __init__(self, workbook: Any, fields: Mapping[str, Value], labels: Labels) -> None:
        self.workbook, self.fields, self._labels = workbook, fields, labels
        self.used: set[str] = set()
        self.faults: list[str] = []

    def cells(self) -> Iterator[Any]:
        # Not `iter_rows`, which would make a cell for every gap in a sparse sheet.
        return (cell for sheet in self.workbook.worksheets for cell in list(sheet._cells.values()))

    def fill_placeholders(self) -> None:
        for cell in self.cells():
            text, place = str(cell.value), f"{cell.parent.title}!{cell.coordinate}"
            names = [name.lower() for name in _PLACEHOLDER.findall(text)]
            if names and cell.data_type == "f":
                self.faults.append(f"{place}: a placeholder cannot be inside a formula; refer to a cell that holds it")
            elif names and all([self._is_field(name, place) for name in names]):  # noqa: C419 (to list every fault)
                in_words = _PLACEHOLDER.sub(lambda match: self._in_words(match[1].lower()), text)
                self._put(cell, self.fields[names[0]] if _PLACEHOLDER.sub("", text, 1).strip() == "" else in_words)

    def fill_headers_and_footers(self) -> None:
        for sheet in self.workbook.worksheets:
            for margin in (
                getattr(sheet, page + edge) for page in ("odd", "even", "first") for edge in ("Header", "Footer")
            ):
                for part in (margin.left, margin.center, margin.right):
                    names = [name.lower() for name in _PLACEHOLDER.findall(part.text or "")]
                    if names and all(self._is_field(name, f"{sheet.title}, page margin") for name in names):
                        part.text = _PLACEHOLDER.sub(
                            lambda match: self._in_words(match[1].lower()).replace("&", "&&"), part.text
                        )
                    if part.text:
                        part.text = _printable(part.text)

    def fill_names(self) -> None:
        for scope in (self.workbook, *self.workbook.worksheets):
            for written, definition in scope.defined_names.items():
                name, cell = written.lower(), self._only_cell(definition)
                # The form's own names are left alone. One on an empty cell, or nearly a field's, was meant for us.
                is_ours = name in self.fields or (
                    cell is not None and cell.data_type != "f" and (cell.value is None or self._nearest(name, 0.9))
                )
                if not is_ours or not self._is_field(name, f"the defined name {written}"):
                    continue
                if cell is None or cell.data_type == "f":
                    self.faults.append(f"the defined name {written} must be of one cell, with no formula in it")
                else:
                    self._put(cell, self.fields[name])

    def _only_cell(self, definition: Any) -> Any:
        """The cell that a name stands for, merged or not; None if it stands for anything else."""
        try:
            [(title, address)] = definition.destinations
            sheet, address = self.workbook[title.replace("''", "'")], address.replace("$", "")
        except (ValueError, KeyError, AttributeError, IndexError):
            return None
        for merged in sheet.merged_cells.ranges:
            if address == merged.coord or (re.fullmatch(r"[A-Z]+\d+", address) and address in merged):
                return merged.start_cell
        return sheet[address] if re.fullmatch(r"[A-Z]+\d+", address) else None

    def _is_field(self, name: str, place: str) -> bool:
        if name in self.fields:
            self.used.add(name)
            return True
        nearest = self._nearest(name, 0.6)
        self.faults.append(f"{place}: {name!r} is not a field" + (f"; is it {nearest}?" if nearest else ""))
        return False

    def _nearest(self, name: str, likeness: float) -> str:
        return next(iter(difflib.get_close_matches(name, self.fields, 1, likeness)), "")

    def _in_words(self, name: str) -> str:
        value = self.fields[name]
        if isinstance(value, float):
            return (
                f"{self._labels.number(100 * value, 2)}%" if name.startswith(_RATIOS) else self._labels.number(value, 2)
            )
        return self._labels("common.none") if value is None else str(value)

    def _put(self, cell: Any, value: Value) -> None:
        if value is None or isinstance(value, str):
            cell.value = _printable(self._labels("common.none") if value is None else value)
            cell.data_type = "s"  # or a bank called =1+1 would be a formula
        else:
            cell.value = value
