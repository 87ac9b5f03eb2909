"""Options on their last day. Each is worth what exercise would pay, as an amount of cash with no Greeks."""

import numpy as np

from capital_engine.domain.book import Book
from capital_engine.domain.columns import sum_by
from capital_engine.domain.dates import day
from capital_engine.domain.series import FX, SeriesKey, keys_in
from capital_engine.domain.settings import Settings
from capital_engine.pricing.legs import Resolved, leg, single_flows
from capital_engine.pricing.market_day import MarketDay
from capital_engine.pricing.replication import contract_of_legs, contracts_of, first_and_last_legs
from capital_engine.pricing.sources import require_market_data, sources_of, unit_prices

EXERCISE = "exercise"  # the name of that leg, whose face is the option's intrinsic value


def with_expiring_options_as_cash(
    resolved: Resolved, book: Book, market: MarketDay, settings: Settings
) -> tuple[Resolved, frozenset[SeriesKey]]:
    """Also gives the series that their values rest on, as no leg names those any longer."""
    terms, today = book.instruments, day(book.date)
    expires = (terms.expiry == today)[resolved.legs.instrument]
    if not expires.any():
        return resolved, frozenset()
    expiring = resolved.only(expires)
    legs, flows = expiring.legs, expiring.flows
    source = sources_of(legs, terms, settings)
    is_due_later = sum_by(flows.leg, flows.years, len(legs)) > 0
    needed = np.isnan(legs.clean_price) & (legs.price_risk | is_due_later)
    require_market_data(legs, source, needed, terms, market)

    # A priced leg's flows share its dirty price. Any other that needs no market is due today.
    is_priced, amount = ~np.isnan(legs.clean_price), sum_by(flows.leg, flows.amount, len(legs))
    unless_on_market = np.divide(legs.clean_price + legs.accrued, amount, out=np.ones(len(legs)), where=is_priced)
    price = np.where(needed[flows.leg], unit_prices(flows, source, market), unless_on_market[flows.leg])
    currencies = [FX.key(code) for code in legs.currency.tolist()]
    exchange_rate = np.array([market.levels[key] for key in currencies])
    contract, flow_values = contract_of_legs(legs), flows.amount * price * (legs.face * exchange_rate)[flows.leg]
    intrinsic = contracts_of(book, legs, contract, flows, flow_values).values

    _, paid_in = first_and_last_legs(contract)
    options, now = legs.instrument[paid_in], np.full(len(paid_in), today)
    cash = leg(
        terms.take(options),
        EXERCISE,
        single_flows(now, today),
        now,
        currency=legs.currency[paid_in],
        face=intrinsic / exchange_rate[paid_in],
        clean_price=1.0,
        rate_risk=False,
    )
    used = frozenset((*keys_in(source[needed].tolist()), *currencies))
    return Resolved.concatenate([resolved.only(~expires), cash.of_instruments(options)]), used
