"""Finding the formulas that copying a sheet would make wrong: they would miss its figures, or count them twice."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

from capital_engine.reports.forms.addresses import WHOLE_SHEET, Address, Area
from capital_engine.reports.forms.copying import FORMULA_ELEMENTS, parts_under
from capital_engine.reports.forms.markup import Element
from capital_engine.reports.forms.references import indirect_texts, names_sheet, references
from capital_engine.reports.forms.sheet import Sheet
from capital_engine.reports.forms.workbook import Workbook

Span = tuple[int, int, Area]  # the places of the first and last sheets that are read, and the cells


@dataclass(frozen=True)
class Original:
    """A sheet that has been copied. Its copies are the tabs that follow it."""

    name: str
    copy_count: int
    figures: Collection[Address]  # the cells that hold its own figures, or results that may come from them
    figures_of_copies: Collection[Address]
    samples: Collection[Address]  # the blank form's own numbers, in cells that the copies fill


def misled(workbook: Workbook, originals: Collection[Original], unused: Collection[str]) -> Iterator[str]:
    """In words, each thing that would show a wrong figure. `unused` are the originals that are not filled at all."""
    reader = _Reader(workbook, originals)
    for where, spans in reader.readings(unused):
        faults = (_fault(span, each, workbook.places[each.name.lower()]) for span in spans for each in originals)
        if fault := next(filter(None, faults), None):
            yield f"{where} {fault}"


def _fault(span: Span, original: Original, place: int) -> str | None:
    first, last, area = span
    read = [cell for cell in original.figures_of_copies if area.covers(cell)]
    if not (read and first <= place <= last):
        return None
    if last >= place + original.copy_count:
        if any(map(area.covers, (*original.figures, *original.samples))):
            return f"adds up {original.name!r} together with its copies, so its own figures would be counted too"
    elif missed := [cell for cell in read if cell not in original.figures]:
        return (
            f"reads {min(missed)} of {original.name!r}, which is filled only in that sheet's copies; "
            "fill the sheet itself as well, with their total"
        )
    return None


class _Reader:
    """Follows formulas, through defined names and tables, to the cells that they read."""

    def __init__(self, workbook: Workbook, originals: Collection[Original]) -> None:
        self._workbook, self._originals = workbook, [each.name.lower() for each in originals]
        self._names = {(each.scope, each.name.lower()): each.formula for each in workbook.names}
        self._tables = {
            table.get("displayName").lower(): (place, place, Area.of(table.get("ref")))
            for place, tab in enumerate(workbook.tabs)
            if tab.kind == "worksheet"
            for table in workbook.tables(tab.part)
        }

    def readings(self, unused: Collection[str]) -> Iterator[tuple[str, list[Span]]]:
        for place, tab in enumerate(self._workbook.tabs):
            if tab.part and tab.name not in unused:
                for where, spans in self._on_tab(place):
                    yield f"{where} of {tab.name!r}", [span for span in spans if span[:2] != (place, place)]
        for source in self._workbook.pivot_sources().values():
            sheet = source.get("sheet").replace("'", "''")
            yield (
                "a pivot table",
                list(self._spans(source.get("name") or f"'{sheet}'!{source.get('ref')}", None, set())),
            )

    def _on_tab(self, place: int) -> Iterator[tuple[str, list[Span]]]:
        package, tab = self._workbook.package, self._workbook.tabs[place]
        if tab.kind == "worksheet":
            sheet = Sheet(self._workbook, tab.part)
            named = self._named_in_cells(sheet)
            for address, formula in sheet.formulas.items():
                spans = [_over_shared(span, formula) for span in self._spans(formula.text, place, set())]
                is_indirect = any("!" in text for text in indirect_texts(formula.text))
                yield f"the formula in {address}", [*spans, *(named if is_indirect else ())]
        for kind, part in parts_under(package, tab.part):
            if kind == "chart":
                series = [each.text for each in package.root(part).descendants() if each.name in FORMULA_ELEMENTS]
                yield "a chart", [span for formula in series for span in self._spans(formula, place, set())]

    def _named_in_cells(self, sheet: Sheet) -> list[Span]:
        """The originals that INDIRECT might reach by a name in one of the sheet's cells."""
        texts = {sheet.text(cell).lower() for _, cell in sheet.cells()} if b"INDIRECT(" in sheet.root.source else set()
        return [self._whole(name) for name in self._originals if name in texts]

    def _whole(self, sheet: str) -> Span:
        return self._workbook.places[sheet], self._workbook.places[sheet], WHOLE_SHEET

    def _spans(self, formula: str, scope: int | None, followed: set[tuple[int | None, str]]) -> Iterator[Span]:
        places: Mapping[str, int] = self._workbook.places
        for text in indirect_texts(formula):
            yield from (self._whole(name) for name in self._originals if names_sheet(text, name))
        for sheets, area, name in references(formula):
            ends = sorted(places[sheet] for sheet in sheets if sheet in places)
            if ends and area:
                yield ends[0], ends[-1], area
            elif name in self._tables:
                yield self._tables[name]
            else:
                local = (ends[0] if ends else scope, name)
                key = local if local in self._names else (None, name)
                if key in self._names and key not in followed:
                    followed.add(key)
                    yield from self._spans(self._names[key], key[0], followed)


def _over_shared(span: Span, formula: Element) -> Span:
    """A shared formula is written once, and moves with each cell that it is filled down or across to."""
    if formula.get("t") != "shared":
        return span
    (first, last, area), (start, end) = span, Area.of(formula.get("ref"))
    corner = Address(area.last.row + end.row - start.row, area.last.column + end.column - start.column)
    return first, last, Area(area.first, corner)
