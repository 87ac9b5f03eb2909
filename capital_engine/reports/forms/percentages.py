"""A cell that is formatted as a percentage shows a hundred times what it holds."""

import re

from openpyxl.styles.numbers import BUILTIN_FORMATS

from capital_engine.reports.forms.workbook import Workbook

_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^]]*\]')  # a % in one of these is only printed


def percentage_styles(workbook: Workbook) -> set[int]:
    found = set()
    for part in workbook.package.related(workbook.part, "styles"):
        root = workbook.package.root(part)
        custom = {int(each.get("numFmtId")): each.get("formatCode") for each in root.all("numFmts", "numFmt")}
        formats = BUILTIN_FORMATS | custom
        for place, style in enumerate(root.all("cellXfs", "xf")):
            if "%" in _LITERAL.sub("", formats.get(int(style.get("numFmtId") or 0), "")):
                found.add(place)
    return found
