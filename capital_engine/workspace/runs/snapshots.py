"""From the store to snapshots, as it stands now or as it stood at an earlier entry of the log."""

import datetime as dt
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain

from capital_engine.calculation.approaches import APPROACH_BY_NAME
from capital_engine.calculation.approaches.desk_days import APPROACH as FRTB_IMA
from capital_engine.calculation.approaches.desk_days import has_desks_var
from capital_engine.calculation.approaches.observed import year_observed
from capital_engine.calculation.conclusion import calculate, relevant_runs, runs_to_look_at
from capital_engine.calculation.last_book import LastBook
from capital_engine.calculation.snapshot import Snapshot, snapshot_series
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.calculation.track_record import ChargeApart, PriorRun, TrackRecord
from capital_engine.calculation.unvalued_rows import without_unvalued_rows
from capital_engine.domain.book import Book
from capital_engine.domain.capital import CapitalFigures
from capital_engine.domain.errors import Notice, Refusal, name_some
from capital_engine.domain.input_kinds import OBSERVATIONS
from capital_engine.domain.instruments import Instruments
from capital_engine.domain.observations import quarter_keys
from capital_engine.domain.own_record import actual_pnl_keys
from capital_engine.domain.proxies import with_proxies
from capital_engine.domain.quote_timing import earliest_quote_read
from capital_engine.domain.series import PRICE, SeriesKey, key_of_label, record_key
from capital_engine.domain.settings import Settings
from capital_engine.pricing.valuation_checks import PRICE_CODES
from capital_engine.rules.rulebook import Rulebook
from capital_engine.store.chain.entries import head
from capital_engine.store.connecting.database import Connection
from capital_engine.store.inputs import loads, quotes
from capital_engine.store.inputs.input_tables import as_one_table, tables_of_book
from capital_engine.store.results import prior_runs, runs
from capital_engine.store.results.fits import fits_of_month
from capital_engine.store.results.result_tables import read_outline
from capital_engine.workspace.runs.book_source import (
    BookSource,
    Tables,
    book_of_run,
    own_tables,
    tables_of_run,
    undeclared,
)
from capital_engine.workspace.runs.market_source import MarketSource
from capital_engine.workspace.runs.once_held import named_by_scenarios

_ONLY_AT_THE_LOAD = ("standing_data_replaced", "schedule_conflict", "correction_kept", "withdrawn_rows_restored")
# A schedule loaded after the book may have settled the format's checks, and a company has only its own faulty rows.
_MADE_AFRESH = ("check_differs", "rows_set_aside")
_RECENT = dt.timedelta(days=31)


@dataclass(frozen=True, eq=False)
class DayInputs:
    snapshot: Snapshot
    book_load: int
    capital_load: int | None
    series: frozenset[SeriesKey]
    last_load: int  # the newest load of any kind when these were read


