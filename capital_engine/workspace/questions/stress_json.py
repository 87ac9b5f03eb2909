"""Stress tests as programs see them, in a run and from `stress` alike."""

from collections.abc import Sequence

from capital_engine.calculation.adequacy import Adequacy, ratio_after
from capital_engine.domain.capital import CapitalFigures
from capital_engine.domain.columns import Texts
from capital_engine.stress.testing import StressOutcome, StressResult
from capital_engine.workspace.plain_json import Json, fields_of


def stress_json(
    stress: StressResult, capital: CapitalFigures | None, adequacy: Sequence[Adequacy], ids: Texts | None = None
) -> Json:
    """With the book's `ids`, each outcome also lists its positions."""

    def outcome_json(outcome: StressOutcome) -> Json:
        tiers = {"cet1_pct": "cet1_capital", "tier1_pct": "tier1_capital", "car_pct": "total_capital"}
        document = fields_of(outcome) | {
            ratio: {
                each.approach: capital and ratio_after(outcome.pnl, getattr(capital, tier), each.total_rwa)
                for each in adequacy
            }
            for ratio, tier in tiers.items()
        }
        if ids is not None:
            own = stress.positions_in(outcome)
            document["positions"] = dict(zip(ids[own.instrument].tolist(), (own.pnl + 0.0).tolist(), strict=True))
        return document

    return {
        "largest_loss": stress.largest_loss(),
        "scenarios": {each.name: outcome_json(each) for each in stress.scenarios},
        "worst_spells": [outcome_json(each) for each in stress.worst_spells],
    }
