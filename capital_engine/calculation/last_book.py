"""The book of the last official run, as that run held it, for revaluing desk by desk."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse

from capital_engine.calculation.snapshot import Snapshot
from capital_engine.domain.digest import digest
from capital_engine.domain.errors import Refusal
from capital_engine.domain.market import MarketHistory
from capital_engine.domain.series import SeriesKey
from capital_engine.domain.settings import Settings
from capital_engine.frtb_ima.desks.risk_theoretical import (
    Revalued,
    next_market_day,
    portfolio_held,
    risk_theoretical_pnl,
)
from capital_engine.pricing.sources import series_wanted
from capital_engine.revaluation.portfolio import Portfolio, portfolio_of


@dataclass(frozen=True, eq=False)
class LastBook:
    """It is valued when first needed, and once."""

    snapshot: Snapshot  # with only the quotes that value it
    _revalued: dict[str, Revalued] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def series(self) -> set[SeriesKey]:
        """Every one that could move it."""
        return series_wanted(self.snapshot.book.instruments, self.snapshot.settings)

    def revalued(self, desks: Sequence[str], today: dt.date, history: MarketHistory, settings: Settings) -> Revalued:
        """On the first market day after its run, up to today. A desk that held nothing made nothing."""
        asked = digest(desks, today, history, settings.model_dump_json())
        if asked not in self._revalued:
            self._revalued[asked] = self._revalue(desks, today, history, settings)
        return self._revalued[asked]

    def _revalue(self, desks: Sequence[str], today: dt.date, history: MarketHistory, settings: Settings) -> Revalued:
        held_on = self.snapshot.date
        try:
            whole, by_desk = self._valued
        except Refusal as refusal:
            return Revalued({}, dict.fromkeys(desks, refusal.message))
        keys = set(whole.exposures.series(settings.bank.currency))
        if (next_day := next_market_day(keys, held_on, today, history, settings)) is None:
            return Revalued({}, dict.fromkeys(desks, "No market day has been quoted since."))
        names = np.array(self.snapshot.book.desks, object)
        own = {desk: portfolio_held(whole, (names == desk).astype(float) @ by_desk) for desk in desks}
        return risk_theoretical_pnl(own, held_on, next_day, history, settings)

    @cached_property
    def _valued(self) -> tuple[Portfolio, sparse.csr_array]:
        """What the approaches charged, and each desk's holding of it."""
        netted = self.snapshot.netted
        whole, per_unit = portfolio_of(netted.valuation(need_all_sources=True), netted.settings)
        return whole, netted.book.holdings_by_desk() @ per_unit