class InputSource:
    """The inputs of one scope: the company `entity`, or the whole group."""

    def __init__(
        self, settings: Settings, rulebook: Rulebook, known_at: int | None = None, entity: str | None = None
    ) -> None:
        self.settings, self.rulebook, self.entity, self._known_at = settings, rulebook, entity, known_at
        self.market, self.books = MarketSource(settings, known_at), BookSource(settings)
        self._last_books: dict[str | None, tuple[int, LastBook]] = {}  # by scope, with the id of its run
        self._prior_runs: dict[str, PriorRun] = {}

    def of_company(self, name: str) -> "InputSource":
        """It shares what this one has read."""
        source = copy(self)
        source.settings, source.entity = self.settings.of_company(name), name
        return source

    def day(
        self, connection: Connection, date: dt.date, *, carry: bool = False, also: Instruments | None = None
    ) -> DayInputs:
        """The snapshot of `date` and its loads. With `carry`, another date's book may stand in.

        It gets the series and schedules of the instruments in `also` too.
        """
        settings, entity, known_at = self.settings, self.entity, self.market.last_load(connection)
        if self._known_at is None:
            require_same_currency(connection, settings)
        held = self.books.held(connection, date, entity, carry, known_at)
        book, book_load = held.book, held.load.load_id
        capital_load, capital, of_capital = self._capital(connection, date, known_at)
        terms = Instruments.concatenate([book.instruments, also]) if also else book.instruments
        keys = snapshot_series(replace(book, instruments=terms), settings)
        tables = own_tables(tables_of_book(connection, terms.id, date, book.date, known_at), settings, entity)
        said_again = (*_MADE_AFRESH, *(PRICE_CODES if entity else ()))
        notices = (
            *held.notices,
            *(each for each in loads.read_notices(connection, book_load) if each.code not in said_again),
            *of_capital,
            *_notices_of_tables(connection, tables, book_load, settings),
            *(() if "sensitivities" in tables else _sensitivities_gone(connection, date, known_at)),
            *_unknown_lagged(connection, settings, known_at),
            *_unknown_absolute(connection, settings, known_at),
        )
        market, since = self.market.history(connection, keys, None, date), earliest_quote_read(book.date, settings)
        of_pnl = {record_key("hypothetical", entity), *actual_pnl_keys(entity)}
        snapshot = Snapshot(
            date=date,
            book=_with_loaded_desks(book, tables),
            market=market,
            capital=capital,
            settings=settings,
            rulebook=self.rulebook,
            book_market=None if book.date == date else self.market.history(connection, keys, since, book.date),
            input_notices=tuple(dict.fromkeys(notices)),
            # The past is calculated again to check it, so then nothing is taken on trust.
            known_fits=fits_of_month(connection, date) if self._known_at is None else {},
            tables={kind: as_one_table(loaded) for kind, loaded in tables.items()},
            doubts=self.market.doubts(connection, keys | of_pnl),
            once_held=named_by_scenarios(connection, terms, market, settings, known_at),
            entity=entity,
            set_aside=held.set_aside,
        )
        if year := year_observed(snapshot):
            keys |= quarter_keys(*year)
            if (observed := self.market.observations(connection, *year)) is not None:
                snapshot = replace(snapshot, tables={**snapshot.tables, OBSERVATIONS: observed})
        if held.set_aside_allowed:
            rows_of_book = cache(lambda: self.books.own_part(connection, book_load, entity).rows)
            snapshot = without_unvalued_rows(snapshot, rows_of_book, held.set_aside_allowed)
        return DayInputs(snapshot, book_load, capital_load, frozenset(keys), known_at)

    def track_record(
        self, connection: Connection, snapshot: Snapshot, known_at: int
    ) -> tuple[TrackRecord, set[SeriesKey]]:
        """The record, and the keys of the series that it looked for."""
        earlier = prior_runs.prior_runs(
            connection, snapshot.entity, snapshot.date, runs_to_look_at(snapshot), known_at, self._prior_runs
        )
        relevant, is_full = relevant_runs(earlier, snapshot)
        of_record = {key for name in snapshot.approaches for key in APPROACH_BY_NAME[name].loaded_record(snapshot)}
        loaded = self.market.history(connection, of_record, None, snapshot.date)
        if not relevant:
            return TrackRecord(relevant, is_full, market=loaded), of_record
        last, portfolio, last_book, keys = relevant[-1], None, None, set[SeriesKey]()
        if any(APPROACH_BY_NAME[name].backtests_last_book and last.figures_of(name) for name in snapshot.approaches):
            portfolio = prior_runs.portfolio_of_run(connection, last.run_id)
            keys.update(portfolio.exposures.series(self.settings.bank.currency))
        if FRTB_IMA in snapshot.approaches and has_desks_var(last):
            last_book = self._last_book(connection, last.run_id)
            keys.update(last_book.series)
        keys = with_proxies(keys, self.settings)
        since_then = self.market.history(connection, keys, earliest_quote_read(last.date, self.settings), snapshot.date)
        return TrackRecord(
            relevant, is_full, portfolio, {**since_then, **loaded}, last_book=last_book
        ), keys | of_record

    def charges_apart(self, connection: Connection, date: dt.date) -> tuple[ChargeApart, ...]:
        """Calculated afresh and not stored, for a question about the group that stores no run."""
        found = []
        for name in self.settings.charged_apart(self.entity):
            source = self.of_company(name)
            snapshot = source.day(connection, date).snapshot
            result = calculate(snapshot, source.track_record(connection, snapshot, head(connection).entry_id)[0])
            found += [ChargeApart(name, 0, each.approach, each.charge, result.provisional) for each in result.adequacy]
        return tuple(found)

    def _last_book(self, connection: Connection, run_id: int) -> LastBook:
        """It is kept, since a run asks for its record more than once."""
        if self.entity not in self._last_books or self._last_books[self.entity][0] != run_id:
            record = runs.run_by_id(connection, run_id)
            run = StoredRun(record, read_outline(connection, record.entry_id), *runs.read_rules(connection, record))
            own, apart = book_of_run(connection, run), run.settings.charged_apart(record.entity)
            book = Book.from_rows(run.result.book_date, own.instruments, own.rows, apart)
            held = snapshot_to_value(connection, run, book, tables_of_run(connection, run, own.instruments.id))
            self._last_books[self.entity] = run_id, LastBook(held)
        return self._last_books[self.entity][1]

    def _capital(
        self, connection: Connection, date: dt.date, known_at: int
    ) -> tuple[int | None, CapitalFigures | None, list[Notice]]:
        """The load in force, the scope's own figures in it, and what the load said that may bear on them."""
        load = loads.load_in_force(connection, "capital", date, known_at)
        if load is None or load.date is None:
            return None, None, []
        own = loads.read_capital(connection, load.load_id, load.date).of(self.entity)
        notices = [each for each in loads.read_notices(connection, load.load_id) if each.code != "no_credit_rwa"]
        return load.load_id, own, [*notices, *(own.notices() if own else ())]


