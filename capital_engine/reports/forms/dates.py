"""A date is stored as a count of days, and only a cell's number format makes it look like a date."""

import datetime as dt

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format

from capital_engine.reports.forms.markup import Edit, Element, new_element
from capital_engine.reports.forms.workbook import Workbook

_ISO = "yyyy-mm-dd"
_FIRST_CUSTOM_FORMAT = 164
_EAST_ASIAN_DATES = {*range(27, 32), *range(34, 37), *range(50, 59)}  # built in, and unknown to openpyxl


class Dates:
    def __init__(self, workbook: Workbook) -> None:
        self._package = workbook.package
        self._styles = next(iter(self._package.related(workbook.part, "styles")), "")
        self._added: dict[int, int] = {}
        # The 1900 system counts a 29 February that never was, so it is right only from March.
        self._day_zero, self.earliest = (
            (dt.date(1904, 1, 1), dt.date(1904, 1, 1))
            if workbook.counts_from_1904
            else (dt.date(1899, 12, 30), dt.date(1900, 3, 1))
        )

    def serial(self, date: dt.date) -> int:
        return date.toordinal() - self._day_zero.toordinal()

    def style_like(self, style: int) -> int | None:
        """The style itself if it shows a date, or else a twin that does. None if the workbook has no styles."""
        if style in self._added:
            return self._added[style]
        root = self._package.root(self._styles) if self._styles else None
        if not root or not (styles := root.all("cellXfs", "xf")):
            return None
        custom = {int(each.get("numFmtId")): each.get("formatCode") for each in root.all("numFmts", "numFmt")}
        number = int(styles[style].get("numFmtId") or 0)
        if number in _EAST_ASIAN_DATES or is_date_format(custom.get(number, BUILTIN_FORMATS.get(number))):
            return style
        iso = next((each for each in custom if custom[each] == _ISO), max([_FIRST_CUSTOM_FORMAT - 1, *custom]) + 1)
        twin = styles[style].written({"numFmtId": iso, "applyNumberFormat": 1})
        edits = [] if iso in custom else [_adding_format(root, iso)]
        self._package.edit(self._styles, [*edits, _adding_to(root.all("cellXfs")[0], twin)])
        self._added[style] = len(styles)
        return len(styles)


def _adding_format(root: Element, number: int) -> Edit:
    added = new_element(f"{root.prefix}numFmt", {"numFmtId": number, "formatCode": _ISO})
    if formats := root.child("numFmts"):
        return _adding_to(formats, added)
    return root.children[0].preceding(new_element(f"{root.prefix}numFmts", {"count": 1}, added))


def _adding_to(counted: Element, child: bytes) -> Edit:
    return counted.replacing(counted.written({"count": len(counted.children) + 1}, counted.content + child))
