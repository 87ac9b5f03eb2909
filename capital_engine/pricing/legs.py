"""What every instrument resolves into. Nothing downstream asks what type an instrument is."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property

import numpy as np

from capital_engine.domain.columns import Columns, Dates, Flags, Floats, Ints, Texts, among, constant, repeated, texts
from capital_engine.domain.currencies import COMMODITY_METALS
from capital_engine.domain.dates import DAYS_A_YEAR, days_between
from capital_engine.domain.instruments import Instruments
from capital_engine.domain.schedules import Schedules
from capital_engine.pricing.pricers.strip import STRIP

SIMPLE = 0  # the `frequency` of a leg whose yield is simple interest
_NO_DATE = np.datetime64("NaT", "D")


@dataclass(frozen=True, eq=False)
class Flows(Columns):
    """Payments per unit of a leg's face, in leg order. Every leg has at least one."""

    leg: Ints
    days: Ints
    amount: Floats
    periods: Floats  # time to payment in the leg's yield periods; years if its yield is simple

    @cached_property
    def years(self) -> Floats:
        return self.days / DAYS_A_YEAR


@dataclass(frozen=True, eq=False)
class Legs(Columns):
    """Prices and accrued interest are per unit of face."""

    instrument: Ints
    name: Texts
    currency: Texts
    face: Floats  # per unit of the position's quantity; negative for a leg that is owed
    clean_price: Floats  # NaN takes it from the market
    accrued: Floats
    coupon_pct: Floats  # what chooses its column of the maturity ladder
    frequency: Ints
    repricing: Dates  # what slots it in the maturity ladder
    contract_end: Dates  # when the position itself ends, which for a future is before its bond does
    rate_risk: Flags
    issuer_risk: Flags
    share_risk: Flags
    commodity_risk: Flags
    is_security: Flags  # has a price and a yield of its own, unlike a derivative's leg
    is_derivative: Flags  # has only the curve to value it, and so may fall back to its notional
    is_cross_currency: Flags  # is exchanged for a leg in another currency, and so has a basis
    quotes_yield: Flags  # is the leg whose yield is its instrument's
    is_real: Flags  # pays in amounts that are indexed to inflation
    is_defaulted: Flags  # is worth its price, whatever rates do
    is_call: Flags  # is its bond redeemed early: valuation keeps the worse of the two
    matches_first_leg: Flags  # is worth, per unit of face, what its instrument's first leg is
    is_time_value: Flags  # is part of an option's price, and no position in its underlying
    is_default_swap: Flags  # is part of one, whose issuer risk is on its notional
    # Of a leg that is an argument of a pricer. Valuation scales its face, so that the legs replicate their contract.
    pricer: Texts
    argument: Texts
    expiry: Dates

    @cached_property
    def is_linear(self) -> Flags:
        return among(self.pricer, [""])

    @cached_property
    def is_strip(self) -> Flags:
        """Each of its flows is an argument, so valuation scales each flow's present value, and not the leg's face."""
        return among(self.argument, [STRIP])

    @property
    def held(self) -> Flags:
        """False for a leg that only restates another's issuer risk, and so adds no value."""
        return self.in_ladder | self.is_default_swap | ~self.issuer_risk

    @property
    def first_of_instrument(self) -> Ints:
        """By leg: the place of its instrument's first leg."""
        _, first, instrument = np.unique(self.instrument, return_index=True, return_inverse=True)
        return first[instrument]

    @property
    def in_ladder(self) -> Flags:
        """Our choice: an option's time value stays out, and so does a credit default swap."""
        return ((self.rate_risk & ~self.is_time_value) | self.is_defaulted) & ~self.is_default_swap

    @property
    def price_risk(self) -> Flags:
        return self.share_risk | self.commodity_risk

    @property
    def in_commodity_metal(self) -> Flags:
        """Payable in silver, platinum or palladium, which have currency codes but are commodities."""
        return among(self.currency, COMMODITY_METALS)


_USUAL_FLAGS = {each.name: each.name == "rate_risk" for each in fields(Legs) if each.type == Flags}
del _USUAL_FLAGS["is_real"]  # which follows from the terms


