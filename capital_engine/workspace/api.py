"""The public Python API. Each method does what the command of the same name does.

A method imports its own use case, so that a nightly run does not wait for the readers, reports and explanations.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

from capital_engine.domain.errors import Refusal
from capital_engine.domain.input_kinds import INPUT_KINDS
from capital_engine.domain.severity import gravest_first
from capital_engine.store.connecting.reuse import reusing_connections
from capital_engine.store.upgrading.migrating import Upgrade
from capital_engine.workspace.arguments import DateLike, Overrides, as_date, as_overrides
from capital_engine.workspace.audit.acknowledging import acknowledged_now
from capital_engine.workspace.context import Context
from capital_engine.workspace.nightly.repeated_warnings import with_repeats
from capital_engine.workspace.reports.stale_workbooks import stale_workbook_notices
from capital_engine.workspace.runs.executors import Progress, open_workers
from capital_engine.workspace.runs.run_summary import Run, with_holdings
from capital_engine.workspace.runs.running import Runner

if TYPE_CHECKING:
    from capital_engine.workspace.audit.api import Audit
    from capital_engine.workspace.loads.frames import FileOrFrame
    from capital_engine.workspace.loads.loading import Load
    from capital_engine.workspace.loads.withdrawing import QuoteWithdrawal, Withdrawal
    from capital_engine.workspace.nightly.batch import Batch, ClosedDay
    from capital_engine.workspace.questions import studies
    from capital_engine.workspace.questions.daily_pnl import Pnl
    from capital_engine.workspace.questions.history import History
    from capital_engine.workspace.questions.stressing import Stress
    from capital_engine.workspace.questions.what_if import WhatIf
    from capital_engine.workspace.reports.reporting import Report, Reports
    from capital_engine.workspace.reports.returns import WrittenReturn
    from capital_engine.workspace.runs.ranges import RangeRun
    from capital_engine.workspace.setup.suggesting import Suggestion

File = str | PathLike[str]


class FormOptions(TypedDict, total=False):
    """What can be stated about a file's form."""

    sheet: str | None
    encoding: str | None
    separator: str | None
    decimal: str | None
    date_order: str | None
    scale: str | float | None


class LoadOptions(FormOptions, total=False):
    """The flags of every `load`: a format's name, anything stated on top of it, `dry_run` and `reason`."""

    format: str | None
    dry_run: bool
    reason: str | None


def _silently(done: int, total: int) -> None:
    """The progress callback of a caller who gave none."""


