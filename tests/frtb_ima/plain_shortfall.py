"""The plain twin of IMCC and SES: one position, one horizon and one period at a time, with Basel's numbers written out.

It takes from the engine only how one position's value answers to moves in its factors.
"""

import math
from functools import cache

import numpy as np
import pandas as pd

from capital_engine.revaluation.factors import Factors
from capital_engine.revaluation.pnl import Revaluation
from capital_engine.revaluation.portfolio import portfolio_of
from tests.support.books import TODAY, snapshot

CLASSES = ("rates", "spread", "equity", "fx", "commodity")
INVESTMENT_GRADE = ("AAA", "AA", "A", "BBB")


def class_and_horizon(row, key):
    """MAR33.12, for a bank that reports in USD."""
    kind, name = key.split(":")
    is_volatility = kind == "volatility"
    if kind == "curve":
        return "rates", 10 if name[:3] in ("EUR", "USD", "GBP", "AUD", "JPY", "SEK", "CAD") else 20
    if kind == "spread":
        good, bad = (20, 40) if row["issuer_type"] == "government" else (40, 60)
        return "spread", good if row["rating"] in INVESTMENT_GRADE else bad
    if kind == "fx":
        return ("commodity", 20) if name == "XAU" else ("fx", 10 if name == "EUR" else 20)
    if row["type"].startswith("equity"):
        level, volatility = (10, 20) if row["size"] == "large" else (20, 60)
        return "equity", volatility if is_volatility else level
    if row["type"].startswith("commodity"):
        level, volatility = (20, 60) if row["sector"] == "liquid_fuel" else (60, 120)
        return "commodity", volatility if is_volatility else level
    return ("fx", 40) if row["type"] == "fx_option" else ("rates", 60)


def cap(row):
    end = row.get("expiry") or row.get("maturity")
    days = (pd.Timestamp(end).date() - TODAY).days if end else math.inf
    return next((horizon for horizon in (10, 20, 40, 60) if days <= horizon), 120)


def es(losses):
    worst = np.sort(losses, axis=-1)[..., ::-1]
    return np.maximum((worst[..., :6].sum(axis=-1) + 0.25 * worst[..., 6]) / 6.25, 0)


def adjusted(by_horizon):
    e10, e20, e40, e60, e120 = map(es, by_horizon)
    return np.sqrt(e10**2 + e20**2 + 2 * e40**2 + 2 * e60**2 + 6 * e120**2)


def periods(losses):
    return np.stack([losses[..., first : first + 250] for first in range(losses.shape[-1] - 249)], axis=-2)


def earliest_largest(figures):
    return next(first for first, figure in enumerate(figures) if figure >= max(figures) * (1 - 1e-9))


class Position:
    def __init__(self, row, market):
        day = snapshot([row], market)
        valuation = day.valuation(need_all_sources=True)
        portfolio, _ = portfolio_of(valuation, day.settings)
        factors = Factors.on(valuation.market, portfolio.exposures.series("USD"), day.settings.internal_model)
        self.row, self.series_of = row, dict(zip(factors.name, factors.source, strict=True))
        self._revaluation, self._holding = Revaluation.of(portfolio, factors), portfolio.holding

    def losses(self, moves, is_moving):
        moving = [name for name, key in self.series_of.items() if is_moving(self.row, name, key)]
        if not moving:
            return np.zeros(len(moves))
        own = moves[moving].reindex(columns=list(self.series_of), fill_value=0.0)
        return -self._revaluation.pnl(self._holding, own.to_numpy())


