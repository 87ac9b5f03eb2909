"""Why a charge moved between two runs: one kind of input is swapped at a time, so the parts add up."""

import heapq
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from capital_engine.calculation.approaches import APPROACH_BY_NAME
from capital_engine.calculation.conclusion import calculate
from capital_engine.calculation.day_figures import measure_day
from capital_engine.calculation.result import RunResult
from capital_engine.calculation.routine_changes import before_routine_changes
from capital_engine.calculation.snapshot import Snapshot
from capital_engine.calculation.track_record import TrackRecord
from capital_engine.domain.book import Book
from capital_engine.domain.columns import Floats, among, is_blank, look_up, sum_by
from capital_engine.domain.digest import digest
from capital_engine.domain.errors import Notice, Refusal
from capital_engine.domain.input_kinds import OBSERVATIONS
from capital_engine.domain.market import MarketHistory

# In the order they are swapped. Another order would share the same total out a little differently.
CAUSES = ("settings", "positions", "time", "market_data", "averaging")
CORRECTIONS = "corrections"  # one more cause, where another version of the engine made either run
VAR_BY_FACTOR = "var_by_factor"  # among the movers


@dataclass(frozen=True)
class Change:
    """A figure in two runs, and the difference by cause."""

    before: float
    after: float
    parts: dict[str, float]

    def reversed(self) -> "Change":
        """The same change seen from the other run: the ends swapped and each cause negated."""
        return Change(self.after, self.before, {cause: 0.0 - part for cause, part in self.parts.items()})


@dataclass(frozen=True)
class Mover:
    id: str
    before: float
    after: float


@dataclass(frozen=True, eq=False)
class Side:
    """One end of a change: a run's inputs, and its result as this version of the engine calculates it."""

    snapshot: Snapshot
    record: TrackRecord
    result: RunResult


def split_change(old: Side, new: Side, old_market: MarketHistory) -> tuple[dict[str, Change], tuple[Notice, ...]]:
    """`old_market` is the older date's, with every series that either side needs. That date must not be the later."""
    in_both = old.result.by_approach.keys() & new.result.by_approach.keys()
    approaches = tuple(approach for approach in new.result.by_approach if approach in in_both)
    if not approaches:
        raise Refusal("nothing_in_common", "The two runs have no approach in common.")
    settings = new.snapshot.settings
    # With none official, a stage has every one of the approaches or is refused.
    rules = settings.rules.model_copy(update={"approaches": approaches, "official": None})
    settings = settings.model_copy(update={"rules": rules, "stress": None})
    stage = replace(old.snapshot, settings=settings, rulebook=new.snapshot.rulebook, market=old_market)
    levels, notices, earlier = [charges_of(old.result)], [], old.result

    same_rules = (old.snapshot.settings, old.snapshot.rulebook) == (new.snapshot.settings, new.snapshot.rulebook)
    for cause, snapshot in (("settings", None if same_rules else stage), *_book_stages(old, new, stage)):
        level = levels[-1]
        try:
            if snapshot and cause == "settings":
                earlier = calculate(snapshot, old.record)
                level = charges_of(earlier)
            elif snapshot:
                level = _charges(measure_day(_prepared_like(earlier, snapshot)).by_approach, earlier)
        except Refusal as refusal:
            message = f"The effect of {cause} cannot be calculated alone, so it is counted with what follows. {refusal}"
            notices.append(Notice("cause_not_separable", message))
        levels.append(level)

    today = new.result.by_approach
    # What the backtests change, such as a desk's standing, goes with the multiplier and the averages.
    as_earlier = _prepared_like(earlier, replace(new.snapshot, settings=settings))
    if _prepared_like(new.result, as_earlier).from_earlier_runs != as_earlier.from_earlier_runs:
        today = measure_day(as_earlier).by_approach
    levels.append(_charges(today, earlier))
    levels.append(charges_of(new.result))
    changes = {}
    for approach in approaches:
        steps = [level[approach] for level in levels]
        changes[approach] = Change(steps[0], steps[-1], dict(zip(CAUSES, np.diff(steps).tolist(), strict=True)))
    return changes, tuple(notices)


def _prepared_like(result: RunResult, snapshot: Snapshot) -> Snapshot:
    for name, own in result.by_approach.items():
        snapshot = APPROACH_BY_NAME[name].prepared_like(snapshot, own)
    return snapshot


def between_stored(changes: Mapping[str, Change], old: RunResult, new: RunResult) -> dict[str, Change]:
    """From changes between recalculated charges to those between the stored ones.

    The corrections' part is what they add to the older charge, less what they add to the newer.
    """
    before, after = charges_of(old), charges_of(new)
    stored = {}
    for approach, change in changes.items():
        if approach not in before or approach not in after:  # only this version can calculate it
            continue
        added_to_old, added_to_new = change.before - before[approach], change.after - after[approach]
        parts = {CORRECTIONS: added_to_old - added_to_new} | change.parts
        stored[approach] = Change(before[approach], after[approach], parts)
    return stored


def largest_movers(old: RunResult, new: RunResult, count: int) -> dict[str, tuple[Mover, ...]]:
    """For each figure that both runs have by position."""
    before, after = _by_position(old), _by_position(new)
    ids = np.union1d(old.positions.id, new.positions.id)
    movers = {}
    for figure in (name for name in before if name in after):
        was, now = np.zeros(len(ids)), np.zeros(len(ids))
        was[np.searchsorted(ids, old.positions.id)] = before[figure]
        now[np.searchsorted(ids, new.positions.id)] = after[figure]
        largest = np.argsort(-np.abs(now - was), kind="stable")[: count or None]
        movers[figure] = tuple(Mover(ids[i], float(was[i]), float(now[i])) for i in largest if now[i] != was[i])
    return movers


