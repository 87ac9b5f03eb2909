"""From the store to snapshots, as it stands now or as it stood at an earlier entry of the log."""

import datetime as dt
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import chain

from capital_engine.calculation.approaches import APPROACH_BY_NAME
from capital_engine.calculation.conclusion import relevant_runs, runs_to_look_at
from capital_engine.calculation.snapshot import Snapshot, snapshot_series
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.calculation.track_record import TrackRecord
from capital_engine.calculation.unvalued_rows import without_unvalued_rows
from capital_engine.domain.book import Book, PositionRows
from capital_engine.domain.errors import Notice, Refusal, name_some
from capital_engine.domain.input_kinds import INPUT_KINDS
from capital_engine.domain.instruments import Instruments
from capital_engine.domain.market import MarketHistory, Series
from capital_engine.domain.own_record import actual_pnl_keys
from capital_engine.domain.provenance import LoadedTable, LoadRecord
from capital_engine.domain.proxies import with_proxies
from capital_engine.domain.quote_checks import Doubt, doubts_in, doubts_in_force
from capital_engine.domain.quote_timing import QuoteTiming, earliest_quote_read
from capital_engine.domain.series import CURVE, SeriesKey, key_of_label, keys_in, record_key
from capital_engine.domain.set_aside import rows_kept
from capital_engine.domain.settings import Settings
from capital_engine.domain.tenor import Tenor
from capital_engine.rules.rulebook import Rulebook
from capital_engine.store.connecting.database import Connection
from capital_engine.store.inputs import loads, quotes
from capital_engine.store.inputs.input_tables import as_one_table, loads_in_force, tables_of_book
from capital_engine.store.results import prior_runs
from capital_engine.store.results.fits import fits_of_month
from capital_engine.workspace.runs.once_held import named_by_scenarios

_ONLY_AT_THE_LOAD = ("standing_data_replaced", "schedule_conflict", "correction_kept", "withdrawn_rows_restored")
_RECENT = dt.timedelta(days=31)


@dataclass(frozen=True, eq=False)
class DayInputs:
    snapshot: Snapshot
    book_load: int
    capital_load: int | None
    series: frozenset[SeriesKey]
    last_load: int  # the newest load of any kind when these were read


