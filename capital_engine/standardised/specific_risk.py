"""Specific risk: the charge for each issuer's own troubles, on the absolute net value of each issue."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from capital_engine.domain.columns import (
    Columns,
    Flags,
    Floats,
    Ints,
    Texts,
    among,
    group_rows,
    repeated,
    sum_by,
    texts,
)
from capital_engine.domain.errors import Notice
from capital_engine.domain.ratings import UNRATED
from capital_engine.domain.settings import Settings
from capital_engine.pricing.valuation import Valuation
from capital_engine.pricing.zero_risk import is_zero_risk, zero_risk_notices
from capital_engine.rules.rulebook import Rulebook, SpecificRiskRow, SpecificRiskRules
from capital_engine.standardised.cells import one_holder
from capital_engine.standardised.credit_hedges import NO_BOND, Pairs, reference_bonds, reference_notices
from capital_engine.standardised.time_bands import band_of_date

ZERO_RISK = "Zero-risk issuer"
MATCHED_HEDGE = "Matched credit hedge, larger side after the 80% offset (MAR40.17)"
MISMATCHED_HEDGE = "Mismatched credit hedge, larger side (MAR40.18)"
SMALLER_SIDE = "Credit hedge, smaller side (MAR40.17, 40.18)"
LEFT_OF_MATCHED_HEDGE = 0.2  # MAR40.17
_FREE = "charged_0"


@dataclass(frozen=True)
class SpecificCategory:
    """All the issues of one category that take one rate."""

    category: str
    rate_pct: float
    gross_value: float
    charge: float


@dataclass(frozen=True, eq=False)
class SpecificCharges(Columns):
    """One row for each instrument with an issuer. A part that is hedged has a row of its own, at the rate it pays."""

    instrument: Ints
    category: Texts
    rate_pct: Floats
    net_value: Floats
    charge: Floats

    def by_category(self) -> tuple[SpecificCategory, ...]:
        first, place = group_rows(self.category, self.rate_pct)
        totals = (sum_by(place, each, len(first)).tolist() for each in (np.abs(self.net_value), self.charge))
        return tuple(map(SpecificCategory, self.category[first], self.rate_pct[first].tolist(), *totals))


@dataclass(frozen=True, eq=False)
class SpecificRates(Columns):
    """What one unit of each instrument with an issuer is charged alone, and which bond it may offset."""

    instrument: Ints
    category: Texts
    rate_pct: Floats
    net_value: Floats
    charge: Floats
    face: Floats  # in the reporting currency
    reference: Ints  # the row of a swap's bond, or NO_BOND
    is_matched: Flags  # has that bond's maturity and currency
    rate_class: Ints  # its place in `rate_classes`

    def charges(self, holdings: sparse.csr_array) -> Floats:
        """For each row of holders × instruments."""
        held = holdings[:, self.instrument]
        hedges = self._pairs.hedges(held)
        relief = sum_by(hedges.holder, hedges.hedged * self._pairs.relief[hedges.pair], held.shape[0])
        return np.asarray(abs(held) @ self.charge - relief)

    def gradients(self, quantity: Floats) -> Floats:
        """One holder's charge's derivative by each instrument's quantity."""
        held = quantity[self.instrument]
        relief = self._pairs.relief_gradients(self._pairs.hedges(one_holder(held)), len(self))
        return sum_by(self.instrument, np.sign(held) * (self.charge - relief), len(quantity))

    def for_quantity(self, quantity: Floats) -> SpecificCharges:
        """One holder's charges."""
        held = quantity[self.instrument]
        hedges = self._pairs.hedges(one_holder(held))
        hedges = hedges.take(hedges.hedged > 0)
        pairs = self._pairs.take(hedges.pair)
        unhedged = held.copy()
        unhedged[pairs.swap] = np.sign(held[pairs.swap]) * hedges.swap_left / pairs.swap_face
        unhedged[pairs.bond] = np.sign(held[pairs.bond]) * hedges.bond_left / pairs.bond_face
        rest = self._rows(np.arange(len(self)), unhedged, self.category, 1.0).take((unhedged != 0) | (held == 0))
        if not len(hedges):
            return rest

        larger, smaller, share = self._sides(pairs.swap)
        of_larger, of_smaller = (np.sign(held[side]) * hedges.hedged / self.face[side] for side in (larger, smaller))
        kind = np.where(self.is_matched[pairs.swap], MATCHED_HEDGE, MISMATCHED_HEDGE).astype(object)
        paying = self._rows(larger, of_larger, kind, share)
        freed = self._rows(smaller, of_smaller, repeated(SMALLER_SIDE, len(hedges)), 0.0)
        parts = SpecificCharges.concatenate([rest, paying, freed])
        first, row = group_rows(parts.instrument, parts.category)  # a bond may have several swaps
        net_value, charge = (sum_by(row, each, len(first)) for each in (parts.net_value, parts.charge))
        return replace(parts.take(first), net_value=net_value, charge=charge)

    def _rows(self, rows: Ints, units: Floats, category: Texts, share: Floats | float) -> SpecificCharges:
        own = self.take(rows)
        charge = share * own.charge * np.abs(units)
        return SpecificCharges(own.instrument, category, share * own.rate_pct, own.net_value * units, charge)

    def _sides(self, swap: Ints) -> tuple[Ints, Ints, Floats]:
        """MAR40.17–40.19: the side with the larger charge, the side that pays nothing, and the share that is paid."""
        bond = self.reference[swap]
        bond_pays = self.charge[bond] / self.face[bond] >= self.charge[swap] / self.face[swap]
        share = np.where(self.is_matched[swap], LEFT_OF_MATCHED_HEDGE, 1.0)
        return np.where(bond_pays, bond, swap), np.where(bond_pays, swap, bond), share

    @cached_property
    def _pairs(self) -> Pairs:
        swap = np.flatnonzero(self.reference != NO_BOND)
        bond, (larger, smaller, share) = self.reference[swap], self._sides(swap)
        relief = (1 - share) * self.charge[larger] / self.face[larger] + self.charge[smaller] / self.face[smaller]
        return Pairs(swap, bond, self.face[swap], self.face[bond], relief)


