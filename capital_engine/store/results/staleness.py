"""Which official runs rest on something that has since been corrected or added.

Nothing is marked when a correction arrives, since nothing is ever updated: it is worked out on asking.
"""

import datetime as dt
import hashlib
import json
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import Any

import sqlalchemy as sa

from capital_engine.domain.companies import OFFSETTING_ROWS
from capital_engine.domain.series import CURVE, SeriesKey, key_of_label
from capital_engine.store import schema
from capital_engine.store.chain.catalogue import check_later_runs, check_spans
from capital_engine.store.chain.checking import check, check_where
from capital_engine.store.chain.rows import records_by_entry
from capital_engine.store.inputs.input_tables import LaterTables
from capital_engine.store.inputs.loads import hash_of_company
from capital_engine.store.inputs.observation_loads import ObservationLoads
from capital_engine.store.inputs.withdrawals import QUOTE_WITHDRAWAL, WITHDRAWAL, stands, withdrawn
from capital_engine.store.results.scopes import is_official_of

_runs, _loads, _spans = schema.runs.c, schema.loads.c, schema.quote_spans.c
_earlier_runs, _rivals = schema.runs.alias("earlier"), schema.runs.alias("rivals").c
_Keys = tuple[SeriesKey, ...]
_A_DAY = dt.timedelta(days=1)


def out_of_date_reasons(connection: sa.Connection, runs: Sequence[Any], known_at: int) -> dict[int, tuple[str, ...]]:
    """By run id, for those of these rows of `runs` that are out of date as of an entry of the log."""
    if not runs:
        return {}
    since = min(run.entry_id for run in runs)
    until = max(max(run.date, run.book_date) for run in runs)  # nothing of a later date bears on them
    check_later_runs(connection, runs, known_at)
    check_spans(connection, first=since, last=known_at)
    by_loads = _reasons_in_later_loads(connection, runs, since, known_at, until)
    reruns = {entity: _LaterRuns(connection, entity, since, known_at, until) for entity in {run.entity for run in runs}}
    apart = _overtaken_apart(connection, [run.entry_id for run in runs if run.entity is None], known_at)
    reasons = {
        run.run_id: (*by_loads.get(run.run_id, ()), *reruns[run.entity].before(run), *apart.get(run.entry_id, ()))
        for run in runs
    }
    return {run_id: found for run_id, found in reasons.items() if found}


def _reasons_in_later_loads(
    connection: sa.Connection, runs: Sequence[Any], since: int, known_at: int, until: dt.date
) -> dict[int, tuple[str, ...]]:
    """By run id. The catalogue, which has been checked, vouches for which loads there are."""
    if not connection.scalar(sa.select(sa.func.count()).where(_loads.entry_id.between(since, known_at))):
        return {}
    books, capital = (_DatedLoads(connection, kind, since, known_at, until) for kind in ("positions", "capital"))
    lagged = {settings: _lagged_in(connection, settings) for settings in {run.settings_sha256 for run in runs}}
    quotes = {keys: _LaterQuotes(connection, keys, since, known_at, until) for keys in set(lagged.values())}
    scopes = {run.entity for run in runs}
    withdrawals = _Withdrawals(connection, since, known_at)
    tables, observed = LaterTables(connection, since, known_at), ObservationLoads(connection, known_at)
    corrected = {entity: _CorrectedDays(connection, entity, books, since, known_at, until) for entity in scopes}
    return {
        run.run_id: (
            *books.replacing(run, run.book_load),
            *capital.replacing(run, run.capital_load),
            *quotes[lagged[run.settings_sha256]].behind(run),
            *tables.behind(run),
            *observed.behind(run),
            *withdrawals.under(run, lagged[run.settings_sha256]),
            *corrected[run.entity].before(run),
        )
        for run in runs
    }


def _overtaken_apart(connection: sa.Connection, entry_ids: list[int], known_at: int) -> dict[int, list[str]]:
    """By a group's run: what has overtaken the runs of the companies whose charges it adds."""
    by_entry = records_by_entry(connection, schema.run_charges_apart, entry_ids)
    run_ids = {each["run_id"] for added in by_entry.values() for each in added}
    if not run_ids:
        return {}
    used = connection.execute(sa.select(schema.runs).where(_runs.run_id.in_(run_ids))).all()
    successors = sa.select(_runs.supersedes).where(_runs.supersedes.in_(run_ids), _runs.entry_id <= known_at)
    overtaken = {*out_of_date_reasons(connection, used, known_at), *connection.scalars(successors)}
    return {
        entry_id: [
            f"run {run_id} of {entity}, whose charge it adds, is no longer current"
            for run_id, entity in {each["run_id"]: each["entity"] for each in added}.items()
            if run_id in overtaken
        ]
        for entry_id, added in by_entry.items()
    }


