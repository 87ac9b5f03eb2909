"""Options, as the legs that would be exchanged if a call or a payer's option were exercised.

Valuation then scales each leg by the option's delta to it (MAR40.77–40.79). None is marked as a derivative's, since an
option has no notional to fall back on.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from capital_engine.domain.columns import Flags, Floats, Ints, among
from capital_engine.domain.dates import DAYS_A_YEAR, days_between
from capital_engine.domain.instruments import CAPS, Instruments
from capital_engine.pricing.instruments.floating import ladder_coupon_pct
from capital_engine.pricing.instruments.spot import underlying_at_spot
from capital_engine.pricing.legs import AsOf, Flows, Legs, Resolved, leg, legs_of_some, single_flows
from capital_engine.pricing.pricers.american import STRIKE_TODAY, American
from capital_engine.pricing.pricers.bachelier import ANNUITY, Bachelier
from capital_engine.pricing.pricers.black import STRIKE, Black
from capital_engine.pricing.pricers.protocol import UNDERLYING, sign_of
from capital_engine.pricing.schedule import CouponGrid, accrual_periods


def price_option(terms: Instruments, as_of: AsOf, pricer: str = Black.name) -> list[Resolved]:
    """On a share or a commodity. `pricer` is that of the European ones."""
    is_american = among(terms.exercise, ["american"])
    return [
        *legs_of_some(partial(_exchange_at_expiry, pricer=pricer), terms, ~is_american, as_of),
        *legs_of_some(_american, terms, is_american, as_of),
    ]


def _american(terms: Instruments, as_of: AsOf) -> list[Resolved]:
    """The strike may also be paid today. That part has no rate risk, but the ladder takes it as a zero at expiry."""
    underlying, strike = _exchange_at_expiry(terms, as_of, American.name)
    now = single_flows(np.full(len(terms), as_of.today), as_of.today)
    of_option = partial(leg, pricer=American.name, argument=STRIKE_TODAY, expiry=terms.expiry)
    return [underlying, of_option(terms, "early strike", now, terms.expiry, face=terms.strike), strike]


def with_early_strikes_at_expiry(duration: Floats, legs: Legs) -> Floats:
    """By leg, for the ladder: an American option's early strike takes the duration of its strike at expiry."""
    of_strike, is_strike = np.zeros(legs.instrument.max(initial=0) + 1), among(legs.argument, [STRIKE])
    of_strike[legs.instrument[is_strike]] = duration[is_strike]
    return np.where(among(legs.argument, [STRIKE_TODAY]), of_strike[legs.instrument], duration)


def _exchange_at_expiry(terms: Instruments, as_of: AsOf, pricer: str) -> list[Resolved]:
    """The underlying, less its dividends until expiry, against a zero for the strike."""
    years = days_between(as_of.today, terms.expiry) / DAYS_A_YEAR
    after_dividends = np.exp(-np.nan_to_num(terms.dividend_pct) / 100 * years)
    return [
        underlying_at_spot(
            terms, as_of, terms.expiry, face=after_dividends, pricer=pricer, argument=UNDERLYING, expiry=terms.expiry
        ),
        zero_at_expiry(terms, as_of, "strike", pricer=pricer, argument=STRIKE, face=terms.strike),
    ]


def fx_option(terms: Instruments, as_of: AsOf) -> list[Resolved]:
    """A zero in the currency that a call buys, against one for the strike."""
    zero = partial(zero_at_expiry, terms, as_of, pricer=Black.name, is_cross_currency=True)
    return [
        zero("base", argument=UNDERLYING),
        zero("strike", argument=STRIKE, face=terms.strike, currency=terms.counter_currency),
    ]


def swaption(terms: Instruments, as_of: AsOf) -> list[Resolved]:
    periods = accrual_periods(replace(terms, issue_date=terms.expiry), as_of.today, terms.maturity)
    accrual = periods.length / terms.frequency[periods.bond]
    annuity = Flows(periods.bond, days_between(as_of.today, periods.paid), accrual, periods.to_payment)
    return _forward_swap(terms, as_of, annuity, periods.last)


