"""The supported instrument types. A new one is a function from terms to legs, and a line here."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from capital_engine.domain.book import Book, Instruments
from capital_engine.domain.dates import day
from capital_engine.pricing.instruments import debt, floating, forwards, spot
from capital_engine.pricing.legs import Resolved


@dataclass(frozen=True)
class InstrumentType:
    resolve: Callable[[Instruments, np.datetime64], list[Resolved]]
    required: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()  # a column in neither is not read for this type
    default_day_count: str = "ACT/ACT"


_ISSUER = ("issuer", "issuer_type")
_CREDIT = ("price", "rating", "sector", "seniority", "curve")
_SCHEDULE = ("frequency", "issue_date", "first_coupon", "day_count", "end_of_month")
_FLOATING = ("next_reset", "floating_rate_pct")

TYPES = {
    "bond": InstrumentType(debt.bond, ("coupon_pct", "maturity", *_ISSUER), (*_CREDIT, *_SCHEDULE)),
    "bill": InstrumentType(debt.bill, ("maturity", *_ISSUER), (*_CREDIT, "coupon_pct")),
    "frn": InstrumentType(floating.note, ("maturity", *_FLOATING, *_ISSUER), (*_CREDIT, *_SCHEDULE, "coupon_pct")),
    "swap": InstrumentType(
        floating.swap, ("coupon_pct", "maturity", *_FLOATING), (*_SCHEDULE, "floating_frequency", "curve")
    ),
    "fra": InstrumentType(forwards.fra, ("coupon_pct", "delivery", "maturity"), ("day_count", "curve"), "ACT/360"),
    "rate_future": InstrumentType(forwards.rate_future, ("delivery", "maturity"), ("curve", "price", "coupon_pct")),
    "bond_future": InstrumentType(
        forwards.bond_future, ("coupon_pct", "delivery", "maturity", *_ISSUER), (*_CREDIT, *_SCHEDULE)
    ),
    "fx_forward": InstrumentType(forwards.fx_forward, ("maturity", "counter_currency", "forward_rate"), ("curve",)),
    "repo": InstrumentType(forwards.repo, ("coupon_pct", "issue_date", "maturity"), ("day_count", "curve"), "ACT/360"),
    "equity": InstrumentType(spot.share, (), ("price", "issuer", "rating", "market", "sector", "size", "economy")),
    "cash": InstrumentType(spot.cash),
}


def resolve(book: Book) -> Resolved:
    """The legs of every instrument that a desk holds and that has a payment after the book's date."""
    today = day(book.date)
    live = book.is_open & ~(book.instruments.maturity <= today)
    present = set(book.instruments.type[live].tolist()) or {"cash"}  # an empty book still has its columns
    parts = []
    for name in sorted(present):
        rows = np.flatnonzero(live & (book.instruments.type == name))
        for part in TYPES[name].resolve(book.instruments.take(rows), today):
            parts.append(Resolved(replace(part.legs, instrument=rows), part.flows))
    return Resolved.concatenate(parts)
