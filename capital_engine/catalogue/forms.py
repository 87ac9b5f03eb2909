"""Inputs and totals that supervisors' forms ask for, from a `StoredRun`. A run's JSON does not have them."""

from dataclasses import replace
from functools import partial
from operator import methodcaller

from capital_engine.calculation.requirements import binding, buffer_pct, minimums_pct
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.catalogue.entries import amount, amounts, group, percent, percents
from capital_engine.catalogue.standardised import LADDER_PARTS
from capital_engine.domain.capital import CAPITAL_ITEMS, OTHER_MARKET_CHARGE
from capital_engine.domain.sensitivities import RISK_CLASSES
from capital_engine.domain.settings import APPROACHES
from capital_engine.frtb.result import FrtbResult
from capital_engine.standardised.charge import StandardisedResult


def _minimums(run: StoredRun) -> dict[str, float]:
    rules = (run.settings.rules, run.rulebook.capital)
    by_tier = minimums_pct(*rules) | {"car": run.result.adequacy[0].minimum_car_pct, "buffer": buffer_pct(*rules)}
    return {f"minimum_{name}_pct": minimum for name, minimum in by_tier.items()}


def _headroom(approach: str, run: StoredRun) -> float | None:
    least = binding(run.requirements(own)) if (own := run.result.adequacy_of(approach)) else None
    return least.headroom_over_buffer if least else None


def _apart(approach: str, run: StoredRun) -> float | None:
    return sum(run.result.charged_apart(approach).values(), 0.0) if run.result.adequacy_of(approach) else None


def _of_ladders(part: str, result: StandardisedResult) -> float:
    return sum(ladder.part(part) for ladder in result.ladders)


def _in_binding_scenario(risk_class: str, frtb: FrtbResult) -> float:
    return frtb.of(frtb.scenario, risk_class)


def _securitisation_default(frtb: FrtbResult) -> float:
    return sum(each.charge for each in frtb.default_buckets if each.is_securitisation)


_MINIMUMS = (
    *percents(minimum_car_pct="comparison.minimum_total", minimum_buffer_pct="comparison.buffer"),
    *(percent(f"minimum_{tier}_pct", label=f"comparison.minimum_{tier}") for tier in ("cet1", "tier1")),
)
_LABELS = {item: f"comparison.{item}" for item in CAPITAL_ITEMS} | {OTHER_MARKET_CHARGE: "comparison.other_charges"}
_CAPITAL = (
    *amounts("cet1_capital", "tier1_capital", total_capital="comparison.total_capital"),
    *(amount(item, methodcaller("amount", item), label=label) for item, label in _LABELS.items()),
)
_LADDERS = [replace(part, name=f"ladder_{part.key}", source=partial(_of_ladders, part.key)) for part in LADDER_PARTS]
_FRTB = (
    *(amount(f"frtb_{name}", partial(_in_binding_scenario, name), label=f"frtb_names.{name}") for name in RISK_CLASSES),
    amount("frtb_securitisation_default", _securitisation_default, label="frtb_names.securitisation_default"),
)
_FIGURES = (
    group("", _MINIMUMS, _minimums),
    group("", _CAPITAL, "result.capital"),
    *(amount(f"headroom_{name}", partial(_headroom, name), label="comparison.over_buffer") for name in APPROACHES),
    *(amount(f"{name}_charged_apart", partial(_apart, name), label="comparison.charged_apart") for name in APPROACHES),
    group("", _LADDERS, "result.standardised"),
    group("", _FRTB, "result.frtb"),
)
FORMS = group("forms", _FIGURES, lambda run: run)
