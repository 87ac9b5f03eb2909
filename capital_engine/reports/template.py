"""`report --template`: a form whose cells are marked by a defined name, or by a `{{field}}` in them."""

import difflib
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path

from capital_engine.domain.errors import Notice, Refusal, name_some
from capital_engine.reports.fields import Value, fields_of_run
from capital_engine.reports.forms.addresses import Address
from capital_engine.reports.forms.form import FilledSheet, Form, refusing_damage
from capital_engine.reports.forms.references import only_area
from capital_engine.reports.forms.wording import PLACEHOLDER, reworded
from capital_engine.reports.headlines import cautions
from capital_engine.reports.labels import Labels
from capital_engine.reports.report_inputs import ReportInputs
from capital_engine.reports.saving import replacing

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_RATIOS = ("car_", "cet1_ratio_", "tier1_ratio_", "minimum_")


def fill_template(inputs: ReportInputs, template: Path, path: Path, language: str) -> tuple[Notice, ...]:
    """Fills a supervisor's form with a run's figures and saves it at `path`. Returns any warnings about the copy."""
    if path.exists() and template.exists() and path.samefile(template):
        raise Refusal(
            "usage", f"--out is the template itself, {template.name}, which would be lost. Name another file."
        )
    labels = Labels.under(inputs.run.rulebook, language)
    blank = Form.opened(template)
    marks = _Marks(fields_of_run(inputs, labels), labels)
    with refusing_damage(template):
        marks.read_placeholders(blank)
        marks.read_names(blank)
        form = reworded(blank, PLACEHOLDER, marks.in_words)
    if marks.faults or not marks.used:
        unmarked = "no cell is marked; write {{standardised_charge}} in one, or give it that name"
        faults = marks.faults or [unmarked, *marks.unfilled_names]
        raise Refusal("bad_template", f"{template.name} was not filled. docs/workbooks.md lists the fields.", faults)
    if form.suffix == ".xlsm" and path.suffix.lower() == ".xlsx":
        form = form.without_macros()
    content = form.filled([FilledSheet(sheet, cells) for sheet, cells in marks.cells.items()])
    with replacing(path, form.suffix) as partial:
        partial.write_bytes(content)
    return (*_of_the_file(blank, path), *_of_the_marks(marks, inputs, labels))


def _of_the_file(blank: Form, path: Path) -> Iterator[Notice]:
    if blank.suffix != path.suffix.lower():
        yield Notice(
            "template_not_kept", f"{path.name} cannot hold the form's macros. To keep them, end --out in .xlsm."
        )
    yield from blank.notices(path)


def _of_the_marks(marks: "_Marks", inputs: ReportInputs, labels: Labels) -> Iterator[Notice]:
    if marks.unfilled_names:
        message = (
            f"These defined names were taken to be the form's own, and not filled: {name_some(marks.unfilled_names)}."
        )
        yield Notice("template_name_not_filled", message)
    if absent := sorted(name for name in marks.used if marks.fields[name] is None):
        message = f"This run has no {name_some(absent)}, so the form says {labels('common.none')}."
        yield Notice("template_field_empty", message)
    if "status" not in marks.used and (doubts := cautions(inputs.run, Labels.under(inputs.run.rulebook))):
        yield Notice("template_without_status", f"The form has no status field, so it does not say: {' '.join(doubts)}")
    if (company := inputs.run.record.entity) and not {"bank", "entity"}.intersection(marks.used):
        message = f"The form has no bank or entity field, so it does not say that it is of {company} alone."
        yield Notice("template_without_status", message)


class _Marks:
    def __init__(self, fields: Mapping[str, Value], labels: Labels) -> None:
        self.fields, self._labels = fields, labels
        self.cells: dict[str, dict[str, Value]] = defaultdict(dict)  # those that are wholly one field, by sheet
        self.used: set[str] = set()
        self.faults: list[str] = []
        self.unfilled_names: list[str] = []  # those that may have been meant for a field, the likeliest first

    def read_placeholders(self, form: Form) -> None:
        for title, sheet in form.contents.items():
            for address, cell in sheet.cells():
                place, formula = f"{title}!{address}", sheet.formulas.get(address)
                if formula and PLACEHOLDER.search(formula.text):
                    self.faults.append(
                        f"{place}: a placeholder cannot be inside a formula; refer to a cell that holds it"
                    )
                text = sheet.text(cell).strip()
                if not (found := PLACEHOLDER.search(text)) or sheet.is_calculated(address):
                    continue
                if (merged := sheet.merged_around(address)) and address != merged.first:
                    continue  # left over from before the merging, and never shown
                if reason := sheet.why_not(address):
                    self.faults.append(f"{place} {reason}")
                elif found[0] == text and found[1].lower() in self.fields:
                    self._put(title, address, found[1].lower())

    def read_names(self, form: Form) -> None:
        """A form has names of its own, so one that cannot be filled is at most warned of."""
        on_empty_cells = []
        for defined in form.workbook.names:
            name, cell = defined.name.lower(), _only_cell(form, defined.formula)
            if name in self.fields and cell:
                self._put(*cell, name)
            elif name in self.fields:
                self.unfilled_names.append(
                    f"{defined.name} (a field's name must be of one cell, with no formula in it)"
                )
            elif cell and (nearest := self._nearest(name, 0.75 if _is_empty(form, *cell) else 0.9)):
                self.unfilled_names.append(f"{defined.name} (is it {nearest}?)")
            elif cell and _is_empty(form, *cell) and not name.startswith("_"):  # as Office's bookmarks do
                on_empty_cells.append(defined.name)
        self.unfilled_names += on_empty_cells

    def in_words(self, placeholder: re.Match[str], place: str) -> str:
        name = placeholder[1].lower()
        if name not in self.fields:
            nearest = self._nearest(name, 0.6)
            self.faults.append(f"{place}: {name!r} is not a field" + (f"; is it {nearest}?" if nearest else ""))
            return ""
        value = self._value(name)
        if isinstance(value, float):
            return (
                f"{self._labels.number(100 * value, 2)}%" if name.startswith(_RATIOS) else self._labels.number(value, 2)
            )
        return str(value)

    def _put(self, sheet: str, address: Address, name: str) -> None:
        self.cells[sheet][str(address)] = self._value(name)

    def _value(self, name: str) -> Value:
        self.used.add(name)
        value = self.fields[name]
        if value is None:
            return self._labels("common.none")
        return _NOT_IN_XML.sub("\ufffd", value) if isinstance(value, str) else value

    def _nearest(self, name: str, likeness: float) -> str:
        return next(iter(difflib.get_close_matches(name, self.fields, 1, likeness)), "")


def _only_cell(form: Form, formula: str) -> tuple[str, Address] | None:
    """The sheet and cell that a name stands for, merged or not; None if it is anything else, or cannot be filled."""
    if not (found := only_area(formula)):
        return None
    title, area = next((each for each in form.sheets if each.lower() == found[0]), None), found[1]
    if title is None:
        return None
    merged = form.contents[title].merged_around(area.first)
    address = merged.first if merged else area.first
    is_one_cell = area.first == area.last or area == merged
    return (title, address) if is_one_cell and not form.contents[title].why_not(address) else None


def _is_empty(form: Form, title: str, address: Address) -> bool:
    sheet = form.contents[title]
    return not ((cell := sheet.cell(address)) and sheet.text(cell))
