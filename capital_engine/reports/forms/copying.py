"""Copies of sheets, each for one member: a currency, market, commodity, desk or company.

A member's copies refer to each other where the originals did, as when Excel copies sheets together.
"""

import itertools
import re
import uuid
from collections.abc import Collection, Iterator, Mapping, Sequence

from capital_engine.reports.forms.markup import Edit, Element, escaped, new_element, spelt
from capital_engine.reports.forms.package import Package, relationships_part, relative
from capital_engine.reports.forms.references import indirect_texts, names_sheet, redirected, references
from capital_engine.reports.forms.workbook import DefinedName, Workbook
from capital_engine.reports.forms.writing import length_in_excel

FORMULA_ELEMENTS = {"f", "formula", "formula1", "formula2", "calculatedColumnFormula", "totalsRowFormula"}
_FORMULA_ATTRIBUTES = {"hyperlink": "location", "sp": "textlink", "cfvo": "val"}
# By the kind of relationship that leads to a part.
_SHARED = {"image", "hdphoto", "hyperlink"}
_WITH_FORMULAS = {"worksheet", "table", "drawing", "chart", "chartUserShapes"}
_COPIED = {
    *_WITH_FORMULAS,
    *("comments", "threadedComment", "vmlDrawing", "printerSettings", "customProperty"),
    *("chartStyle", "chartColorStyle", "themeOverride"),
    *("diagramData", "diagramLayout", "diagramQuickStyle", "diagramColors", "diagramDrawing"),
}
_IN_WORDS = {
    "pivotTable": "a pivot table",
    "ctrlProp": "a form control",
    "control": "an ActiveX control",
    "oleObject": "an embedded object",
    "package": "an embedded document",
    "slicer": "a slicer",
    "queryTable": "a table fed by a query",
    "tableSingleCells": "cells mapped to XML",
}
_LONGEST_NAME = 31
_NOT_IN_NAMES = re.compile("[][:*?/\\\\\x00-\x1f\ud800-\udfff\ufffe\uffff]")
_SHAPE_BLOCKS = re.compile(rb"""(idmap\b[^>]*\bdata=["'])([0-9, ]+)""")
_SHAPES_IN_BLOCK = 1024


def why_not_copied(workbook: Workbook, sheet: str) -> str | None:
    package, part = workbook.package, workbook.worksheets[sheet]
    for kind, _ in parts_under(package, part):
        if kind not in _COPIED:
            return f"it has {_IN_WORDS.get(kind, f'a part of the kind {kind}')}"
    if any(table.get("tableType") == "xml" for table in workbook.tables(part)):
        return "it has a table mapped to XML"
    formulas = [each.text for each in package.root(part).descendants() if each.name in FORMULA_ELEMENTS]
    if any(names_sheet(text, sheet) for formula in formulas for text in indirect_texts(formula)):
        return "one of its formulas names it inside INDIRECT, and would go on reading the original"
    return None


def parts_under(package: Package, part: str) -> list[tuple[str, str]]:
    """The kind and name of each part that belongs to this one, at any depth."""
    found = [("", part)]
    for _, parent in found:
        for kind, child, _ in package.relationships(parent):
            if child and kind not in _SHARED and (kind, child) not in found:
                found.append((kind, child))
    return found[1:]


def name_of_copy(sheet: str, member: str, taken: Collection[str]) -> str:
    """The sheet's name and then the member's, cut to Excel's length. `taken` is in lower case."""
    for number in itertools.count(1):
        own, theirs = sheet.strip(), _NOT_IN_NAMES.sub("-", member).strip()
        count = f" ({number})" if number > 1 else ""
        while length_in_excel(f"{own} {theirs}{count}") > _LONGEST_NAME:
            own, theirs = (own[:-1], theirs) if len(own) > len(theirs) else (own, theirs[:-1])
        name = f"{own.rstrip()} {theirs}".rstrip("' ") + count
        if name.lower() not in taken:
            break
    return name


