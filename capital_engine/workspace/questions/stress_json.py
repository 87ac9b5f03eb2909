"""`stress` as programs see it: what a run gives, and each outcome's positions."""

from collections.abc import Sequence

from capital_engine.calculation.adequacy import Adequacy
from capital_engine.catalogue.entries import as_json
from capital_engine.catalogue.plain_json import Json
from capital_engine.catalogue.stress import STRESS, stress_record
from capital_engine.domain.capital import CapitalFigures
from capital_engine.domain.columns import Texts
from capital_engine.stress.testing import StressResult


def stress_json(stress: StressResult, capital: CapitalFigures | None, adequacy: Sequence[Adequacy], ids: Texts) -> Json:
    document = as_json(STRESS, stress_record(stress, capital, adequacy))
    written = (*document["scenarios"].values(), *document["worst_spells"])
    for outcome, table in zip((*stress.scenarios, *stress.worst_spells), written, strict=True):
        own = stress.positions_in(outcome)
        table["positions"] = dict(zip(ids[own.instrument].tolist(), (own.pnl + 0.0).tolist(), strict=True))
    return document