class InputSource:
    """Keeps what it has read until another load arrives, so a range of dates reads each history once."""

    def __init__(
        self,
        settings: Settings,
        rulebook: Rulebook,
        known_at: int | None = None,
        quotes_since: dt.date = dt.date.min,
        entity: str | None = None,
    ) -> None:
        self.settings, self.rulebook, self.entity = settings, rulebook, entity
        self._known_at, self._quotes_since = known_at, quotes_since
        self._last_load = -1
        self._series: dict[SeriesKey, Series | None] = {}
        self._doubts: dict[SeriesKey, list[Doubt]] = {}
        self._unasked: dict[SeriesKey, Series] = {}  # read, but not yet looked over for doubts
        self._book: tuple[int, Book] | None = None

    def day(
        self, connection: Connection, date: dt.date, *, carry: bool = False, also: Instruments | None = None
    ) -> DayInputs:
        """The snapshot of `date` and its loads. With `carry`, another date's book may stand in.

        It gets the series and schedules of the instruments in `also` too.
        """
        known_at = self._refresh(connection)
        if self._known_at is None:
            require_same_currency(connection, self.settings)
        book_load, book = self._book_for(connection, date, carry, known_at)
        set_aside, allowed = loads.read_set_aside(connection, book_load.load_id)
        capital_load = loads.load_in_force(connection, "capital", date, known_at)
        capital = (
            loads.read_capital(connection, capital_load.load_id, capital_load.date)
            if capital_load and capital_load.date
            else None
        )
        terms = Instruments.concatenate([book.instruments, also]) if also else book.instruments
        keys = snapshot_series(replace(book, instruments=terms), self.settings)
        # A run makes the format's checks afresh, since a schedule loaded after the book may have settled them.
        notices = tuple(
            each for each in loads.read_notices(connection, book_load.load_id) if each.code != "check_differs"
        )
        notices += loads.read_notices(connection, capital_load.load_id) if capital_load else ()
        tables = tables_of_book(connection, terms.id, date, book.date, known_at)
        book = _with_loaded_desks(book, tables)
        notices += () if "sensitivities" in tables else tuple(_sensitivities_gone(connection, date, known_at))
        for loaded in chain(*tables.values()):
            said = loads.read_notices(connection, loaded.load.load_id) if loaded.load != book_load else ()
            notices += tuple(notice for notice in said if notice.code not in _ONLY_AT_THE_LOAD)
        notices += tuple(_unknown_lagged(connection, self.settings, known_at))
        since = earliest_quote_read(book.date, self.settings)
        book_market = None if book.date == date else self.market(connection, keys, since, book.date)
        market = self.market(connection, keys, None, date)
        snapshot = Snapshot(
            date=date,
            book=book,
            market=market,
            capital=capital,
            settings=self.settings,
            rulebook=self.rulebook,
            book_market=book_market,
            input_notices=notices,
            # The past is calculated again to check it, so then nothing is taken on trust.
            known_fits=fits_of_month(connection, date) if self._known_at is None else {},
            tables={kind: as_one_table(loaded) for kind, loaded in tables.items()},
            doubts=self._doubts_about(connection, keys, known_at),
            once_held=named_by_scenarios(connection, terms, market, self.settings, known_at),
            entity=self.entity,
            set_aside=set_aside,
        )
        if allowed:
            rows_of_book = cache(partial(loads.read_position_rows, connection, book_load.load_id))
            snapshot = without_unvalued_rows(snapshot, rows_of_book, allowed)
        return DayInputs(
            snapshot=snapshot,
            book_load=book_load.load_id,
            capital_load=capital_load.load_id if capital_load else None,
            series=frozenset(keys),
            last_load=self._last_load,
        )

    def track_record(
        self, connection: Connection, snapshot: Snapshot, known_at: int
    ) -> tuple[TrackRecord, set[SeriesKey]]:
        """The record, and the keys of the series that it looked for."""
        earlier = prior_runs.prior_runs(connection, snapshot.entity, snapshot.date, runs_to_look_at(snapshot), known_at)
        runs, is_full = relevant_runs(earlier, snapshot)
        of_record = {key for name in snapshot.approaches for key in APPROACH_BY_NAME[name].loaded_record(snapshot)}
        loaded = self.market(connection, of_record, None, snapshot.date)
        backtesting = [name for name in snapshot.approaches if APPROACH_BY_NAME[name].backtests_last_book]
        if not backtesting or not runs:
            return TrackRecord(runs, is_full, market=loaded), of_record
        was_measured = any(runs[-1].figures_of(name) for name in backtesting)
        portfolio = prior_runs.portfolio_of_run(connection, runs[-1].run_id) if was_measured else None
        keys = set(portfolio.exposures.series(self.settings.bank.currency)) if portfolio else set()
        keys = with_proxies(keys, self.settings)
        since_then = self.market(connection, keys, earliest_quote_read(runs[-1].date, self.settings), snapshot.date)
        return TrackRecord(runs, is_full, portfolio, {**since_then, **loaded}), keys | of_record

    def market(
        self, connection: Connection, keys: Collection[SeriesKey], first: dt.date | None, last: dt.date
    ) -> MarketHistory:
        """The stored series of `keys` from `first` (None for all) to `last`, or to the day before if lagged."""
        known_at = self._refresh(connection)
        wanted = [key for key in sorted(keys) if key.kind is not CURVE or key.name in self.settings.curves]
        if unread := [key for key in wanted if key not in self._series]:
            found = quotes.read_series(connection, unread, known_at, self._quotes_since)
            self._unasked |= found
            self._series |= {key: self._at_chosen_vertices(key, found.get(key)) for key in unread}
        cut = {
            key: series.between(first, QuoteTiming.of(key, self.settings).last_date_read(last))
            for key in wanted
            if (series := self._series[key])
        }
        return {key: series for key, series in cut.items() if len(series.dates)}

    def _doubts_about(self, connection: Connection, keys: Collection[SeriesKey], known_at: int) -> tuple[Doubt, ...]:
        """Judged on every tenor loaded, as a shifted row may not show in the chosen vertices alone."""
        of_pnl = {record_key("hypothetical", self.entity), *actual_pnl_keys(self.entity)}
        self.market(connection, of_pnl, None, dt.date.min)
        wanted = sorted({*keys, *of_pnl})
        if fresh := {key: self._unasked.pop(key) for key in wanted if key in self._unasked}:
            self._doubts |= {key: list(doubts_in(key, series)) for key, series in fresh.items()}
            for notice, doubted in quotes.doubted_quotes(connection, fresh, known_at):
                for key in keys_in(doubted.series.tolist()):
                    self._doubts[key] += doubts_in_force(notice, doubted, key, fresh[key])
        return tuple(doubt for key in wanted for doubt in self._doubts.get(key, ()))

    def _refresh(self, connection: Connection) -> int:
        """The entry up to which loads count."""
        last_load = loads.last_load_id(connection) if self._known_at is None else self._known_at
        if last_load != self._last_load:
            self._last_load = last_load
            self._series, self._doubts, self._unasked = {}, {}, {}
        return last_load

    def _book_for(self, connection: Connection, date: dt.date, carry: bool, known_at: int) -> tuple[LoadRecord, Book]:
        load = loads.load_in_force(connection, "positions", date, known_at)
        if load is None:
            # Only a bank that has had no book so far runs on sensitivities alone. In any other, the book may be late.
            alone = loads_in_force(connection, INPUT_KINDS["sensitivities"], date, known_at)
            load = alone[0] if alone else loads.first_book_after(connection, date, known_at)
            load = load or loads.load_in_force(connection, "sensitivities", date, known_at)
        if load is None or load.date is None or (load.date != date and not carry):
            nearest = (
                f" The nearest book is that of {load.date}; a run can use it, provisionally, with "
                "--carry-positions. A flat book is loaded with --empty."
                if load
                else ""
            )
            raise Refusal(
                "no_positions", f"No positions are loaded for {date}. Use `load positions FILE --date {date}`.{nearest}"
            )
        if self._book is None or self._book[0] != load.load_id:
            self._book = load.load_id, loads.read_book(connection, load.load_id, load.date)
        return load, self._book[1]

    def _at_chosen_vertices(self, key: SeriesKey, series: Series | None) -> Series | None:
        vertices = self.settings.curves[key.name].vertices if key.kind is CURVE else None
        return series.only(tuple(map(Tenor.parse, vertices))) if series and vertices else series