class Workspace:
    """A folder with a capital.toml, and its database. Every method raises `Refusal` rather than guess.

    `database` is a URL or a SQLite file's `Path`, and `actor` the name that the audit log records. Each
    overrides its environment variable. A method that takes `entity` is of that company alone, or else of the group.
    """

    def __init__(self, folder: File = ".", *, database: str | Path | None = None, actor: str | None = None) -> None:
        self._context = Context(Path(folder), database, actor)

    @cached_property
    def audit(self) -> Audit:
        """The audit commands."""
        from capital_engine.workspace.audit.api import Audit

        return Audit(self._context)

    @classmethod
    def init(cls, folder: File = ".", *, sample: str = "starter") -> Workspace:
        """Write a commented capital.toml and a sample of each input file; or the sample `frtb-ima`."""
        from capital_engine.workspace.setup.starting import write_sample

        write_sample(sample, Path(folder))
        return cls(folder)

    @reusing_connections()
    def load(self, kind: str, file: FileOrFrame, date: DateLike | None = None, **options: Any) -> Load:
        """Any kind of input, with its own options beside those of every load. The methods below are short for this."""
        from capital_engine.workspace.loads.loading import load_file

        if kind not in INPUT_KINDS:
            raise Refusal("usage", f"{kind!r} is not a kind of input: {', '.join(INPUT_KINDS)}.")
        return load_file(self._context, INPUT_KINDS[kind], file, as_date(date) if date else None, options)

    def load_positions(
        self,
        file: FileOrFrame,
        date: DateLike,
        *,
        empty: bool = False,
        set_aside: int = 0,
        **options: Unpack[LoadOptions],
    ) -> Load:
        """Load the book held on `date`, without up to `set_aside` faulty rows. With `empty`, it may have no rows."""
        return self.load("positions", file, date, empty=empty, set_aside=set_aside, **options)

    def load_capital(self, file: FileOrFrame, date: DateLike, **options: Unpack[LoadOptions]) -> Load:
        """Load the capital figures of `date`."""
        return self.load("capital", file, date, **options)

    def load_curve(self, file: FileOrFrame, curve: str, **options: Unpack[LoadOptions]) -> Load:
        """Load a history of rates for `curve`, which capital.toml must name."""
        return self.load("curve", file, curve=curve, **options)

    def load_prices(self, file: FileOrFrame, id: str | None = None, **options: Unpack[LoadOptions]) -> Load:
        """Load a history of prices; `id` names the instrument of a file with only one."""
        return self.load("prices", file, id=id, **options)

    def load_volatilities(self, file: FileOrFrame, id: str | None = None, **options: Unpack[LoadOptions]) -> Load:
        """Load histories of implied volatility; `id` names the series of a file with only one."""
        return self.load("volatilities", file, id=id, **options)

    def load_spreads(self, file: FileOrFrame, id: str | None = None, **options: Unpack[LoadOptions]) -> Load:
        """Load histories of credit spreads, in percent; `id` names the series of a file with only one."""
        return self.load("spreads", file, id=id, **options)

    def load_fx(
        self, file: FileOrFrame, *, per: str | None = None, currency: str | None = None, **options: Unpack[LoadOptions]
    ) -> Load:
        """Load a history of exchange rates: of one `currency`, or of many in units `per` one."""
        return self.load("fx", file, per=per, currency=currency, **options)

    def load_pnl(self, file: FileOrFrame, **options: Unpack[LoadOptions]) -> Load:
        """Load a history of actual daily profit and loss, for the backtest."""
        return self.load("pnl", file, **options)

    def load_track_record(self, file: FileOrFrame, **options: Unpack[LoadOptions]) -> Load:
        """Load another system's daily VaR and profit and loss, for the average and the backtest."""
        return self.load("track-record", file, **options)

    def load_observations(self, file: FileOrFrame, **options: Unpack[LoadOptions]) -> Load:
        """Load the days on which risk factors had real prices. They add to those loaded before."""
        return self.load("observations", file, **options)

    def load_schedules(self, file: FileOrFrame, **options: Unpack[LoadOptions]) -> Load:
        """Load bonds' repayments and coupon steps. An id's rows replace its whole earlier schedule."""
        return self.load("schedules", file, **options)

    def load_sensitivities(
        self, file: FileOrFrame, date: DateLike, *, empty: bool = False, **options: Unpack[LoadOptions]
    ) -> Load:
        """Load the bank's own FRTB sensitivities of `date`. With `empty`, a file with no rows says that it has none."""
        return self.load("sensitivities", file, date, empty=empty, **options)

    def suggest_format(
        self, file: FileOrFrame, *, name: str | None = None, date: DateLike | None = None, **form: Unpack[FormOptions]
    ) -> Suggestion:
        """A [formats.NAME] entry for a positions or curve file, tried on the book's `date` if that is given."""
        from capital_engine.workspace.loads.frames import as_file
        from capital_engine.workspace.setup.suggesting import suggest_format

        with as_file(self._context, file, keep=False) as source:
            return suggest_format(source.path, name, as_date(date) if date else None, form)

    @reusing_connections()
    def withdraw(self, load_id: int, *, reason: str) -> Withdrawal:
        """Later runs ignore the load. It stays stored, and runs that used it become out of date."""
        from capital_engine.workspace.loads.withdrawing import withdraw_load

        with self._context.attempt("withdraw"), self._context.database.writing() as connection:
            done = withdraw_load(connection, load_id, reason, self._context.actor)
        return replace(done, warnings=(*done.warnings, *stale_workbook_notices(self._context)))

    @reusing_connections()
    def withdraw_quote(self, series: str, date: DateLike, *, tenor: str | None = None, reason: str) -> QuoteWithdrawal:
        """Later runs treat the day as unquoted. The quote stays stored, and runs that used it become out of date."""
        from capital_engine.workspace.loads.withdrawing import withdraw_quote

        context, quoted_on = self._context, as_date(date)
        with context.attempt("withdraw"):
            currency = context.config().settings.bank.currency
            with context.database.writing() as connection:
                done = withdraw_quote(connection, series, quoted_on, tenor, reason, currency, context.actor)
        return replace(done, warnings=tuple(stale_workbook_notices(context)))

    def value(self, date: DateLike, *, overrides: Overrides = (), entity: str | None = None) -> studies.Values:
        """The market value of the book of `date`, in the reporting currency. Nothing is stored."""
        from capital_engine.calculation.studies import value_snapshot
        from capital_engine.workspace.questions import studies

        snapshot = studies.snapshot_of(self._context.of(entity), as_date(date), as_overrides(overrides))
        return studies.Values(value_snapshot(snapshot), snapshot.book)

    @reusing_connections()
    def run(
        self,
        date: DateLike,
        *,
        overrides: Overrides = (),
        carry_positions: bool = False,
        reason: str | None = None,
        entity: str | None = None,
    ) -> Run:
        """With `overrides` it is a what-if, which never enters an official average or backtest."""
        with self._context.attempt("run", as_date(date)):
            run = self._runner(overrides, carry_positions, reason, entity).run(self._context.database, as_date(date))
        run = self._as_shown(run)
        is_rerun = run.stored.record.supersedes and not run.reused
        return replace(run, passing_warnings=stale_workbook_notices(self._context, [run.date])) if is_rerun else run

    @reusing_connections()
    def run_range(
        self,
        first: DateLike,
        last: DateLike,
        *,
        overrides: Overrides = (),
        carry_positions: bool = False,
        reason: str | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
        progress: Progress = _silently,
        entity: str | None = None,
    ) -> RangeRun:
        """Dates are stored as they are finished, so repeating an interrupted range resumes it."""
        from capital_engine.workspace.runs.ranges import run_range

        with self._context.attempt("run", as_date(last)):
            runner = self._runner(overrides, carry_positions, reason, entity)
            with open_workers(workers, scheduler) as pool:
                done = run_range(
                    self._context.database, runner, as_date(first), as_date(last), carry_positions, pool, progress
                )
        rerun = [record.date for record in done.records if record.supersedes]
        warnings = gravest_first((*done.warnings, *stale_workbook_notices(self._context, rerun)))
        return replace(done, last=self._as_shown(done.last), warnings=warnings)

    @reusing_connections()
    def batch(self, date: DateLike, *, reason: str | None = None, entity: str | None = None) -> Batch | ClosedDay:
        """Load the files that [batch] names for `date`, run it and write its workbook, unless the day is `closed`."""
        from capital_engine.workspace.nightly.batch import ClosedDay, run_batch

        with self._context.attempt("batch", as_date(date)):
            done = run_batch(self._context.of(entity), as_date(date), reason)
        return done if isinstance(done, ClosedDay) else self._with_holdings(done)

    @reusing_connections()
    def report(
        self,
        date: DateLike | None = None,
        *,
        run_id: int | None = None,
        out: File | None = None,
        language: str | None = None,
        template: File | None = None,
        entity: str | None = None,
        brief: bool = False,
    ) -> Report:
        """Write the workbook of the official run of `date`, or of `run_id`, and say where it is.

        With `brief`, it has only the few sheets that management reads, and a file of its own.
        """
        from capital_engine.workspace.reports.reporting import find_run, write_report

        with self._context.database.reading() as connection:
            run = find_run(connection, None if date is None else as_date(date), run_id, entity)
        return write_report(
            self._context, run, Path(out) if out else None, language, Path(template) if template else None, brief
        )

    @reusing_connections()
    def report_range(
        self,
        first: DateLike,
        last: DateLike,
        *,
        language: str | None = None,
        template: File | None = None,
        progress: Progress = _silently,
        entity: str | None = None,
        brief: bool = False,
    ) -> Reports:
        """The workbook of each official run in the range, each in its usual place."""
        from capital_engine.workspace.reports.reporting import write_reports

        form = Path(template) if template else None
        return write_reports(self._context.of(entity), as_date(first), as_date(last), language, form, progress, brief)

    @reusing_connections()
    def report_return(
        self,
        name: File,
        date: DateLike | None = None,
        *,
        first: DateLike | None = None,
        run_id: int | None = None,
        out: File | None = None,
        language: str | None = None,
        entity: str | None = None,
    ) -> WrittenReturn:
        """Fill a built-in return, or the bank's own from its file, and log that. `first` starts its period."""
        from capital_engine.workspace.reports.returns import RETURN, ReturnRequest, write_return

        last, since = (None if each is None else as_date(each) for each in (date, first))
        request = ReturnRequest(fspath(name), last, run_id, since, Path(out) if out else None, language)
        with self._context.attempt(RETURN, last):
            return write_return(self._context.of(entity), request)

    def diagnose(self, date: DateLike, *, overrides: Overrides = (), entity: str | None = None) -> studies.Diagnostics:
        """Statistical tests and the chosen volatility model of each risk factor at `date`. Nothing is stored."""
        from capital_engine.calculation.studies import diagnose_snapshot
        from capital_engine.workspace.questions import studies

        snapshot = studies.snapshot_of(self._context.of(entity), as_date(date), as_overrides(overrides))
        return studies.Diagnostics(diagnose_snapshot(snapshot))

    def backtest(
        self,
        date: DateLike,
        *,
        days: int | None = None,
        overrides: Overrides = (),
        compare: Sequence[str] = (),
        workers: int | None = None,
        scheduler: str | None = None,
        progress: Progress = _silently,
        entity: str | None = None,
    ) -> studies.Backtest:
        """Each of `compare` is a method's name, or settings such as `volatility=ewma,tail=normal`."""
        from capital_engine.workspace.questions import studies

        with open_workers(workers, scheduler) as pool:
            return studies.backtest(
                self._context.of(entity), as_date(date), days, as_overrides(overrides), compare, pool, progress
            )

    def stress(self, date: DateLike, *, overrides: Overrides = (), entity: str | None = None) -> Stress:
        """Revalue the book under Basel's rate shocks, the scenarios of [stress] and its worst spells.

        Nothing is stored.
        """
        from capital_engine.workspace.questions.stressing import stress_day

        return stress_day(self._context.of(entity), as_date(date), as_overrides(overrides))

    @reusing_connections()
    def what_if(
        self,
        date: DateLike,
        *,
        add: FileOrFrame | None = None,
        remove: str | Sequence[str] = (),
        without_book: str | Sequence[str] = (),
        each: bool = False,
        format: str | None = None,
        overrides: Overrides = (),
        entity: str | None = None,
    ) -> WhatIf:
        """The charges, ratios and limits with the trades of `add`, and without some ids or desks.

        With `each`, every row or group of the file is also tried alone. Only a line in the audit log is stored.
        """
        from capital_engine.workspace.loads.frames import as_file
        from capital_engine.workspace.questions.what_if import Question, what_if

        ids, desks = ((names,) if isinstance(names, str) else tuple(names) for names in (remove, without_book))
        question = Question(as_date(date), None, ids, desks, each, format, tuple(as_overrides(overrides)))
        if add is None or (isinstance(add, str) and not add):
            return what_if(self._context.of(entity), question)
        with as_file(self._context, add) as trades:
            answer = what_if(self._context.of(entity), replace(question, add=trades.path))
        return replace(answer, warnings=trades.located(answer.warnings))

    def pnl(self, date: DateLike, *, book: str | None = None, entity: str | None = None) -> Pnl:
        """What the previous official book made by `date`, by cause: for the bank, each company, desk and position.

        Nothing is stored.
        """
        from capital_engine.workspace.questions.daily_pnl import pnl_of_day

        return pnl_of_day(self._context.of(entity), as_date(date), book)

    def history(
        self, first: DateLike, last: DateLike, *, book: str | None = None, entity: str | None = None
    ) -> History:
        """Each official run's charges, ratios, VaR, profit and loss and use of limits: the bank's, or one desk's."""
        from capital_engine.workspace.questions.history import read_history

        return read_history(self._context.of(entity), as_date(first), as_date(last), book)

    def upgrade_database(self) -> Upgrade:
        """Bring the database's schema up to this version, and say what was done."""
        return self._context.database.upgrade()

    def _as_shown(self, run: Run) -> Run:
        return with_holdings(self._context.database, with_repeats(self._context, acknowledged_now(self._context, run)))

    def _with_holdings(self, batch: Batch) -> Batch:
        companies = {name: self._with_holdings(own) for name, own in batch.entities.items()}
        return replace(batch, run=with_holdings(self._context.database, batch.run), entities=companies)

    def _runner(self, overrides: Overrides, carry: bool, reason: str | None, entity: str | None) -> Runner:
        return Runner(
            self._context.of(entity).config(as_overrides(overrides)), self._context.actor, carry=carry, reason=reason
        )
