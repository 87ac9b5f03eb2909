"""`audit replay`: calculating again from the inputs as they were known at the time."""

from dataclasses import dataclass, replace

from capital_engine.calculation.comparison import Comparison, Difference, compare_results
from capital_engine.calculation.conclusion import calculate, fingerprint
from capital_engine.calculation.snapshot import Snapshot
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.calculation.track_record import TrackRecord, charges_apart
from capital_engine.catalogue.plain_json import Json, fields_of
from capital_engine.domain.errors import Notice, Refusal
from capital_engine.domain.version import ENGINE_VERSION, corrections_since
from capital_engine.store.connecting.database import Connection, Database, StorageFailure
from capital_engine.store.results import runs
from capital_engine.workspace.runs.snapshots import InputSource
from capital_engine.workspace.tables.shown import Shown


@dataclass(frozen=True)
class Replay(Shown):
    run_id: int
    tolerance: float
    comparison: Comparison
    warnings: tuple[Notice, ...]

    @property
    def ok(self) -> bool:
        """Whether the replay found no difference."""
        return not self.comparison.differences

    def to_json(self) -> Json:
        """The verdict and any differences, as JSON."""
        return {"ok": self.ok} | fields_of(self, without=["comparison"]) | fields_of(self.comparison)


def replay_run(database: Database, run_id: int, tolerance: float) -> Replay:
    reading = database.reading()  # a database that cannot be opened is a refusal, not a failed replay
    try:
        with reading as connection:
            record = runs.run_by_id(connection, run_id)
            stored = runs.read_run(connection, record)
            snapshot, track_record = inputs_then(connection, stored)
        comparison = compare_results(stored.result, calculate(snapshot, track_record), tolerance)
    except (Refusal, ValueError, TypeError, ArithmeticError, LookupError) as error:
        if isinstance(error, StorageFailure) or getattr(error, "code", "") == "unknown_run":
            raise
        # It ran once, so what is stored is damaged.
        failure = Difference("the whole run", "calculated", f"cannot be: {error}")
        return Replay(run_id, tolerance, Comparison(0, 0.0, (failure,)), warnings=())

    if record.engine_version != ENGINE_VERSION:
        return Replay(run_id, tolerance, comparison, _version_notices(record.engine_version))
    if (now := fingerprint(snapshot, track_record)) != record.fingerprint:
        mismatch = Difference("fingerprint", record.fingerprint, now)
        comparison = replace(comparison, differences=(*comparison.differences, mismatch))
    return Replay(run_id, tolerance, comparison, ())


def _version_notices(version: str) -> tuple[Notice, ...]:
    message = f"Run by version {version} and replayed by {ENGINE_VERSION}, so fingerprints are not compared."
    notices = [Notice("engine_version", message)]
    if corrections := corrections_since(version):
        message = f"Corrected since version {version}, so figures that these touch will differ: "
        notices.append(Notice("corrected_since", f"{message}{'; '.join(corrections)}."))
    return tuple(notices)


def inputs_then(connection: Connection, run: StoredRun) -> tuple[Snapshot, TrackRecord]:
    """What the run was calculated from, whatever has been corrected since."""
    known_at = run.record.entry_id - 1
    source = InputSource(run.settings, run.rulebook, known_at, entity=run.record.entity)
    snapshot = source.day(connection, run.record.date, carry=True).snapshot
    companies = (
        runs.run_by_id(connection, run_id) for run_id in dict.fromkeys(each.run_id for each in run.result.apart)
    )
    apart = tuple(each for company in companies for each in charges_apart(company))
    return snapshot, replace(source.track_record(connection, snapshot, known_at)[0], apart=apart)
