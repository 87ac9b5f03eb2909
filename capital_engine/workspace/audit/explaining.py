"""`audit explain`: a stored run, and the stored inputs that its explanation ends in."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, partial

from capital_engine.calculation.approaches.var_record import tested_in
from capital_engine.calculation.snapshot import Snapshot
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.catalogue.plain_json import Json, fields_of
from capital_engine.domain.book import Book, PositionRows
from capital_engine.domain.instruments import Instruments
from capital_engine.domain.provenance import LoadedTable, RunRecord
from capital_engine.domain.proxies import with_proxies
from capital_engine.domain.quote_timing import QuoteTiming, earliest_quote_read
from capital_engine.domain.series import CURVE, SeriesKey, key_of_label, record_key
from capital_engine.domain.settings import Settings
from capital_engine.explanation.phrases import Phrase
from capital_engine.explanation.sources import Sources, TestedBook
from capital_engine.explanation.steps import Origin, Step
from capital_engine.explanation.tree import explain
from capital_engine.internal_model.backtesting.official import BacktestDay
from capital_engine.store.connecting.database import Connection
from capital_engine.store.inputs import loads, quotes
from capital_engine.store.results import prior_runs, runs
from capital_engine.workspace.runs.book_source import book_of_run, tables_of_run
from capital_engine.workspace.runs.market_source import MarketSource
from capital_engine.workspace.runs.run_summary import Run
from capital_engine.workspace.runs.snapshots import InputSource, snapshot_to_value
from capital_engine.workspace.tables.shown import Shown

RunBook = tuple[Instruments, PositionRows, Mapping[str, tuple[LoadedTable, ...]]]

POSITIONS_LISTED = 5  # under each figure of a page


@dataclass(frozen=True)
class Explanation(Shown):
    run_id: int
    currency: str
    steps: tuple[Step, ...]
    charges: tuple[float, ...] = ()  # the run's, from which the unit of its amounts is chosen

    def to_json(self) -> Json:
        """The steps from figure to input, as JSON."""
        return fields_of(self, without=["charges"])


def explain_run(
    connection: Connection,
    run: StoredRun,
    instrument: str | None,
    figure: str | None,
    top: int,
    depth: int = 0,
    book: RunBook | None = None,
) -> Explanation:
    """Every figure is the stored one. A `depth` of 0 gives every level. `book` is the run's, if it is already read."""
    as_json = cache(Run(run, reused=True).to_json)
    steps = explain(run, whole_sources(connection, run, book), instrument, figure, top, as_json)
    steps = tuple(step.to_depth(depth) for step in steps) if depth else steps
    return Explanation(run.record.run_id, run.result.currency, steps, tuple(run.record.charges.values()))


def book_of(connection: Connection, run: StoredRun) -> RunBook:
    book = book_of_run(connection, run)
    return book.instruments, book.rows, tables_of_run(connection, run, book.instruments.id)


def whole_sources(connection: Connection, run: StoredRun, book: RunBook | None = None) -> Sources:
    """The inputs as they were when the run was made."""
    record, (instruments, rows, tables) = run.record, book or book_of(connection, run)
    apart = tuple(run.settings.charged_apart(record.entity))

    def snapshot() -> Snapshot:
        held = Book.from_rows(run.result.book_date, instruments, rows, apart)
        return snapshot_to_value(connection, run, held, tables)

    def whole_snapshot() -> Snapshot:
        source = InputSource(run.settings, run.rulebook, record.entry_id - 1, entity=record.entity)
        return source.day(connection, record.date, carry=True).snapshot

    return Sources(
        instruments=instruments,
        rows=rows,
        book_load=loads.load_by_id(connection, record.book_load),
        capital_load=loads.load_by_id(connection, record.capital_load) if record.capital_load else None,
        tables=tables,
        quote_of=cache(
            partial(quote_of, connection, record, run.settings, set(runs.series_of_run(connection, record.entry_id)))
        ),
        origin_of_loaded_var=partial(_origin_of_loaded_var, connection, record),
        quote_on=partial(_quote_on, connection, record),
        tested_book=partial(_tested_book, connection, run),
        snapshot=cache(snapshot),
        apart=apart,
        whole_snapshot=cache(whole_snapshot),
    )


def _tested_book(connection: Connection, run: StoredRun, day: BacktestDay) -> TestedBook | None:
    later = _run_that_tested(connection, run, day)
    if later is None or later.result.previous is None:
        return None
    held = runs.read_run(connection, runs.run_by_id(connection, later.result.previous.run_id))
    portfolio, settings = prior_runs.portfolio_of_run(connection, held.record.run_id), later.settings
    keys = with_proxies(portfolio.exposures.series(settings.bank.currency), settings)
    market = MarketSource(settings, later.record.entry_id - 1, earliest_quote_read(held.record.date, settings))
    return TestedBook(
        held=held,
        sources=whole_sources(connection, held),
        portfolio=portfolio,
        tested_by=later,
        history=market.history(connection, keys, None, later.record.date),
        quote_on=partial(_quote_on, connection, later.record),
    )


def _run_that_tested(connection: Connection, run: StoredRun, day: BacktestDay) -> StoredRun | None:
    """The run itself, or one of those that were in force when it was made. None has tested a day after its own."""

    def is_the_day(found: BacktestDay | None) -> bool:
        return found is not None and (found.date, found.hypothetical_pnl) == (day.date, day.hypothetical_pnl)

    record = run.record
    if is_the_day(run.result.tested):
        return run
    days_since = (record.date - day.date).days + 1
    for earlier in prior_runs.prior_runs(connection, record.entity, record.date, days_since, record.entry_id - 1):
        if is_the_day(tested_in(earlier.record)):
            return runs.read_run(connection, runs.run_by_id(connection, earlier.run_id))
    return None


def _quote_on(
    connection: Connection, record: RunRecord, key: SeriesKey, tenor: str, date: dt.date
) -> tuple[float, Origin] | None:
    found = quotes.quote_origin(connection, key, tenor, date, record.entry_id)
    if found is None or found[1] != date:
        return None
    load_id, _, value, row = found
    return float(value), Origin.of(loads.load_by_id(connection, load_id), [row])


def _origin_of_loaded_var(connection: Connection, record: RunRecord, date: dt.date) -> Origin | None:
    found = quotes.quote_origin(connection, record_key("var_99", record.entity), "", date, record.entry_id)
    return Origin.of(loads.load_by_id(connection, found[0]), [found[3]]) if found else None


def quote_of(
    connection: Connection, record: RunRecord, settings: Settings, series: set[SeriesKey], factor: str
) -> tuple[Step, ...]:
    """The day's quote behind a factor, with its file and row."""
    curve, _, tenor = factor.rpartition(":")
    key, tenor = (CURVE.key(curve), tenor) if CURVE.key(curve) in series else (key_of_label(factor), "")
    last_read = QuoteTiming.of(key, settings).last_date_read(record.date)
    found = quotes.quote_origin(connection, key, tenor, last_read, record.entry_id)
    if found is None:
        return ()
    load_id, date, value, row = found
    origin = Origin.of(loads.load_by_id(connection, load_id), [row])
    label = Phrase("Quote of {date}", date=str(date))
    return (Step(label, float(value), unit="percent" if key.kind.is_rate else "number", origin=origin),)
