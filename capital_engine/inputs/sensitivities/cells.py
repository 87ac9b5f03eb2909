"""The headings of a sensitivities file, and how each of its cells is read."""

import re
from collections.abc import Callable

from capital_engine.domain.currencies import METALS
from capital_engine.domain.instruments import COMMODITY_SECTORS
from capital_engine.domain.sensitivities import (
    DEFAULT_BUCKETS,
    DEFAULT_CLASSES,
    KINDS,
    MEASURES,
    NUMBERED_BUCKETS,
    RESIDUAL,
    RESIDUAL_BUCKETS,
    RISK_CLASSES,
)
from capital_engine.domain.tenor import Tenor
from capital_engine.inputs.entities import OTHER_HEADINGS
from capital_engine.inputs.tables.cells import BadCell, Cell, key_of, text_of
from capital_engine.inputs.tables.fields import Vocabulary
from capital_engine.inputs.tables.words import one_of, parse_currency, parse_text
from capital_engine.rules.frtb_rules import RANKS

Parser = Callable[[Cell], str]

VOCABULARY: Vocabulary = {
    **dict.fromkeys(("risk_class", "measure", "bucket", "name", "kind", "tenor", "underlying_tenor"), ()),
    **dict.fromkeys(("amount", "amount_down", "rating", "seniority", "maturity", "weight_pct"), ()),
    "book": ("desk",),
    "entity": OTHER_HEADINGS,
}

parse_measure = one_of(MEASURES)
parse_seniority = one_of(RANKS, {"subordinated": "junior"})
_one_class = one_of(
    (*RISK_CLASSES, *DEFAULT_CLASSES, RESIDUAL),
    {"securitization": "securitisation", "securitization_default": "securitisation_default"},
)


def parse_risk_class(cell: Cell) -> str:
    if re.search("(?<!non)ctp|correlation", key_of(cell)):
        raise BadCell(
            "is the correlation trading portfolio, which is not supported; enter its charge as an other_market_charge"
        )
    return _one_class(cell)


def bucket_parser(risk_class: str, measure: str, reporting: str) -> Parser:
    if risk_class in NUMBERED_BUCKETS:
        return lambda cell: _numbered(cell, risk_class)
    if (risk_class, measure) == ("fx", "vega"):
        return _pair
    if risk_class in ("girr", "fx"):
        return lambda cell: _currency(cell, reporting if risk_class == "fx" else "")
    if risk_class == "default":
        return one_of(DEFAULT_BUCKETS, {plural: name for name, plural in DEFAULT_BUCKETS.items()})
    return one_of(RESIDUAL_BUCKETS) if risk_class == RESIDUAL else _label


def name_parser(risk_class: str, measure: str) -> Parser:
    """The book's own names for the metals and inflation are known in any case, so that a row nets with them."""
    ours = {name.casefold(): name for name in {"commodity": METALS, "girr": ("inflation",)}.get(risk_class, ())}
    return (lambda cell: ours.get(text_of(cell).casefold()) or parse_text(cell)) if ours else parse_text


def kind_parser(risk_class: str, measure: str) -> Parser:
    if (risk_class, measure) == ("equity", "delta") or (risk_class in KINDS and risk_class != "equity"):
        return one_of(KINDS[risk_class])
    if risk_class == "equity":
        return one_of(["spot"], advice=f"; a repo rate has no {measure} (MAR21.12)")
    return parse_text


def years_of_label(cell: Cell) -> float | None:
    """For `6M` or `10 Y`; None for anything else."""
    label = text_of(cell).replace(" ", "").replace(",", ".").upper()
    if re.fullmatch("SPOT|0+[DWMY]", label):
        return 0.0
    try:
        return Tenor.parse(label).years
    except ValueError:
        return None


def _numbered(cell: Cell, risk_class: str) -> str:
    number, last = _label(cell), NUMBERED_BUCKETS[risk_class]
    if risk_class == "commodity" and number in COMMODITY_SECTORS:
        return str(COMMODITY_SECTORS.index(number) + 1)
    if not (number.isascii() and number.isdigit() and 1 <= int(number) <= last):
        raise BadCell(f"is not one of the buckets of {risk_class}, 1 to {last}")
    return str(int(number))


def _label(cell: Cell) -> str:
    """A spreadsheet may have made 3 into 3.0."""
    return re.sub(r"^(\d+)[.,]0$", r"\1", parse_text(cell))


def _currency(cell: Cell, reporting: str) -> str:
    code = parse_currency(cell)
    if code in METALS:
        raise BadCell(f"is a commodity under FRTB: bucket 7, with the name {code}")
    if code == reporting:
        raise BadCell("is the reporting currency, which has no FX risk; name the other currency")
    return code


def _pair(cell: Cell) -> str:
    letters = key_of(cell).upper()
    if len(letters) != 6 or letters[:3] == letters[3:]:
        raise BadCell("is not a pair of currencies, such as EURUSD")
    return "".join(sorted(_currency(code, "") for code in (letters[:3], letters[3:])))