class _DatedLoads:
    """Books or capital figures loaded since the oldest of the runs."""

    def __init__(self, connection: sa.Connection, kind: str, since: int, known_at: int, until: dt.date) -> None:
        self._connection, self._kind = connection, kind
        query = sa.select(_loads.date, _loads.entry_id, _loads.content_sha256).where(
            _loads.kind == kind, _loads.date <= until, _loads.entry_id >= since, stands(_loads.entry_id, known_at)
        )
        self._latest = {load.date: load for load in connection.execute(query.order_by(_loads.entry_id)).all()}
        self._dates = sorted(self._latest)

    def replacing(self, run: Any, used_id: int | None) -> Iterator[str]:
        if rival := self.rival_of(run, used_id):
            yield f"a {self._kind} file for {rival.date} was loaded since (load {rival.entry_id})"

    def rival_of(self, run: Any, used_id: int | None) -> Any:
        """The later load that the run would now use, if it says something else."""
        place = bisect_right(self._dates, run.date) - 1
        looks_ahead = self._kind == "positions" and run.book_date > run.date
        if not self._dates or (place < 0 and not looks_ahead):
            return None
        rival = self._latest[self._dates[max(place, 0)]]
        if rival.entry_id < run.entry_id:
            return None
        check(self._connection, schema.loads, filter(None, (rival.entry_id, used_id)))
        used = self._connection.execute(
            sa.select(_loads.date, _loads.content_sha256, _loads.entry_id).where(_loads.entry_id == used_id)
        ).first()
        comes_first = used is None or (rival.date <= used.date if looks_ahead else rival.date >= used.date)
        if not comes_first:
            return None
        if not used or used.date != rival.date or not (run.entity or used.content_sha256 == rival.content_sha256):
            return rival
        part = run.entity or OFFSETTING_ROWS
        then, now = (hash_of_company(self._connection, each.entry_id, part) for each in (used, rival))
        return None if then == now else rival


class _LaterQuotes:
    """For the runs of one version of the settings, which says what series are lagged."""

    def __init__(self, connection: sa.Connection, lagged: _Keys, since: int, known_at: int, until: dt.date) -> None:
        self._connection, self._lagged, self._known_at = connection, lagged, known_at
        query = sa.select(_spans.entry_id, sa.func.min(_spans.first_date)).group_by(_spans.entry_id)
        query = query.where(_spans.entry_id >= since, _spans.first_date <= until, stands(_spans.entry_id, known_at))
        prompt, late = (
            connection.execute(query.where(each)) for each in (_spans.series.not_in(lagged), _spans.series.in_(lagged))
        )
        first_read = sorted([*map(tuple, prompt), *((entry_id, first + _A_DAY) for entry_id, first in late)])
        self._entries = [entry_id for entry_id, _ in first_read]
        self._earliest_from_here = [
            *reversed(list(accumulate((first for _, first in reversed(first_read)), min))),
            dt.date.max,
        ]

    def behind(self, run: Any) -> Iterator[str]:
        last_date = max(run.date, run.book_date)
        if self._earliest_from_here[bisect_right(self._entries, run.entry_id)] > last_date:
            return  # the usual case: every later load is of later days
        if span := _first_span_used(
            self._connection,
            run,
            self._lagged,
            _spans.entry_id >= run.entry_id,
            stands(_spans.entry_id, self._known_at),
        ):
            name = SeriesKey(span.series).label
            kind = self._connection.scalar(sa.select(_loads.kind).where(_loads.entry_id == span.entry_id))
            change = "had a quote withdrawn for" if kind == QUOTE_WITHDRAWAL else "was added to or revised from"
            yield f"{name} {change} {span.first_date} (load {span.entry_id})"


class _LaterRuns:
    def __init__(
        self, connection: sa.Connection, entity: str | None, since: int, known_at: int, until: dt.date
    ) -> None:
        query = sa.select(_runs.date, _runs.entry_id, _runs.run_id).where(
            is_official_of(entity), _runs.date <= until, _runs.entry_id.between(since, known_at)
        )
        self._runs = connection.execute(query.order_by(_runs.date, _runs.entry_id)).all()
        self._dates = [run.date for run in self._runs]
        self._newest_so_far = [0, *accumulate((run.entry_id for run in self._runs), max)]

    def before(self, run: Any) -> Iterator[str]:
        end = bisect_left(self._dates, run.date)
        if self._newest_so_far[end] < run.entry_id:
            return  # the usual case: every earlier day was run first
        used = self._runs[bisect_left(self._dates, run.earlier_runs_from or dt.date.min) : end]
        if newer := next((other for other in reversed(used) if other.entry_id > run.entry_id), None):
            yield f"the earlier day {newer.date} was run since (run {newer.run_id})"


