"""What a change to the book would do.

Both sides are calculated in full, since a derivative can get even the sign wrong.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from capital_engine.calculation.adequacy import Adequacy, capital_adequacy
from capital_engine.calculation.changed_day import Day, changed, lasting_charges
from capital_engine.calculation.limits import Figures, LimitUse, limited_figures, limited_figures_by_desk, uses_of
from capital_engine.calculation.not_calculated import NotCalculated
from capital_engine.calculation.result import RunResult
from capital_engine.calculation.snapshot import Snapshot
from capital_engine.calculation.trade_ranking import Found, figures_with_each
from capital_engine.domain.book import PositionRows
from capital_engine.domain.book_change import BookChange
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
    day: Day, change: BookChange, parts: Mapping[str, PositionRows]
) -> tuple[Standing, Standing, list[Standing]]:
    """Before the change, after it, and with each named part of its trades alone. Whatever it takes out is out for each.

    The day must have every series and schedule that the change needs. An approach that cannot be calculated
    for one of these books is left out for all, so that they compare like with like.
    """
    limits = day.snapshot.settings.limits
    if not any(each.stress_loss for each in (limits, *limits.books.values())):
        day = day.without_stress()
    snapshot, whole = day.snapshot, day.calculated_with(change)

    def in_full(name: str, own: BookChange) -> Standing:
        return _of_result(name, day.calculated_with(own), snapshot)

    # With nothing taken out, the book as it stands is one more part: that with no trades.
    takes_out, removals = bool(change.removed_ids or change.removed_desks), replace(change, trades=PositionRows.empty())
    named = [*parts.items(), *([("", removals.trades)] if parts and not takes_out else [])]
    quick = _quickly(changed(snapshot, removals), change, [rows for _, rows in named], whole) if parts else []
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
    """None for a part that needs a full calculation, as all do if the run must go on without an approach or a row.

    So do all in a group with a company charged apart, since the quick way nets every holding.
    """
    if whole.not_calculated or whole.incomplete or snapshot.book.netted:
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


def _of_result(name: str, result: RunResult, snapshot: Snapshot) -> Standing:
    lasting = {f"{approach}_charge": charge for approach, charge in lasting_charges(result).items()}
    figures = limited_figures(result) | lasting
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
