"""Stored series, as they stand now or as they stood at an earlier entry of the log."""

import datetime as dt
from collections.abc import Collection

from capital_engine.domain.market import MarketHistory, Series
from capital_engine.domain.observations import Observations, quarter_keys
from capital_engine.domain.quote_checks import Doubt, doubts_in, doubts_in_force, doubts_of_withdrawn
from capital_engine.domain.quote_timing import QuoteTiming
from capital_engine.domain.series import CURVE, SeriesKey, keys_in
from capital_engine.domain.settings import Settings
from capital_engine.domain.tenor import Tenor
from capital_engine.store.connecting.database import Connection
from capital_engine.store.inputs import loads, quotes
from capital_engine.store.inputs.observation_loads import ObservationLoads


class MarketSource:
    """Keeps what it has read until another load arrives, so many dates and companies read each history once."""

    def __init__(self, settings: Settings, known_at: int | None = None, since: dt.date = dt.date.min) -> None:
        self._settings, self._known_at, self._since = settings, known_at, since
        self._last_load = -1
        self._series: dict[SeriesKey, Series | None] = {}
        self._doubts: dict[SeriesKey, list[Doubt]] = {}
        self._withdrawn: dict[SeriesKey, list[Doubt]] = {}
        self._unasked: dict[SeriesKey, Series] = {}  # read, but not yet looked over for doubts
        self._observed: dict[tuple[dt.date, dt.date], Observations | None] = {}  # of the year last asked for

    def last_load(self, connection: Connection) -> int:
        """The entry up to which loads count."""
        last_load = loads.last_load_id(connection) if self._known_at is None else self._known_at
        if last_load != self._last_load:
            self._last_load = last_load
            self._series, self._doubts, self._withdrawn, self._unasked, self._observed = {}, {}, {}, {}, {}
        return last_load

    def history(
        self, connection: Connection, keys: Collection[SeriesKey], first: dt.date | None, last: dt.date
    ) -> MarketHistory:
        """The stored series of `keys` from `first` (None for all) to `last`, or to the day before if lagged."""
        cut = {
            key: series.between(first, QuoteTiming.of(key, self._settings).last_date_read(last))
            for key in self._read(connection, keys)
            if (series := self._series[key])
        }
        return {key: series for key, series in cut.items() if len(series.dates)}

    def observations(self, connection: Connection, first: dt.date, last: dt.date) -> Observations | None:
        """The real prices from `first` to `last`. None if there are none of any date."""
        known_at = self.last_load(connection)
        if (first, last) not in self._observed:
            found = None
            if ObservationLoads(connection, known_at).any_stood_at(known_at):
                found = quotes.read_observations(connection, quarter_keys(first, last), known_at).between(first, last)
            self._observed = {(first, last): found}
        return self._observed[first, last]

    def doubts(self, connection: Connection, keys: Collection[SeriesKey]) -> tuple[Doubt, ...]:
        """Judged on every tenor loaded, as a shifted row may not show in the chosen vertices alone."""
        wanted = self._read(connection, keys)
        if fresh := {key: self._unasked.pop(key) for key in wanted if key in self._unasked}:
            self._doubts |= {key: list(doubts_in(key, series)) for key, series in fresh.items()}
            for notice, doubted in quotes.doubted_quotes(connection, fresh, self._last_load):
                for key in keys_in(doubted.series.tolist()):
                    self._doubts[key] += doubts_in_force(notice, doubted, key, fresh[key])
        if unasked := [key for key in wanted if key not in self._withdrawn]:
            self._withdrawn |= {key: [] for key in unasked}
            for doubt in doubts_of_withdrawn(quotes.withdrawn_quotes(connection, unasked, self._last_load)):
                self._withdrawn[doubt.series].append(doubt)
        return tuple(doubt for key in wanted for doubt in (*self._doubts.get(key, ()), *self._withdrawn[key]))

    def _read(self, connection: Connection, keys: Collection[SeriesKey]) -> list[SeriesKey]:
        """Gives the keys in order, without those of curves that the settings lack."""
        known_at = self.last_load(connection)
        wanted = [key for key in sorted(keys) if key.kind is not CURVE or key.name in self._settings.curves]
        if unread := [key for key in wanted if key not in self._series]:
            found = quotes.read_series(connection, unread, known_at, self._since)
            self._unasked |= found
            self._series |= {key: self._at_chosen_vertices(key, found.get(key)) for key in unread}
        return wanted

    def _at_chosen_vertices(self, key: SeriesKey, series: Series | None) -> Series | None:
        vertices = self._settings.curves[key.name].vertices if key.kind is CURVE else None
        return series.only(tuple(map(Tenor.parse, vertices))) if series and vertices else series
