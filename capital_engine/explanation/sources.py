"""A run's inputs, in which its explanation ends, and what one unit of each instrument adds to the charges."""

import datetime as dt
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from capital_engine.calculation.snapshot import Snapshot
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.domain.book import PositionRows
from capital_engine.domain.columns import Floats, Ints, among, group
from capital_engine.domain.instruments import Instruments
from capital_engine.domain.market import MarketHistory
from capital_engine.domain.provenance import LoadedTable, LoadRecord
from capital_engine.domain.series import SeriesKey
from capital_engine.explanation.frtb_cells import FrtbCells
from capital_engine.explanation.steps import Origin, Step
from capital_engine.frtb.charge import FrtbSources
from capital_engine.internal_model.backtesting.official import BacktestDay
from capital_engine.pricing.position_values import unit_pv01
from capital_engine.pricing.valuation import Valuation
from capital_engine.revaluation.portfolio import Portfolio
from capital_engine.standardised.charge import StandardisedApproach
from capital_engine.standardised.specific_risk import SpecificRates, specific_charges_per_unit

# By series, tenor and date: the figure as its file gave it, if there is one of that very date.
QuoteOn = Callable[[SeriesKey, str, dt.date], tuple[float, Origin] | None]


@dataclass(frozen=True, eq=False)
class TestedBook:
    """What a day's hypothetical profit or loss was found from. Either run may have been superseded since."""

    held: StoredRun  # whose book and VaR were tested
    sources: "Sources"  # of that run
    portfolio: Portfolio  # as that run stored it
    tested_by: StoredRun
    history: MarketHistory  # as the testing run knew it
    quote_on: QuoteOn  # likewise


@dataclass(frozen=True, eq=False)
class Sources:
    """Each position's part in each figure of each desk would take many times the book to store, so it is found again.

    That is done when it is first needed, and once for the bank and all its desks.
    """

    instruments: Instruments
    rows: PositionRows
    book_load: LoadRecord
    capital_load: LoadRecord | None
    tables: Mapping[str, tuple[LoadedTable, ...]]  # by kind of input
    quote_of: Callable[[str], tuple[Step, ...]]  # by a factor's name
    origin_of_loaded_var: Callable[[dt.date], Origin | None]  # by the date of a track record's row
    quote_on: QuoteOn
    tested_book: Callable[[BacktestDay], TestedBook | None]  # None for a day of a loaded track record
    snapshot: Callable[[], Snapshot]  # enough to value the book
    whole_snapshot: Callable[[], Snapshot]  # with the history and real prices that the run measured its day from
    apart: tuple[str, ...] = ()  # the companies that are charged apart

    @cached_property
    def netted(self) -> "Sources":
        """What each approach's own result is of: the rows of the companies that net."""
        if not self.apart:
            return self
        rows = self.rows.take(~among(self.rows.entity, self.apart))
        return replace(self, rows=rows, snapshot=lambda: self.snapshot().netted, apart=())

    def rows_of(self, desk: str | None) -> PositionRows:
        """The bank's or one desk's, in order of instrument."""
        if desk is None:
            return self._rows_by_instrument
        names, place = self._desk_of_row
        return self._rows_by_instrument.take(np.flatnonzero(place == names.index(desk)) if desk in names else slice(0))

    @cached_property
    def valuation(self) -> Valuation:
        return self.snapshot().valuation(need_all_sources=False)

    @cached_property
    def unit_pv01(self) -> Floats:
        return unit_pv01(self.valuation)

    @cached_property
    def specific_per_unit(self) -> SpecificRates:
        snapshot = self.snapshot()
        return specific_charges_per_unit(self.valuation, snapshot.settings, snapshot.rulebook)

    @cached_property
    def standardised(self) -> StandardisedApproach:
        snapshot = self.snapshot()
        return StandardisedApproach(
            self.valuation, self.specific_per_unit, snapshot.settings, snapshot.rulebook, snapshot.capital
        )

    @cached_property
    def frtb_sources(self) -> FrtbSources:
        snapshot = self.snapshot()
        loaded = snapshot.tables.get("sensitivities")
        return FrtbSources(self.valuation, loaded, snapshot.settings, snapshot.rulebook)

    @cached_property
    def frtb(self) -> FrtbCells:
        return FrtbCells(self.frtb_sources)

    @cached_property
    def _rows_by_instrument(self) -> PositionRows:
        return self.rows.take(np.argsort(self.rows.instrument, kind="stable"))

    @cached_property
    def _desk_of_row(self) -> tuple[list[str], Ints]:
        names, place = group(self._rows_by_instrument.desk)
        return names.tolist(), place
