"""Storing quotes, and reading series as they were known at any entry of the log.

A load stores only what is new or revised. The latest entry for a date and tenor is the one in force. If that is
blank, the quote was withdrawn.
"""

import datetime as dt
import json
from collections.abc import Collection, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import sqlalchemy as sa

from capital_engine.domain.columns import among, group, group_rows
from capital_engine.domain.errors import Notice
from capital_engine.domain.market import Quotes, Series
from capital_engine.domain.observations import Observations
from capital_engine.domain.provenance import LoadRecord
from capital_engine.domain.quote_checks import CUT_QUOTE
from capital_engine.domain.series import SeriesKey
from capital_engine.store import schema
from capital_engine.store.chain import rows
from capital_engine.store.chain.catalogue import check_spans
from capital_engine.store.chain.checking import check, checked_rows
from capital_engine.store.chain.damage import reading_back
from capital_engine.store.chain.entries import Entry
from capital_engine.store.inputs.loads import find_loads
from capital_engine.store.inputs.withdrawals import QUOTE_WITHDRAWAL, stands

_quotes, _spans = schema.quotes.c, schema.quote_spans.c
BLANK = ""
_KEYS_AT_ONCE = 500
_RECENT = dt.timedelta(days=7)
_LOADS_WITH_SPANS = sa.select(_spans.entry_id).distinct()
_SEEN_IN_THE_FILE = ("cut_number", "fractions_for_percent", "no_losses")


def add_quotes(entry: Entry, quotes: Quotes) -> None:
    """`quotes` must be in series order: each series' span of lines stands in for an index."""
    spans = [
        {"series": quotes.series[rows.start], "first_line": rows.start, "last_line": rows.stop - 1}
        | {"first_date": quotes.date[rows].min(), "last_date": quotes.date[rows].max()}
        for rows in _runs_of_one_series(quotes)
    ]
    entry.add(schema.quotes, quotes)
    entry.add(schema.quote_spans, spans)


@reading_back("A stored quote")
def stored_quotes(connection: sa.Connection, keys: Collection[SeriesKey], since: dt.date) -> tuple[Quotes, Quotes]:
    """Those in force, and the revised or withdrawn ones in whose place they, or blanks, stand."""
    check_spans(connection)
    standing = _read(connection, keys, since, stands(_spans.entry_id)).take(slice(None, None, -1))
    every = Quotes.concatenate([standing, _read(connection, keys, since, ~stands(_spans.entry_id))])
    first, place = group_rows(every.series, every.tenor, every.date)
    is_replaced = (first[place] < len(standing)) & (first[place] != np.arange(len(every)))
    return _filled(every.take(first[first < len(standing)])), _filled(every.take(is_replaced))


@reading_back("A stored quote")
def withdrawn_quotes(connection: sa.Connection, keys: Collection[SeriesKey], known_at: int) -> Quotes:
    """The blanks in force: each quote of these series that was withdrawn, and not loaded again."""
    check_spans(connection, last=known_at, kind=QUOTE_WITHDRAWAL)
    loads = schema.loads.c
    withdrawals = sa.select(loads.entry_id).where(loads.kind == QUOTE_WITHDRAWAL, stands(loads.entry_id, known_at))
    touched = set(connection.scalars(sa.select(_spans.series).where(_spans.entry_id.in_(withdrawals))))
    if not (wanted := [key for key in keys if key in touched]):
        return Quotes.empty()
    check_spans(connection, last=known_at)
    latest = _latest(_read(connection, wanted, dt.date.min, stands(_spans.entry_id, known_at)))
    return latest.take(latest.value == BLANK)


def loads_that_may_repeat(connection: sa.Connection, load: LoadRecord) -> list[LoadRecord]:
    """Later loads of its kind. What they only repeated was not stored again, so it cannot be known."""
    loads = schema.loads.c
    later = (loads.kind == load.kind, loads.date.is_(None), loads.entry_id > load.load_id, stands(loads.entry_id))
    return find_loads(connection, *later)[::-1]


@reading_back("A stored quote")
def read_series(
    connection: sa.Connection, keys: Collection[SeriesKey], known_at: int, since: dt.date = dt.date.min
) -> dict[SeriesKey, Series]:
    """Each series that has any quote from `since`. Rates come back as fractions."""
    check_spans(connection, last=known_at)
    quotes = _read(connection, keys, since, stands(_spans.entry_id, known_at))
    if (quotes.value == BLANK).any():
        quotes = _filled(_latest(quotes))
    found = {}
    for own in map(quotes.take, _runs_of_one_series(quotes)):
        key = SeriesKey(own.series[0])
        found[key] = Series.from_quotes(own.tenor, own.date, own.value.astype(np.float64) / key.kind.quoted_per_unit)
    return found


@reading_back("A stored observation")
def read_observations(connection: sa.Connection, keys: Collection[SeriesKey], known_at: int) -> Observations:
    """Those of some quarters, by factor and date."""
    check_spans(connection, last=known_at)
    found = _filled(_latest(_read(connection, keys, dt.date.min, stands(_spans.entry_id, known_at))))
    return Observations(found.tenor, found.date).take(group_rows(found.tenor, found.date)[0])


def loads_behind(connection: sa.Connection, keys: Collection[SeriesKey], date: dt.date, known_at: int) -> list[int]:
    """The ids of the loads that gave these series any quote up to the date, oldest first."""
    check_spans(connection, last=known_at)
    return sorted(
        {load_id for some in _chunks(keys) for load_id in connection.scalars(_entries_behind(some, date, known_at))}
    )


