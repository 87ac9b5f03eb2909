"""The costly half of a run, which needs nothing from earlier runs and so can go to any worker."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from capital_engine.calculation.approaches import APPROACH_BY_NAME
from capital_engine.calculation.approaches.protocol import Gradients, Measured, ValuedDay
from capital_engine.calculation.not_calculated import STRESS, NotCalculated, going_on_without
from capital_engine.calculation.result import DeskCharges
from capital_engine.calculation.snapshot import Snapshot
from capital_engine.domain.columns import sum_by
from capital_engine.domain.errors import Notice, Refusal, count_of
from capital_engine.pricing.position_values import (
    CurrencyPositions,
    PositionValues,
    currency_positions,
    position_values,
    unit_pv01,
)
from capital_engine.pricing.valuation import Valuation
from capital_engine.pricing.valuation_checks import valuation_notices
from capital_engine.standardised.specific_risk import SpecificCharges, specific_charges_per_unit, specific_risk_notices
from capital_engine.stress.testing import StressResult, stress_book


@dataclass(frozen=True, eq=False)
class DayFigures:
    positions: PositionValues
    currency_positions: CurrencyPositions
    specific: SpecificCharges
    by_approach: dict[str, Any]  # what each one's `measure` found
    desks: tuple[DeskCharges, ...]
    gradients: dict[str, Gradients]  # by approach
    stress: StressResult | None
    notices: tuple[Notice, ...]
    not_calculated: tuple[NotCalculated, ...] = ()
    from_earlier_runs: tuple[object, ...] = ()  # what they were measured with

    @property
    def fits_made(self) -> dict[str, str]:
        """Those of the internal model that the snapshot did not know."""
        return self.by_approach["internal_model"].fits_made if "internal_model" in self.by_approach else {}


def measure_day(snapshot: Snapshot) -> DayFigures:
    """Values the book once, and has each of the snapshot's approaches measure it."""
    book, settings, rulebook = snapshot.book, snapshot.settings, snapshot.rulebook
    valuation, not_calculated = _fullest_valuation(snapshot)
    notices = (*valuation_notices(valuation, settings), *specific_risk_notices(valuation, settings, rulebook))
    notices += tuple(_sensitivities_left_out(snapshot))
    netted = snapshot.netted
    charged = valuation if netted is snapshot else _fullest_valuation(netted)[0]
    day = ValuedDay(netted, charged, specific_charges_per_unit(charged, settings, rulebook))
    not_valued = {each.name for each in not_calculated}
    measured: dict[str, Measured[Any]] = {}
    for name in snapshot.approaches:
        if name not in not_valued:
            with going_on_without(name, settings.rules.official, not_calculated):
                measured[name] = APPROACH_BY_NAME[name].measure(day)
    stress, of_stress = None, tuple[Notice, ...]()
    if settings.stress is not None and STRESS not in not_valued:
        with going_on_without(STRESS, settings.rules.official, not_calculated):
            stress, of_stress = stress_book(valuation, snapshot.market, settings, rulebook, snapshot.once_held)
    return DayFigures(
        positions=position_values(valuation),
        currency_positions=currency_positions(charged, netted.book.quantity, settings.bank.currency),
        specific=day.specific_per_unit.for_quantity(netted.book.quantity),
        by_approach={name: each.figures for name, each in measured.items()},
        desks=_desk_charges(valuation, measured.values()) if book.has_desks else (),
        gradients={name: each.gradients for name, each in measured.items() if each.gradients},
        stress=stress,
        notices=(*notices, *dict.fromkeys(own for each in measured.values() for own in each.notices), *of_stress),
        not_calculated=tuple(not_calculated),
        from_earlier_runs=snapshot.from_earlier_runs,
    )


def valuation_to_measure(snapshot: Snapshot) -> Valuation:
    """It needs every leg's series if the stress tests or any of the snapshot's approaches do."""
    return snapshot.valuation(need_all_sources=bool(_needing_all_sources(snapshot)))


def _needing_all_sources(snapshot: Snapshot) -> list[str]:
    approaches: list[str] = [name for name in snapshot.approaches if APPROACH_BY_NAME[name].needs_all_sources]
    return approaches if snapshot.settings.stress is None else [*approaches, STRESS]


def _fullest_valuation(snapshot: Snapshot) -> tuple[Valuation, list[NotCalculated]]:
    """If series are lacking that the official approach does not need, whatever does need them is not calculated."""
    official, needing = snapshot.settings.rules.official, _needing_all_sources(snapshot)
    try:
        return valuation_to_measure(snapshot), []
    except Refusal as refusal:
        if official is None or official in needing or not needing:
            raise
        not_calculated = [NotCalculated.because_of(refusal, name) for name in needing]
    return snapshot.valuation(need_all_sources=False), not_calculated


def measure_days(snapshots: Sequence[Snapshot]) -> list[DayFigures | Refusal]:
    """A worker's task. A refusal ends the list, so that the days before it can still be stored."""
    outcomes: list[DayFigures | Refusal] = []
    for snapshot in snapshots:
        try:
            outcomes.append(measure_day(snapshot))
        except Refusal as refusal:
            return [*outcomes, refusal]
    return outcomes


def _sensitivities_left_out(snapshot: Snapshot) -> Iterator[Notice]:
    without = [name for name in snapshot.approaches if name not in ("frtb", "frtb_ima")]
    others = [f"the {snapshot.rulebook.title_of(name)} charge" for name in without]
    others += [] if snapshot.settings.stress is None else ["the stress tests"]
    if others and (loaded := snapshot.tables.get("sensitivities")):
        yield Notice(
            "sensitivities_left_out",
            f"Only FRTB can use the {count_of(len(loaded), 'row')} of loaded sensitivities. Their risk is left out "
            f"of {', '.join(others)}.",
        )


def _desk_charges(valuation: Valuation, measured: Iterable[Measured[Any]]) -> tuple[DeskCharges, ...]:
    book, held = valuation.book, valuation.book.desk_positions
    values = sum_by(held.desk, np.nan_to_num(valuation.unit_value[held.instrument] * held.quantity), len(book.desks))
    columns = {figure: column for each in measured for figure, column in each.by_desk.items()}
    columns["pv01"] = (book.holdings_by_desk() @ np.nan_to_num(unit_pv01(valuation))).tolist()
    return tuple(
        DeskCharges(desk, float(values[place]), {figure: float(column[place]) for figure, column in columns.items()})
        for place, desk in enumerate(book.desks)
    )