def charged_prices(valuation: Valuation, settings: Settings) -> Floats:
    """By leg: the price that the standardised approach takes, with or without accrued interest."""
    return valuation.dirty_price - (0 if settings.standardised.include_accrued else valuation.legs.accrued)


def rate_classes(rules: SpecificRiskRules) -> list[str]:
    """The categories that a form has, whoever the issuer: `charged_0`, `qualifying_to_6M` and so on, by their rates."""
    rates = {_rate_class(row, span, rules): rate for row in rules.rows for span, rate in enumerate(row.charge_pct)}
    rates[_FREE] = 0.0
    return sorted(rates, key=rates.__getitem__)


def _rate_class(row: SpecificRiskRow, span: int, rules: SpecificRiskRules) -> str:
    if len(row.charge_pct) == 1:
        return f"charged_{row.charge_pct[0]:g}".replace(".", "_")
    terms = (*(f"to_{limit}".replace(".", "_") for limit in rules.maturity_limits), "beyond")
    return f"qualifying_{terms[span]}"


def specific_charges_per_unit(valuation: Valuation, settings: Settings, rulebook: Rulebook) -> SpecificRates:
    """MAR40.5–40.6: only rows of one issue net, and the rate goes by issuer, rating and final maturity.

    MAR40.38: a future takes its underlying's rate; a swap, FRA or repo has no issuer and no charge.
    A credit default swap is charged on its notional.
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
    classes = rate_classes(rules)
    places = [classes.index(_rate_class(row, term, rules)) for row, term in zip(rows, span[examples], strict=True)]
    rate_class = np.array(places, np.int64)[kind]
    exempt = is_zero_risk(terms, settings)
    category[exempt], rate_pct[exempt], rate_class[exempt] = ZERO_RISK, 0.0, classes.index(_FREE)

    is_swap = valuation.legs.is_default_swap
    face = np.where(is_swap, valuation.exchange_rate, valuation.unit_face)[issued]
    value = face * np.where(is_swap, 1.0, charged_prices(valuation, settings))[issued]
    # A bond that has ended, or has no face left, has nothing to offset.
    row_of = np.full(len(valuation.book.instruments) + 1, NO_BOND)
    row_of[instrument[face > 0]] = np.flatnonzero(face > 0)
    bond = row_of[reference_bonds(valuation.book.instruments)[instrument]]
    is_matched = bond != NO_BOND
    for term in (terms.maturity, terms.currency):
        is_matched[is_matched] = term[is_matched] == term[bond[is_matched]]
    return SpecificRates(
        instrument=instrument,
        category=category,
        rate_pct=rate_pct,
        net_value=value,
        charge=np.abs(value) * rate_pct / 100,
        face=face,
        reference=bond,
        is_matched=is_matched,
        rate_class=rate_class,
    )


def specific_risk_notices(valuation: Valuation, settings: Settings, rulebook: Rulebook) -> Iterator[Notice]:
    """Warnings about qualifying issuers rated below investment grade, zero-risk treatment, and swaps' references."""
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
    yield from reference_notices(instruments)
