"""`audit diff`: what changed between two stored runs, and why."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from capital_engine.calculation.changes import (
    Change,
    Mover,
    Side,
    between_stored,
    charges_of,
    factor_movers,
    largest_movers,
)
from capital_engine.calculation.conclusion import calculate
from capital_engine.calculation.frtb_changes import frtb_movers
from capital_engine.calculation.group_changes import regrouped_side, split_group_change
from capital_engine.calculation.ima_changes import ImaChange, ima_changes
from capital_engine.calculation.ratio_changes import CapitalChange, capital_changes, ratio_changes
from capital_engine.calculation.setting_changes import SettingChange, setting_changes
from capital_engine.calculation.snapshot import Snapshot, snapshot_series
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.calculation.term_changes import TermChange, term_changes
from capital_engine.calculation.track_record import TrackRecord
from capital_engine.catalogue.plain_json import Json, fields_of, keyed, plain
from capital_engine.domain.errors import Notice, Refusal, name_some
from capital_engine.domain.market import MarketHistory
from capital_engine.domain.series import SeriesKey
from capital_engine.domain.version import ENGINE_VERSION, corrections_since
from capital_engine.store.connecting.database import Connection, Database
from capital_engine.workspace.audit.recalculating import inputs_then
from capital_engine.workspace.reports.reporting import find_run
from capital_engine.workspace.runs.market_source import MarketSource
from capital_engine.workspace.runs.snapshots import InputSource
from capital_engine.workspace.tables import of_diff
from capital_engine.workspace.tables.table import Tables, table_of_rows
from capital_engine.workspace.tables.tabular import Tabular


@dataclass(frozen=True, eq=False)
class Diff(Tabular):
    before: StoredRun
    after: StoredRun
    charges: dict[str, Change]
    movers: dict[str, tuple[Mover, ...]]
    warnings: tuple[Notice, ...]
    terms: tuple[TermChange, ...] = ()
    # By run, for each that another version of the engine made: its charges as this version calculates them.
    recalculated: dict[int, dict[str, float]] = field(default_factory=dict)
    frtb_ima: tuple[ImaChange, ...] = ()  # in desks' standing, in the factors that fail, and in stress periods

    @property
    def corrections(self) -> tuple[str, ...]:
        """What the engine has corrected since the earlier of the two runs' versions."""
        return _corrections_since((self.before, self.after))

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
            "before": self._side_json(self.before),
            "after": self._side_json(self.after),
            "entity": self.after.record.entity,
            "currency": self.after.result.currency,
            "settings": keyed(self.settings, "key"),
            "charges": _changes_json(self.charges),
            "capital": keyed(self.capital, "item"),
            "ratios": {approach: _changes_json(ratios) for approach, ratios in self.ratios.items()},
            "movers": self.movers,
            "terms": self.terms,
            "frtb_ima": self.frtb_ima,
            "corrections": self.corrections,
            "warnings": self.warnings,
        }
        return dict(plain(document))

    def _tables(self) -> Tables:
        tables: Tables = {
            "changes": lambda: of_diff.changes(self.charges, self.ratios, self.capital, self.movers),
            "settings": lambda: of_diff.settings(self.settings),
            "terms": lambda: of_diff.terms(self.terms),
            "corrections": lambda: of_diff.corrections(self.corrections),
        }
        return {**tables, "frtb_ima": lambda: table_of_rows(map(vars, self.frtb_ima))} if self.frtb_ima else tables

    def _side_json(self, run: StoredRun) -> Json:
        return {
            "run_id": run.record.run_id,
            "date": run.record.date,
            "car_pct": {each.approach: each.car_pct for each in run.result.adequacy},
            "engine_version": run.record.engine_version,
            "recalculated_charges": self.recalculated.get(run.record.run_id),
        }


def _changes_json(changes: dict[str, Change]) -> Json:
    return {name: fields_of(each) | {"change": each.after - each.before} for name, each in changes.items()}


def diff_runs(database: Database, run_id: int, other_id: int, top: int, desk: str | None = None) -> Diff:
    """With a `desk`, the changes in FRTB's classes, buckets, factors and issuers are that desk's."""
    with database.reading() as connection:
        before, after = find_run(connection, None, run_id), find_run(connection, None, other_id)
        if before.result.currency != after.result.currency:
            raise Refusal("nothing_in_common", "The two runs are in different reporting currencies.")
        _require_same_scope(before, after)
        if desk is not None:
            _require_frtb_desk(desk, before, after)
        old, new = sorted((before, after), key=lambda run: (run.record.date, run.record.run_id))
        old_snapshot, old_record = inputs_then(connection, old)
        new_snapshot, new_record = inputs_then(connection, new)
        market = _older_market(connection, old, new, old_snapshot, new_snapshot)
    # The steps between the ends are this version's, so the ends must be too, or corrections would pass for causes.
    old_side, old_notices = _by_this_version(old, old_snapshot, old_record)
    new_side, new_notices = _by_this_version(new, new_snapshot, new_record)
    regrouped, of_regrouping = _regrouped(database, old, old_side, new)
    charges, notices = split_group_change(old_side, new_side, market, regrouped)
    recalculated = {
        run.record.run_id: charges_of(side.result)
        for run, side in ((old, old_side), (new, new_side))
        if side.result is not run.result
    }
    if recalculated:
        charges = between_stored(charges, old.result, new.result)
    notices = (
        *_other_version_notices((old, new)),
        *dict.fromkeys((*old_notices, *new_notices)),
        *of_regrouping,
        *notices,
    )
    if old is not before:
        charges = {approach: change.reversed() for approach, change in charges.items()}
    if alone := sorted(set(before.record.charges) ^ set(after.record.charges)):
        notices += (Notice("approach_in_one_run", f"In only one of the runs, so not compared: {', '.join(alone)}."),)
    for run in (before, after):
        for notice in (each.notice(run.rulebook) for each in run.result.not_calculated):
            notices += (Notice(notice.code, f"In run {run.record.run_id}: {notice.message}"),)
        if run.result.incomplete:
            rows = name_some(f"{row.id} (row {row.file_row})" for row in run.result.set_aside)
            notices += (Notice("rows_set_aside", f"Run {run.record.run_id} is incomplete, as it set aside {rows}."),)
    results = before.result, after.result
    return Diff(
        before=before,
        after=after,
        charges=charges,
        movers=largest_movers(*results, top) | factor_movers(*results, top) | frtb_movers(*results, top, desk),
        warnings=notices,
        terms=term_changes(old_snapshot, new_snapshot) if old is before else term_changes(new_snapshot, old_snapshot),
        recalculated=recalculated,
        frtb_ima=ima_changes(*results, desk),
    )


