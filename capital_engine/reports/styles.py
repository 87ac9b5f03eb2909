"""How cells look, and how much room they need."""

import datetime as dt
import unicodedata
from typing import Any

from capital_engine.reports.labels import Labels, template_file
from capital_engine.reports.units import Units

LONGEST_CELL = 32_767
_DATE_CHARACTERS = 10


class Styles:
    """A style is a `kind` of figure or text, and any number of `looks`. Both are in layouts.toml."""

    def __init__(self, workbook: Any, units: Units, labels: Labels) -> None:
        self.layouts = template_file("layouts.toml")
        self._workbook = workbook
        amounts = {"amount": units.number_format(), "fine_amount": units.number_format(2)}
        self._formats: dict[str, str] = self.layouts["number_formats"] | amounts
        self.number_formats = {kind: labels("common.locale_code") + form for kind, form in self._formats.items()}
        self._made: dict[tuple[str, ...], Any] = {}

    def __call__(self, kind: str, *looks: str) -> Any:
        if (kind, *looks) not in self._made:
            properties = self.properties(*looks)
            if kind != "text":
                properties = self.properties(*looks, "right") | {
                    "num_format": self.number_formats[kind],
                    "text_wrap": False,
                }
            self._made[kind, *looks] = self._workbook.add_format(properties)
        return self._made[kind, *looks]

    def properties(self, *looks: str) -> dict[str, Any]:
        return {key: value for look in ("base", *looks) for key, value in self.layouts["looks"][look].items()}

    def characters(self, value: float | dt.date, kind: str) -> int:
        """At least as many as its number format will show."""
        if isinstance(value, dt.date):
            return _DATE_CHARACTERS
        form = self._formats[kind]
        if "E" in form:
            return len(form) + 1
        scaled = value * (100 if "%" in form else 1) / 1000 ** (len(form) - len(form.rstrip(",")))
        return len(f"{scaled:,.{len(form.partition('.')[2].rstrip(',%'))}f}") + ("%" in form)


def text_width(text: str) -> float:
    """In a spreadsheet's unit, the width of a digit."""
    return sum(
        2
        if unicodedata.east_asian_width(c) in "WF"
        else 1.25
        if c.isupper()
        else 0.55
        if c in " .,:;'ijlft()|"
        else 1.02
        for c in text
    )


def write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    """Never as a formula, a link or markup."""
    if len(text) > LONGEST_CELL:
        text = text[: LONGEST_CELL - 3] + "[…]"
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take this for its own XML
        sheet.write_rich_string(row, column, text[0], style, text[1:], style)
    else:
        sheet.write_string(row, column, text, style)
