"""Running one date. The costly work is done before the write lock is taken."""

import datetime as dt
from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import replace

from capital_engine.calculation.conclusion import (
    conclude,
    fingerprint,
    looking_back_first,
    prepared,
    require_official_horizon,
)
from capital_engine.calculation.day_figures import DayFigures, measure_day
from capital_engine.calculation.snapshot import Snapshot
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.calculation.track_record import TrackRecord, charges_apart
from capital_engine.domain.provenance import Actor, RunRecord
from capital_engine.internal_model.factors.fitters import FITS_A_PROCESS, fitter_standing_by
from capital_engine.store.chain.entries import head, new_entry
from capital_engine.store.connecting.database import Connection, Database
from capital_engine.store.inputs import loads, quotes
from capital_engine.store.results import runs
from capital_engine.store.results.fits import add_fits, fits_of_month
from capital_engine.workspace.config import Config
from capital_engine.workspace.runs.run_context import RunContext
from capital_engine.workspace.runs.run_summary import Run
from capital_engine.workspace.runs.snapshots import DayInputs, InputSource

_LARGE_BOOK_ROWS = 20_000  # a smaller one is read before a fitter could start
_MANY_SERIES = 2 * FITS_A_PROCESS


class Runner:
    """Of one scope. A group's run adds the charges of the companies that may not be netted, so it runs those first."""

    def __init__(
        self,
        config: Config,
        actor: Actor,
        *,
        carry: bool = False,
        reason: str | None = None,
        source: InputSource | None = None,
    ) -> None:
        if not config.overrides:
            require_official_horizon(config.settings, config.rulebook)
        self._config, self._actor, self._carry, self._reason = config, actor, carry, reason
        self.calendar = config.calendar
        self.source = source or InputSource(config.settings, config.rulebook, entity=config.entity)
        self._apart = [self.of_company(name) for name in config.settings.charged_apart(self.source.entity)]

    def of_company(self, name: str) -> "Runner":
        """It shares what this one, the group's, has read."""
        source = self.source.of_company(name)
        return Runner(self._config, self._actor, carry=self._carry, reason=self._reason, source=source)

    def inputs(self, connection: Connection, date: dt.date) -> DayInputs:
        """The snapshot of `date` as now stored, with the loads it came from."""
        return self.source.day(connection, date, carry=self._carry)

    def run(self, database: Database, date: dt.date) -> Run:
        """Calculate and store the run of `date`, or return the stored one if its inputs are the same."""
        with database.reading() as connection:
            will_fit = self._will_read_long_and_fit(connection, date)
        with fitter_standing_by() if will_fit else nullcontext():
            return self._run(database, date)

    def _will_read_long_and_fit(self, connection: Connection, date: dt.date) -> bool:
        """Whether it is the month's first night of a large book, or of many shares. A wrong guess costs only time."""
        settings, model = self._config.settings, self._config.settings.internal_model
        if "internal_model" not in (settings.rules.approaches or self._config.rulebook.approaches):
            return False
        book = loads.load_in_force(connection, "positions", date, head(connection).entry_id)
        rows = book.rows_loaded if book else 0
        is_large = rows >= _LARGE_BOOK_ROWS or (
            rows >= _MANY_SERIES and quotes.count_series(connection) >= _MANY_SERIES
        )
        return is_large and (model.refit == "daily" or not fits_of_month(connection, date))

    def _run(self, database: Database, date: dt.date) -> Run:
        for company in self._apart:
            company.run(database, date)
        with database.reading() as connection:
            inputs = self.inputs(connection, date)
            if same := self.already_run(connection, inputs):
                return Run(runs.read_run(connection, same), reused=True)
            snapshot = self.to_measure(connection, inputs)
        figures = measure_day(snapshot)
        with database.writing() as connection:
            return self.publish(connection, inputs, figures)

    def to_measure(self, connection: Connection, inputs: DayInputs) -> Snapshot:
        """With what the runs stored so far say of how to measure it."""
        if not looking_back_first(inputs.snapshot):
            return inputs.snapshot
        record, _ = self.source.track_record(connection, inputs.snapshot, head(connection).entry_id)
        return prepared(inputs.snapshot, record)

    def already_run(self, connection: Connection, inputs: DayInputs) -> RunRecord | None:
        date = inputs.snapshot.date
        apart = [company.already_run(connection, company.inputs(connection, date)) for company in self._apart]
        if not all(apart):
            return None
        return self._same_run(connection, inputs.snapshot, self._basis(connection, inputs, filter(None, apart))[1])

    def publish(self, connection: Connection, inputs: DayInputs, figures: DayFigures | None = None) -> Run:
        """Under the write lock, look again: a correction, or the same run, may have been stored meanwhile."""
        if inputs.last_load != loads.last_load_id(connection):
            measured, inputs = inputs, self.inputs(connection, inputs.snapshot.date)
            figures = figures if measured.snapshot.content_digest == inputs.snapshot.content_digest else None
        snapshot = inputs.snapshot
        apart = [company.publish(connection, company.inputs(connection, snapshot.date)) for company in self._apart]
        record, basis = self._basis(connection, inputs, (run.stored.record for run in apart))
        if same := self._same_run(connection, snapshot, basis):
            return Run(runs.read_run(connection, same), reused=True)

        to_measure = prepared(snapshot, record)  # a worker may have started before the earlier runs were stored
        if figures is None or figures.from_earlier_runs != to_measure.from_earlier_runs:
            figures = measure_day(to_measure)
        result = conclude(snapshot, figures, record)
        run_id = runs.next_run_id(connection)
        context = RunContext.of(connection, snapshot, record, basis.overrides, self.source.books)
        result = replace(result, notices=(*context.notices(result), *result.notices))
        summary = context.summary(run_id)
        with new_entry(connection, self._actor, "run", snapshot.date, summary, reason=self._reason) as entry:
            add_fits(entry, snapshot.date, figures.fits_made)
            runs.add_run(entry, run_id, snapshot, basis, result, context.supersedes)
        stored = StoredRun(runs.run_by_id(connection, run_id), result, snapshot.settings, snapshot.rulebook)
        return Run(stored, reused=False)

    def _basis(
        self, connection: Connection, inputs: DayInputs, apart: Iterable[RunRecord]
    ) -> tuple[TrackRecord, runs.RunBasis]:
        record, record_series = self.source.track_record(connection, inputs.snapshot, head(connection).entry_id)
        record = replace(record, apart=tuple(each for company in apart for each in charges_apart(company)))
        earliest = record.runs[0].date if record.is_full else None
        series, overrides = inputs.series | record_series, self._config.overrides
        basis = runs.RunBasis(
            book_load=inputs.book_load,
            capital_load=inputs.capital_load,
            series=series,
            earlier_runs_from=earliest,
            fingerprint=fingerprint(inputs.snapshot, record),
            overrides=overrides,
        )
        return record, basis

    @staticmethod
    def _same_run(connection: Connection, snapshot: Snapshot, basis: runs.RunBasis) -> RunRecord | None:
        if basis.overrides:
            return runs.what_if_run(connection, snapshot.date, basis)
        current = runs.official_run(connection, snapshot.date, snapshot.entity)
        return current if current and current.fingerprint == basis.fingerprint and not current.is_out_of_date else None
