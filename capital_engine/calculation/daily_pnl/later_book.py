"""What the next day's book adds: its prices, and the index ratios and pool factors that moved overnight.

Amounts are in the reporting currency, for one unit of each instrument of the earlier book.
"""

from dataclasses import dataclass

import numpy as np

from capital_engine.calculation.daily_pnl.ageing import Aged
from capital_engine.domain.columns import Columns, Flags, Floats, Ints, among, is_blank, is_given, look_up
from capital_engine.domain.dates import DAYS_A_YEAR, MONTHS_A_YEAR, day, days_between
from capital_engine.domain.instruments import SECURITIES, Instruments
from capital_engine.pricing.sinking_funds import BondSchedules
from capital_engine.pricing.valuation import Valuation

# With any of these changed it is another contract, and the change in its value is no mark.
_CONTRACT = (
    *("type", "currency", "frequency", "maturity", "issue_date", "first_coupon", "last_coupon", "day_count"),
    *("delivery", "counter_currency", "underlying", "call_put", "strike", "expiry", "exercise", "redemption_price"),
)
_QUOTES = ("price", "volatility_pct", "volatility_bp", "spread_bp")
_ROUNDING = 1e-9  # of the original face


@dataclass(frozen=True, eq=False)
class Remarked:
    """By instrument of the earlier book."""

    time: Floats  # indexation, the gain on what a pool repaid at par, and an open deal's further interest
    marks: Floats
    has_changed: Flags  # priced in both books, on other terms


@dataclass(frozen=True, eq=False)
class _Positions(Columns):
    """What a valuation says of each instrument. The rest means nothing unless it `is_live`."""

    is_live: Flags
    is_quoted: Flags
    value: Floats  # without a future's financing, so that a change in it is the future's margin
    principal: Floats  # the share of the original face that is outstanding
    indexation: Floats
    exchange_rate: Floats
    accrued: Floats  # per unit of face
    days_to_repayment: Ints  # of its first leg, which may be at a reset or a call
    is_to_call: Flags

    @classmethod
    def of(cls, valuation: Valuation) -> "_Positions":
        legs, terms = valuation.legs, valuation.book.instruments
        live, first_leg = np.unique(legs.instrument, return_index=True)

        def of_first_leg(by_leg: Floats | Ints | Flags) -> Floats:
            by_instrument = np.zeros(len(terms))
            by_instrument[live] = by_leg[first_leg]
            return by_instrument

        last_flow = np.cumsum(np.bincount(valuation.flows.leg, minlength=len(legs))) - 1
        financing = valuation.by_instrument(np.where(legs.held & legs.matches_first_leg, valuation.whole_value, 0.0))
        indexation = np.nan_to_num(terms.index_ratio, nan=1.0)
        has_quote = np.any([is_given(getattr(terms, name)) for name in _QUOTES], axis=0)
        return cls(
            is_live=np.isin(np.arange(len(terms)), live),
            is_quoted=has_quote | (of_first_leg(is_given(legs.clean_price)) > 0),
            value=valuation.unit_value - financing,
            principal=of_first_leg(valuation.whole_face) / indexation,
            indexation=indexation,
            exchange_rate=of_first_leg(valuation.exchange_rate),
            accrued=of_first_leg(legs.accrued),
            days_to_repayment=of_first_leg(valuation.flows.days[last_flow]).astype(np.int64),
            is_to_call=of_first_leg(legs.is_call) > 0,
        )