class PlainModel:
    def __init__(self, positions, market, search_from, failing=(), idiosyncratic=()):
        self.positions, self.market, self.search_from = positions, market, pd.Timestamp(search_from)
        self.series_of = {name: key for each in positions for name, key in each.series_of.items()}
        self.failing, self.idiosyncratic = [name for name in self.series_of if name in failing], idiosyncratic
        self.full = [name for name in self.series_of if name not in failing]
        latest = self.search_from + pd.Timedelta(days=14)
        self.reduced = [name for name in self.full if market[self.series_of[name]].dates[0] <= latest]
        self.scenarios = cache(self._scenarios)

    def _scenarios(self, names, days=10):
        """Indexed by the first and last day of each. A zero curve's quotes are its rates."""
        levels = {}
        for name in names:
            key = self.series_of[name]
            own, is_rate = self.market[key], key.startswith(("curve", "spread"))
            column = [str(tenor) for tenor in own.tenors].index(name.split(":")[1]) if own.tenors else 0
            levels[name] = pd.Series(own.values[:, column] if is_rate else np.log(own.values[:, 0]), own.dates)
        shared = pd.DataFrame(levels).dropna()
        moves = shared.diff(days).iloc[days:]
        return moves.set_index([shared.index[1 : len(moves) + 1], moves.index])

    def searched(self, names):
        moves = self.scenarios(tuple(names))
        return moves[moves.index.get_level_values(0) >= self.search_from]

    def losses(self, moves, is_moving):
        return sum(each.losses(moves, is_moving) for each in self.positions)

    def by_horizon(self, moves, names, risk_class=None):
        def lasting(days):
            def is_moving(row, name, key):
                own_class, horizon = class_and_horizon(row, key)
                return name in names and risk_class in (None, own_class) and min(horizon, cap(row)) >= days

            return is_moving

        return np.array([self.losses(moves, lasting(days)) for days in (10, 20, 40, 60, 120)])

    def full_current(self):
        return adjusted(self.by_horizon(self.scenarios(tuple(self.full))[-250:], self.full))

    def modellable(self):
        """IMCC, the four figures by class, and the stress period's first and last day."""
        current, searched = self.scenarios(tuple(self.full))[-250:], self.searched(self.reduced)
        first = earliest_largest(adjusted(periods(self.by_horizon(searched, self.reduced))).tolist())
        stress, found = searched[first : first + 250], {}
        for risk_class in (None, *CLASSES):
            cases = (current, self.full), (current, self.reduced), (stress, self.reduced)
            full, reduced, in_stress = (adjusted(self.by_horizon(*case, risk_class)) for case in cases)
            stressed = in_stress * max(1, full / reduced) if reduced else full * found[None][3] / found[None][0]
            found[risk_class] = full, reduced, in_stress, stressed
        imcc = 0.5 * found[None][3] + 0.5 * sum(found[name][3] for name in CLASSES)
        return imcc, found, (stress.index[0][0].date(), stress.index[-1][1].date())

    def non_modellable(self):
        """SES, and each factor's stress loss."""
        longest = {
            name: max(
                (
                    class_and_horizon(each.row, self.series_of[name])
                    for each in self.positions
                    if name in each.series_of
                ),
                key=lambda pair: pair[1],
            )
            for name in self.failing
        }
        losses = {}
        for risk_class in {own for own, _ in longest.values()}:
            names = [name for name in self.failing if longest[name][0] == risk_class]
            by_period = [
                es(periods(self.losses(self.searched(names), lambda _, own, __, name=name: own == name)))
                * math.sqrt(max(longest[name][1], 20) / 10)
                for name in names
            ]
            first = earliest_largest(sum(by_period).tolist())
            losses |= {name: own[first] for name, own in zip(names, by_period, strict=True)}
        spreads, shares = (
            [loss for name, loss in losses.items() if name in self.idiosyncratic and longest[name][0] == risk_class]
            for risk_class in ("spread", "equity")
        )
        others = [loss for name, loss in losses.items() if name not in self.idiosyncratic]
        correlated = math.sqrt((0.6 * sum(others)) ** 2 + 0.64 * sum(loss**2 for loss in others))
        return math.hypot(*spreads) + math.hypot(*shares) + correlated, losses

    def var(self, confidence):
        losses = self.losses(self.scenarios(tuple(self.series_of), 1)[-250:], lambda *_: True)
        return max(np.quantile(losses, confidence, method="weibull"), 0)
