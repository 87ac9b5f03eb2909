"""Replays and differences: calculating again from the inputs as they were known at the time."""

from dataclasses import dataclass, replace

from capital_engine.calculation.changes import Change, Mover, Side, factor_movers, largest_movers, split_change
from capital_engine.calculation.comparison import Comparison, Difference, compare_results
from capital_engine.calculation.conclusion import calculate, fingerprint
from capital_engine.calculation.frtb_changes import frtb_movers
from capital_engine.calculation.ratio_changes import CapitalChange, capital_changes, ratio_changes
from capital_engine.calculation.setting_changes import SettingChange, setting_changes
from capital_engine.calculation.snapshot import Snapshot, snapshot_series
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.calculation.term_changes import TermChange, term_changes
from capital_engine.calculation.track_record import TrackRecord
from capital_engine.domain.errors import Notice, Refusal, name_some
from capital_engine.domain.market import MarketHistory
from capital_engine.domain.version import ENGINE_VERSION, corrections_since
from capital_engine.store import runs
from capital_engine.store.database import Connection, Database, StorageFailure
from capital_engine.workspace.plain_json import Json, fields_of, keyed, plain
from capital_engine.workspace.reporting import find_run
from capital_engine.workspace.snapshots import InputSource
from capital_engine.workspace.tables import of_diff
from capital_engine.workspace.tables.table import Tables
from capital_engine.workspace.tables.tabular import Tabular


@dataclass(frozen=True)
class Replay:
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


@dataclass(frozen=True, eq=False)
class Diff(Tabular):
    before: StoredRun
    after: StoredRun
    charges: dict[str, Change]
    movers: dict[str, tuple[Mover, ...]]
    warnings: tuple[Notice, ...]
    terms: tuple[TermChange, ...] = ()

    @property
    def settings(self) -> tuple[SettingChange, ...]:
        """The settings that differ, and the engine's version if it does."""
        changes = setting_changes(*((run.settings, run.rulebook) for run in (self.before, self.after)))
        versions = SettingChange("engine_version", self.before.record.engine_version, self.after.record.engine_version)
        return changes if versions.before == versions.after else (*changes, versions)

    @property
    def capital(self) -> tuple[CapitalChange, ...]:
        """The changes in the capital items, in the reporting currency."""
        return capital_changes(self.before.result, self.after.result)

    @property
    def ratios(self) -> dict[str, dict[str, Change]]:
        """The changes in the capital ratios, by approach and then by ratio."""
        return ratio_changes(self.before.result, self.after.result)

    def to_json(self) -> Json:
        """Both runs and the changes between them, as JSON."""
        document = {
            "before": _side_json(self.before),
            "after": _side_json(self.after),
            "currency": self.after.result.currency,
            "settings": keyed(self.settings, "key"),
            "charges": _changes_json(self.charges),
            "capital": keyed(self.capital, "item"),
            "ratios": {approach: _changes_json(ratios) for approach, ratios in self.ratios.items()},
            "movers": self.movers,
            "terms": self.terms,
            "warnings": self.warnings,
        }
        return dict(plain(document))

    def _tables(self) -> Tables:
        return {
            "changes": lambda: of_diff.changes(self.charges, self.ratios, self.capital, self.movers),
            "settings": lambda: of_diff.settings(self.settings),
            "terms": lambda: of_diff.terms(self.terms),
        }


def _side_json(run: StoredRun) -> Json:
    ratios = {each.approach: each.car_pct for each in run.result.adequacy}
    return {"run_id": run.record.run_id, "date": run.record.date, "car_pct": ratios}


def _changes_json(changes: dict[str, Change]) -> Json:
    return {name: fields_of(each) | {"change": each.after - each.before} for name, each in changes.items()}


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


def diff_runs(database: Database, run_id: int, other_id: int, top: int, desk: str | None = None) -> Diff:
    """With a `desk`, the changes in FRTB's classes, buckets, factors and issuers are that desk's."""
    with database.reading() as connection:
        before, after = find_run(connection, None, run_id), find_run(connection, None, other_id)
        if before.result.currency != after.result.currency:
            raise Refusal("nothing_in_common", "The two runs are in different reporting currencies.")
        if desk is not None:
            _require_frtb_desk(desk, before, after)
        old, new = sorted((before, after), key=lambda run: (run.record.date, run.record.run_id))
        (old_snapshot, old_record), (new_snapshot, _) = (inputs_then(connection, old), inputs_then(connection, new))
        market = _older_market(connection, old, new, old_snapshot, new_snapshot)
    sides = (
        Side(old_snapshot, old.result, old.record.engine_version),
        Side(new_snapshot, new.result, new.record.engine_version),
    )
    charges, notices = split_change(*sides, market, old_record)
    if old is not before:
        charges = {approach: change.reversed() for approach, change in charges.items()}
    if alone := sorted(set(before.record.charges) ^ set(after.record.charges)):
        notices += (Notice("approach_in_one_run", f"In only one of the runs, so not compared: {', '.join(alone)}."),)
    results = before.result, after.result
    return Diff(
        before=before,
        after=after,
        charges=charges,
        movers=largest_movers(*results, top) | factor_movers(*results, top) | frtb_movers(*results, top, desk),
        warnings=notices,
        terms=term_changes(old_snapshot, new_snapshot) if old is before else term_changes(new_snapshot, old_snapshot),
    )


def _require_frtb_desk(desk: str, *both: StoredRun) -> None:
    desks = sorted({each.desk for run in both for each in run.result.desks})
    if desk not in desks or not all(run.result.frtb and run.result.frtb.desks for run in both):
        message = (
            f"--book needs two runs with FRTB by desk, and one of their desks: {name_some(desks) or 'they have none'}."
        )
        raise Refusal("unknown_desk", message)


def inputs_then(connection: Connection, run: StoredRun) -> tuple[Snapshot, TrackRecord]:
    """What the run was calculated from, whatever has been corrected since."""
    known_at = run.record.entry_id - 1
    source = InputSource(run.settings, run.rulebook, known_at)
    snapshot = source.day(connection, run.record.date, carry=True).snapshot
    return snapshot, source.track_record(connection, snapshot, known_at)[0]


def _older_market(connection: Connection, old: StoredRun, new: StoredRun, *snapshots: Snapshot) -> MarketHistory:
    """The older run's market, with the newer run's knowledge only for series that the older one lacked."""
    keys = {key for snapshot in snapshots for key in snapshot_series(snapshot.book, new.settings)}
    then, since = (
        InputSource(new.settings, new.rulebook, run.record.entry_id - 1).market(connection, keys, None, old.record.date)
        for run in (old, new)
    )
    used = snapshot_series(snapshots[0].book, new.settings)
    return {**since, **{key: series for key, series in then.items() if key in used or key not in since}}