def remarked(held: Valuation, later: Valuation, aged: Aged, explained: Floats) -> Remarked:
    """`aged` is to the later book's date, and `explained` is what the market and those days have made."""
    count, today = len(held.book.instruments), day(later.book.date)
    own, theirs = _in_both(held.book.instruments, later.book.instruments)
    was, now = _Positions.of(held).take(own), _Positions.of(later).take(theirs)
    terms, new_terms = held.book.instruments.take(own), later.book.instruments.take(theirs)
    is_repaid = was.days_to_repayment <= days_between(day(held.book.date), today)
    is_sound = among(terms.type, SECURITIES) & ~terms.is_defaulted & ~new_terms.is_defaulted
    expected, cash = (held.unit_value + explained - aged.financing)[own], aged.cash[own]

    # At a reset the model is repaid, and the bank is not. Debt that has defaulted paid nothing.
    scheduled, of_face = _left_by_schedule(terms, was.principal, held, today), was.indexation * now.exchange_rate
    principal_not_paid = np.where(is_repaid, was.principal, 0.0) - (was.principal - scheduled)
    cash = cash - np.where(is_sound & terms.ends_floating, principal_not_paid * of_face, 0.0)
    cash = np.where(new_terms.is_defaulted, 0.0, cash)

    paid_down = np.where(is_sound, scheduled - now.principal, 0.0)
    is_pool = is_given(new_terms.factor) & (paid_down > 0)
    has_changed = _contract_differs(terms, new_terms, has_paid=cash != 0) | (was.is_to_call & is_repaid)
    has_changed |= (np.abs(paid_down) > _ROUNDING) & ~is_pool
    is_same = was.is_live & now.is_live & ~has_changed

    at_par = np.where(is_pool, paid_down * of_face * (1 + now.accrued), 0.0)
    given_up = np.divide(paid_down, scheduled, out=np.zeros(len(own)), where=is_pool) * (expected - cash)
    inflation = np.where(is_sound, now.indexation / was.indexation, 1.0)
    time = (expected + at_par - given_up) * inflation - expected
    marks = now.value + (cash + at_par) * inflation - (expected + time)
    if (is_rate_future := among(terms.type, ["rate_future"])).any():
        margin = (new_terms.price - terms.price) / 100 * _period_in_years(terms) * now.exchange_rate
        marks = np.where(is_rate_future, margin - explained[own], marks)

    is_priced = was.is_live & now.is_live & was.is_quoted & now.is_quoted
    found = Remarked(np.zeros(count), np.zeros(count), np.zeros(count, np.bool_))
    found.time[own] = np.where(is_same & is_sound, time, 0.0)
    stayed_open = is_repaid & now.is_live & _is_one_open_deal(terms, new_terms, today)
    found.time[own] += np.where(stayed_open, np.nan_to_num(now.value - expected), 0.0)
    found.marks[own] = np.where(is_priced & is_same & ~np.isnan(marks), marks, 0.0)
    found.has_changed[own] = is_priced & has_changed
    return found


def _in_both(one: Instruments, other: Instruments) -> tuple[Ints, Ints]:
    """The places in each of the ids that they share."""
    place = look_up(one.id, dict(zip(other.id.tolist(), range(len(other)), strict=True)))
    shared = np.flatnonzero(~np.isnan(place))
    return shared, place[shared].astype(np.int64)


def _left_by_schedule(terms: Instruments, principal: Floats, held: Valuation, date: np.datetime64) -> Floats:
    if not (schedules := BondSchedules.of(terms.id, held.schedules)):
        return principal
    left = schedules.outstanding(np.arange(len(terms)), np.full(len(terms), date))
    return np.where(schedules.has_repayments, left, principal)


def _contract_differs(was: Instruments, now: Instruments, has_paid: Flags) -> Flags:
    """A coupon may step up when one is paid, and that of a note or a rate future follows the market."""

    def differs(name: str) -> Flags:
        before, after = getattr(was, name), getattr(now, name)
        if is_blank(before) and is_blank(after):
            return np.zeros(len(was), np.bool_)
        return np.asarray((before != after) & (is_given(before) | is_given(after)))

    new_coupon = differs("coupon_pct") & ~has_paid & ~among(was.type, ["frn", "rate_future"])
    return np.asarray(np.any([new_coupon, *map(differs, _CONTRACT)], axis=0))


def _is_one_open_deal(was: Instruments, now: Instruments, today: np.datetime64) -> Flags:
    """Each book has it maturing on the next day, but it earns through a weekend."""
    is_same = (was.issue_date == now.issue_date) & (was.coupon_pct == now.coupon_pct) & (was.currency == now.currency)
    return np.asarray(among(was.type, ["repo"]) & is_same & (days_between(today, now.maturity) == 1))


def _period_in_years(terms: Instruments) -> Floats:
    """Exchanges count a rate future's period in whole months, so that a basis point of a million is 25."""
    return np.rint(days_between(terms.delivery, terms.maturity) / DAYS_A_YEAR * MONTHS_A_YEAR) / MONTHS_A_YEAR
