"""Loading a file: read it whole, set it beside what is stored, then store all of it or none."""

import datetime as dt
from collections.abc import Iterator, Mapping
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from capital_engine.catalogue.plain_json import Json, plain
from capital_engine.domain.book import Book
from capital_engine.domain.columns import Columns
from capital_engine.domain.errors import Notice, Refusal, count_of
from capital_engine.domain.input_kinds import OBSERVATIONS, InputKind
from capital_engine.domain.observations import Observations
from capital_engine.domain.provenance import Actor, FileReport, LoadRecord, said_of_unread_columns
from capital_engine.domain.schedules import Schedules
from capital_engine.domain.series import keys_in
from capital_engine.inputs.capital_figures import CapitalFile
from capital_engine.inputs.histories.history_table import HistoryFile
from capital_engine.inputs.histories.merging import merge_quotes, restoring_notices
from capital_engine.inputs.plain_table import TableFile
from capital_engine.inputs.positions.reader import PositionsFile
from capital_engine.inputs.readers import ReadFile, Request, read_file
from capital_engine.pricing.market_day import MarketDay
from capital_engine.pricing.schedule_checks import check_schedules
from capital_engine.pricing.sources import series_wanted
from capital_engine.pricing.valuation import value_book
from capital_engine.pricing.valuation_checks import price_notices
from capital_engine.store.chain.entries import new_entry
from capital_engine.store.connecting.database import Connection
from capital_engine.store.inputs import loads, quotes
from capital_engine.store.inputs.input_tables import add_table
from capital_engine.workspace.config import Config
from capital_engine.workspace.context import Context
from capital_engine.workspace.loads.frames import FileOrFrame, as_file
from capital_engine.workspace.loads.standing_data import changed_rows, conflicts_with_latest_book, schedules_of
from capital_engine.workspace.reports.stale_workbooks import stale_workbook_notices
from capital_engine.workspace.runs.market_source import MarketSource
from capital_engine.workspace.runs.snapshots import require_same_currency
from capital_engine.workspace.tables.shown import Shown

_PREVIEW_ROWS = 5
_NEIGHBOURING_DAYS = dt.timedelta(days=31)


@dataclass(frozen=True)
class Load(Shown):
    """What a load did, or with `dry_run` would do."""

    kind: str
    file: str
    sha256: str
    date: dt.date | None
    rows_loaded: int
    rows_excluded: int
    load_id: int | None  # None for a dry run
    unchanged: bool  # this file was loaded already, so nothing was stored
    supersedes: int | None
    dry_run: bool
    read_as: dict[str, str]
    preview: tuple[dict[str, Any], ...]
    warnings: tuple[Notice, ...]
    rows_set_aside: int = 0  # of those excluded, the faulty ones

    def to_json(self) -> Json:
        """What was loaded and how it was read, as JSON."""
        return dict(plain(self))


def load_file(
    context: Context, kind: InputKind, given: FileOrFrame, date: dt.date | None, options: Mapping[str, Any]
) -> Load:
    """`options` are the kind's own, `format`, `dry_run`, `reason`, and anything stated about the file's form."""
    stated = dict(options)
    own = {option.name: stated.pop(option.name, None) for option in kind.options}
    format_name, dry_run, reason = stated.pop("format", None), stated.pop("dry_run", False), stated.pop("reason", None)
    if kind.is_dated != bool(date):
        raise Refusal("usage", f"A {kind.name} file {'needs a' if kind.is_dated else 'takes no'} date.")
    with (
        nullcontext() if dry_run else context.attempt(f"load {kind.name}", date),
        as_file(context, given, keep=not dry_run) as source,
    ):
        config, database = context.config(), context.database
        form = config.file_format(format_name, stated)
        request = Request(source.path, form, config.settings, date or dt.date.today(), own, config.refuses_unread)
        file = read_file(kind, request)
        if dry_run and database.is_absent:
            load = describe(file, file.content.report, None)
        else:
            with database.reading() if dry_run else database.writing() as connection:
                load = store_file(connection, file, config, context.actor, dry_run=dry_run, reason=reason)
    load = replace(load, warnings=source.located(load.warnings))
    if load.dry_run or load.unchanged:
        return load
    return replace(load, warnings=(*load.warnings, *stale_workbook_notices(context)))


