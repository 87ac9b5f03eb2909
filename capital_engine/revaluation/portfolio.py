"""A book as scenarios see it: its netted flows, and the contracts whose values are not linear in them."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from capital_engine.domain.columns import Floats, Ints, Texts, group, repeated
from capital_engine.domain.settings import Settings
from capital_engine.pricing.contracts import UNMOVED, Contracts
from capital_engine.pricing.market_day import MarketDay
from capital_engine.pricing.moneyness import at_moneyness_of
from capital_engine.pricing.pricers.protocol import VOLATILITY
from capital_engine.pricing.sources import spread_keys, volatility_keys
from capital_engine.pricing.valuation import Valuation
from capital_engine.revaluation.exposures import Exposures, net_exposures


@dataclass(frozen=True, eq=False)
class Portfolio:
    exposures: Exposures
    contracts: Contracts = field(default_factory=Contracts)  # whose inputs are moved by the exposures

    @property
    def holding(self) -> Floats:
        """The bank's own. Any holding is a value for each exposure, then a quantity for each contract."""
        return np.append(self.exposures.value, self.contracts.held.quantity)

    def moved(self, valued_at: Floats, market: MarketDay) -> "Portfolio":
        """The same amounts, times, spreads and moneyness on another market; `valued_at` holds today's unit prices."""
        prices = self.exposures.unit_prices(market)
        exposures = replace(self.exposures, value=self.exposures.value * prices / valued_at)
        return Portfolio(exposures, at_moneyness_of(self.contracts, self.contracts.moved(prices / valued_at)))


def portfolio_of(valuation: Valuation, settings: Settings) -> tuple[Portfolio, sparse.csr_array]:
    """The book, and the holding that one unit of each instrument is."""
    terms = valuation.book.instruments
    return portfolio_moved_by(valuation, spread_keys(terms, settings), volatility_keys(terms), settings.bank.currency)


def portfolio_moved_by(
    valuation: Valuation, spreads: Texts, volatilities: Texts, reporting: str
) -> tuple[Portfolio, sparse.csr_array]:
    """The same, given what moves each instrument's spread and its volatility; an empty text for nothing."""
    exposures, per_unit, exposure_of_flow = net_exposures(valuation, spreads)
    contracts, instrument = valuation.contracts, valuation.instrument_of_contract
    if not contracts:
        return Portfolio(exposures, contracts), per_unit

    inputs = contracts.inputs
    moved_by = np.where(inputs.moved_by == UNMOVED, UNMOVED, exposure_of_flow[inputs.moved_by])
    series = volatilities[instrument[inputs.contract]]
    is_moving_volatility = (inputs.argument == VOLATILITY) & (series != "")
    of_volatilities, place = _exposures_to(series[is_moving_volatility], reporting)
    moved_by[is_moving_volatility] = len(exposures) + place

    count, before = len(contracts), len(of_volatilities)
    one_each = sparse.csr_array(
        (np.ones(count), (instrument, before + np.arange(count))), (per_unit.shape[0], before + count)
    )
    portfolio = Portfolio(Exposures.concatenate([exposures, of_volatilities]), contracts.with_inputs(moved_by=moved_by))
    return portfolio, sparse.hstack([per_unit, one_each], format="csr")


def _exposures_to(series: Texts, reporting: str) -> tuple[Exposures, Ints]:
    """A row with no value for each volatility, whose growth only pricers read; and each series' place among them."""
    keys, place = group(series)
    count = len(keys)
    no_days, no_value = np.zeros(count, np.int64), np.zeros(count)
    return Exposures(keys, repeated(reporting, count), no_days, no_value, repeated("", count)), place