def rows_of_run(connection: Connection, run: StoredRun) -> PositionRows:
    """Those of its book that it charged."""
    return rows_kept(loads.read_position_rows(connection, run.record.book_load), run.result.set_aside)


def snapshot_to_value(
    connection: Connection, run: StoredRun, book: Book, tables: Mapping[str, tuple[LoadedTable, ...]]
) -> Snapshot:
    """Enough to value the run's book as the run did. It has no history, and so gives no VaR."""
    date, keys = run.record.date, snapshot_series(book, run.settings)
    since = earliest_quote_read(min(date, book.date), run.settings)
    source = InputSource(run.settings, run.rulebook, run.record.entry_id - 1, since)
    return Snapshot(
        date=date,
        book=_with_loaded_desks(book, tables),
        market=source.market(connection, keys, None, date),
        capital=None,
        settings=run.settings,
        rulebook=run.rulebook,
        book_market=None if book.date == date else source.market(connection, keys, None, book.date),
        tables={kind: as_one_table(loaded) for kind, loaded in tables.items()},
        set_aside=run.result.set_aside,
    )


def _with_loaded_desks(book: Book, tables: Mapping[str, tuple[LoadedTable, ...]]) -> Book:
    for loaded in tables.get("sensitivities", ()):
        book = book.with_desks(set(loaded.rows.desk.tolist()))
    return book


def _sensitivities_gone(connection: Connection, date: dt.date, known_at: int) -> Iterator[Notice]:
    last = loads.load_in_force(connection, "sensitivities", date, known_at)
    if last and last.date and last.rows_loaded and date - last.date <= _RECENT:
        yield Notice(
            "sensitivities_missing",
            f"Sensitivities were loaded for {last.date}, and there are none for {date}, so FRTB may be too low. "
            "If there are none, load a header with --empty.",
        )


def _unknown_lagged(connection: Connection, settings: Settings, known_at: int) -> Iterator[Notice]:
    names = [name for name in settings.market_data.lagged if name not in settings.curves]
    keys = {name: key_of_label(name) for name in names}
    if unknown := [name for name in names if not quotes.loads_behind(connection, [keys[name]], dt.date.max, known_at)]:
        yield Notice(
            "setting_without_effect",
            f"market_data.lagged names no curve and no loaded series: {name_some(unknown)}. An exchange rate is "
            "written FX:EUR, a volatility VOL:NAME and a spread SPREAD:NAME.",
        )


def require_same_currency(connection: Connection, settings: Settings) -> None:
    stored = loads.stored_reporting_currency(connection)
    if stored not in (None, settings.bank.currency):
        raise Refusal(
            "reporting_currency_changed",
            f"This database holds amounts in {stored}, and bank.currency is {settings.bank.currency}. "
            "Set it back, or use a new database for the other currency.",
        )