def store_file(
    connection: Connection,
    file: ReadFile,
    config: Config,
    actor: Actor,
    *,
    dry_run: bool = False,
    keep_corrections: bool = False,
    reason: str | None = None,
) -> Load:
    require_same_currency(connection, config.settings)
    content, report = file.content, file.content.report
    replaced: LoadRecord | None = None
    fresh: Any = content.table if isinstance(content, TableFile) else None
    notices: tuple[Notice, ...]
    if isinstance(content, HistoryFile) and not len(content.quotes):
        fresh, notices = content.quotes, ()
        same = loads.load_of_content(connection, file.kind, report.sha256, file.content_sha256)
    elif isinstance(content, HistoryFile):
        since = content.quotes.date.min().item() - _NEIGHBOURING_DAYS
        keys = keys_in(content.quotes.series.tolist())
        in_force_quotes, replaced_quotes = quotes.stored_quotes(connection, keys, since)
        fresh, notices = merge_quotes(content.quotes, in_force_quotes, replaced_quotes if keep_corrections else None)
        withdrawn = quotes.withdrawn_quotes(connection, keys, loads.last_load_id(connection))
        notices += tuple(restoring_notices(fresh, withdrawn))
        same = None if len(fresh) else loads.load_of_content(connection, file.kind, report.sha256, file.content_sha256)
    elif file.date is None:
        fresh, notices = changed_rows(connection, file.kind, fresh, report, keep_corrections=keep_corrections)
        same = None if len(fresh) else loads.load_of_content(connection, file.kind, report.sha256, file.content_sha256)
        if len(fresh) and isinstance(fresh, Schedules):
            notices += tuple(conflicts_with_latest_book(connection, fresh))
    else:
        in_force = loads.load_in_force(connection, file.kind, file.date, loads.last_load_id(connection))
        replaced = in_force if in_force and in_force.date == file.date else None
        same = (
            replaced
            if replaced and is_same_file(replaced, file) and leaves_same_unread(connection, replaced, file)
            else None
        )
        notices = (
            (*_price_notices(connection, file.book, content, config), *_stale_copy(file.book, report, in_force))
            if file.book and isinstance(content, PositionsFile)
            else ()
        )
    named_notices = [Notice(notice.code, f"{report.name}: {notice.message}") for notice in notices]
    report = replace(report, notices=(*report.notices, *named_notices))
    supersedes = replaced.load_id if replaced and not same else None
    if same or dry_run:
        load_id = same.load_id if same and not dry_run else None
        return describe(file, report, load_id, unchanged=bool(same), supersedes=supersedes)

    summary = _summary(report, supersedes)
    with new_entry(connection, actor, f"load {file.kind}", file.date, summary, reason=reason) as entry:
        loads.add_load(
            entry, file.kind, file.date, config.settings.bank.currency, report, file.content_sha256, supersedes
        )
        loads.add_company_hashes(entry, file.by_company)
        if isinstance(content, PositionsFile):
            loads.add_book(entry, content)
        elif isinstance(content, CapitalFile):
            loads.add_capital(entry, content.figures)
        elif isinstance(content, TableFile):
            add_table(entry, file.kind, fresh)
        else:
            quotes.add_quotes(entry, fresh)
    return describe(file, report, entry.id, supersedes=supersedes)


def is_same_file(load: LoadRecord, file: ReadFile) -> bool:
    """The same bytes, read the same way."""
    return (load.sha256, load.content_sha256) == (file.content.report.sha256, file.content_sha256)


