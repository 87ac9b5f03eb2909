"""From the store to a day's explained profit and loss, as known now or as known to a run."""

import datetime as dt
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from capital_engine.calculation.daily_pnl.by_instrument import UnitPnl, unit_pnl
from capital_engine.calculation.daily_pnl.explained import ExplainedPnl, Split
from capital_engine.calculation.snapshot import Snapshot, snapshot_series
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.domain.advice import entity_flag
from capital_engine.domain.book import Book, PositionRows
from capital_engine.domain.columns import Texts, among
from capital_engine.domain.companies import LoadedBook
from capital_engine.domain.errors import Notice, Refusal, name_some
from capital_engine.domain.own_record import actual_pnl_keys, by_date
from capital_engine.domain.proxies import with_proxies
from capital_engine.domain.quote_timing import earliest_quote_read
from capital_engine.domain.series import record_key
from capital_engine.domain.settings import Settings
from capital_engine.rules.rulebook import Rulebook
from capital_engine.store.connecting.database import Connection
from capital_engine.store.results import runs
from capital_engine.store.results.prior_runs import prior_runs
from capital_engine.workspace.reports.company_runs import outline_of
from capital_engine.workspace.runs.book_source import book_of_run, tables_of_run
from capital_engine.workspace.runs.market_source import MarketSource
from capital_engine.workspace.runs.snapshots import InputSource, snapshot_to_value

_RUNS_LOOKED_AT = 15  # since the books of the latest may have been withdrawn
_CENT = 0.01


@dataclass(frozen=True, eq=False)
class PnlSource:
    connection: Connection
    date: dt.date
    entity: str | None
    settings: Settings
    rulebook: Rulebook
    known_at: int  # the last entry of the log that counts. Actual results come late, so theirs is always the latest
    run: StoredRun | None = None  # of that date
    book: LoadedBook | None = None  # the run's, if it has been read

    @classmethod
    def of_run(cls, connection: Connection, run: StoredRun, book: LoadedBook | None = None) -> "PnlSource":
        record = run.record
        return cls(connection, record.date, record.entity, run.settings, run.rulebook, record.entry_id - 1, run, book)

    @cached_property
    def earlier(self) -> StoredRun | None:
        """The official run before the date, whose book it is that made the profit."""
        found = prior_runs(self.connection, self.entity, self.date, _RUNS_LOOKED_AT, self.known_at)
        return outline_of(self.connection, runs.run_by_id(self.connection, found[-1].run_id)) if found else None

    def explained(self, desk: str | None = None) -> ExplainedPnl:
        if (earlier := self.earlier) is None:
            whose = f" of {self.entity}" if self.entity else ""
            raise Refusal(
                "unknown_run",
                f"There is no official run{whose} before {self.date}, so there is no book whose result to explain. "
                f"Use `run --date D{entity_flag(self.entity)}` for the day before.",
            )
        book = book_of_run(self.connection, earlier)
        held = self._snapshot(earlier, book)
        keys = with_proxies(snapshot_series(held.book, held.settings), self.settings)
        since = earliest_quote_read(held.date, self.settings)
        history = MarketSource(self.settings, self.known_at, since).history(self.connection, keys, since, self.date)
        units = unit_pnl(held, self.date, history, self.settings, self._book_of)

        desks = {*held.book.desks, *units.later_desks}
        if desk is not None and desk not in desks:
            known = name_some(sorted(filter(None, desks))) or "no desks"
            raise Refusal("unknown_desk", f"The book of {held.date} has no desk {desk!r}. It has {known}.")
        rows = book.rows if desk is None else book.rows.take(among(book.rows.desk, [desk]))
        actual = _Actual(self, desk, held.date, units.date)
        companies, others = [] if self.entity else list(self.settings.entities), desks if desk is None else [desk]
        split = Split.of(book.instruments.id, units.by_cause, rows, actual.of, companies, others)
        notices = (
            *units.notices,
            *self._days_not_covered(held.date, units.date),
            *actual.notices(),
            *self._against_the_backtest(earlier, units, book.rows, book.instruments.id),
            *_notices_of_the_book(earlier, held),
        )
        return ExplainedPnl(held.date, earlier.record.run_id, units.date, split, notices)

    def _book_of(self, date: dt.date) -> Snapshot:
        """The run's own, unless a later load may have corrected it."""
        run = self.run
        if run and run.record.date == date and (self.known_at < run.record.entry_id or not run.record.is_out_of_date):
            return self._snapshot(run, self.book or book_of_run(self.connection, run))
        return InputSource(self.settings, self.rulebook, self.known_at, self.entity).day(self.connection, date).snapshot

    def _snapshot(self, run: StoredRun, own: LoadedBook) -> Snapshot:
        book = Book.from_rows(run.result.book_date, own.instruments, own.rows)
        return snapshot_to_value(self.connection, run, book, tables_of_run(self.connection, run, own.instruments.id))

    def _days_not_covered(self, held_on: dt.date, market_day: dt.date) -> Iterator[Notice]:
        if market_day < self.date:
            yield Notice(
                "pnl_of_earlier_day",
                f"These figures are of {market_day}, the market day after the run of {held_on}, as the backtest's "
                f"are. For those of {self.date}, use `run --from {market_day} --to {self.date}"
                f"{entity_flag(self.entity)}` first.",
            )

    def _against_the_backtest(
        self, earlier: StoredRun, units: UnitPnl, rows: PositionRows, ids: Texts
    ) -> Iterator[Notice]:
        apart = earlier.settings.charged_apart(self.entity)
        netted = Split.of(ids, units.by_cause, rows.take(~among(rows.entity, apart)), lambda *_: None)
        hypothetical, model = netted.whole["hypothetical"] or 0.0, self.run and self.run.result.internal_model
        if apart:
            yield Notice(
                "pnl_differs_from_backtest",
                f"The figures include {name_some(apart)}, charged apart and so left out of the group's backtest. "
                f"The hypothetical result of the rest is {hypothetical:,.2f}.",
            )
        stored = {day.date: day.hypothetical_pnl for day in model.backtest.series} if model else {}
        rounding = max(_CENT, 1e-9 * float(np.abs(netted.by_position).sum()))
        if self.run and not math.isclose(stored.get(units.date, hypothetical), hypothetical, abs_tol=rounding):
            yield Notice(
                "pnl_differs_from_backtest",
                f"The backtest of run {self.run.record.run_id} has {stored[units.date]:,.2f} for {units.date}, and the "
                f"hypothetical result here is {hypothetical:,.2f}. It took that from a loaded track record, or an "
                "input, a setting or the engine has changed since, and the day should be run again.",
            )