@dataclass(frozen=True, eq=False)
class Resolved:
    legs: Legs
    flows: Flows

    @classmethod
    def concatenate(cls, parts: Sequence["Resolved"]) -> "Resolved":
        """The legs and flows of all the parts, with each flow renumbered to follow its leg."""
        offsets = np.cumsum([0, *(len(part.legs) for part in parts)])
        flows = [replace(p.flows, leg=p.flows.leg + offset) for p, offset in zip(parts, offsets, strict=False)]
        return cls(Legs.concatenate([part.legs for part in parts]), Flows.concatenate(flows))

    def of_instruments(self, rows: Ints) -> "Resolved":
        """From legs of some chosen rows of a table to legs of that table."""
        return Resolved(replace(self.legs, instrument=rows[self.legs.instrument]), self.flows)

    def only(self, kept: Flags) -> "Resolved":
        """Some of the legs, with their flows."""
        flows = self.flows.take(kept[self.flows.leg])
        return Resolved(self.legs.take(kept), replace(flows, leg=(np.cumsum(kept) - 1)[flows.leg]))


Discounting = Callable[[Instruments, Dates], Floats]  # the factor of each instrument's own curve, to its date


def _without_curves(terms: Instruments, paid: Dates) -> Floats:
    return np.full(len(terms), np.nan)


@dataclass(frozen=True, eq=False)
class AsOf:
    """What turning terms into legs needs besides the terms."""

    today: np.datetime64
    schedules: Schedules | None = None
    spot_prices: Mapping[str, float] = field(default_factory=dict)  # the book's own, by share or commodity
    discount: Discounting = _without_curves  # for a rate that is set today, where the row does not give it

    def forward_rate_pct(self, terms: Instruments, paid: Dates, accrual: Floats) -> Floats:
        """The simple rate from today to `paid`, which is `accrual` years away by the instrument's day count."""
        growth = 1 / self.discount(terms, paid) - 1
        return 100 * np.divide(growth, accrual, out=np.zeros(len(terms)), where=accrual > 0)


Resolver = Callable[[Instruments, AsOf], list[Resolved]]


def legs_of_some(resolver: Resolver, terms: Instruments, chosen: Flags, as_of: AsOf) -> list[Resolved]:
    """The legs of the chosen rows, numbered as `terms` numbers them."""
    if not chosen.any():
        return []
    if chosen.all():
        return resolver(terms, as_of)
    rows = np.flatnonzero(chosen)
    return [part.of_instruments(rows) for part in resolver(terms.take(rows), as_of)]


def leg(
    terms: Instruments,
    name: str,
    flows: Flows,
    repricing: Dates,
    *,
    currency: Texts | None = None,
    face: Floats | float = 1.0,
    clean_price: Floats | float = np.nan,
    accrued: Floats | float = 0.0,
    coupon_pct: Floats | float = 0.0,
    frequency: Ints | int = SIMPLE,
    pricer: str = "",
    argument: str = "",
    expiry: Dates | np.datetime64 = _NO_DATE,
    **flags: bool,
) -> Resolved:
    """One leg for each of the instruments. `flags` are those of `Legs`; only `rate_risk` is true unless stated."""
    count = len(terms)
    legs = Legs(
        instrument=np.arange(count),
        name=repeated(name, count),
        currency=terms.currency if currency is None else currency,
        face=np.full(count, face, np.float64),
        clean_price=np.full(count, clean_price, np.float64),
        accrued=np.full(count, accrued, np.float64),
        coupon_pct=np.full(count, coupon_pct, np.float64),
        frequency=np.full(count, frequency, np.int64),
        repricing=repricing,
        contract_end=np.where(np.isnat(terms.maturity), terms.expiry, terms.maturity),
        is_real=among(terms.type, ["linker"]),
        pricer=constant(texts([pricer]), count),
        argument=constant(texts([argument]), count),
        expiry=np.full(count, expiry),
        **{flag: np.full(count, is_so) for flag, is_so in (_USUAL_FLAGS | flags).items()},
    )
    return Resolved(legs, flows)


def single_flows(paid: Dates, today: np.datetime64, amount: Floats | float = 1.0) -> Flows:
    days = days_between(today, paid)
    return Flows(np.arange(len(paid)), days, np.full(len(paid), amount, np.float64), days / DAYS_A_YEAR)
