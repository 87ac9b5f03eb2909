"""The formulas of MAR33.41 to MAR33.45, for the bank's charge and for each desk's saving alike."""

from dataclasses import dataclass

from capital_engine.reports.formulas import ZERO, Formula, larger, smaller


@dataclass(frozen=True)
class SharedTerms:
    """The cells that stay as they are, whichever desks are modelled."""

    multiplier: Formula
    standardised_all: Formula


def surcharge_of(k: Formula, standardised_modelled: Formula, model: Formula) -> Formula:
    return k * larger(ZERO, standardised_modelled - model)


def excess_of(model: Formula, standardised_modelled: Formula) -> Formula:
    return larger(ZERO, model - standardised_modelled)


def charge_of(before_cap: Formula, standardised_all: Formula, excess: Formula) -> Formula:
    return smaller(before_cap, standardised_all) + excess
