"""A cell is text, or a value whose type a workbook or a setting has already fixed."""

import datetime as dt
import re
import unicodedata
from decimal import Decimal
from functools import lru_cache
from typing import Literal, NamedTuple


class Typed(NamedTuple):
    kind: Literal["number", "percent", "date", "uncalculated"]
    text: str  # a decimal with a point, in percent if it is one; an ISO date; or the formula


Cell = str | Typed

_MISSING = frozenset(
    {"", "-", "--", "–", "—", "−", ".", "..", "n/a", "#n/a", "n.a.", "n.a", "null", "\\n", "<na>", "#na"}
)
# These could be a ticker or a name, so they mean "missing" only where a number or a date is due.
_MISSING_VALUE = _MISSING | {"na", "nan", "nat", "nd", "none", "nil", "_"}
# Bloomberg gives its reason after the mark: `#N/A N/A`, `#N/A Field Not Applicable`.
_MISSING_WITH_A_REASON = ("#N/A ", "#n/a ")
_LITERALS_IN_FORMAT = re.compile(r'"[^"]*"|[\\_*].')
_IN_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")
_NOT_A_WORD = re.compile(r"[\W_]+")


class BadCell(ValueError):
    """Why one cell cannot be read, as the end of a sentence that starts with its value."""


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else cell.text


def cell_of(value: object) -> Cell:
    """A value from TOML or a workbook."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return Typed("number", repr(value).removesuffix(".0"))
    if isinstance(value, dt.date):
        return Typed("date", value.isoformat()[:10])
    return "" if value is None else str(value)


def number_as_shown(value: float, number_format: str) -> Cell:
    """A workbook's number, in percent if its format shows it so."""
    if "%" in _LITERALS_IN_FORMAT.sub("", number_format):
        return Typed("percent", format(Decimal(f"{value:.15g}").scaleb(2), "f"))
    return cell_of(value)


def tidy(cell: Cell) -> Cell:
    """Without padding, invisible marks, or the `="..."` that keeps a spreadsheet's hands off a value."""
    if not isinstance(cell, str):
        return cell
    text = (
        cell.strip()
        if cell.isascii()
        else unicodedata.normalize("NFC", cell).strip().strip("\ufeff\u200b\u200e\u200f").strip()
    )
    return text[2:-1].strip() if text.startswith('="') and text.endswith('"') else text


def is_missing_text(cell: Cell) -> bool:
    return isinstance(cell, str) and (cell.lower() in _MISSING or cell[:5] in _MISSING_WITH_A_REASON)


def is_missing_value(cell: Cell) -> bool:
    return isinstance(cell, str) and (cell.lower() in _MISSING_VALUE or cell[:5] in _MISSING_WITH_A_REASON)


@lru_cache(maxsize=4096)
def key_of(cell: Cell) -> str:
    """Letters and digits alone, in one case: how names and headings are compared."""
    return _NOT_A_WORD.sub("", unicodedata.normalize("NFKC", text_of(cell)).casefold())


def heading_key(cell: Cell) -> str:
    """The same without a unit in brackets, so `Kupon (%)` is `Kupon`."""
    return key_of(_IN_BRACKETS.sub("", text_of(cell))) or key_of(cell)
