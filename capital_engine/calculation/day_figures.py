"""The costly half of a run, which needs nothing from earlier runs and so can go to any worker."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from capital_engine.calculation.approaches import APPROACH_BY_NAME
from capital_engine.calculation.approaches.protocol import Gradients, Measured, ValuedDay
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

    @property
    def fits_made(self) -> dict[str, str]:
        """Those of the internal model that the snapshot did not know."""
        return self.by_approach["internal_model"].fits_made if "internal_model" in self.by_approach else {}


def measure_day(snapshot: Snapshot) -> DayFigures:
    """Values the book once, and has each of the snapshot's approaches measure it."""
    book, settings, rulebook = snapshot.book, snapshot.settings, snapshot.rulebook
    approaches = [APPROACH_BY_NAME[name] for name in snapshot.approaches]
    valuation = valuation_to_measure(snapshot)
    notices = (*valuation_notices(valuation, settings), *specific_risk_notices(valuation, settings, rulebook))
    notices += tuple(_sensitivities_left_out(snapshot))
    day = ValuedDay(snapshot, valuation, specific_charges_per_unit(valuation, settings, rulebook))
    measured = {approach.name: approach.measure(day) for approach in approaches}
    stress, of_stress = (
        (None, ()) if settings.stress is None else stress_book(valuation, snapshot.market, settings, rulebook)
    )
    return DayFigures(
        positions=position_values(valuation),
        currency_positions=currency_positions(valuation, book.quantity, settings.bank.currency),
        specific=day.specific_per_unit.for_quantity(book.quantity),
        by_approach={name: each.figures for name, each in measured.items()},
        desks=_desk_charges(valuation, measured.values()) if book.has_desks else (),
        gradients={name: each.gradients for name, each in measured.items() if each.gradients},
        stress=stress,
        notices=(*notices, *(notice for each in measured.values() for notice in each.notices), *of_stress),
    )


def valuation_to_measure(snapshot: Snapshot) -> Valuation:
    """It needs every leg's series if the stress tests or any of the snapshot's approaches do."""
    is_needed = any(APPROACH_BY_NAME[name].needs_all_sources for name in snapshot.approaches)
    return snapshot.valuation(need_all_sources=is_needed or snapshot.settings.stress is not None)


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
    others = [f"the {snapshot.rulebook.title_of(name)} charge" for name in snapshot.approaches if name != "frtb"]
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
