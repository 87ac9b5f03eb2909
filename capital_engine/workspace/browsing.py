"""What the browser asks of a workspace. Its database cannot be written, and a page reads only what it shows."""

import datetime as dt
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from capital_engine.calculation.stored_run import StoredRun
from capital_engine.calculation.trend import Period, TrendDay
from capital_engine.domain.errors import Notice, Refusal
from capital_engine.domain.provenance import LoadRecord, RunRecord
from capital_engine.explanation.steps import Step
from capital_engine.store.browsing import listings, loaded_rows
from capital_engine.store.browsing.listings import Wanted
from capital_engine.store.browsing.loaded_rows import WantedRows
from capital_engine.store.browsing.paging import Listing, Window, page_of_list
from capital_engine.store.chain.catalogue import check_ahead
from capital_engine.store.chain.entries import Head, head
from capital_engine.store.connecting.address import Address
from capital_engine.store.connecting.database import Connection, Database
from capital_engine.store.inputs import loads
from capital_engine.store.results import runs
from capital_engine.store.results.history import headline_history
from capital_engine.store.results.result_tables import read_outline
from capital_engine.workspace.audit.api import Audit
from capital_engine.workspace.audit.explaining import Explanation, quote_of
from capital_engine.workspace.audit.large_runs import POSITIONS_LISTED, explain_large_run
from capital_engine.workspace.config import read_document
from capital_engine.workspace.context import Context
from capital_engine.workspace.reports.reporting import Report, find_run, ids_of_loads, write_report

_ROWS_READ_FOR_A_PAGE = 5_000


class ReadOnlyContext(Context):
    @cached_property
    def database(self) -> Database:
        return Database(Address.of(self.folder, self._database), read_only=True)


@dataclass(frozen=True)
class Holding:
    """An instrument in one book, and in one run of that book if there is one."""

    book_load: int
    file_name: str
    date: dt.date | None
    terms: dict[str, Any]
    run: RunRecord | None = None
    figures: dict[str, Any] | None = None


