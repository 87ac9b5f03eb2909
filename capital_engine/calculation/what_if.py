"""What a change to the book would do.

Both sides are calculated in full, since a derivative can get even the sign wrong.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from capital_engine.calculation.adequacy import Adequacy, capital_adequacy
from capital_engine.calculation.approaches import APPROACH_BY_NAME
from capital_engine.calculation.conclusion import calculate
from capital_engine.calculation.limits import Figures, LimitUse, limited_figures, limited_figures_by_desk, uses_of
from capital_engine.calculation.not_calculated import NotCalculated
from capital_engine.calculation.result import RunResult
from capital_engine.calculation.snapshot import Snapshot
from capital_engine.calculation.track_record import TrackRecord
from capital_engine.calculation.trade_ranking import Found, figures_with_each
from capital_engine.domain.book import PositionRows
from capital_engine.domain.book_change import BookChange
from capital_engine.domain.columns import among
from capital_engine.domain.errors import Notice, Refusal

# These are about a run as it is stored. A what-if states its own limits and ratios.
_OF_A_RUN = (
    "limit_exceeded",
    "limit_amber",
    "large_jump",
    "ratio_under_minimum",
    "buffer_breached",
    "backtest_exception",
    "provisional",
    "approach_not_calculated",
)


@dataclass(frozen=True)
class Standing:
    """Where the bank stands with one book. The internal model's charge is as if that book had been held throughout."""

    name: str
    adequacy: tuple[Adequacy, ...]
    var_1d: float | None
    limits: tuple[LimitUse, ...]
    notices: tuple[Notice, ...]
    not_calculated: tuple[NotCalculated, ...] = ()


def standings(
    snapshot: Snapshot, record: TrackRecord, change: BookChange, parts: Mapping[str, PositionRows]
) -> tuple[Standing, Standing, list[Standing]]:
    """Before the change, after it, and with each named part of its trades alone. Whatever it takes out is out for each.

    The snapshot must have every series and schedule that the change needs. An approach that cannot be calculated
    for one of these books is left out for all, so that they compare like with like.
    """
    limits = snapshot.settings.limits
    if not any(each.stress_loss for each in (limits, *limits.books.values())):
        snapshot = replace(snapshot, settings=snapshot.settings.model_copy(update={"stress": None}))
    whole = calculate(_changed(snapshot, change), record)

    def in_full(name: str, own: BookChange) -> Standing:
        return _of_result(name, calculate(_changed(snapshot, own), record), snapshot)

    # With nothing taken out, the book as it stands is one more part: that with no trades.
    takes_out, removals = bool(change.removed_ids or change.removed_desks), replace(change, trades=PositionRows.empty())
    named = [*parts.items(), *([("", removals.trades)] if parts and not takes_out else [])]
    quick = _quickly(_changed(snapshot, removals), change, [rows for _, rows in named], whole) if parts else []
    each = [
        in_full(name, replace(change, trades=rows)) if found is None else _of_figures(name, *found, whole, snapshot)
        for (name, rows), found in zip(named, quick, strict=True)
    ]
    before = each.pop() if len(each) > len(parts) else in_full("", BookChange())
    before, after, *each = _alike([before, _of_result("", whole, snapshot), *each])
    return before, after, each


def _quickly(
    snapshot: Snapshot, change: BookChange, parts: Sequence[PositionRows], whole: RunResult
) -> list[Found | None]:
    """None for a part that needs a full calculation, as all do if the run must go on without an approach or a row."""
    if whole.not_calculated or whole.incomplete:
        return [None] * len(parts)
    try:
        return figures_with_each(snapshot, change.instruments, parts, whole)
    except Refusal:
        if whole.official is None:
            raise
        return [None] * len(parts)


def _alike(found: Sequence[Standing]) -> list[Standing]:
    """Each keeps the use of every limit that it could measure, since a breach must not go unsaid."""
    lacking = {each.name: each for standing in found for each in standing.not_calculated}
    return [
        replace(
            standing,
            adequacy=tuple(each for each in standing.adequacy if each.approach not in lacking),
            var_1d=None if "internal_model" in lacking else standing.var_1d,
            not_calculated=tuple(lacking.values()),
        )
        for standing in found
    ]


def _changed(snapshot: Snapshot, change: BookChange) -> Snapshot:
    tables = dict(snapshot.tables)
    if loaded := tables.get("sensitivities"):
        tables["sensitivities"] = loaded.take(~among(loaded.desk, change.removed_desks))
    return replace(snapshot, book=change.applied_to(snapshot.book), tables=tables)


def _of_result(name: str, result: RunResult, snapshot: Snapshot) -> Standing:
    # One day moves a 60-day average by a sixtieth, which would hide nearly all of the change.
    figures = limited_figures(result) | {
        f"{name}_charge": APPROACH_BY_NAME[name].lasting_charge(own) for name, own in result.by_approach.items()
    }
    notices = tuple(notice for notice in result.notices if notice.code not in _OF_A_RUN)
    standing = _of_figures(name, figures, limited_figures_by_desk(result), result, snapshot)
    return replace(standing, notices=notices, not_calculated=result.not_calculated)


def _of_figures(
    name: str, of_bank: Figures, by_desk: Mapping[str, Figures], like: RunResult, snapshot: Snapshot
) -> Standing:
    adequacy = tuple(
        capital_adequacy(
            each.approach,
            of_bank[f"{each.approach}_charge"],
            like.capital,
            each.minimum_car_pct,
            snapshot.rulebook.capital,
        )
        for each in like.adequacy
    )
    return Standing(name, adequacy, of_bank.get("var_1d"), uses_of(of_bank, by_desk, snapshot.settings.limits), ())
