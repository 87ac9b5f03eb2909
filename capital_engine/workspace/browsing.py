"""What the browser asks of a workspace. It cannot write, and what it reads is checked against its seal."""

import datetime as dt
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import numpy as np

from capital_engine.calculation.approaches.desk_days import OF_A_DESK, VAR_99
from capital_engine.calculation.daily_pnl.explained import ExplainedPnl
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.calculation.trend import Period, TrendDay
from capital_engine.domain.errors import Notice, Refusal
from capital_engine.domain.own_record import by_date
from capital_engine.domain.provenance import LoadRecord, RunRecord
from capital_engine.domain.series import record_key
from capital_engine.explanation.steps import Step
from capital_engine.frtb_ima.desks.standing import RecordDays
from capital_engine.store.browsing import listings, loaded_rows
from capital_engine.store.browsing.loaded_rows import WantedRows
from capital_engine.store.browsing.paging import Listing, Window, page_of_list
from capital_engine.store.browsing.searching import Wanted
from capital_engine.store.chain.catalogue import check_lists
from capital_engine.store.chain.checking import Checked, checked_so_far
from capital_engine.store.chain.damage import DAMAGED_DATA
from capital_engine.store.chain.entries import head
from capital_engine.store.connecting.address import Address
from capital_engine.store.connecting.database import Connection, Database, StorageFailure
from capital_engine.store.inputs import loads
from capital_engine.store.results import runs
from capital_engine.store.results.acknowledgements import with_acknowledgements
from capital_engine.store.results.history import headline_history
from capital_engine.store.results.result_tables import RunTables
from capital_engine.workspace.audit.api import Audit
from capital_engine.workspace.audit.differences import Diff
from capital_engine.workspace.audit.explaining import Explanation, RunBook, book_of, explain_run, quote_of
from capital_engine.workspace.config import read_document
from capital_engine.workspace.context import Context
from capital_engine.workspace.held_rows import HeldRows
from capital_engine.workspace.listed_runs import listed_runs
from capital_engine.workspace.questions.pnl_source import PnlSource
from capital_engine.workspace.reports.company_runs import company_runs, outline_of
from capital_engine.workspace.reports.reporting import Report, find_run, ids_of_loads, write_report
from capital_engine.workspace.runs.market_source import MarketSource

Found = TypeVar("Found")
_ROWS_CHECKED_FOR_A_HISTORY = 200_000  # on one page of it


class ReadOnlyContext(Context):
    @cached_property
    def database(self) -> Database:
        return Database(Address.of(self.folder, self._database), read_only=True)