@reading_back("A stored quote")
def doubted_quotes(
    connection: sa.Connection, keys: Collection[SeriesKey], known_at: int
) -> list[tuple[Notice, Quotes]]:
    """Warnings that only a file could give, each with the quotes that its load stored. Some may be corrected since."""
    behind = loads_behind(connection, keys, dt.date.max, known_at)
    warned = [
        (entry_id, Notice(code, message))
        for batch in checked_rows(connection, schema.notices, behind)
        for entry_id, _, code, message in batch
        if code in _SEEN_IN_THE_FILE
    ]
    return [(notice, _quotes_warned_of(connection, keys, entry_id, notice)) for entry_id, notice in warned]


def _quotes_warned_of(connection: sa.Connection, keys: Collection[SeriesKey], entry_id: int, notice: Notice) -> Quotes:
    stored = _read(connection, keys, dt.date.min, _spans.entry_id == entry_id)
    if notice.code == "no_losses":  # of a track record's columns, not those that do show one
        stored = stored.take(~among(stored.series, set(stored.series[stored.value.astype(np.float64) < 0].tolist())))
    if notice.code != "cut_number":
        # A zero is the same in any unit or sign, so a corrected file does not replace it.
        return stored.take(stored.value.astype(np.float64) != 0)
    loads = schema.loads.c
    read_as = connection.scalars(sa.select(loads.read_as).where(loads.entry_id == entry_id)).one()
    cut = json.loads(json.loads(read_as)[CUT_QUOTE])
    of_series = (stored.series == cut["series"]) | (not cut["series"])
    return stored.take(of_series & (stored.tenor == cut["tenor"]) & (stored.date == np.datetime64(cut["date"])))


@reading_back("A stored quote")
def quote_origin(
    connection: sa.Connection, key: SeriesKey, tenor: str, date: dt.date, known_at: int
) -> tuple[int, dt.date, str, int] | None:
    """The load, date, value and file row of the latest quote on or before the date."""
    check_spans(connection, last=known_at)
    for since in (date - _RECENT, dt.date.min):  # nearly always it is recent, and then older loads need not be read
        is_in_time = (_spans.last_date >= since, _spans.first_date <= date, stands(_spans.entry_id, known_at))
        loads = sa.select(_spans.entry_id).where(_spans.series == key, *is_in_time)
        check(connection, schema.quotes, connection.scalars(loads).all())
        query = _of_series([key], _quotes.entry_id, _quotes.date, _quotes.value, _quotes.file_row)
        query = query.where(*is_in_time, _quotes.tenor == tenor, _quotes.date.between(since, date))
        if found := connection.execute(query.order_by(_quotes.date.desc(), _quotes.entry_id.desc()).limit(1)).first():
            if found[2] == BLANK:
                return quote_origin(connection, key, tenor, found[1] - dt.timedelta(days=1), known_at)
            return found[0], found[1], found[2], found[3]
    return None


def _entries_behind(keys: list[SeriesKey], date: dt.date, known_at: int) -> sa.Select[Any]:
    return sa.select(_spans.entry_id).where(
        _spans.series.in_(keys), _spans.first_date <= date, stands(_spans.entry_id, known_at)
    )


def _of_series(keys: list[SeriesKey], *columns: Any) -> sa.Select[Any]:
    in_span = (_quotes.entry_id == _spans.entry_id) & _quotes.line.between(_spans.first_line, _spans.last_line)
    return sa.select(*columns).join_from(schema.quote_spans, schema.quotes, in_span).where(_spans.series.in_(keys))


def _read(
    connection: sa.Connection, keys: Collection[SeriesKey], since: dt.date, which: sa.ColumnElement[bool]
) -> Quotes:
    """By series, then oldest entry first. A seal covers a whole load, so its other series are read too, and dropped."""
    holding = _LOADS_WITH_SPANS.where(_spans.last_date >= since, which)
    entry_ids = {
        entry_id for some in _chunks(keys) for entry_id in connection.scalars(holding.where(_spans.series.in_(some)))
    }
    check(connection, schema.loads, entry_ids)  # a batch's workbook names them, once its run is stored
    wanted, first_day = set(keys), since.isoformat()
    series_at, date_at = map(schema.quotes.c.keys().index, ("series", "date"))
    batches = (
        [row[2:] for row in batch if row[series_at] in wanted and row[date_at] >= first_day]
        for batch in checked_rows(connection, schema.quotes, entry_ids)
    )
    quotes = Quotes(**rows.arrays_of_rows(schema.payload(schema.quotes), batches))
    return quotes.take(group(quotes.series)[1].argsort(kind="stable"))


def _latest(quotes: Quotes) -> Quotes:
    """The last for each series, tenor and date, in the order given."""
    from_end, _ = group_rows(quotes.series[::-1], quotes.tenor[::-1], quotes.date[::-1])
    return quotes.take(np.sort(len(quotes) - 1 - from_end))


def _filled(quotes: Quotes) -> Quotes:
    return quotes.take(quotes.value != BLANK)


def _runs_of_one_series(quotes: Quotes) -> list[slice]:
    edges = [0, *(np.flatnonzero(quotes.series[1:] != quotes.series[:-1]) + 1).tolist(), len(quotes)]
    return [slice(start, stop) for start, stop in pairwise(edges) if stop > start]


def _chunks(keys: Collection[SeriesKey]) -> Iterator[list[SeriesKey]]:
    listed = sorted(keys)
    return (listed[first : first + _KEYS_AT_ONCE] for first in range(0, len(listed), _KEYS_AT_ONCE))


def count_series(connection: sa.Connection) -> int:
    """Of every kind ever loaded. It is not checked against the seals, so no figure may rest on it."""
    return connection.scalar(sa.select(sa.func.count(schema.quote_spans.c.series.distinct()))) or 0