def cap_or_floor(terms: Instruments, as_of: AsOf) -> list[Resolved]:
    """Each period that is not yet fixed is a swaption of one period. The running one pays a known amount."""
    periods = accrual_periods(terms, as_of.today, terms.maturity)
    each = replace(terms.take(periods.bond), expiry=periods.start, maturity=periods.paid)
    accrual = periods.length / each.frequency
    resets = (periods.start == as_of.today) & (each.issue_date < as_of.today)
    if (unfixed := resets & np.isnan(each.floating_rate_pct)).any():
        rate_pct = each.floating_rate_pct.copy()
        rate_pct[unfixed] = as_of.forward_rate_pct(each.take(unfixed), periods.paid[unfixed], accrual[unfixed])
        each = replace(each, floating_rate_pct=rate_pct)
    is_fixed = (periods.start <= as_of.today) & ~np.isnan(each.floating_rate_pct)

    fixed, ahead = each.take(is_fixed), each.take(~is_fixed)
    payoff = np.maximum(sign_of(fixed) * (fixed.floating_rate_pct - fixed.coupon_pct) / 100, 0) * accrual[is_fixed]
    running = leg(fixed, "running", single_flows(fixed.maturity, as_of.today), fixed.maturity, face=payoff)
    annuity = single_flows(ahead.maturity, as_of.today, accrual[~is_fixed])
    annuity = replace(annuity, periods=periods.to_payment[~is_fixed])
    caplets = _forward_swap(ahead, as_of, annuity, np.arange(len(ahead)))
    return [
        running.of_instruments(periods.bond[is_fixed]),
        *(part.of_instruments(periods.bond[~is_fixed]) for part in caplets),
    ]


def caps_resetting_and_ending(terms: Instruments, today: np.datetime64) -> tuple[Flags, Flags]:
    """The caps and floors of which a period begins today, and those whose running period is their last."""
    is_running = among(terms.type, CAPS) & (terms.issue_date <= today) & (terms.maturity > today)
    is_running &= terms.frequency > 0
    caps, resets, is_last = terms.take(is_running), is_running.copy(), is_running.copy()
    grid = CouponGrid.of(caps)
    periods_left = grid.number_on_or_before(np.full(len(caps), today))
    resets[is_running] = (grid.date(periods_left) == today) | (caps.issue_date == today)
    is_last[is_running] = periods_left == 1
    return resets, is_last


def _forward_swap(terms: Instruments, as_of: AsOf, annuity: Flows, last_flow: Ints) -> list[Resolved]:
    """Paying the strike from expiry to maturity, and the annuity that turns a rate into an amount."""
    with_principal = annuity.amount * terms.coupon_pct[annuity.leg] / 100
    with_principal[last_flow] += 1
    fixed, coupon_pct = replace(annuity, amount=with_principal), ladder_coupon_pct(terms, annuity)
    to_maturity = partial(
        leg, terms, repricing=terms.maturity, frequency=terms.frequency, pricer=Bachelier.name, expiry=terms.expiry
    )
    return [
        zero_at_expiry(terms, as_of, "floating", pricer=Bachelier.name, argument=UNDERLYING, coupon_pct=coupon_pct),
        to_maturity("fixed", fixed, argument=UNDERLYING, face=-1.0, coupon_pct=coupon_pct),
        to_maturity("annuity", annuity, argument=ANNUITY, is_time_value=True, coupon_pct=terms.coupon_pct),
    ]


def zero_at_expiry(terms: Instruments, as_of: AsOf, name: str, **others: Any) -> Resolved:
    return leg(terms, name, single_flows(terms.expiry, as_of.today), terms.expiry, expiry=terms.expiry, **others)
