"""Which runs a return reads besides its own: a period's, an earlier date's, or another scope's."""

import calendar
import datetime as dt
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Protocol

from capital_engine.calculation.stored_run import StoredRun
from capital_engine.domain.advice import entity_flag
from capital_engine.domain.errors import Notice, Refusal, count_of, name_some
from capital_engine.domain.provenance import RunRecord
from capital_engine.returns.expressions import InScope, OverPeriod
from capital_engine.returns.figures import RunFigures

IsClosed = Callable[[dt.date], bool]

_A_DAY = dt.timedelta(days=1)
_LONGEST_CLOSURE = 31  # days


class Archive(Protocol):
    """The stored runs, and the bank's calendar."""

    def official(self, entity: str | None, first: dt.date, last: dt.date, limit: int | None) -> list[RunRecord]:
        """The latest `limit` official runs of those dates, oldest first."""

    def read(self, record: RunRecord, figures: Collection[str]) -> StoredRun:
        """The run, with at least what those figures are made from."""

    def is_closed(self, date: dt.date) -> bool: ...


@dataclass(frozen=True)
class Viewpoint:
    """Where a path is read."""

    entity: str | None
    date: dt.date
    first: dt.date | None  # of the period that ends on `date`
    in_period: bool = False  # it is one of a period's many runs


def ends_month(date: dt.date, is_closed: IsClosed) -> bool:
    """Whether no later day of its month is open."""
    return all(is_closed(day) for day in _days(date + _A_DAY, _month_end(date)))