def copy_sheets(package: Package, names: Mapping[str, str], after: Mapping[str, str]) -> None:
    """Copies one member's sheets. By original, `names` has the copy's name and `after` the tab that it follows."""
    workbook = Workbook(package)
    sheets = {sheet.lower(): name for sheet, name in names.items()}
    tables = _new_table_names(workbook, names)
    for sheet, name in names.items():
        workbook = Workbook(package)
        original = workbook.worksheets[sheet]
        copies = _duplicate(package, original)
        _tell_apart(workbook, copies, tables)
        for kind, part in copies:
            if kind in _WITH_FORMULAS:
                package.edit(part, _redirecting(package.root(part), sheets, tables))
        place = workbook.places[after[sheet].lower()] + 1
        defined = b"".join(
            each.element.written({"localSheetId": place}, escaped(redirected(each.formula, sheets, tables)))
            for each in _names_for_copy(workbook, sheet, sheets, tables)
        )
        _add_tab(workbook, sheet, name, copies[0][1], place, defined)


def hide_original(package: Package, sheet: str) -> None:
    """Hides a sheet in favour of its first copy, which is the next tab."""
    workbook = Workbook(package)
    place = workbook.places[sheet.lower()]
    original, copy = workbook.tabs[place : place + 2]
    if original.element.get("state", "visible") != "visible":
        return
    views = [
        view for view in workbook.root.all("bookViews", "workbookView") if int(view.get("activeTab", "0")) == place
    ]
    moves = [view.changing({"activeTab": place + 1}) for view in views]
    package.edit(workbook.part, [original.element.changing({"state": "hidden"}), *moves])
    _select(package, original.part, False)
    _select(package, copy.part, bool(views))


def _select(package: Package, part: str, selected: bool) -> None:
    """Excel types into every selected sheet at once, so a copy must not be selected beside its original."""
    views = [
        view for view in package.root(part).all("sheetViews", "sheetView") if view.is_set("tabSelected") != selected
    ]
    package.edit(part, [view.changing({"tabSelected": 1 if selected else None}) for view in views])


def _duplicate(package: Package, sheet_part: str) -> list[tuple[str, str]]:
    """The kind and name of each new part, starting with the sheet."""
    originals = [("worksheet", sheet_part), *parts_under(package, sheet_part)]
    copies = {part: package.duplicate(part) for _, part in originals}
    for copy in copies.values():
        moved = [each for each in package.relationships(copy) if each.part in copies]
        edits = [each.element.changing({"Target": relative(copies[each.part], copy)}) for each in moved]
        package.edit(relationships_part(copy), edits)
    return [(kind, copies[part]) for kind, part in originals]


def _new_table_names(workbook: Workbook, sheets: Collection[str]) -> dict[str, str]:
    of_sheet = {
        sheet: [table.get("displayName") for table in workbook.tables(part)]
        for sheet, part in workbook.worksheets.items()
    }
    taken = {name.lower() for name in itertools.chain(*of_sheet.values(), (each.name for each in workbook.names))}
    new = {}
    for old in (name for sheet in sheets for name in of_sheet[sheet]):
        number = next(number for number in itertools.count(2) if f"{old}_{number}".lower() not in taken)
        new[old.lower()] = f"{old}_{number}"
        taken.add(f"{old}_{number}".lower())
    return new


def _tell_apart(workbook: Workbook, copies: Sequence[tuple[str, str]], tables: Mapping[str, str]) -> None:
    """Renews whatever must be unique in a workbook."""
    package = workbook.package
    table_id = max(
        (int(each.get("id")) for part in workbook.worksheets.values() for each in workbook.tables(part)), default=0
    )
    for kind, part in copies:
        if kind == "worksheet":
            root = package.root(part)
            edits = [each.changing({"codeName": None}) for each in root.all("sheetPr")]
            package.edit(part, [root.changing({root.prefixed("uid"): None}), *edits])
            _select(package, part, False)
        elif kind == "table":
            table, table_id = package.root(part), table_id + 1
            name = tables[table.get("displayName").lower()]
            renewed = {"id": table_id, "name": name, "displayName": name, table.prefixed("uid"): None}
            package.edit(part, [table.changing(renewed)])
        elif kind == "vmlDrawing":
            _renumber_shapes(package, part)
        elif kind == "threadedComment":
            _renew_threads(package, part, [notes for kind, notes in copies if kind == "comments"])