class _Withdrawals:
    def __init__(self, connection: sa.Connection, since: int, known_at: int) -> None:
        self._connection = connection
        self._made = [(load, entry) for load, entry in connection.execute(withdrawn(known_at)) if entry > since]

    def under(self, run: Any, lagged: _Keys) -> Iterator[str]:
        for load, entry in self._made:
            if not load < run.entry_id < entry:
                continue
            check(self._connection, schema.quote_spans, [load])
            is_its_own = load in (run.book_load, run.capital_load)
            if is_its_own or _first_span_used(self._connection, run, lagged, _spans.entry_id == load):
                yield f"load {load}, which it used, was withdrawn"


class _CorrectedDays:
    """Days whose book was corrected or withdrawn, and that are not yet run again. Later averages rest on them."""

    def __init__(
        self,
        connection: sa.Connection,
        entity: str | None,
        books: _DatedLoads,
        since: int,
        known_at: int,
        until: dt.date,
    ) -> None:
        is_since = (_loads.entry_id.between(since, known_at), _loads.date <= until)
        _check_runs_of_reloaded_days(connection, is_since, known_at)
        is_rerun = sa.exists().where(
            _rivals.date == _runs.date,
            is_official_of(entity, _rivals),
            _rivals.entry_id.between(_runs.entry_id + 1, known_at),
        )
        query = sa.select(
            _runs.date,
            _runs.book_date,
            _runs.entry_id,
            _runs.book_load,
            _runs.entity,
            _loads.entry_id.label("since"),
            _loads.kind,
        )
        query = query.join_from(
            schema.loads, schema.runs, (_runs.date == _loads.date) & (_runs.entry_id < _loads.entry_id)
        )
        is_of_a_book = (_loads.kind == "positions") | (
            (_loads.kind == WITHDRAWAL) & (_loads.supersedes == _runs.book_load)
        )
        found = connection.execute(query.where(is_of_a_book, *is_since, is_official_of(entity), ~is_rerun)).all()
        self._days = sorted(
            (day.date, day.since) for day in found if day.kind == WITHDRAWAL or books.rival_of(day, day.book_load)
        )

    def before(self, run: Any) -> Iterator[str]:
        used = (
            date
            for date, entry in self._days
            if (run.earlier_runs_from or dt.date.min) <= date < run.date and entry > run.entry_id
        )
        if date := next(used, None):
            yield f"the book of the earlier day {date} was corrected or withdrawn since"


def _check_runs_of_reloaded_days(
    connection: sa.Connection, is_since: Sequence[sa.ColumnElement[bool]], known_at: int
) -> None:
    """Every run of each day that had a book loaded or withdrawn after it was first run."""
    was_run = (_earlier_runs.c.date == _loads.date) & (_earlier_runs.c.entry_id < _loads.entry_id)
    days = sa.select(_loads.date).join_from(schema.loads, _earlier_runs, was_run)
    days = days.where(_loads.kind.in_(("positions", WITHDRAWAL)), *is_since)
    check_where(connection, schema.runs, _runs.date.in_(days), _runs.entry_id <= known_at)


def _first_span_used(connection: sa.Connection, run: Any, lagged: _Keys, *conditions: sa.ColumnElement[bool]) -> Any:
    """Of the loads that meet the conditions, the first with a quote that bears on the run."""
    check(connection, schema.run_series, [run.entry_id])
    its_series = sa.select(schema.run_series.c.series).where(schema.run_series.c.entry_id == run.entry_id)
    last_date = max(run.date, run.book_date)
    was_read = (_spans.first_date < last_date) | ((_spans.first_date == last_date) & _spans.series.not_in(lagged))
    query = sa.select(schema.quote_spans).where(*conditions, was_read, _spans.series.in_(its_series))
    return connection.execute(query.order_by(_spans.entry_id, _spans.line).limit(1)).first()


def _lagged_in(connection: sa.Connection, settings_sha256: str) -> _Keys:
    """Settings that do not match their hash excuse no quote."""
    documents = schema.documents.c
    for content in connection.scalars(sa.select(documents.content).where(documents.sha256 == settings_sha256)).all():
        if hashlib.sha256(content.encode()).hexdigest() == settings_sha256:
            labels = json.loads(content).get("market_data", {}).get("lagged", ())
            return tuple(key for label in labels for key in (CURVE.key(label), key_of_label(label)))
    return ()
