"""For each type of instrument, the function from its terms to its legs."""

import numpy as np

from capital_engine.domain.book import Book
from capital_engine.domain.columns import among, group
from capital_engine.domain.dates import day
from capital_engine.domain.schedules import Schedules
from capital_engine.pricing.instruments import bond_options, credit, debt, floating, forwards, options, spot, swaps
from capital_engine.pricing.instruments.zeros import with_bills_yields
from capital_engine.pricing.legs import AsOf, Discounting, Resolved, Resolver, legs_of_some

LEGS_OF: dict[str, Resolver] = {
    "bond": debt.bond,
    "linker": debt.bond,
    "bill": debt.bill,
    "frn": floating.note,
    "swap": swaps.swap,
    "ois": swaps.overnight_swap,
    "swap_leg": swaps.swap_leg,
    "fra": forwards.fra,
    "rate_future": forwards.rate_future,
    "bond_future": forwards.bond_future,
    "bond_option": bond_options.bond_option,
    "cds": credit.default_swap,
    "fx_forward": forwards.fx_forward,
    "repo": forwards.repo,
    "equity": spot.share,
    "fund": spot.share,
    "equity_future": forwards.price_future,
    "equity_option": options.price_option,
    "commodity": spot.commodity,
    "commodity_future": forwards.price_future,
    "commodity_option": options.price_option,
    "fx_option": options.fx_option,
    "swaption": options.swaption,
    "cap": options.cap_or_floor,
    "floor": options.cap_or_floor,
    "cash": spot.cash,
}


def resolve(book: Book, schedules: Schedules | None = None, discount: Discounting = AsOf.discount) -> Resolved:
    """The legs of every instrument that a desk holds, unless it has ended."""
    terms, as_of = book.instruments, AsOf(day(book.date), schedules, spot.prices_in(book.instruments), discount)
    is_open, is_defaulted = book.is_open, terms.is_defaulted
    is_live = is_open & ~is_defaulted & ~terms.has_ended(as_of.today)
    starts_to_float = terms.resets_on(as_of.today) & among(terms.type, ["bond"])
    types, kind = group(np.where(starts_to_float, "frn", terms.type) if starts_to_float.any() else terms.type)
    parts = [
        part
        for place, name in enumerate(types)
        for part in legs_of_some(LEGS_OF[name], terms, is_live & (kind == place), as_of)
    ]
    parts += legs_of_some(debt.defaulted, terms, is_open & is_defaulted, as_of)
    # An empty book still has its columns.
    resolved = Resolved.concatenate(parts or spot.cash(terms.take(np.zeros(0, np.int64)), as_of))
    return with_bills_yields(resolved, as_of.today)
