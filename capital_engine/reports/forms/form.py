"""A supervisor's own workbook, and the one way to write into it."""

import difflib
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from capital_engine.domain.errors import Notice, Refusal, name_some
from capital_engine.reports.forms.addresses import Address
from capital_engine.reports.forms.copying import copy_sheets, hide_original, name_of_copy, why_not_copied
from capital_engine.reports.forms.dates import Dates
from capital_engine.reports.forms.package import Package
from capital_engine.reports.forms.sheet import Sheet
from capital_engine.reports.forms.totals import Original, misled
from capital_engine.reports.forms.workbook import Workbook
from capital_engine.reports.forms.writing import Value, forgetting_results, why_not_value, writing

_DAMAGE = (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError, ValueError, LookupError)

_Target = tuple[str, str | None]  # a sheet, and the member whose copy is meant
_Values = Mapping[_Target, Mapping[Address, Value]]


@dataclass(frozen=True)
class FilledSheet:
    """Values by cell, such as `G10`. With `copy_for`, they go into that member's own copy of the blank sheet."""

    sheet: str
    cells: Mapping[str, Value]
    copy_for: str | None = None


class Form:
    """Whatever is not filled comes out as it went in, except that formulas lose their saved results."""

    def __init__(self, name: str, package: Package) -> None:
        self.name = name
        self.workbook = Workbook(package)
        self.contents = {sheet: Sheet(self.workbook, part) for sheet, part in self.workbook.worksheets.items()}
        self.sheets: tuple[str, ...] = tuple(self.contents)

    @classmethod
    def opened(cls, path: Path) -> "Form":
        with refusing_damage(path):
            return cls(path.name, Package.read(path))

    @property
    def suffix(self) -> str:
        """What the filled file's name must end in, for Excel to open it."""
        return ".xlsm" if self.workbook.has_macros else ".xlsx"

    @property
    def has_formulas(self) -> bool:
        return any(sheet.formulas for sheet in self.contents.values())

    @property
    def is_signed(self) -> bool:
        """Whether it bears a digital signature, which filling makes invalid."""
        return bool(self.workbook.package.related("", "origin"))

    def notices(self, out: Path) -> Iterator[Notice]:
        """What is lost in any filled copy."""
        if self.is_signed:
            yield Notice("template_not_kept", f"The form's digital signature is not valid in {out.name}, once filled.")
        if self.has_formulas:
            advice = f"Open and save {out.name} in a spreadsheet before sending it."
            yield Notice("template_not_calculated", f"The form's own formulas are kept without values. {advice}")

    def title_of(self, sheet: str) -> str | None:
        """The exact name of the one sheet that is meant, which may have spaces around it."""
        meant = self._sheets_called(sheet)
        return meant[0] if len(meant) == 1 else None

    def without_macros(self) -> "Form":
        with refusing_damage(self.name):
            package = self.workbook.package.copy()
            Workbook(package).remove_macros()
            return Form(self.name, package)

    def why_not(self, sheet: str, cell: str | None = None) -> str | None:
        """Why a sheet, or a cell of it, cannot be filled. None if it can."""
        meant = self._sheets_called(sheet)
        if len(meant) > 1:
            return f"{sheet!r} could be the sheet {' or '.join(map(repr, meant))}; write its name exactly"
        if not meant:
            if any(tab.name.strip() == sheet.strip() for tab in self.workbook.tabs):
                return f"the sheet {sheet!r} has no cells to fill"
            by_lower_case = {name.lower(): name for name in self.sheets}
            nearest = difflib.get_close_matches(sheet.lower(), by_lower_case, 1, 0.5)
            hint = f"is it {by_lower_case[nearest[0]]!r}?" if nearest else f"it has {name_some(self.sheets, 10, repr)}"
            return f"{self.name} has no sheet {sheet!r}; {hint}"
        if cell is None:
            return None
        try:
            address = Address.of(cell)
        except ValueError as error:
            return str(error)
        reason = self.contents[meant[0]].why_not(address)
        return reason and f"{address} of {meant[0]!r} {reason}"

    def filled(self, sheets: Sequence[FilledSheet]) -> bytes:
        """The filled workbook, in the same bytes for the same input.

        Copies follow their original in the order given. An original that is not itself filled is hidden.
        """
        with refusing_damage(self.name):
            values = self._checked(sheets)
            package = self.workbook.package.copy()
            tabs = self._with_copies(package, values)
            workbook = Workbook(package)
            dates = Dates(workbook)
            by_tab = {tabs[target]: cells for target, cells in values.items()}
            for tab, part in workbook.worksheets.items():
                sheet = Sheet(workbook, part)
                package.edit(part, [*writing(sheet, by_tab.get(tab, {}), dates), *forgetting_results(sheet)])
            if self.has_formulas:
                workbook.calculate_on_opening()
            workbook.refresh_pivots_on_opening()
            workbook.declare_as_workbook()
            return package.zipped()

    def _sheets_called(self, name: str) -> list[str]:
        return [name] if name in self.contents else [each for each in self.sheets if each.strip() == name.strip()]

    def _checked(self, sheets: Sequence[FilledSheet]) -> _Values:
        values: dict[_Target, dict[Address, Value]] = {}
        faults, dates = [], Dates(self.workbook)
        for each in sheets:
            if fault := self.why_not(each.sheet):
                faults.append(fault)
                continue
            [sheet] = self._sheets_called(each.sheet)
            cells = values.setdefault((sheet, each.copy_for), {})
            for cell, value in each.cells.items():
                if fault := self.why_not(sheet, cell):
                    faults.append(fault)
                elif fault := why_not_value(value, dates):
                    faults.append(f"{cell} of {sheet!r} {fault}")
                elif (earlier := cells.setdefault(Address.of(cell), value)) != value:
                    faults.append(f"{cell} of {sheet!r} is given both {earlier!r} and {value!r}")
        for sheet in _copied(values):
            if fault := why_not_copied(self.workbook, sheet):
                faults.append(f"the sheet {sheet!r} cannot be copied whole, since {fault}")
        self._refuse(faults)
        return values

    def _with_copies(self, package: Package, values: _Values) -> dict[_Target, str]:
        """Makes the copies, and returns the name of the tab that each set of values belongs in."""
        tabs: dict[_Target, str] = {}
        of_member: dict[str, dict[str, str]] = defaultdict(dict)
        for sheet, member in values:
            if member is None:
                tabs[sheet, member] = sheet
            else:
                taken = {*self.workbook.places, *map(str.lower, tabs.values())}
                tabs[sheet, member] = of_member[member][sheet] = name_of_copy(sheet, member, taken)
        last_tabs = {sheet: sheet for sheet in self.sheets}
        for names in of_member.values():
            copy_sheets(package, names, last_tabs)
            last_tabs |= names
        if copied := _copied(values):
            unused = [sheet for sheet in copied if (sheet, None) not in values]
            self._refuse(list(misled(Workbook(package), [self._original(each, values) for each in copied], unused)))
            for sheet in unused:
                hide_original(package, sheet)
        return tabs

    def _original(self, sheet: str, values: _Values) -> Original:
        copies = [cells for (name, member), cells in values.items() if name == sheet and member is not None]
        contents, own = self.contents[sheet], values.get((sheet, None), {})
        results = {address for address, _ in contents.cells() if contents.is_calculated(address)}
        of_copies = {cell for cells in copies for cell in _figures(cells)}
        return Original(
            sheet,
            len(copies),
            figures={*own, *results} if _figures(own) else set(),
            figures_of_copies=of_copies | results,
            samples={cell for cell in of_copies if contents.holds_amount(cell)},
        )

    def _refuse(self, faults: Sequence[str]) -> None:
        if faults:
            raise Refusal("bad_template", f"{self.name} was not filled.", list(dict.fromkeys(faults)))


@contextmanager
def refusing_damage(form: Path | str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        reason = error.strerror if isinstance(error, OSError) else error
        raise Refusal("bad_template", f"{form} cannot be read as an xlsx workbook: {reason}.") from None


def _copied(values: _Values) -> list[str]:
    return list(dict.fromkeys(sheet for sheet, member in values if member is not None))


def _figures(cells: Mapping[Address, Value]) -> list[Address]:
    return [address for address, value in cells.items() if isinstance(value, int | float)]