def largest_by_name(was: Mapping[str, float], now: Mapping[str, float], count: int) -> tuple[Mover, ...]:
    both = (Mover(name, was.get(name, 0.0), now.get(name, 0.0)) for name in sorted({*was, *now}))
    moved = [each for each in both if each.before != each.after]
    return tuple(heapq.nlargest(count or len(moved), moved, key=lambda each: abs(each.after - each.before)))


def factor_movers(old: RunResult, new: RunResult, count: int) -> dict[str, tuple[Mover, ...]]:
    """The risk factors whose component of one-day VaR moved most, if both runs have one."""
    if not (old.internal_model and new.internal_model):
        return {}
    before, after = (
        {each.name: each.component_var for each in model.var.factors}
        for model in (old.internal_model, new.internal_model)
    )
    return {VAR_BY_FACTOR: largest_by_name(before, after, count)}


def share_key(approach: str) -> str:
    """Among the movers, the name of the positions' shares of that approach's charge."""
    return f"share_of_{approach}"


def _by_position(result: RunResult) -> dict[str, Floats]:
    count = len(result.positions)
    figures = {
        "quantity": result.positions.quantity,
        "market_value": np.nan_to_num(result.positions.market_value),
        "specific_charge": sum_by(result.specific.instrument, result.specific.charge, count),
    }
    for name, own in result.by_approach.items():
        figures |= APPROACH_BY_NAME[name].by_position(own, count)
    if allocation := result.allocation:
        for name in allocation.by_approach:
            figures[share_key(name)] = allocation.of_positions(name, result.netted_quantity)
    return figures


def _book_stages(old: Side, new: Side, stage: Snapshot) -> tuple[tuple[str, Snapshot | None], ...]:
    """The new book on the old date, then aged to the new one, both on the old market. None if nothing changes.

    Resets, indexation and scheduled repayments belong to the ageing.
    """
    was, book = old.snapshot.book, new.snapshot.book
    # Real prices are market data, and each run holds only those of its own year.
    tables = {kind: own for kind, own in new.snapshot.tables.items() if kind != OBSERVATIONS}
    tables |= {kind: own for kind, own in old.snapshot.tables.items() if kind == OBSERVATIONS}
    same_tables = digest(old.snapshot.tables) == digest(tables)
    stage = replace(stage, tables=tables)
    if was.content_digest == book.content_digest and same_tables:
        return ("positions", None), ("time", None)
    if new.snapshot.is_carried:  # a frozen book does not age
        return ("positions", replace(stage, book=book, book_market=new.snapshot.book_market)), ("time", None)
    aged = replace(stage, book=_at_old_prices(book, old), book_market=None)
    terms = before_routine_changes(old.snapshot, aged)
    if schedules := stage.tables.get("schedules"):  # a factor is of its own date, and a schedule knows the older one's
        is_scheduled = among(terms.id, set(schedules.id[schedules.repayment_pct > 0].tolist()))
        then = dict(zip(was.instruments.id.tolist(), was.instruments.factor.tolist(), strict=True))
        earlier = look_up(terms.id, then if same_tables else {})
        terms = replace(terms, factor=np.where(is_scheduled, earlier, terms.factor))
    swapped = replace(aged, book=replace(aged.book, date=stage.date, instruments=terms))
    is_same = swapped.book.content_digest == was.content_digest and same_tables
    return ("positions", None if is_same else swapped), ("time", None if book.date == stage.date else aged)


def _at_old_prices(book: Book, old: Side) -> Book:
    """A price, a quoted spread or a volatility is market data, though it arrives in the positions file."""
    for column in ("volatility_pct", "volatility_bp", "spread_bp"):
        if not is_blank(own := getattr(book.instruments, column)):
            then = dict(
                zip(
                    old.result.positions.id.tolist(),
                    getattr(old.snapshot.book.instruments, column).tolist(),
                    strict=True,
                )
            )
            earlier = look_up(book.instruments.id, then)
            swapped: dict[str, Any] = {column: np.where(np.isnan(own + earlier), own, earlier)}
            book = replace(book, instruments=replace(book.instruments, **swapped))
    stated, found = old.snapshot.book.instruments.price, old.result.positions.clean_price
    prices = found if old.snapshot.is_carried else np.where(np.isnan(stated), found, stated)
    earlier = look_up(book.instruments.id, dict(zip(old.result.positions.id.tolist(), prices.tolist(), strict=True)))
    own = book.instruments.price
    return replace(book, instruments=replace(book.instruments, price=np.where(np.isnan(own + earlier), own, earlier)))


def charges_of(result: RunResult) -> dict[str, float]:
    return {each.approach: each.charge for each in result.adequacy}


def _charges(figures: Mapping[str, Any], earlier: RunResult) -> dict[str, float]:
    """A day's charges, with the earlier days' VaRs and the multiplier held as they were."""
    return {
        name: APPROACH_BY_NAME[name].charge_on_record_of(figures[name], result)
        for name, result in earlier.by_approach.items()
        if name in figures
    }
