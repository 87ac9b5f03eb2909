"""Overlapping scenarios of several days, from the same daily changes that VaR uses: MAR33.4."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from capital_engine.domain.columns import Columns, Dates, Flags, Floats, Ints, among
from capital_engine.domain.dates import as_date, day
from capital_engine.domain.errors import Notice, Refusal
from capital_engine.domain.market import MarketHistory
from capital_engine.domain.proxies import fallback_of, proxy_of
from capital_engine.domain.series import SeriesKey, keys_in
from capital_engine.domain.settings import Settings
from capital_engine.internal_model.factors.history import LONGEST_GAP_DAYS, FactorHistory, factor_history
from capital_engine.internal_model.factors.history_checks import (
    history_notices,
    require_changes,
    require_length,
    without_non_positive_prices,
)
from capital_engine.pricing.market_day import MarketDay
from capital_engine.revaluation.factors import Factors
from capital_engine.rules.ima_rules import ImaRules


@dataclass(frozen=True, eq=False)
class Scenarios(Columns):
    """Oldest first."""

    first_day: Dates  # on which its first daily change ends
    last_day: Dates
    moves: Floats  # scenarios × factors

    def ending_on(self, last_days: Sequence[dt.date]) -> Ints:
        return np.searchsorted(self.last_day, np.array(last_days, "datetime64[D]"))


@dataclass(frozen=True, eq=False)
class Period:
    """Scenarios, with the daily changes that they are made of."""

    scenarios: Scenarios
    changes: FactorHistory
    factors: Factors  # those of the changes
    skipped: tuple[Notice, ...] = ()

    def notices(self, span: str, first: dt.date = dt.date.min, last: dt.date = dt.date.max) -> Iterator[Notice]:
        """What a reader should know of the changes between two dates. `span` names them."""
        seen = self.changes.up_to(last).observations
        yield from self.skipped
        yield from history_notices(
            replace(self.changes, observations=seen.take(seen.end >= day(first))), self.factors, span
        )


@dataclass(frozen=True, eq=False)
class Past:
    """The history of some factors. Each period is on the dates that the chosen factors' series share."""

    factors: Factors
    market: MarketDay
    history: MarketHistory
    settings: Settings
    rules: ImaRules

    @property
    def search_from(self) -> dt.date:
        return self.settings.ima.search_from or self.rules.stress_period.search_from

    @property
    def latest_start(self) -> dt.date:
        return self.search_from + dt.timedelta(days=self.rules.stress_period.latest_start_days)

    @property
    def is_long_enough(self) -> Flags:
        """By factor, for the reduced set of MAR33.5. A fallback proxy is not a series' own, and does not count."""

        def starts_in_time(key: SeriesKey | None) -> bool:
            return key is not None and key in self.history and self.history[key].dates[0] <= day(self.latest_start)

        long_enough = [
            key
            for key in keys_in(self.factors.source.tolist())
            if starts_in_time(key)
            or (not fallback_of(key, self.settings) and starts_in_time(proxy_of(key, self.settings)))
        ]
        return among(self.factors.source, long_enough)

    def latest(self, chosen: Flags, count: int, days: int, purpose: str) -> Period:
        """The last `count` scenarios of so many days."""
        changes, own = self._changes(chosen, count + days - 1)
        require_length(changes, count + days - 1, purpose)
        if (self.market.date - (last := as_date(changes.observations.end[-1]))).days > LONGEST_GAP_DAYS:
            raise Refusal(
                "stale_history",
                f"{purpose} would describe an older market: the last daily change that its series share ends on "
                f"{last}, more than {LONGEST_GAP_DAYS} days before {self.market.date}. Load the history in between.",
            )
        return self._period(changes, own, days)

    def searched(self, chosen: Flags, purpose: str) -> Period:
        """Every scenario since the search begins: MAR33.7."""
        (changes, own), rules = self._changes(chosen, None), self.rules.shortfall
        seen, days = changes.observations, rules.horizons[0]
        changes = replace(changes, observations=seen.take(seen.end >= day(self.search_from)))
        changes, skipped = without_non_positive_prices(changes, self.factors.take(own), purpose)
        require_length(changes, rules.scenarios + days - 1, f"{purpose}, from {self.search_from},")
        return replace(self._period(changes, own, days), skipped=skipped)

    def _changes(self, chosen: Flags, most: int | None) -> tuple[FactorHistory, Flags]:
        """Of every factor of the chosen ones' series, and which those are."""
        keys = keys_in(self.factors.source[chosen].tolist())
        own = among(self.factors.source, keys)
        changes = factor_history(keys, self.history, self.settings, most, self.market)
        return changes.of_factors(self.factors.name[own]), own

    def _period(self, changes: FactorHistory, own: Flags, days: int) -> Period:
        """A rate's changes are added, and a price's compounded."""
        factors, seen = self.factors.take(own), changes.observations
        require_changes(changes, factors)
        daily = np.where(factors.is_rate, seen.change, factors.moves_from_changes(seen.change))
        summed = sliding_window_view(daily, days, axis=0).sum(axis=-1)
        moves = np.zeros((len(summed), len(self.factors)))
        moves[:, own] = np.where(factors.is_rate, factors.moves_from_changes(summed), summed)
        return Period(Scenarios(seen.end[: len(summed)], seen.end[days - 1 :], moves), changes, factors)
