"""How cells are formatted, and how much room they need."""

import datetime as dt
import unicodedata
from functools import lru_cache
from typing import Any

from capital_engine.reports.labels import Labels, template_file
from capital_engine.reports.units import Units

LONGEST_CELL = 32_767
_DATE_CHARACTERS = 10


class Formats:
    """XlsxWriter formats, each made once from a `kind` of figure or text and any `styles` in layouts.toml."""

    def __init__(self, workbook: Any, units: Units, labels: Labels) -> None:
        self.layouts = template_file("layouts.toml")
        self._workbook = workbook
        amounts = {"amount": units.number_format(), "fine_amount": units.number_format(2)}
        self._formats: dict[str, str] = self.layouts["number_formats"] | amounts
        self.number_formats = {kind: labels("common.locale_code") + form for kind, form in self._formats.items()}
        self._made: dict[tuple[str, ...], Any] = {}

    def __call__(self, kind: str, *styles: str) -> Any:
        if (kind, *styles) not in self._made:
            properties = self.properties(*styles)
            if kind != "text":
                properties = self.properties(*styles, "right") | {
                    "num_format": self.number_formats[kind],
                    "text_wrap": False,
                }
            self._made[kind, *styles] = self._workbook.add_format(properties)
        return self._made[kind, *styles]

    def properties(self, *styles: str) -> dict[str, Any]:
        return {key: value for style in ("base", *styles) for key, value in self.layouts["styles"][style].items()}

    def characters(self, value: float | dt.date, kind: str) -> int:
        """At least as many as its number format will show."""
        if isinstance(value, dt.date):
            return _DATE_CHARACTERS
        form = self._formats[kind]
        if "E" in form:
            return len(form) + 1
        is_percent = "%" in form
        trailing_commas = len(form) - len(form.rstrip(","))  # each divides by a thousand
        decimals = len(form.partition(".")[2].rstrip(",%"))
        scaled = value * (100 if is_percent else 1) / 1000**trailing_commas
        suffix = "%" if is_percent else ""
        return len(f"{scaled:,.{decimals}f}{suffix}")


@lru_cache(maxsize=4096)
def text_width(text: str) -> float:
    """In a spreadsheet's unit, the width of a digit."""
    return sum(map(_character_width, text))


def _character_width(character: str) -> float:
    if unicodedata.east_asian_width(character) in "WF":
        return 2
    if character.isupper():
        return 1.25
    if character in " .,:;'ijlft()|":
        return 0.55
    return 1.02


def write_text(sheet: Any, row: int, column: int, text: str, cell_format: Any) -> None:
    """Never as a formula, a link or markup."""
    if len(text) > LONGEST_CELL:
        text = text[: LONGEST_CELL - 3] + "[…]"
    sheet.write_string(row, column, text, cell_format)
