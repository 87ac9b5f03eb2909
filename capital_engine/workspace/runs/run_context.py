"""How a new run stands to the official one before it: what it replaces, and which settings and marks differ."""

from collections.abc import Iterator
from dataclasses import dataclass

from capital_engine.calculation.marks import Marks
from capital_engine.calculation.result import RunResult
from capital_engine.calculation.setting_changes import SettingChange, setting_changes
from capital_engine.calculation.snapshot import Snapshot
from capital_engine.calculation.track_record import TrackRecord
from capital_engine.domain.errors import Notice, count_of, name_some
from capital_engine.domain.provenance import RunRecord
from capital_engine.internal_model.charge import InternalModelResult
from capital_engine.store.connecting.database import Connection
from capital_engine.store.results import runs
from capital_engine.workspace.runs.book_source import BookSource


@dataclass(frozen=True, eq=False)
class RunContext:
    entity: str | None
    overrides: tuple[str, ...]
    official: RunRecord | None  # of the same date
    compared_with: int | None  # that run, or else the last before it
    changes: tuple[SettingChange, ...]
    official_model: InternalModelResult | None  # read only for a what-if
    marks: Marks

    @classmethod
    def of(
        cls,
        connection: Connection,
        snapshot: Snapshot,
        record: TrackRecord,
        overrides: tuple[str, ...],
        books: BookSource,
    ) -> "RunContext":
        """How a run of `snapshot` stands to that date's official run, or else to the last in `record`."""
        marks = Marks.of(snapshot, books.before(connection, snapshot.book.date, snapshot.entity))
        official = before = runs.official_run(connection, snapshot.date, snapshot.entity)
        if before is None and record.runs:
            before = runs.run_by_id(connection, record.runs[-1].run_id)
        if before is None:
            return cls(
                entity=snapshot.entity,
                overrides=overrides,
                official=None,
                compared_with=None,
                changes=(),
                official_model=None,
                marks=marks,
            )
        changes = setting_changes(runs.read_rules(connection, before), (snapshot.settings, snapshot.rulebook))
        model = runs.read_run(connection, official).result.internal_model if official and overrides else None
        return cls(
            entity=snapshot.entity,
            overrides=overrides,
            official=official,
            compared_with=before.run_id,
            changes=changes,
            official_model=model,
            marks=marks,
        )

    @property
    def supersedes(self) -> int | None:
        return self.official.run_id if self.official and not self.overrides else None

    def summary(self, run_id: int) -> str:
        """The run's line in the audit log."""
        run = f"run {run_id} of {self.entity}" if self.entity else f"run {run_id}"
        parts = [f"{run}, what-if: {' '.join(self.overrides)}" if self.overrides else run]
        if self.supersedes:
            parts.append(f"supersedes run {self.supersedes}")
        if self.changes:
            parts.append(f"changed since run {self.compared_with}: {', '.join(map(str, self.changes))}")
        return "; ".join(parts)

    def notices(self, result: RunResult) -> Iterator[Notice]:
        """Warnings that an approved run is superseded, that the average hides a what-if's effect, and of marks."""
        if self.supersedes and self.official and self.official.approvals:
            approvers = name_some(approval.actor for approval in self.official.approvals)
            changed = f" Changed: {name_some(self.changes)}." if self.changes else ""
            yield Notice(
                "supersedes_approved_run",
                f"This run supersedes run {self.supersedes}, which {approvers} approved, "
                f"and needs an approval of its own.{changed}",
            )
        if self.overrides and (model := result.internal_model) and model.var_term.days > 1:
            yield Notice("what_if_average", self._lasting_effect(model))
        yield from self.marks.notices(result.positions)

    def _lasting_effect(self, model: InternalModelResult) -> str:
        lasting = model.charge_if_held_throughout
        message = (
            f"The internal-model average keeps {count_of(model.var_term.days - 1, 'official day')} unchanged, so the "
            f"charge of {model.charge:,.0f} shows little of this what-if. Had its settings held throughout, on "
            f"today's book and multiplier, the charge would be {lasting:,.0f}"
        )
        if self.official_model and (official := self.official_model.charge_if_held_throughout):
            change = lasting / official - 1
            message += f", against {official:,.0f} for run {self.compared_with} on the same footing: {change:+.1%}"
        return message + "."
