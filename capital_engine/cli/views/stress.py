"""Stress tests at a glance."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from capital_engine.calculation.adequacy import Adequacy, ratio_after
from capital_engine.catalogue.figures import CAR
from capital_engine.cli.terminal import number, say, table
from capital_engine.cli.views.amounts import fine_enough, unit_name
from capital_engine.cli.views.words import ENGLISH, approach_heading, book_name, desk_name, heading_of, labels_under
from capital_engine.domain.capital import CapitalFigures
from capital_engine.reports.labels import Labels
from capital_engine.reports.units import Units
from capital_engine.stress.shock import BASEL
from capital_engine.stress.testing import StressOutcome

if TYPE_CHECKING:
    from capital_engine.workspace.questions.stressing import Stress

_POSITIONS_SHOWN = _DESKS_SHOWN = 5
_PNL = "stress.scenarios.{scenario}.pnl"


def show_stress(stress: "Stress", stated_units: str) -> None:
    result, labels = stress.result, labels_under(stress.rulebook)
    units = Units.for_amounts([each.charge for each in stress.adequacy] or [result.largest_loss()], stated_units)
    unit = unit_name(units, stress.currency)
    say(f"{book_name(stress.entity)} of {stress.date}, revalued in full. Profit or loss is in {unit}.")
    show_outcomes("Stress", result.scenarios, stress.capital, stress.adequacy, units, labels)
    if result.worst_spells:
        show_outcomes("Worst ten days", result.worst_spells, stress.capital, stress.adequacy, units, labels)
    worst = min(result.scenarios, key=lambda each: each.pnl)
    if worst.pnl < 0:
        desks = sorted(worst.books.items(), key=lambda item: item[1])[:_DESKS_SHOWN]
        own = result.positions_in(worst)
        own = own.take(np.argsort(own.pnl, kind="stable")[:_POSITIONS_SHOWN])
        shown = fine_enough(units, [worst.pnl]).shown
        rows = [(f"Desk {desk_name(desk)}", shown(pnl)) for desk, pnl in desks]
        rows += [(name, shown(pnl)) for name, pnl in zip(stress.ids[own.instrument], own.pnl.tolist(), strict=True)]
        table([f"Worst off: {_name_of(worst)}", heading_of(_PNL)], rows)
        say("--json lists every desk and position in every scenario.")


def show_outcomes(
    heading: str,
    outcomes: Sequence[StressOutcome],
    capital: CapitalFigures | None,
    adequacy: Sequence[Adequacy],
    units: Units,
    labels: Labels,
) -> None:
    rows, shown = [], fine_enough(units, (each.pnl for each in outcomes)).shown
    for each in outcomes:
        ratios = [ratio_after(each.pnl, capital.total_capital, own.total_rwa) for own in adequacy] if capital else []
        name = _name_of(each) + (" (in part)" if each.held_still and not each.moves_nothing else "")
        rows.append(
            [
                name,
                "moves nothing" if each.moves_nothing else shown(each.pnl),
                *(number(ratio, 2, "%") for ratio in ratios),
            ]
        )
    after = [f"{heading_of(CAR)}, {approach_heading(own.approach, labels)}" for own in adequacy if capital]
    table([heading, heading_of(_PNL), *after], rows)


def _name_of(outcome: StressOutcome) -> str:
    """The bank's own names stay as it wrote them."""
    return ENGLISH.term(outcome.name) if outcome.kind == BASEL else outcome.name