def _require_same_scope(*both: StoredRun) -> None:
    """Between two companies, the difference of their books would pass for trades, and of their records for time."""
    if len({run.record.entity for run in both}) > 1:
        whose = " and ".join(f"run {run.record.run_id} is of {run.record.entity or 'the group'}" for run in both)
        message = f"A change has causes only within one company, or within the group, but {whose}."
        raise Refusal("nothing_in_common", f"{message} The group's workbook sets their figures side by side.")


def _regrouped(
    database: Database, old: StoredRun, side: Side, new: StoredRun
) -> tuple[Side | None, tuple[Notice, ...]]:
    """The older day of the companies that net in the newer run. None if the same companies are apart in both."""
    was_apart, is_apart = (set(run.settings.charged_apart(run.record.entity)) for run in (old, new))
    if was_apart == is_apart:
        return None, ()
    settings = old.settings.model_copy(update={"entities": new.settings.entities})
    source = InputSource(settings, old.rulebook, old.record.entry_id - 1)
    try:
        with database.reading() as connection:
            snapshot = source.day(connection, old.record.date, carry=True).snapshot
        return regrouped_side(side, snapshot), ()
    except Refusal as refusal:
        message = (
            f"The book of run {old.record.run_id} cannot be split as that of run {new.record.run_id} is, so what "
            f"joins or leaves the companies that net is counted with the positions. {refusal}"
        )
        return None, (Notice("cause_not_separable", message),)


def _by_this_version(run: StoredRun, snapshot: Snapshot, record: TrackRecord) -> tuple[Side, tuple[Notice, ...]]:
    """A run of another version is calculated again. If this version refuses its inputs, the stored result stands."""
    stored = Side(snapshot, record, run.result)
    if run.record.engine_version == ENGINE_VERSION:
        return stored, ()
    unstressed = replace(snapshot, settings=snapshot.settings.model_copy(update={"stress": None}))
    try:
        return replace(stored, result=calculate(unstressed, record)), ()
    except Refusal as refusal:
        message = (
            f"Version {ENGINE_VERSION} cannot calculate run {run.record.run_id} again, "
            f"so what the corrections do to that run is counted with the other causes. {refusal}"
        )
        return stored, (Notice("cause_not_separable", message),)


def _corrections_since(both: Sequence[StoredRun]) -> tuple[str, ...]:
    by_age = sorted(both, key=lambda run: run.record.run_id)
    return tuple(dict.fromkeys(each for run in by_age for each in corrections_since(run.record.engine_version)))


def _other_version_notices(both: Sequence[StoredRun]) -> Iterator[Notice]:
    versions = {run.record.run_id: run.record.engine_version for run in both}
    others = [f"run {run_id} by {version}" for run_id, version in versions.items() if version != ENGINE_VERSION]
    if others:
        yield Notice(
            "engine_version",
            f"Made by another version of the engine: {' and '.join(others)}. "
            f"The causes are those that version {ENGINE_VERSION} finds from the same inputs, "
            "and the rest of the stored change is put down to corrections. The largest changes are of stored figures.",
        )
    if corrections := _corrections_since(both):
        yield Notice("corrected_since", f"Corrected in the engine since: {'; '.join(corrections)}.")


def _require_frtb_desk(desk: str, *both: StoredRun) -> None:
    desks = sorted({each.desk for run in both for each in run.result.desks})
    if desk not in desks or not all(run.result.frtb and run.result.frtb.desks for run in both):
        message = (
            "--book needs two runs with FRTB standardised charges by desk, and one of their desks: "
            f"{name_some(desks) or 'they have none'}."
        )
        raise Refusal("unknown_desk", message)


def _older_market(connection: Connection, old: StoredRun, new: StoredRun, *snapshots: Snapshot) -> MarketHistory:
    """The older run's market, with the newer run's knowledge only for series that the older one lacked."""
    keys = {key for snapshot in snapshots for key in snapshot_series(snapshot.book, new.settings)}
    used = snapshot_series(snapshots[0].book, new.settings)

    def known_to(run: StoredRun, wanted: set[SeriesKey]) -> MarketHistory:
        return MarketSource(new.settings, run.record.entry_id - 1).history(connection, wanted, None, old.record.date)

    then = known_to(old, keys)
    return {**then, **known_to(new, keys - (then.keys() & used))}
