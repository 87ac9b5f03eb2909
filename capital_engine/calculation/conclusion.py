"""The cheap half of a run: the day's figures joined to the track record, giving charges and ratios."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from capital_engine.calculation.adequacy import capital_adequacy
from capital_engine.calculation.alerts import alerts
from capital_engine.calculation.allocation import allocate
from capital_engine.calculation.approaches import APPROACH_BY_NAME
from capital_engine.calculation.approaches.protocol import Concluded
from capital_engine.calculation.approaches.var_record import tested_in
from capital_engine.calculation.day_figures import DayFigures, measure_day
from capital_engine.calculation.history_warnings import run_warnings
from capital_engine.calculation.not_calculated import NotCalculated, going_on_without
from capital_engine.calculation.result import DeskCharges, PreviousRun, RunResult
from capital_engine.calculation.snapshot import Snapshot
from capital_engine.calculation.track_record import PriorRun, TrackRecord
from capital_engine.domain.digest import digest
from capital_engine.domain.errors import Refusal, name_some
from capital_engine.domain.settings import Settings
from capital_engine.rules.rulebook import Rulebook


def calculate(snapshot: Snapshot, record: TrackRecord) -> RunResult:
    """A whole run: from the day's inputs and the earlier runs to charges, ratios and warnings."""
    return conclude(snapshot, measure_day(prepared(snapshot, record)), record)


def looking_back_first(snapshot: Snapshot) -> list[str]:
    """The approaches whose day cannot be measured until the earlier runs are known."""
    return [name for name in snapshot.approaches if APPROACH_BY_NAME[name].looks_back_first(snapshot)]


def prepared(snapshot: Snapshot, record: TrackRecord) -> Snapshot:
    """The snapshot, ready to measure."""
    for name in looking_back_first(snapshot):
        snapshot = APPROACH_BY_NAME[name].prepared(snapshot, record)
    return snapshot


def runs_to_look_at(snapshot: Snapshot) -> int:
    """How many earlier runs to fetch. The last is always wanted, to set the day's figures beside."""
    return max(1, *(APPROACH_BY_NAME[name].runs_to_look_at(snapshot.rulebook) for name in snapshot.approaches))


def relevant_runs(runs: Sequence[PriorRun], snapshot: Snapshot) -> tuple[tuple[PriorRun, ...], bool]:
    """The fewest of the latest runs that fill every approach's record, and whether they do fill them."""
    needed = [APPROACH_BY_NAME[name].runs_needed(runs, snapshot.rulebook) for name in snapshot.approaches]
    if None in needed or not runs:
        return tuple(runs), False
    return tuple(runs[-max(filter(None, needed), default=1) :]), True


def fingerprint(snapshot: Snapshot, record: TrackRecord) -> str:
    """A hash of the inputs, earlier runs' figures among them, the settings, the rulebook and the version."""
    last_book = [record.last_book.snapshot.content_digest] if record.last_book else []
    earlier = (
        "".join(run.text for run in record.runs),
        record.is_full,
        record.portfolio,
        record.market,
        record.apart,
        *last_book,
    )
    return digest(snapshot.content_digest, *earlier)


def require_official_horizon(settings: Settings, rulebook: Rulebook) -> None:
    """Refuses settings whose confidence or holding period is not the rulebook's."""
    for key in ("confidence", "holding_days"):
        chosen, prescribed = getattr(settings.internal_model, key), getattr(rulebook.internal_model, key)
        if chosen not in (None, prescribed):
            raise Refusal(
                "not_the_rulebooks_horizon",
                f"An official run needs the rulebook's internal_model.{key} of {prescribed}, "
                f"and capital.toml has {chosen}. "
                f"For a what-if, use --set internal_model.{key}={chosen}.",
            )


def conclude(snapshot: Snapshot, figures: DayFigures, record: TrackRecord) -> RunResult:
    """Each approach's charge and ratios, with every warning that the run has."""
    concluded, not_calculated = _conclude_each(snapshot, figures, record)
    results = {name: each.result for name, each in concluded.items()}
    rules = snapshot.rulebook.capital
    minimum = snapshot.settings.rules.minimum_car_pct or rules.minimum_car_pct
    last = record.runs[-1] if record.runs else None
    raised = {notice.code for notice in figures.notices}
    own_record = tuple(line for each in concluded.values() for line in each.record)
    apart = tuple(each for each in record.apart if each.approach in concluded)
    result = RunResult(
        date=snapshot.date,
        book_date=snapshot.book.date,
        currency=snapshot.settings.bank.currency,
        market_value=figures.positions.total_market_value,
        positions=figures.positions,
        currency_positions=figures.currency_positions,
        specific=figures.specific,
        record=own_record,
        tested=tested_in(own_record),
        desks=tuple(_without(desk, not_calculated) for desk in figures.desks),
        capital=snapshot.capital,
        adequacy=tuple(
            capital_adequacy(
                name,
                each.result.charge + sum(own.charge for own in apart if own.approach == name),
                snapshot.capital,
                minimum,
                rules,
            )
            for name, each in concluded.items()
        ),
        previous=PreviousRun(last.run_id, last.date, last.headlines) if last else None,
        notices=(
            *(each.notice(snapshot.rulebook) for each in not_calculated),
            *(notice for each in concluded.values() for notice in each.notices),
            *(notice for notice in snapshot.input_notices if notice.code not in raised),
            *figures.notices,
        ),
        allocation=allocate(snapshot.netted.book, figures.gradients, concluded),
        stress=figures.stress,
        pv01=float(np.nansum(figures.positions.pv01)),
        specific_categories=figures.specific.by_category(),
        apart=apart,
        set_aside=snapshot.set_aside,
        official=snapshot.settings.rules.official,
        not_calculated=tuple(not_calculated),
        **results,
    )
    about_history = run_warnings(snapshot, result.internal_model, result.stress)
    return replace(result, notices=(*alerts(result, snapshot, last), *about_history, *result.notices))


def _conclude_each(
    snapshot: Snapshot, figures: DayFigures, record: TrackRecord
) -> tuple[dict[str, Concluded[Any]], list[NotCalculated]]:
    """The official approach comes first, and so leads every summary."""
    official, concluded, not_calculated = snapshot.settings.rules.official, {}, list(figures.not_calculated)
    for name in sorted(figures.by_approach, key=lambda name: name != official):
        with going_on_without(name, official, not_calculated):
            _require_charges_apart(name, snapshot, record)
            concluded[name] = APPROACH_BY_NAME[name].conclude(figures.by_approach[name], snapshot, record)
    return concluded, not_calculated


def _require_charges_apart(approach: str, snapshot: Snapshot, record: TrackRecord) -> None:
    charged = {each.entity for each in record.apart if each.approach == approach}
    if lacking := [name for name in snapshot.settings.charged_apart(snapshot.entity) if name not in charged]:
        message = f"The group's charge includes that of {name_some(lacking)} alone, which could not be calculated."
        raise Refusal("company_not_calculated", message)


def _without(desk: DeskCharges, not_calculated: Sequence[NotCalculated]) -> DeskCharges:
    """An approach that was measured, and then refused, leaves no figure on a desk."""
    refused = (APPROACH_BY_NAME[each.name] for each in not_calculated if each.name in APPROACH_BY_NAME)
    gone = {name for approach in refused for name in approach.desk_figures}
    return replace(desk, figures={name: figure for name, figure in desk.figures.items() if name not in gone})
