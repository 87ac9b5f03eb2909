"""Specific risk: the charge for each issuer's own troubles, on the absolute net value of each issue."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from capital_engine.domain.columns import Columns, Floats, Ints, Texts, among, group_rows, sum_by, texts
from capital_engine.domain.errors import Notice
from capital_engine.domain.ratings import UNRATED
from capital_engine.domain.settings import Settings
from capital_engine.pricing.valuation import Valuation
from capital_engine.pricing.zero_risk import is_zero_risk, zero_risk_notices
from capital_engine.rules.rulebook import Rulebook
from capital_engine.standardised.time_bands import band_of_date

ZERO_RISK = "Zero-risk issuer"


@dataclass(frozen=True)
class SpecificCategory:
    """All the issues of one category that take one rate."""

    category: str
    rate_pct: float
    gross_value: float
    charge: float


@dataclass(frozen=True, eq=False)
class SpecificCharges(Columns):
    """One row for each debt instrument with an issuer."""

    instrument: Ints
    category: Texts
    rate_pct: Floats
    net_value: Floats
    charge: Floats

    def for_quantity(self, quantity: Floats) -> "SpecificCharges":
        """From charges per unit to those of a holding."""
        held = quantity[self.instrument]
        return SpecificCharges(
            instrument=self.instrument,
            category=self.category,
            rate_pct=self.rate_pct,
            net_value=self.net_value * held,
            charge=self.charge * abs(held),
        )

    def by_category(self) -> tuple[SpecificCategory, ...]:
        first, place = group_rows(self.category, self.rate_pct)
        totals = (sum_by(place, each, len(first)).tolist() for each in (np.abs(self.net_value), self.charge))
        return tuple(map(SpecificCategory, self.category[first], self.rate_pct[first].tolist(), *totals))


def charged_prices(valuation: Valuation, settings: Settings) -> Floats:
    """By leg: the price that the standardised approach takes, with or without accrued interest."""
    return valuation.dirty_price - (0 if settings.standardised.include_accrued else valuation.legs.accrued)


def specific_charges_per_unit(valuation: Valuation, settings: Settings, rulebook: Rulebook) -> SpecificCharges:
    """MAR40.5–40.6: only rows of one issue net, and the rate goes by issuer, rating and final maturity.

    MAR40.38: a future takes its underlying's rate; a swap, FRA or repo has no issuer and no charge.
    """
    rules, issued = rulebook.specific_risk, valuation.legs.issuer_risk
    instrument = valuation.legs.instrument[issued]
    terms = valuation.book.instruments.take(instrument)
    span = band_of_date(terms.maturity, rules.maturity_limits, valuation.book.date)

    examples, kind = group_rows(terms.issuer_type, terms.rating, span)
    rows = [rules.row_for(terms.issuer_type[example], terms.rating[example]) for example in examples]
    category = texts([row.name for row in rows])[kind]
    rates = [np.take(row.charge_pct, span[example], mode="clip") for row, example in zip(rows, examples, strict=True)]
    rate_pct = np.array(rates, np.float64)[kind]
    exempt = is_zero_risk(terms, settings)
    category[exempt], rate_pct[exempt] = ZERO_RISK, 0.0

    value = (valuation.unit_face * charged_prices(valuation, settings))[issued]
    return SpecificCharges(
        instrument=instrument,
        category=category,
        rate_pct=rate_pct,
        net_value=value,
        charge=np.abs(value) * rate_pct / 100,
    )


def specific_risk_notices(valuation: Valuation, settings: Settings, rulebook: Rulebook) -> Iterator[Notice]:
    """Warnings about qualifying issuers rated below investment grade, and about zero-risk treatment."""
    instruments = valuation.book.instruments
    is_investment_grade_or_unrated = among(instruments.rating, (*rulebook.specific_risk.investment_grades, UNRATED))
    doubtful = (instruments.issuer_type == "qualifying") & ~is_investment_grade_or_unrated
    if doubtful.any():
        yield Notice(
            "qualifying_below_investment_grade",
            "Charged as qualifying, as the file says, though rated below investment grade: "
            f"{instruments.named(doubtful)}.",
        )
    yield from zero_risk_notices(instruments, settings)
