"""What a reader should know of how bonds that are not plain bullets were valued."""

from collections.abc import Iterator

import numpy as np

from capital_engine.domain.columns import Flags, among
from capital_engine.domain.dates import day
from capital_engine.domain.errors import Notice
from capital_engine.domain.series import CURVE
from capital_engine.domain.settings import Settings
from capital_engine.pricing.sinking_funds import BondSchedules
from capital_engine.pricing.valuation import Valuation


def bond_notices(valuation: Valuation, settings: Settings) -> Iterator[Notice]:
    terms, is_open = valuation.book.instruments, _is_running(valuation)
    scheduled = BondSchedules.of(terms.id, valuation.schedules)
    is_bullet = is_open & (terms.factor < 1) & ~terms.is_defaulted
    if (is_bullet := is_bullet & ~scheduled.has_repayments if scheduled else is_bullet).any():
        message = "Part repaid and with no schedule, so taken as a bullet on what is outstanding; see `load schedules`"
        yield Notice("factor_without_schedule", f"{message}: {terms.named(is_bullet)}.")
    if len(valuation.close_calls):
        message = (
            "The yields to the call and to maturity are within a point, so the duration could jump between the two"
        )
        yield Notice("call_near_the_money", f"{message}: {terms.named(valuation.close_calls)}.")
    if (passed := is_open & (terms.call_date <= day(valuation.book.date)) & ~terms.is_defaulted).any():
        message = "The call date has passed, so taken as not callable; give the next one if there is one"
        yield Notice("call_date_passed", f"{message}: {terms.named(passed)}.")
    is_after_reset = (terms.call_date > terms.next_reset) & (terms.call_date < terms.maturity)
    if (ignored := is_open & is_after_reset & ~terms.is_defaulted).any():
        message = "The call comes after the next reset, so it is ignored, and spread risk runs to maturity"
        yield Notice("call_after_reset", f"{message}: {terms.named(ignored)}.")
    if (nominal := is_linker_on_nominal_curve(valuation, settings)).any():
        yield Notice(
            "linker_on_nominal_curve",
            "On no real curve, so they move with nominal rates, and without a price are valued too low; add a curve "
            f"with real = true: {terms.named(valuation.legs.instrument[nominal])}.",
        )


def _is_running(valuation: Valuation) -> Flags:
    book = valuation.book
    return book.is_open & ~book.instruments.has_ended(day(book.date))


def is_linker_on_nominal_curve(valuation: Valuation, settings: Settings) -> Flags:
    """By leg."""
    nominal = [CURVE.key(name) for name, curve in settings.curves.items() if not curve.real]
    return valuation.legs.is_real & among(valuation.source, nominal)


def defaulted_notices(valuation: Valuation, measure: str) -> Iterator[Notice]:
    """For a measure of risk that rests on rates and spreads."""
    legs = valuation.legs
    if legs.is_defaulted.any():
        names = valuation.book.instruments.named(legs.instrument[legs.is_defaulted])
        yield Notice("defaulted_not_modelled", f"In default, so no rate or spread moves them in {measure}: {names}.")


def call_notices(valuation: Valuation) -> Iterator[Notice]:
    """For FRTB, which would charge an embedded option's vega and curvature (MAR21.2)."""
    terms = valuation.book.instruments
    if (is_callable := _is_running(valuation) & ~np.isnat(terms.call_date) & ~terms.is_defaulted).any():
        message = "A call has no time value, vega or curvature here; add those with `load sensitivities`"
        yield Notice("frtb_call_without_vega", f"{message}: {terms.named(is_callable)}.")