def _renumber_shapes(package: Package, part: str) -> None:
    """Each sheet's notes are numbered in blocks of its own. Their drawings are not always well-formed XML."""

    def blocks(drawing: bytes) -> list[int]:
        return [int(each) for _, listed in _SHAPE_BLOCKS.findall(drawing) for each in re.findall(rb"[0-9]+", listed)]

    if own := blocks(package.parts[part]):
        highest = max(
            block
            for name in package.parts
            if name.endswith(".vml") or name == part
            for block in blocks(package.parts[name])
        )
        shift = highest + 1 - min(own)
        listed = b",".join(b"%d" % (block + shift) for block in own)
        package.parts[part] = re.sub(
            rb"(?<=_x0000_s)[0-9]+",
            lambda shape: b"%d" % (int(shape[0]) + shift * _SHAPES_IN_BLOCK),
            _SHAPE_BLOCKS.sub(lambda found: found[1] + listed, package.parts[part]),
        )


def _renew_threads(package: Package, threads: str, notes: Sequence[str]) -> None:
    for old in [each.get("id") for each in package.root(threads).all("threadedComment")]:
        new = f"{{{uuid.uuid5(uuid.NAMESPACE_URL, threads + old)}}}".upper()
        for part in (threads, *notes):
            package.parts[part] = package.parts[part].replace(old.encode(), new.encode())


def _redirecting(root: Element, sheets: Mapping[str, str], tables: Mapping[str, str]) -> Iterator[Edit]:
    for each in root.descendants():
        if each.name in FORMULA_ELEMENTS and (formula := redirected(each.text, sheets, tables)) != each.text:
            yield each.holding(formula)
        elif attribute := _FORMULA_ATTRIBUTES.get(each.name):
            formula = redirected(each.get(attribute), sheets, tables)
            if formula != each.get(attribute):
                yield each.changing({attribute: formula})


def _names_for_copy(
    workbook: Workbook, sheet: str, sheets: Mapping[str, str], tables: Mapping[str, str]
) -> list[DefinedName]:
    """The sheet's own names, and those of the workbook that lead to what was copied, if only through other names."""
    place = workbook.places[sheet.lower()]
    own = {each.name.lower(): each for each in workbook.names if each.scope == place}
    shared = {each.name.lower(): each for each in workbook.names if each.scope is None and each.name.lower() not in own}
    found = {name: each for name, each in shared.items() if redirected(each.formula, sheets, tables) != each.formula}
    while further := {
        name: each
        for name, each in shared.items()
        if name not in found and any(used.name in found for used in references(each.formula))
    }:
        found |= further
    return [*own.values(), *found.values()]


def _add_tab(workbook: Workbook, sheet: str, name: str, part: str, place: int, defined_names: bytes) -> None:
    package, original = workbook.package, workbook.tabs[workbook.places[sheet.lower()]]
    like = next(each.element for each in package.relationships(workbook.part) if each.part == original.part)
    attributes = {
        "name": spelt(name),
        "sheetId": max(int(tab.element.get("sheetId")) for tab in workbook.tabs) + 1,
        original.element.prefixed("id"): package.relate(workbook.part, part, like.get("Type")),
    }
    edits = [
        workbook.tabs[place - 1].element.following(
            new_element(original.element.tag, original.element.attributes | attributes)
        )
    ]
    # Names and views know a sheet by its place, and the later ones have moved along.
    for each in (*workbook.root.all("bookViews", "workbookView"), *workbook.root.all("definedNames", "definedName")):
        places = {key: int(each.get(key)) for key in ("activeTab", "firstSheet", "localSheetId") if each.get(key)}
        edits.append(each.changing({key: old + 1 for key, old in places.items() if old >= place}))
    if defined_names:
        edits.append(workbook.root.all("definedNames")[0].appending(defined_names))
    package.edit(workbook.part, edits)
