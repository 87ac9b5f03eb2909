"""The costly half of a run, which needs nothing from earlier runs and so can go to any worker."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from capital_engine.calculation.result import DeskCharges
from capital_engine.calculation.snapshot import Snapshot
from capital_engine.domain.errors import Notice, Refusal
from capital_engine.frtb.charge import FrtbApproach, FrtbResult
from capital_engine.internal_model.figures import VarFigures
from capital_engine.internal_model.measurement import measure_var
from capital_engine.pricing.position_values import (
    CurrencyPositions,
    PositionValues,
    currency_positions,
    position_values,
)
from capital_engine.pricing.valuation import Valuation
from capital_engine.pricing.valuation_checks import valuation_notices
from capital_engine.standardised.charge import StandardisedApproach, StandardisedResult
from capital_engine.standardised.equity import equity_markets
from capital_engine.standardised.specific_risk import SpecificCharges, specific_risk_notices


@dataclass(frozen=True, eq=False)
class DayFigures:
    positions: PositionValues
    currency_positions: CurrencyPositions
    specific: SpecificCharges
    specific_risk: float  # of debt and shares, which VaR does not cover
    standardised: StandardisedResult | None
    var: VarFigures | None
    frtb: FrtbResult | None
    desks: tuple[DeskCharges, ...]
    notices: tuple[Notice, ...]


def measure_day(snapshot: Snapshot) -> DayFigures:
    book, settings, rulebook, approaches = (snapshot.book, snapshot.settings, snapshot.rulebook, snapshot.approaches)
    valuation = snapshot.valuation(need_all_sources=approaches != ("standardised",))
    notices = [*valuation_notices(valuation, settings), *specific_risk_notices(valuation, settings, rulebook)]

    standardised = StandardisedApproach(valuation, settings, rulebook)
    specific = standardised.specific_per_unit.for_quantity(book.quantity)
    share_specific = sum(market.specific for market in equity_markets(valuation, book.quantity, rulebook.equity))
    var = None
    if "internal_model" in approaches:
        var, var_notices = measure_var(valuation, snapshot.market, settings, rulebook)
        notices += var_notices

    frtb, frtb_result = None, None
    if "frtb" in approaches and rulebook.frtb:
        frtb = FrtbApproach(valuation, settings, rulebook.specific_risk.investment_grades, rulebook.frtb)
        frtb_result = frtb.charge(book.quantity)
        notices += frtb.notices(frtb_result)

    ladder = standardised if "standardised" in approaches else None
    return DayFigures(
        positions=position_values(valuation),
        currency_positions=currency_positions(valuation, book.quantity, settings.bank.currency),
        specific=specific,
        specific_risk=float(specific.charge.sum()) + share_specific,
        standardised=ladder.charge(book.quantity) if ladder else None,
        var=var,
        frtb=frtb_result,
        desks=tuple(_desk_charges(valuation, ladder, frtb)) if book.has_desks else (),
        notices=tuple(notices),
    )


def measure_days(snapshots: Sequence[Snapshot]) -> list[DayFigures | Refusal]:
    """A worker's task. A refusal ends the list, so that the days before it can still be stored."""
    outcomes: list[DayFigures | Refusal] = []
    for snapshot in snapshots:
        try:
            outcomes.append(measure_day(snapshot))
        except Refusal as refusal:
            return [*outcomes, refusal]
    return outcomes


def _desk_charges(
    valuation: Valuation, standardised: StandardisedApproach | None, frtb: FrtbApproach | None
) -> Iterator[DeskCharges]:
    for index, desk in enumerate(valuation.book.desks):
        quantity = valuation.book.quantity_of_desk(index)
        charges = DeskCharges(
            desk, float(np.nansum(valuation.unit_value * quantity)), frtb=frtb.charge(quantity).charge if frtb else None
        )
        if standardised:
            alone = standardised.charge(quantity)
            charges = replace(
                charges,
                specific=alone.specific,
                general=alone.general,
                equity=alone.equity,
                fx=alone.fx,
                standardised=alone.charge,
            )
        yield charges
