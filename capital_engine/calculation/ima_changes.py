"""What differs between two runs of FRTB's internal models besides amounts: standings, failures and stress periods."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from capital_engine.calculation.result import RunResult
from capital_engine.frtb_ima.figures import ImaResult

ZONE, ELIGIBILITY, FACTOR, STRESS_PERIOD = "zone", "eligibility", "factor", "stress_period"
MODELLABLE = "modellable"
# In the order that they are listed. Factors come last, as there may be thousands.
_IF_ABSENT = {ZONE: "not_approved", ELIGIBILITY: "not_approved", STRESS_PERIOD: "", FACTOR: "does_not_fail"}


@dataclass(frozen=True)
class ImaChange:
    kind: str
    of: str  # a desk or a factor; for a stress period, `modellable` or a class of factors that fail
    before: str  # a period is written first/last
    after: str


def ima_changes(old: RunResult, new: RunResult, desk: str | None = None) -> tuple[ImaChange, ...]:
    """With a `desk`, other desks' standing is left out. A factor that no modelled desk holds does not fail."""
    if not (old.frtb_ima and new.frtb_ima):
        return ()
    before, after = _states(old.frtb_ima), _states(new.frtb_ima)
    changes = (each for kind in _IF_ABSENT for each in _changes(kind, before[kind], after[kind]))
    return tuple(each for each in changes if desk in (None, each.of) or each.kind not in (ZONE, ELIGIBILITY))


def _states(result: ImaResult) -> dict[str, dict[str, str]]:
    desks, failed, modellable = result.standings.desks, result.day.non_modellable.factors, result.day.modellable
    periods = {each.risk_class: f"{each.stress_from}/{each.stress_to}" for each in failed}
    if modellable.stress_from:
        periods[MODELLABLE] = f"{modellable.stress_from}/{modellable.stress_to}"
    return {
        ZONE: {each.desk: each.zone for each in desks},
        ELIGIBILITY: {each.desk: "eligible" if each.eligible else "not_eligible" for each in desks},
        FACTOR: {each.factor: "fails" for each in failed},
        STRESS_PERIOD: periods,
    }


def _changes(kind: str, before: Mapping[str, str], after: Mapping[str, str]) -> Iterator[ImaChange]:
    """A period that only one run has did not move."""
    for name in sorted(before.keys() & after.keys() if kind == STRESS_PERIOD else {*before, *after}):
        was, now = (side.get(name, _IF_ABSENT[kind]) for side in (before, after))
        if was != now:
            yield ImaChange(kind, name, was, now)
