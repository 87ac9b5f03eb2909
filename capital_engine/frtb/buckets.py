"""Each risk class's buckets: their names and Basel's numbers, and who goes where."""

import re
from dataclasses import dataclass

import numpy as np

from capital_engine.domain.columns import Floats, Texts
from capital_engine.domain.currencies import PRECIOUS_METAL
from capital_engine.domain.instruments import GOLD
from capital_engine.domain.tenor import Tenor
from capital_engine.rules.frtb_rules import CsrRules, EquityDeltaRules, FrtbRules, SecuritisationRules

OTHER = "other"
INVESTMENT_GRADE, HIGH_YIELD = "investment grade", "high yield"
INDEX = "index"
GOLD_NAME, GOLD_BUCKET = "gold", PRECIOUS_METAL
_OTHER_EQUITY = 11


@dataclass(frozen=True)
class Bucket:
    name: str
    number: int
    weight_pct: float  # for delta
    between_names_pct: float


def numbered_buckets(risk_class: str, rules: FrtbRules) -> dict[str, Bucket]:
    """By name. Rates and FX have none, as their buckets are currencies."""
    listed: list[Bucket] = []
    if risk_class == "csr":
        listed = _credit_buckets(rules.csr)
    elif risk_class == "securitisation":
        listed = _securitisation_buckets(rules.securitisation)
    elif risk_class == "equity":
        listed = _equity_buckets(rules.equity)
    elif risk_class == "commodity":  # MAR21.82–21.83
        rows = enumerate(rules.commodity.buckets, start=1)
        listed = [Bucket(row.name, number, row.weight_pct, row.rho_pct) for number, row in rows]
    return {bucket.name: bucket for bucket in listed}


def allows_no_offset(risk_class: str, bucket: str) -> bool:
    """MAR21.56, 21.69, 21.79. The last commodity bucket is correlated like any other."""
    return bucket == OTHER and risk_class != "commodity"


def commodity_names(codes: Texts) -> Texts:
    """Gold goes by its name, and any other commodity by its id or code."""
    return np.where(codes == GOLD, GOLD_NAME, codes)


def tenor_years(labels: tuple[str, ...]) -> Floats:
    return np.array([Tenor.parse(label).years for label in labels])


def delta_tenors(risk_class: str, rules: FrtbRules) -> Floats:
    """In years, for a class that has them. A commodity's start with spot."""
    years = tenor_years(getattr(rules, risk_class).tenors)
    return np.append(0.0, years) if risk_class == "commodity" else years


def credit_bucket(sector: str, is_investment_grade: bool, rules: CsrRules) -> str:
    """MAR21.51."""
    for row in rules.sectors:
        if sector == row.name or sector in row.also:
            if is_investment_grade:
                return f"{row.name}, {INVESTMENT_GRADE}"
            return f"{row.otherwise if row.high_yield_pct is None else row.name}, {HIGH_YIELD}"
    return OTHER


def index_bucket(is_investment_grade: bool) -> str:
    """MAR21.51: buckets 17 and 18."""
    return f"{INDEX}, {INVESTMENT_GRADE if is_investment_grade else HIGH_YIELD}"


def equity_bucket(sector: str, size: str, economy: str, rules: EquityDeltaRules) -> str:
    """MAR21.72."""
    for row in rules.buckets if size and economy else ():
        if sector in row.sectors and row.size in (None, size) and row.economy in (None, economy):
            return row.name
    return OTHER


def _credit_buckets(rules: CsrRules) -> list[Bucket]:
    """MAR21.51, 21.53–21.55."""
    issuers, indices = rules.between_issuers_pct, rules.between_indices_pct
    rows = [
        *((f"{row.name}, {INVESTMENT_GRADE}", row.investment_grade_pct, issuers) for row in rules.sectors),
        *(
            (f"{row.name}, {HIGH_YIELD}", row.high_yield_pct, issuers)
            for row in rules.sectors
            if row.high_yield_pct is not None
        ),
        (OTHER, rules.other_weight_pct, 0.0),
        (f"{INDEX}, {INVESTMENT_GRADE}", rules.index_weight_pct.investment_grade, indices),
        (f"{INDEX}, {HIGH_YIELD}", rules.index_weight_pct.high_yield, indices),
    ]
    return [Bucket(name, number, weight, rho) for number, (name, weight, rho) in enumerate(rows, start=1)]


def _securitisation_buckets(rules: SecuritisationRules) -> list[Bucket]:
    """MAR21.62–21.68."""
    ranks = {"senior": 1.0, "non-senior": rules.non_senior_multiplier, HIGH_YIELD: rules.high_yield_multiplier}
    rows = [(rank, multiplier * weight) for rank, multiplier in ranks.items() for weight in rules.senior_weight_pct]
    buckets = [
        Bucket(f"{number} {rank}", number, weight, rules.between_tranches_pct)
        for number, (rank, weight) in enumerate(rows, start=1)
    ]
    return [*buckets, Bucket(OTHER, len(buckets) + 1, rules.other_weight_pct, 0.0)]


def _equity_buckets(rules: EquityDeltaRules) -> list[Bucket]:
    """MAR21.72, 21.77–21.78. One whose name does not start with its number is numbered by its place."""
    buckets = [Bucket(OTHER, _OTHER_EQUITY, rules.other_weight_pct, 0.0)]
    for place, row in enumerate(rules.buckets, start=1):
        stated = re.match(r"\d+", row.name)
        number = int(stated[0]) if stated else place + (place >= _OTHER_EQUITY)
        buckets.append(Bucket(row.name, number, row.weight_pct, row.rho_pct))
    return buckets
