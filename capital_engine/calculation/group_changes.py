"""Why a group's charge moved, when some of its companies are charged apart."""

from dataclasses import replace

from capital_engine.calculation.changes import Change, Side, charges_of, split_change
from capital_engine.calculation.conclusion import calculate
from capital_engine.calculation.snapshot import Snapshot
from capital_engine.domain.errors import Notice, name_some
from capital_engine.domain.market import MarketHistory

COMPANIES_APART = "companies_apart"  # one more cause


def split_group_change(
    old: Side, new: Side, old_market: MarketHistory, regrouped: Side | None = None
) -> tuple[dict[str, Change], tuple[Notice, ...]]:
    """The usual causes are of the companies that net. One more cause is the change in what the others add.

    `regrouped` is the older day of the companies that net in the newer run, if those are not the same in both.
    """
    if not (old.result.apart or new.result.apart):
        return split_change(old, new, old_market)
    of_rest, notices = split_change(regrouped or _rest_of(old), _rest_of(new), old_market)
    before, after = charges_of(old.result), charges_of(new.result)
    changes = {}
    for approach, rest in of_rest.items():
        if approach in before:
            added_before, added_after = before[approach] - rest.before, after[approach] - rest.after
            parts = rest.parts | {COMPANIES_APART: added_after - added_before}
            changes[approach] = Change(before[approach], after[approach], parts)
    names = name_some(dict.fromkeys(each.entity for side in (old, new) for each in side.result.apart), 10)
    message = (
        f"Charged alone in either run, and so one cause: {names}. To split it, compare that company's own runs. The "
        "other causes, and the largest changes in charges and VaR, are of the companies that net."
    )
    return changes, (Notice("charged_apart", message), *notices)


def regrouped_side(old: Side, snapshot: Snapshot) -> Side:
    """The companies that net in `snapshot`, calculated on the older run's record."""
    rest, record = _as_one_bank(snapshot), replace(old.record, apart=())
    unstressed = replace(rest, settings=rest.settings.model_copy(update={"stress": None}))
    return Side(rest, record, calculate(unstressed, record))


def _rest_of(side: Side) -> Side:
    own = side.result.by_approach
    adequacy = tuple(replace(each, charge=own[each.approach].charge) for each in side.result.adequacy)
    return Side(_as_one_bank(side.snapshot), replace(side.record, apart=()), replace(side.result, adequacy=adequacy))


def _as_one_bank(snapshot: Snapshot) -> Snapshot:
    return replace(snapshot.netted, settings=snapshot.settings.model_copy(update={"entities": {}}))
