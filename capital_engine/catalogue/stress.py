"""The stress tests' figures, in a run and from `stress` alike."""

from collections.abc import Sequence
from typing import Any

from capital_engine.calculation.adequacy import Adequacy, ratio_after
from capital_engine.catalogue.entries import amount, group, percent, texts
from capital_engine.domain.capital import CapitalFigures
from capital_engine.stress.testing import StressResult

_CAPITAL_OF_RATIO = {"cet1_pct": "cet1_capital", "tier1_pct": "tier1_capital", "car_pct": "total_capital"}
_OUTCOME = (
    *texts("name", "kind"),
    amount("pnl", label="stress.pnl"),
    amount("books.{desk}", label="stress.pnl"),
    *texts("first_day", "last_day", "held_still", "moves_nothing"),
    *(percent(ratio + ".{approach}", label=f"figures.stressed_{ratio}") for ratio in _CAPITAL_OF_RATIO),
)
STRESS = (amount("largest_loss"), group("scenarios.{scenario}", _OUTCOME), group("worst_spells.{place}", _OUTCOME))


def ratios_after(pnl: float, capital: CapitalFigures | None, adequacy: Sequence[Adequacy]) -> dict[str, Any]:
    """Each ratio, by approach. None without capital figures."""
    return {
        ratio: {own.approach: capital and ratio_after(pnl, getattr(capital, tier), own.total_rwa) for own in adequacy}
        for ratio, tier in _CAPITAL_OF_RATIO.items()
    }


def stress_record(stress: StressResult, capital: CapitalFigures | None, adequacy: Sequence[Adequacy]) -> dict[str, Any]:
    """What `STRESS` reads."""
    return {
        "largest_loss": stress.largest_loss(),
        "scenarios": {each.name: vars(each) | ratios_after(each.pnl, capital, adequacy) for each in stress.scenarios},
        "worst_spells": [vars(each) | ratios_after(each.pnl, capital, adequacy) for each in stress.worst_spells],
    }