class Reader:
    """Safe to share between threads."""

    def __init__(self, folder: Path, database: str | Path | None = None) -> None:
        document = read_document(folder.absolute())
        self.bank, self.currency, self.report_settings = document.bank.name, document.bank.currency, document.report
        self._context = ReadOnlyContext(folder, database, None)
        self._database = self._context.database
        self._database.require_existing()
        self.audit = Audit(self._context)

    def without_secrets(self, text: str) -> str:
        return self._database.address.without_secrets(text)

    def last_entry(self) -> Head | None:
        """It changes whenever anything is stored."""
        with self._database.reading() as connection:
            return listings.last_entry(connection)

    def check_ahead(self) -> None:
        """The checks that grow with the database are made once after each change to it, and not for each page."""
        with suppress(Refusal), self._database.reading() as connection:  # a page that needs what is damaged says so
            check_ahead(connection)

    def latest_run_id(self) -> int | None:
        with self._database.reading() as connection:
            return listings.latest_official_run(connection)

    def outline(self, run_id: int) -> StoredRun:
        """A run with its totals and warnings, but with its tables of positions left empty."""
        with self._database.reading() as connection:
            record = runs.run_by_id(connection, run_id)
            result = read_outline(connection, record.entry_id)
            notices = loads.read_notices(connection, record.entry_id)
            return StoredRun(record, replace(result, notices=notices), *runs.read_rules(connection, record))

    def inputs_of(self, record: RunRecord, window: Window) -> Listing:
        """Its rows are `LoadRecord`s. A bank that loads each day's quotes has thousands behind a run."""
        with self._database.reading() as connection:
            page = page_of_list(ids_of_loads(connection, record), window)
            return replace(page, rows=tuple(loads.loads_by_id(connection, page.rows)))

    def trend(self, last: dt.date, days: int, period: Period) -> list[TrendDay]:
        """The official runs of that many calendar days."""
        first = dt.date.fromordinal(max(last.toordinal() - days, 1))
        with self._database.reading() as connection:
            return headline_history(connection, first, last, period)

    def takes_long_to_read(self, run: StoredRun) -> bool:
        """Whether it has so many positions that a page could not wait for all of them."""
        return self.load(run.record.book_load)[0].rows_loaded > _ROWS_READ_FOR_A_PAGE

    def explain(self, run: StoredRun, figure: str | None, instrument: str | None, top: int) -> Explanation:
        """For a page, which names only the first few file rows of an instrument. `run` may be an outline."""
        with self._database.reading() as connection:
            if top == POSITIONS_LISTED and (found := explain_large_run(connection, run, instrument, figure)):
                return found
        return self.audit.explain(run.record.run_id, instrument=instrument, figure=figure, top=top)

    def quote_of(self, run: StoredRun, factor: str) -> tuple[Step, ...]:
        """The quote behind one of the run's risk factors, if it has one of its own."""
        with self._database.reading() as connection:
            return quote_of(connection, run.record, set(runs.series_of_run(connection, run.record.entry_id)), factor)

    def desks(self, load: LoadRecord) -> list[str]:
        """Of a book. One from before schema 0007 lists none."""
        with self._database.reading() as connection:
            return loaded_rows.desks_of(connection, load.load_id)

    def report(self, run_id: int, out: Path, language: str | None) -> Report:
        """A workbook or a single page, written only to `out`."""
        with self._database.reading() as connection:
            run = find_run(connection, None, run_id)
        return write_report(self._context, run, out, language)

    def log(self, wanted: Wanted, window: Window) -> Listing:
        with self._database.reading() as connection:
            return listings.log_page(connection, wanted, window)

    def runs(self, wanted: Wanted, window: Window) -> Listing:
        with self._database.reading() as connection:
            return listings.runs_page(connection, wanted, window)

    def loads(self, wanted: Wanted, window: Window) -> Listing:
        with self._database.reading() as connection:
            return listings.loads_page(connection, wanted, window)

    def later_changes(self, first_load: int) -> dict[int, tuple[int, bool]]:
        with self._database.reading() as connection:
            return listings.later_changes(connection, first_load)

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
        with self._database.reading() as connection:
            return loaded_rows.rows_page(connection, load, wanted, window)

    def excluded(self, load: LoadRecord, window: Window) -> Listing:
        with self._database.reading() as connection:
            return loaded_rows.excluded_page(connection, load.load_id, window)

    def file_rows(self, book_load: int, names: Collection[str]) -> dict[str, list[int]]:
        with self._database.reading() as connection:
            return loaded_rows.file_rows_of(connection, book_load, names)

    def instrument_in_books(self, name: str, window: Window) -> Listing:
        """A `Holding` for each book in the window that has it."""
        with self._database.reading() as connection:
            page = listings.loads_page(connection, Wanted(kind="positions"), window)
            held = (_holding(connection, book, name) for book in page.rows)
            return replace(page, rows=tuple(filter(None, held)))

    def instrument_in_runs(self, name: str, window: Window) -> Listing:
        """A `Holding` for each run in the window whose book has it."""
        with self._database.reading() as connection:
            page = listings.runs_page(connection, Wanted(kind="official"), window)
            books = {run.book_load for run in page.rows}
            in_book = {book: _holding(connection, loads.load_by_id(connection, book), name) for book in books}
            held = tuple(
                replace(holding, run=run, figures=loaded_rows.position_in_run(connection, run.entry_id, holding.terms))
                for run in page.rows
                if (holding := in_book[run.book_load])
            )
            return replace(page, rows=held)


def _holding(connection: Connection, book: LoadRecord, name: str) -> Holding | None:
    terms = loaded_rows.find_instrument(connection, book.load_id, name)
    return Holding(book.load_id, book.file_name, book.date, terms) if terms else None
