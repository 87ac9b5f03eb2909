"""Hypothetical profit and loss, shared among the five kinds of market move."""

import datetime as dt
import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from capital_engine.domain.columns import Floats, Ints, among
from capital_engine.domain.currencies import COMMODITY_METALS
from capital_engine.domain.errors import Notice, Refusal, name_some
from capital_engine.domain.market import MarketHistory
from capital_engine.domain.series import CURVE, FX, PRICE, SPREAD, VOLATILITY, SeriesKey
from capital_engine.domain.settings import Settings
from capital_engine.frtb_ima.desks.risk_theoretical import next_market_day
from capital_engine.internal_model.backtesting.hypothetical_pnl import NextDay, next_day_moves
from capital_engine.internal_model.factors.history import LONGEST_GAP_DAYS
from capital_engine.pricing.market_day import MarketDay
from capital_engine.revaluation.factors import Factors
from capital_engine.revaluation.pnl import Revaluation
from capital_engine.revaluation.portfolio import Portfolio

_CAUSE_OF = {CURVE: "rates", SPREAD: "spreads", FX: "fx", PRICE: "prices", VOLATILITY: "volatility"}
MARKET_CAUSES = tuple(_CAUSE_OF.values())


@dataclass(frozen=True, eq=False)
class MarketMove:
    """To the first market day after a book was held. It is the backtest's move, wherever the backtest has one."""

    date: dt.date
    portfolio: Portfolio  # which no series in `lacking` moves
    factors: Factors = field(default_factory=Factors.empty)
    move: Floats = field(default_factory=lambda: np.zeros(0))
    lacking: frozenset[SeriesKey] = frozenset()  # without these the backtest leaves the day out
    unquoted: frozenset[SeriesKey] = frozenset()  # prices, which it too holds still

    @classmethod
    def after(
        cls, portfolio: Portfolio, held_on: dt.date, today: dt.date, history: MarketHistory, settings: Settings
    ) -> "MarketMove":
        reporting = settings.bank.currency
        keys = set(portfolio.exposures.series(reporting))
        lacking = {key for key in keys if key.kind is CURVE and key.name not in settings.curves}
        if keys and not lacking and (moves := next_day_moves(portfolio, held_on, today, history, settings)):
            return cls._of(portfolio, moves, lacking)

        date = next_market_day(keys, held_on, today, history, settings) or today
        days = MarketDay.each_of(history, [held_on, date], settings)
        lacking |= {key for key in keys if key.kind is not PRICE and not all(day.has(key) for day in days)}
        portfolio = _unmoved_by(lacking, portfolio, reporting)
        if not portfolio.exposures.series(reporting):
            if (date - held_on).days <= LONGEST_GAP_DAYS:
                return cls(date, portfolio, lacking=frozenset(lacking))
        elif moves := next_day_moves(portfolio, held_on, date, history, settings):
            return cls._of(portfolio, moves, lacking)
        raise Refusal(
            "missing_market_data",
            f"The last official run before {today} is of {held_on}, and no day within {LONGEST_GAP_DAYS} days of it "
            "has quotes to compare with its own. Load the market data, or run a later day.",
        )

    @classmethod
    def _of(cls, portfolio: Portfolio, moves: NextDay, lacking: Collection[SeriesKey]) -> "MarketMove":
        return cls(moves.date, portfolio, moves.factors, moves.move, frozenset(lacking), frozenset(moves.still))

    def notices(self) -> Iterator[Notice]:
        if still := name_some(key.label for key in sorted(self.lacking | self.unquoted)):
            yield Notice(
                "pnl_incomplete",
                f"Held still, for want of a quote on both days: {still}. Their moves show only in the marks of "
                "positions that the books price.",
            )

    def unit_pnl_by_cause(self) -> Floats:
        """For a unit of each exposure and contract, by market cause.

        A cause's share is the mean of what it adds over every order in which the causes could move (Shapley's value).
        So the shares add up with nothing left over, and what two causes make together is halved between them.
        """
        shares = np.zeros((len(self.portfolio.holding), len(MARKET_CAUSES)))
        cause = _causes_of(self.factors)
        moving = np.unique(cause[self.move != 0])
        if not (count := len(moving)):
            return shares
        # Scenario n moves the causes whose bits are set in n.
        scenarios = np.arange(2**count)
        has_moved = (scenarios[:, None] >> np.arange(count) & 1).astype(np.bool_)
        moves = (has_moved @ (moving[:, None] == cause)) * self.move
        pnl = np.hstack(list(Revaluation.of(self.portfolio, self.factors).unit_pnl(moves)))
        chance = np.array([1 / (count * math.comb(count - 1, earlier)) for earlier in range(count)])
        for bit, column in enumerate(moving):
            before = scenarios[~has_moved[:, bit]]
            shares[:, column] = (pnl[:, before + 2**bit] - pnl[:, before]) @ chance[has_moved[before].sum(axis=1)]
        return shares


def _causes_of(factors: Factors) -> Ints:
    """By factor: its place in MARKET_CAUSES. Silver and its like are commodities, though they have currency codes."""
    keys = map(SeriesKey, factors.source.tolist())
    kinds = (PRICE if key.kind is FX and key.name in COMMODITY_METALS else key.kind for key in keys)
    return np.array([MARKET_CAUSES.index(_CAUSE_OF[kind]) for kind in kinds], np.int64)


def _unmoved_by(keys: Collection[SeriesKey], portfolio: Portfolio, reporting: str) -> Portfolio:
    exposures = portfolio.exposures
    unmoved = replace(
        exposures,
        source=np.where(among(exposures.source, keys), "", exposures.source),
        spread=np.where(among(exposures.spread, keys), "", exposures.spread),
        currency=np.where(among(FX.keys(exposures.currency), keys), reporting, exposures.currency),
    )
    return replace(portfolio, exposures=unmoved)
