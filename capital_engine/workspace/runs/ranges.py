"""Running many dates. Workers measure the days; this process joins and stores them in order, one at a time."""

import datetime as dt
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from capital_engine.calculation.day_figures import DayFigures, measure_days
from capital_engine.calculation.snapshot import Snapshot
from capital_engine.catalogue.plain_json import Json, plain
from capital_engine.domain.errors import Notice, Refusal, count_of, name_some
from capital_engine.domain.provenance import RunRecord
from capital_engine.domain.quote_timing import QuoteTiming
from capital_engine.domain.series import CURVE
from capital_engine.pricing.market_day import is_home_curve
from capital_engine.store.connecting.database import Connection, Database
from capital_engine.store.inputs import loads
from capital_engine.store.results import runs
from capital_engine.workspace.runs.executors import Progress, Workers
from capital_engine.workspace.runs.run_summary import Run, record_json
from capital_engine.workspace.runs.running import Runner
from capital_engine.workspace.runs.snapshots import DayInputs
from capital_engine.workspace.tables.shown import Shown

# A worker takes a month at a time, since its days share their volatility fits, unless the books are large.
_POSITIONS_A_TASK = 200_000
_DAYS_A_TRANSACTION = 6
_SATURDAY = 5
_Measured = tuple[DayInputs, DayFigures | Refusal]


@dataclass(frozen=True)
class RangeRun(Shown):
    records: tuple[RunRecord, ...]
    reused: int  # how many were up to date already
    last: Run
    warnings: tuple[Notice, ...]

    def to_json(self) -> Json:
        """The last date's figures, and a line for every date."""
        days = {"runs": [record_json(record) for record in self.records], "runs_reused": self.reused}
        return self.last.to_json() | days | {"warnings": plain(self.warnings)}


def run_range(
    database: Database, runner: Runner, first: dt.date, last: dt.date, carry: bool, workers: Workers, progress: Progress
) -> RangeRun:
    """Run and store the dates from `first` to `last` in order, reusing runs that are up to date."""
    if first > last:
        raise Refusal("usage", f"--from {first} is after --to {last}.")
    with database.reading() as connection:
        dates, notices = _dates_to_run(connection, runner, first, last, carry)
    records = list(_up_to_date(database, runner, dates, progress))
    reused, raised, run = len(records), Counter[str](), None
    waiting: deque[list[DayInputs]] = deque()
    try:
        for outcomes in workers.in_order(measure_days, _tasks(database, runner, dates[reused:], workers, waiting)):
            for run in _published(database, runner, list(zip(waiting.popleft(), outcomes, strict=False))):
                records.append(run.stored.record)
                reused += run.reused
                raised.update({notice.code for notice in run.warnings} if run.date != dates[-1] else ())
                progress(len(records), len(dates))
    except Refusal as refusal:
        kept = f" The {count_of(len(records), 'date')} before it stay stored." if records else ""
        raise type(refusal)(
            refusal.code,
            f"Stopped at {dates[len(records)]}.{kept} {refusal.message}",
            refusal.faults,
            refusal.fault_count,
        ) from None

    if run is None:
        with database.reading() as connection:
            run = Run(runs.read_run(connection, records[-1]), reused=True)
    if raised:
        listed = ", ".join(f"{code} on {count_of(days, 'day')}" for code, days in sorted(raised.items()))
        notices += (Notice("earlier_days_warned", f"Earlier days have warnings, shown by `audit show N`: {listed}."),)
    return RangeRun(tuple(records), reused, run, (*run.warnings, *notices))


def _published(database: Database, runner: Runner, days: Sequence[_Measured]) -> Iterator[Run]:
    """A few days share a transaction, and so its checks. If one is refused, the days before it are still stored."""
    for first in range(0, len(days), _DAYS_A_TRANSACTION):
        some = days[first : first + _DAYS_A_TRANSACTION]
        try:
            yield from _in_one_transaction(database, runner, some)
        except Refusal:
            if len(some) == 1:
                raise
            for day in some:
                yield from _in_one_transaction(database, runner, [day])


def _in_one_transaction(database: Database, runner: Runner, days: Sequence[_Measured]) -> list[Run]:
    if refusals := [figures for _, figures in days if isinstance(figures, Refusal)]:
        raise refusals[0]
    with database.writing() as connection:
        return [
            runner.publish(connection, inputs, figures) for inputs, figures in days if isinstance(figures, DayFigures)
        ]


def _dates_to_run(
    connection: Connection, runner: Runner, first: dt.date, last: dt.date, carry: bool
) -> tuple[list[dt.date], tuple[Notice, ...]]:
    """Dates with a book; and, if asked, the market days between them."""
    settings = runner.source.settings
    home_curves = [CURVE.key(name) for name in settings.curves if is_home_curve(CURVE.key(name), settings)]
    quoted = runner.source.market.history(connection, home_curves, None, last)
    if quoted:
        due = (QuoteTiming.of(key, settings).due(series.dates) for key, series in quoted.items())
        market_days = {date for dates in due for date in dates.tolist() if first <= date <= last}
    else:
        market_days = {
            date for n in range((last - first).days + 1) if (date := first + dt.timedelta(days=n)).weekday() < _SATURDAY
        }
    kind = "positions" if loads.dates_loaded(connection, "positions", dt.date.min, last) or carry else "sensitivities"
    with_book = loads.dates_loaded(connection, kind, first, last)
    dates = sorted(with_book | market_days if carry else with_book)
    if not dates:
        advice = (
            "No curve is quoted then either."
            if carry
            else "Load those days' books, or use --carry-positions for provisional figures."
        )
        raise Refusal("no_positions", f"No positions are loaded from {first} to {last}. {advice}")
    skipped = sorted(
        day for day in market_days - set(dates) if not (runner.calendar and runner.calendar.is_closed(day))
    )
    message = (
        f"{count_of(len(skipped), 'market day')} had no book and no run; "
        f"--carry-positions would fill in {name_some(skipped, 5)}."
    )
    return dates, (Notice("days_skipped", message),) if skipped else ()


def _up_to_date(
    database: Database, runner: Runner, dates: Sequence[dt.date], progress: Progress
) -> Iterator[RunRecord]:
    """The leading dates that need no new run. Every date after one that does will need one too."""
    for done, date in enumerate(dates):
        progress(done, len(dates))
        with database.reading() as connection:
            record = runner.already_run(connection, runner.inputs(connection, date))
        if record is None:
            return
        yield record
    progress(len(dates), len(dates))


def _tasks(
    database: Database, runner: Runner, dates: Sequence[dt.date], workers: Workers, waiting: deque[list[DayInputs]]
) -> Iterator[list[Snapshot]]:
    """Each task's inputs also join `waiting`, to meet their figures when those come back."""
    unread = deque(dates)
    while unread:
        with database.reading() as connection:
            task = [runner.inputs(connection, unread.popleft())]
            while workers.executor and unread and unread[0].month == task[0].snapshot.date.month:
                if sum(len(each.snapshot.book.desk_positions) for each in task) > _POSITIONS_A_TASK:
                    break
                task.append(runner.inputs(connection, unread.popleft()))
            snapshots = [runner.to_measure(connection, each) for each in task]
        waiting.append(task)
        yield snapshots
