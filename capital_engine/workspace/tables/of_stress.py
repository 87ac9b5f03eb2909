"""Stress tests as tables, in a run and from `stress` alike."""

from collections.abc import Sequence

import numpy as np

from capital_engine.calculation.adequacy import Adequacy
from capital_engine.catalogue.stress import ratios_after
from capital_engine.domain.capital import CapitalFigures
from capital_engine.domain.columns import Texts, sum_by
from capital_engine.stress.testing import StressResult
from capital_engine.workspace.tables.table import NamedColumns, by_approach, table_of_rows


def scenarios(stress: StressResult, capital: CapitalFigures | None, adequacy: Sequence[Adequacy]) -> NamedColumns:
    """A row for each scenario and each worst spell, with the ratios after it."""
    rows = []
    for outcome in stress.outcomes:
        row = {
            "scenario": outcome.name,
            "kind": outcome.kind,
            "first_day": outcome.first_day,
            "last_day": outcome.last_day,
            "pnl": outcome.pnl,
        }
        for ratio, after in ratios_after(outcome.pnl, capital, adequacy).items() if capital else ():
            row |= by_approach(ratio, after)
        rows.append(row | {"moves_nothing": outcome.moves_nothing, "held_still": ", ".join(outcome.held_still)})
    return table_of_rows(rows)


def desks(stress: StressResult) -> NamedColumns:
    rows = (
        {"scenario": outcome.name, "desk": desk, "pnl": pnl}
        for outcome in stress.outcomes
        for desk, pnl in outcome.books.items()
    )
    return table_of_rows(rows, ["scenario", "desk", "pnl"])


def positions(stress: StressResult, ids: Texts) -> NamedColumns:
    """A row for each position and a column for each scenario, so that a large book still fits a sheet."""
    table: NamedColumns = {"id": np.asarray(ids)}
    for outcome in stress.outcomes:
        own = stress.positions_in(outcome)
        table[f"pnl_{outcome.name}"] = sum_by(own.instrument, own.pnl, len(ids))
    return table
