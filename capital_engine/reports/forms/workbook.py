"""The workbook's own part: its list of sheets, its defined names, and how it calculates."""

from functools import cached_property
from typing import NamedTuple

from capital_engine.reports.forms.markup import Element, new_element, unspelt
from capital_engine.reports.forms.package import Package, relationships_part

_PLAIN = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet.main+xml"
_WITH_MACROS = "application/vnd.ms-excel.sheet.macroEnabled.main+xml"
_TYPE_ONCE_FILLED = {
    _PLAIN: _PLAIN,
    _WITH_MACROS: _WITH_MACROS,
    _PLAIN.replace(".sheet.", ".template."): _PLAIN,
    _WITH_MACROS.replace(".sheet.", ".template."): _WITH_MACROS,
}
_BEFORE_CALCULATION = ("sheets", "functionGroups", "externalReferences", "definedNames")  # in the schema's sequence


class Tab(NamedTuple):
    name: str
    kind: str  # `worksheet`, `chartsheet` and so on
    part: str
    element: Element


class DefinedName(NamedTuple):
    name: str
    scope: int | None  # the place of its sheet among the tabs, or None if it is the workbook's
    formula: str
    element: Element


class Workbook:
    """A reading of the part as it stands. Make another after changing it."""

    def __init__(self, package: Package) -> None:
        self.package = package
        self.part = next(iter(package.related("", "officeDocument")), "")
        if not self.part or package.content_type(self.part) not in _TYPE_ONCE_FILLED:
            raise ValueError("it is another kind of document; save it as .xlsx or .xlsm")
        self.root = package.root(self.part)
        relationships = {each.element.get("Id"): each for each in package.relationships(self.part)}
        self.tabs = []
        for sheet in self.root.all("sheets", "sheet"):
            name, found = unspelt(sheet.get("name")), relationships.get(sheet.get(sheet.prefixed("id")))
            if found and not found.part:
                raise ValueError(f"its sheet {name!r} is missing")
            # Excel lists the modules of an old workbook as sheets with no part.
            self.tabs.append(Tab(name, found.kind if found else "module", found.part if found else "", sheet))
        self.worksheets = {tab.name: tab.part for tab in self.tabs if tab.kind == "worksheet"}
        if not self.worksheets:
            raise ValueError("it has no sheet of cells")
        self.places = {tab.name.lower(): place for place, tab in enumerate(self.tabs)}
        self.names = [
            DefinedName(each.get("name"), int(scope) if (scope := each.get("localSheetId")) else None, each.text, each)
            for each in self.root.all("definedNames", "definedName")
        ]

    @property
    def has_macros(self) -> bool:
        return _TYPE_ONCE_FILLED[self.package.content_type(self.part)] == _WITH_MACROS

    @property
    def counts_from_1904(self) -> bool:
        return any(each.is_set("date1904") for each in self.root.all("workbookPr"))

    @cached_property
    def shared_strings(self) -> list[Element]:
        parts = self.package.related(self.part, "sharedStrings")
        return [each for part in parts for each in self.package.root(part).all("si")]

    def tables(self, sheet_part: str) -> list[Element]:
        return [self.package.root(part) for part in self.package.related(sheet_part, "table")]

    def pivot_sources(self) -> dict[str, Element]:
        """The cells that pivot tables summarise, by the part that holds the summary."""
        return {
            part: source
            for part in self.package.related(self.part, "pivotCacheDefinition")
            for source in self.package.root(part).all("cacheSource", "worksheetSource")
            if source.prefixed("id") not in source.attributes  # or they are in another file
        }

    def calculate_on_opening(self) -> None:
        if calculation := self.root.child("calcPr"):
            automatic = {"calcMode": None} if calculation.get("calcMode") == "manual" else {}
            self.package.edit(self.part, [calculation.changing({"fullCalcOnLoad": 1, **automatic})])
        else:
            before = [each for each in self.root.children if each.name in _BEFORE_CALCULATION][-1]
            added = new_element(f"{self.root.prefix}calcPr", {"fullCalcOnLoad": 1})
            self.package.edit(self.part, [before.following(added)])

    def refresh_pivots_on_opening(self) -> None:
        for part in self.pivot_sources():
            self.package.edit(part, [self.package.root(part).changing({"refreshOnLoad": 1})])

    def declare_as_workbook(self) -> None:
        """Excel will not open what is still declared a template (.xltx) under a workbook's name."""
        self.package.declare(self.part, _WITH_MACROS if self.has_macros else _PLAIN)

    def remove_macros(self) -> None:
        if any("macrosheet" in tab.kind.lower() for tab in self.tabs):
            raise ValueError("it has sheets of macros, so it can be saved only as .xlsm")
        projects = [each for each in self.package.relationships(self.part) if each.kind == "vbaProject"]
        self.package.edit(relationships_part(self.part), [each.element.replacing(b"") for each in projects])
        for each in projects:
            self.package.remove(each.part)
        self.package.declare(self.part, _PLAIN)