class _Actual:
    """Loaded results, added up over the days since the book was held, as a holiday's is in the market's move too."""

    def __init__(self, source: PnlSource, desk: str | None, held_on: dt.date, market_day: dt.date) -> None:
        self._source, self._desk, self._market_day = source, desk, market_day
        self._market = MarketSource(source.settings, since=held_on + dt.timedelta(1))
        self._earlier_days: set[dt.date] = set()

    def of(self, company: str | None, desk: str | None) -> float | None:
        company, desk = company or self._source.entity, desk or self._desk
        keys = [record_key("actual", company, desk)] if desk else actual_pnl_keys(company)
        loaded = self._market.history(self._source.connection, keys, None, self._market_day)
        by_day = {date: pnl for key in keys for date, pnl in by_date(loaded.get(key)).items()}
        if self._market_day not in by_day:
            return None
        self._earlier_days |= {date for date, pnl in by_day.items() if pnl and date < self._market_day}
        return math.fsum(by_day.values())

    def notices(self) -> Iterator[Notice]:
        if days := name_some(sorted(self._earlier_days)):
            message = f"The actual result includes that of {days}, which the backtest leaves out as no market day."
            yield Notice("pnl_differs_from_backtest", message)


def _notices_of_the_book(run: StoredRun, held: Snapshot) -> Iterator[Notice]:
    record = run.record
    if held.is_carried:
        message = f"The run of {held.date} carried the book of {held.book.date}, so any marks are of the days since."
        yield Notice("pnl_incomplete", message)
    if aside := name_some(row.id or f"row {row.file_row}" for row in held.set_aside):
        yield Notice("pnl_incomplete", f"Set aside from the book of {held.date}, and so in no cause: {aside}.")
    if held.tables.get("sensitivities"):
        yield Notice("sensitivities_left_out", "The risk in the loaded sensitivities is in no cause.")
    if record.is_out_of_date and not record.superseded_by:
        why = "; ".join(record.out_of_date_because)
        yield Notice("run_not_current", f"The book is that of run {record.run_id}, which is out of date: {why}.")