def leaves_same_unread(connection: Connection, load: LoadRecord, file: ReadFile) -> bool:
    """Runs repeat a load's warning of unread columns, so a format that accounts for them makes it a new load."""
    stored = loads.read_notices(connection, load.load_id)
    return said_of_unread_columns(stored) == said_of_unread_columns(file.content.report.notices)


def describe(
    file: ReadFile, report: FileReport, load_id: int | None, *, unchanged: bool = False, supersedes: int | None = None
) -> Load:
    """The outcome of loading `file`. No `load_id` means a dry run, which has a preview."""
    preview = _preview(file) if load_id is None else ()
    return Load(
        kind=file.kind,
        file=report.name,
        sha256=report.sha256,
        date=file.date,
        rows_loaded=report.rows_loaded,
        rows_excluded=len(report.excluded),
        load_id=load_id,
        unchanged=unchanged,
        supersedes=supersedes,
        dry_run=load_id is None,
        read_as=report.read_as,
        preview=preview,
        warnings=report.notices,
        rows_set_aside=len(file.content.set_aside) if isinstance(file.content, PositionsFile) else 0,
    )


def _summary(report: FileReport, supersedes: int | None) -> str:
    left_out = f", {len(report.excluded):,} left out" if report.excluded else ""
    superseded = f"; supersedes load {supersedes}" if supersedes else ""
    return f"{report.name}: {count_of(report.rows_loaded, 'row')}{left_out}{superseded}"


def _price_notices(connection: Connection, book: Book, file: PositionsFile, config: Config) -> tuple[Notice, ...]:
    """Doubts about prices, if the market data is in yet. A run raises them in any case."""
    schedules = schedules_of(connection, book)
    if len(file.set_aside) >= file.set_aside_allowed:  # otherwise a run sets aside a bond that contradicts its schedule
        check_schedules(book, schedules)
    keys = series_wanted(book.instruments, config.settings)
    since = book.date - _NEIGHBOURING_DAYS
    history = MarketSource(config.settings, since=since).history(connection, keys, since, book.date)
    with suppress(Refusal):
        market = MarketDay.of(history, book.date, config.settings)
        valuation = value_book(book, market, config.settings, schedules, need_all_sources=False)
        return tuple(price_notices(valuation))
    return ()


def _stale_copy(book: Book, report: FileReport, earlier: LoadRecord | None) -> Iterator[Notice]:
    """Holdings may stand still for a day, but prices seldom do."""
    if (
        earlier
        and earlier.date != book.date
        and earlier.sha256 == report.sha256
        and not np.isnan(book.instruments.price).all()
    ):
        yield Notice("same_file_as_before", f"It is the very file that was loaded for {earlier.date}, prices included.")


def _preview(file: ReadFile) -> tuple[dict[str, Any], ...]:
    """The first rows, as they were understood."""
    content = file.content
    if isinstance(content, CapitalFile):
        return tuple(plain(item) for item in content.figures.items)
    if isinstance(content, HistoryFile):
        first = content.quotes.take(content.quotes.file_row.argsort(kind="stable")[:_PREVIEW_ROWS])
        return _records(Observations(first.tenor, first.date) if file.kind == OBSERVATIONS else first)
    if isinstance(content, TableFile):
        return _records(content.table.take(slice(_PREVIEW_ROWS)))
    rows = content.rows.take(slice(_PREVIEW_ROWS))
    shown = ("id", "type", "currency", "coupon_pct", "maturity", "price", "issuer", "rating")
    pairs = zip(_records(rows), _records(content.instruments.take(rows.instrument)), strict=True)
    return tuple(
        {"file_row": row["file_row"], "quantity": row["quantity"]} | {name: terms[name] for name in shown}
        for row, terms in pairs
    )


def _records(columns: Columns) -> tuple[dict[str, Any], ...]:
    lists = {name: plain(array.tolist()) for name, array in columns.arrays().items()}
    return tuple(dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True))