class Reader:
    """Safe to share between threads."""

    def __init__(self, folder: Path, database: str | Path | None = None) -> None:
        document = read_document(folder.absolute())
        self.bank, self.currency, self.report_settings = document.bank.name, document.bank.currency, document.report
        self._context = ReadOnlyContext(folder, database, None)
        self._database = self._context.database
        self._database.require_existing()
        self.audit = Audit(self._context)
        self._last_explained: dict[tuple[int, Checked], tuple[StoredRun, RunBook]] = {}
        self._last_held: dict[tuple[int, str, Checked], HeldRows] = {}
        self._last_diff: dict[tuple[int, int, Checked], Diff] = {}

    def without_secrets(self, text: str) -> str:
        return self._database.address.without_secrets(text)

    def state(self) -> Checked:
        """A key to keep what was read under. It is another as soon as anyone at all writes to the database."""
        return self._read(checked_so_far)

    def check_lists(self) -> None:
        self._read(check_lists)

    def latest_run_id(self) -> int | None:
        return self._read(listings.latest_official_run)

    def outline(self, run_id: int) -> StoredRun:
        """A run with its totals and warnings, but with its tables of positions left empty."""
        with self._database.reading() as connection:
            run = outline_of(connection, runs.run_by_id(connection, run_id))
            return with_acknowledgements(connection, _with_desk_record(connection, run))

    def companies(self, group: StoredRun) -> dict[str, StoredRun | None]:
        return self._read(company_runs, group)

    def inputs_of(self, record: RunRecord, window: Window) -> Listing:
        """Its rows are `LoadRecord`s. A bank that loads each day's quotes has thousands behind a run."""
        with self._database.reading() as connection:
            page = page_of_list(ids_of_loads(connection, record), window)
            return replace(page, rows=tuple(loads.loads_by_id(connection, page.rows)))

    def trend(self, last: dt.date, days: int, period: Period) -> list[TrendDay]:
        """The official runs of that many calendar days."""
        first = dt.date.fromordinal(max(last.toordinal() - days, 1))
        return self._read(headline_history, first, last, period)

    def explain(self, run_id: int, figure: str | None, instrument: str | None, top: int) -> Explanation:
        """As `audit explain`. The run is kept, since a reader goes from one of its figures to the next."""
        with self._database.reading() as connection:
            key = run_id, checked_so_far(connection)
            if not (kept := self._last_explained.get(key)):
                run = find_run(connection, None, run_id)
                kept = run, book_of(connection, run)
                self._last_explained = {key: kept}
            return explain_run(connection, kept[0], instrument, figure, top, book=kept[1])

    def diff(self, before: int, after: int) -> Diff:
        """As `audit diff`, with every change. The last is kept, since each of its tables can be downloaded."""
        key = before, after, self.state()
        if not (kept := self._last_diff.get(key)):
            kept = self.audit.diff(before, after, top=0)
            self._last_diff = {key: kept}
        return kept

    def pnl(self, run: StoredRun, desk: str | None = None) -> ExplainedPnl:
        """What the previous official book made, from what the run knew."""
        with self._database.reading() as connection:
            return PnlSource.of_run(connection, run).explained(desk)

    def pnl_if_any(self, run: StoredRun, desk: str) -> ExplainedPnl | Notice | None:
        """None if there is no earlier book with that desk. A notice says why else it cannot be explained."""
        try:
            return self.pnl(run, desk)
        except Refusal as refusal:
            if refusal.code == DAMAGED_DATA or isinstance(refusal, StorageFailure):
                raise
            return (
                None if refusal.code in ("unknown_run", "unknown_desk") else Notice("pnl_not_explained", str(refusal))
            )

    def held_rows(self, run: StoredRun, approach: str) -> HeldRows:
        """The last are kept, since a reader sorts and filters one book again and again."""
        with self._database.reading() as connection:
            key = run.record.run_id, approach, checked_so_far(connection)
            if not (kept := self._last_held.get(key)):
                kept = HeldRows.read(connection, run, approach)
                self._last_held = {key: kept}
            return kept

    def run_of_book(self, book: LoadRecord, date: dt.date | None) -> int | None:
        """The group's official run of that book: on the date asked for, or else on the book's own."""
        with self._database.reading() as connection:
            if date is None and (latest := listings.latest_official_run(connection)):
                date = runs.run_by_id(connection, latest).date
            found = (runs.official_run(connection, each) for each in (date, book.date) if each)
            return next((run.run_id for run in found if run and run.book_load == book.load_id), None)

    def loaded_record(self, run: StoredRun, desk: str) -> RecordDays:
        """A desk's track record as it is known now: a backtest's span of the days that have a 99% VaR."""
        keys = {name: record_key(name, run.record.entity, desk) for name in OF_A_DESK}
        loaded = self._read(MarketSource(run.settings).history, keys.values(), None, run.record.date)
        columns = {name: by_date(loaded.get(key)) for name, key in keys.items()}
        dates = sorted(columns[VAR_99])[-run.rulebook.backtesting.days :]
        figures = {name: np.array([own.get(date, np.nan) for date in dates]) for name, own in columns.items()}
        return RecordDays(np.full(len(dates), desk, object), np.array(dates, "datetime64[D]"), **figures)

    def quote_of(self, run: StoredRun, factor: str) -> tuple[Step, ...]:
        """The quote behind one of the run's risk factors, if it has one of its own."""
        with self._database.reading() as connection:
            return quote_of(
                connection, run.record, run.settings, set(runs.series_of_run(connection, run.record.entry_id)), factor
            )

    def desks(self, load: LoadRecord) -> list[str]:
        return self._read(loaded_rows.desks_of, load.load_id)

    def report(self, run_id: int, out: Path, language: str | None) -> Report:
        """A workbook or a single page, written only to `out`."""
        with self._database.reading() as connection:
            run = find_run(connection, None, run_id)
        return write_report(self._context, run, out, language)

    def log(self, wanted: Wanted, window: Window) -> Listing:
        return self._read(listings.log_page, wanted, window)

    def runs(self, wanted: Wanted, window: Window) -> Listing:
        """Its rows are `ListedRun`s."""
        with self._database.reading() as connection:
            page = listings.runs_page(connection, wanted, window)
            return replace(page, rows=tuple(listed_runs(connection, page.rows)))

    def loads(self, wanted: Wanted, window: Window) -> Listing:
        return self._read(listings.loads_page, wanted, window)

    def later_changes(self, first_load: int) -> dict[int, tuple[int, bool]]:
        return self._read(listings.later_changes, first_load)

    def load(self, load_id: int) -> tuple[LoadRecord, tuple[Notice, ...]]:
        """A load and its warnings."""
        with self._database.reading() as connection:
            if record := listings.load_numbered(connection, load_id):
                return record, loads.read_notices(connection, load_id)
        raise Refusal("unknown_load", f"There is no load {load_id}.")

    def book_on(self, date: dt.date | None) -> LoadRecord | None:
        """The book in force on that date, or the latest."""
        with self._database.reading() as connection:
            return loads.load_in_force(connection, "positions", date or dt.date.max, head(connection).entry_id)

    def rows(self, load: LoadRecord, wanted: WantedRows, window: Window) -> Listing:
        return self._read(loaded_rows.rows_page, load, wanted, window)

    def excluded(self, load: LoadRecord, window: Window) -> Listing:
        return self._read(loaded_rows.excluded_page, load.load_id, window)

    def file_rows(self, book_load: int, names: Collection[str], entity: str | None = None) -> dict[str, list[int]]:
        return self._read(loaded_rows.file_rows_of, book_load, names, entity)

    def instrument_in_books(self, name: str, window: Window) -> Listing:
        """Each book in the window that has it, with its terms there."""
        window = self._of_a_history(window)
        with self._database.reading() as connection:
            page = listings.loads_page(connection, Wanted(kind="positions"), window)
            found = ((book, loaded_rows.find_instrument(connection, book.load_id, name)) for book in page.rows)
            return replace(page, rows=tuple((book, terms) for book, terms in found if terms))

    def instrument_in_runs(self, name: str, window: Window) -> Listing:
        """Each run in the window that has it, with its figures there."""
        window = self._of_a_history(window)
        with self._database.reading() as connection:
            page = listings.runs_page(connection, Wanted(kind="official"), window)
            found = (
                (run, loaded_rows.find_instrument(connection, run.entry_id, name, in_run=True)) for run in page.rows
            )
            return replace(page, rows=tuple((run, figures) for run, figures in found if figures))

    def _read(self, reader: Callable[..., Found], *arguments: object) -> Found:
        with self._database.reading() as connection:
            return reader(connection, *arguments)

    def _of_a_history(self, window: Window) -> Window:
        """Each day's book is checked whole, so a page has fewer days of a large one."""
        if window.size is None or not (book := self.book_on(None)):
            return window
        return replace(window, size=min(window.size, max(_ROWS_CHECKED_FOR_A_HISTORY // (book.rows_loaded or 1), 2)))


def _with_desk_record(connection: Connection, run: StoredRun) -> StoredRun:
    """A page draws the days on which the desks were tested, whose number does not grow with the book."""
    if not (models := run.result.frtb_ima):
        return run
    standings = replace(models.standings, days=RunTables(connection, run.record.entry_id).fetch(RecordDays))
    return replace(run, result=replace(run.result, frtb_ima=replace(models, standings=standings)))
