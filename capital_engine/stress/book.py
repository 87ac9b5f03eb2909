"""The book as scenarios see it. Each scenario is the logarithm of every exposure's growth."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from capital_engine.domain.columns import Floats, Ints, Texts, among, group_rows, look_up, repeated, texts
from capital_engine.domain.instruments import CREDIT, OPTIONS
from capital_engine.domain.settings import Settings
from capital_engine.pricing.sources import spread_keys, volatility_keys
from capital_engine.pricing.valuation import Valuation
from capital_engine.revaluation.pnl import unit_pnl_of_growth
from capital_engine.revaluation.portfolio import portfolio_moved_by
from capital_engine.stress.shock import Shock


class StressedBook:
    """VaR nets all that one series moves.

    A scenario may also go by rating, type of issuer or option, so these stay apart.
    """

    def __init__(self, valuation: Valuation, settings: Settings) -> None:
        self.terms = terms = valuation.book.instruments
        self.reporting = settings.bank.currency
        self.spreads, self.volatilities = spread_keys(terms, settings), volatility_keys(terms)  # by instrument

        # Each class goes by the number of its first instrument.
        first, credit_class = group_rows(self.spreads, terms.rating, terms.issuer_type)
        of_debt = np.where(among(terms.type, CREDIT), first.astype(str).astype(object)[credit_class], "")
        is_option, of_options = among(terms.type, (*OPTIONS, "bond_option")), repeated("", len(terms))
        of_options[is_option] = np.flatnonzero(is_option).astype(str)
        portfolio, self.per_unit = portfolio_moved_by(valuation, of_debt, of_options, self.reporting)

        # By exposure: an instrument whose spread, or whose volatility, it stands for; −1 for none.
        exposures = portfolio.exposures
        self.debt, self.option = _numbers(exposures.spread), _numbers(exposures.source)
        source = np.where(self.option >= 0, _at(self.volatilities, self.option), exposures.source)
        self.exposures = replace(exposures, source=source, spread=_at(self.spreads, self.debt))
        self.portfolio = replace(portfolio, exposures=self.exposures)

    def unit_pnl(self, shocks: Sequence[Shock]) -> Floats:
        """Instruments × shocks, for one unit of each."""
        log_growth, nil = np.column_stack([shock.log_growth for shock in shocks]), np.zeros(len(self.exposures))
        price_return = np.column_stack([nil if shock.price_return is None else shock.price_return for shock in shocks])
        pnl: Floats = self.per_unit @ unit_pnl_of_growth(log_growth, self.portfolio.contracts, price_return)
        return pnl


def _numbers(labels: Texts) -> Ints:
    return look_up(labels, {label: int(label) for label in set(labels.tolist()) if label.isdigit()}, -1).astype(
        np.int64
    )


def _at(by_instrument: Texts, instrument: Ints) -> Texts:
    return np.append(by_instrument, texts([""]))[instrument]
