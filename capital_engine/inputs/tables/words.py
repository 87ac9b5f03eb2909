"""Parsers of the columns that hold names, codes and choices."""

from collections.abc import Callable, Iterable, Mapping

from capital_engine.domain.currencies import is_currency_code
from capital_engine.inputs.tables.cells import BadCell, Cell, Typed, key_of, text_of

_SPREADSHEET_ERRORS = frozenset({"#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!"})
_QUOTES = "'\"‘’“”"


def parse_text(cell: Cell) -> str:
    text = text_of(cell)
    if text in _SPREADSHEET_ERRORS:
        raise BadCell("is a spreadsheet's error value")
    # Otherwise a non-breaking or doubled space would make one issuer into two.
    return " ".join(text.split())


def parse_id(cell: Cell) -> str:
    if isinstance(cell, Typed) and cell.kind == "number" and "e+" in cell.text:
        raise BadCell("is a number too long to have kept its last digits; give the column as text")
    text = parse_text(cell).strip(_QUOTES).strip()
    if not text:
        raise BadCell("is empty within its quotes")
    return text


def parse_currency(cell: Cell) -> str:
    if cell == "GBp":
        raise BadCell("means pence; give GBP, with prices in pounds")
    code = text_of(cell).upper()
    code = "IDR" if key_of(code) in ("rp", "rupiah") else code
    if not is_currency_code(code):
        raise BadCell("is not an ISO currency code")
    return code


def one_of(choices: Iterable[str], also: Mapping[str, str] | None = None, advice: str = "") -> Callable[[Cell], str]:
    """A parser of a fixed set of words, in any case and spacing."""
    listed = list(choices)
    known = {
        key_of(word): choice for word, choice in ({choice: choice for choice in listed} | dict(also or {})).items()
    }

    def parse(cell: Cell) -> str:
        if key_of(cell) not in known:
            raise BadCell(f"is not one of {', '.join(listed)}{advice}")
        return known[key_of(cell)]

    return parse