class Runs:
    """Finds and reads each run once, and remembers which were used and which were missing."""

    def __init__(self, run: StoredRun, archive: Archive, figures: Collection[str], of_periods: Collection[str]) -> None:
        self.run, self._archive = run, archive
        self._wanted = {False: figures, True: of_periods}
        self._official = cache(archive.official)
        self._records = {(run.record.entity, run.record.date): run.record}
        self._figures = {(run.record.run_id, False): RunFigures(run, figures)}
        self.used = {run.record.run_id: run.record}
        self.has_period = False
        self._missing: dict[str | None, set[dt.date]] = {}
        self._notices: dict[Notice, None] = {}

    def at(self, viewpoint: Viewpoint) -> RunFigures | None:
        """None, with a warning, if there is no such run."""
        record = self._record(viewpoint.entity, viewpoint.date)
        if record is None:
            self._missing.setdefault(viewpoint.entity, set()).add(viewpoint.date)
            return None
        if viewpoint.in_period:
            _require_current([record])
        key = record.run_id, viewpoint.in_period
        if key not in self._figures:
            wanted = self._wanted[viewpoint.in_period]
            run = self.run if record is self.run.record else self._archive.read(record, wanted)
            if run.result.currency != self.run.result.currency:
                raise Refusal(
                    "nothing_in_common",
                    f"The run of {record.date} is in {run.result.currency}, and this return in "
                    f"{self.run.result.currency}.",
                )
            self._figures[key], self.used[record.run_id] = RunFigures(run, wanted), record
        return self._figures[key]

    def first_date(self, viewpoint: Viewpoint) -> dt.date:
        if viewpoint.first is None:
            raise Refusal("usage", "This return has figures over a period. Give its first date with --from.")
        self.has_period = True
        return viewpoint.first

    def over(self, period: OverPeriod, viewpoint: Viewpoint) -> list[Viewpoint]:
        """One for each of the period's runs, oldest first."""
        entity, last = viewpoint.entity, viewpoint.date
        first = dt.date.min if period.runs else self.first_date(viewpoint)
        for record in (found := self._official(entity, first, last, period.runs)):
            self._records.setdefault((entity, record.date), record)
        dates = {record.date for record in found} | ({last} if self._record(entity, last) else set())
        kept = sorted(dates)[-period.runs :] if period.runs else sorted(dates)
        _require_current([self._records[entity, date] for date in kept])
        if period.runs and len(kept) < period.runs:
            message = f"A figure over {period.runs} runs to {last} rests on only {len(kept)}."
            self._notices[Notice("return_run_missing", message)] = None
        days = _days(min(kept, default=last) if period.runs else first, last)
        if missing := {day for day in days if day not in dates and not self._archive.is_closed(day)}:
            self._missing.setdefault(entity, set()).update(missing)
        return [replace(viewpoint, date=date, in_period=True) for date in kept]

    def before(self, months: int, viewpoint: Viewpoint) -> Viewpoint:
        """A month's end goes to a month's end, and a closed day with no run to the open day before it."""
        date = _months_before(viewpoint.date, months)
        if ends_month(viewpoint.date, self._archive.is_closed):
            date = _month_end(date)
        for _ in range(_LONGEST_CLOSURE):
            if self._record(viewpoint.entity, date) or not self._archive.is_closed(date):
                break
            date -= _A_DAY
        first = viewpoint.first and min(_months_before(viewpoint.first, months), date)
        return replace(viewpoint, date=date, first=first)

    def within(self, scope: InScope, viewpoint: Viewpoint) -> Viewpoint:
        settings = self.run.settings
        if scope.scope == "group" or (scope.scope == "alone" and not settings.entities):
            return replace(viewpoint, entity=None)
        entity = scope.entity if scope.scope == "entity" else self.run.record.entity or settings.bank.name
        if scope.scope == "alone" and entity not in settings.entities:
            raise Refusal(
                "usage",
                "This return has figures of the bank alone. Say with --entity which company that is: "
                f"{name_some(settings.entities)}.",
            )
        settings.of_company(str(entity))  # refuses one that is not declared
        return replace(viewpoint, entity=entity)

    def notices(self) -> Iterator[Notice]:
        """Of the runs that were missing, and of those that were used and are not final."""
        yield from self._notices
        for entity, dates in self._missing.items():
            yield Notice(
                "return_run_missing",
                f"There is no official run{f' of {entity}' if entity else ''} for {name_some(sorted(dates), 5)}. "
                f"A cell of such a date is blank, and a period's figure is of its other dates. Use `run --date D"
                f"{entity_flag(entity)}`, or list the day under [calendar] if the bank was closed.",
            )
        doubts: dict[tuple[str, str], Callable[[RunRecord], object]] = {
            ("run_not_current", "out of date"): lambda record: record.is_out_of_date,
            ("run_not_current", "not official"): lambda record: record.status != "official",
            ("return_run_incomplete", "incomplete, with rows set aside"): lambda record: record.incomplete,
            ("return_run_provisional", "provisional"): lambda record: record.provisional,
            ("return_run_unapproved", "not approved"): lambda record: not record.approvals,
        }
        for (code, doubt), applies in doubts.items():
            if found := [record for _, record in sorted(self.used.items()) if applies(record)]:
                rests = f"The return rests on {count_of(len(found), 'run')} that {'is' if len(found) == 1 else 'are'}"
                yield Notice(code, f"{rests} {doubt}: {name_some(found, 5, _named)}.")

    def _record(self, entity: str | None, date: dt.date) -> RunRecord | None:
        return self._records.get((entity, date)) or next(iter(self._official(entity, date, date, 1)), None)


def _require_current(records: Sequence[RunRecord]) -> None:
    if stale := [record for record in records if record.is_out_of_date]:
        span = f"--from {stale[0].date} --to {records[-1].date}{entity_flag(stale[0].entity)}"
        raise Refusal(
            "return_out_of_date",
            f"A figure over a period cannot be filled from runs that are out of date. Use `run {span}` first.",
            [f"{_named(record)}: {'; '.join(record.out_of_date_because)}" for record in stale],
        )


def _named(record: RunRecord) -> str:
    return f"run {record.run_id} of {record.date}{f' ({record.entity})' if record.entity else ''}"


def _days(first: dt.date, last: dt.date) -> Iterator[dt.date]:
    return (first + days * _A_DAY for days in range((last - first).days + 1))


def _month_end(date: dt.date) -> dt.date:
    return date.replace(day=calendar.monthrange(date.year, date.month)[1])


def _months_before(date: dt.date, months: int) -> dt.date:
    year, month = divmod(12 * date.year + date.month - 1 - months, 12)
    end = _month_end(dt.date(year, month + 1, 1))
    return end.replace(day=min(date.day, end.day))
