"""What a formula refers to, and the same formula pointed at other sheets and tables."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from capital_engine.reports.forms.addresses import Area

_CELL, _COLUMN, _ROW = r"\$?[A-Za-z]{1,3}\$?[0-9]{1,7}", r"\$?[A-Za-z]{1,3}", r"\$?[0-9]{1,7}"
_AREA = rf"(?:{_CELL}(?::{_CELL})?|{_COLUMN}:{_COLUMN}|{_ROW}:{_ROW})(?![\w.!(\[])"
_NAME = r"[\w\\][\w.\\?]*"
_TOKEN = re.compile(
    rf"""(?P<text>"(?:[^"]|"")*")
    | \#REF!
    | (?P<sheets>'(?:[^']|'')+'|(?:\[[0-9]+\])?(?!{_CELL}:)[\w.]+(?::[\w.]+)?|\[[0-9]+\])!
      (?:(?P<area>{_AREA})|(?P<local>{_NAME}))?
    | \[(?:'.|[^\[\]'])*\]
    | {_AREA}
    | (?P<name>{_NAME})""",
    re.VERBOSE,
)


class Reference(NamedTuple):
    sheets: tuple[str, ...]  # none for a bare name, and two for a span such as `First:Last!A1`
    area: Area | None
    name: str  # of a defined name, a table or a function


def references(formula: str) -> Iterator[Reference]:
    """Names and references with a sheet, in lower case. Those into other files are left out."""
    for token in _TOKEN.finditer(formula):
        if token["name"]:
            yield Reference((), None, token["name"].lower())
        elif token["sheets"] and "[" not in token["sheets"]:
            area = Area.of(token["area"]) if token["area"] else None
            yield Reference(tuple(_unquoted(token["sheets"]).split(":")), area, (token["local"] or "").lower())


def indirect_texts(formula: str) -> list[str]:
    """The quoted texts, in lower case, from which a formula may build a reference."""
    if "INDIRECT(" not in formula.upper():
        return []
    return [token["text"].lower().replace("''", "'") for token in _TOKEN.finditer(formula) if token["text"]]


def names_sheet(text: str, sheet: str) -> bool:
    return re.search(rf"""["']{re.escape(sheet.lower())}(?:'?!|")""", text) is not None


def redirected(formula: str, sheets: Mapping[str, str], tables: Mapping[str, str]) -> str:
    """Both mappings are from the old name in lower case."""

    def redirect(token: re.Match[str]) -> str:
        if token["sheets"] and (sheet := sheets.get(_unquoted(token["sheets"]))):
            return "'" + sheet.replace("'", "''") + "'" + token[0].removeprefix(token["sheets"])
        if token["name"] and not formula.startswith("(", token.end()):
            return tables.get(token["name"].lower(), token[0])
        return token[0]

    return _TOKEN.sub(redirect, formula)


def only_area(formula: str) -> tuple[str, Area] | None:
    """The sheet, in lower case, and the cells, if the formula is one plain reference."""
    token = _TOKEN.fullmatch(formula.strip().removeprefix("="))
    return (_unquoted(token["sheets"]), Area.of(token["area"])) if token and token["area"] else None


def _unquoted(sheets: str) -> str:
    return (sheets[1:-1].replace("''", "'") if sheets.startswith("'") else sheets).lower()