def snapshot_to_value(connection: Connection, run: StoredRun, book: Book, tables: Tables) -> Snapshot:
    """Enough to value the run's book as the run did. It has no history, and so gives no VaR."""
    date, keys = run.record.date, snapshot_series(book, run.settings)
    since = earliest_quote_read(min(date, book.date), run.settings)
    source = MarketSource(run.settings, run.record.entry_id - 1, since)
    return Snapshot(
        date=date,
        book=_with_loaded_desks(book, tables),
        market=source.history(connection, keys, None, date),
        capital=run.result.capital,
        settings=run.settings,
        rulebook=run.rulebook,
        book_market=None if book.date == date else source.history(connection, keys, None, book.date),
        tables={kind: as_one_table(loaded) for kind, loaded in tables.items()},
        entity=run.record.entity,
        set_aside=run.result.set_aside,
    )


def _notices_of_tables(connection: Connection, tables: Tables, book_load: int, settings: Settings) -> Iterator[Notice]:
    for loaded in chain(*tables.values()):
        said = loads.read_notices(connection, loaded.load.load_id) if loaded.load.load_id != book_load else ()
        yield from (notice for notice in said if notice.code not in _ONLY_AT_THE_LOAD)
    for loaded in tables.get("sensitivities", ()):
        yield from undeclared(loaded.rows.entity, settings)


def _with_loaded_desks(book: Book, tables: Tables) -> Book:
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


def _unknown_absolute(connection: Connection, settings: Settings, known_at: int) -> Iterator[Notice]:
    keys = [PRICE.key(name) for name in settings.internal_model.absolute_changes]
    if unknown := [key.name for key in keys if not quotes.loads_behind(connection, [key], dt.date.max, known_at)]:
        message = f"internal_model.absolute_changes names no loaded price: {name_some(unknown)}."
        yield Notice("setting_without_effect", message)


def require_same_currency(connection: Connection, settings: Settings) -> None:
    stored = loads.stored_reporting_currency(connection)
    if stored not in (None, settings.bank.currency):
        raise Refusal(
            "reporting_currency_changed",
            f"This database holds amounts in {stored}, and bank.currency is {settings.bank.currency}. "
            "Set it back, or use a new database for the other currency.",
        )
