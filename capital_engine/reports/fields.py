"""The figures that a supervisor's own form can ask for. docs/workbooks.md lists them."""

import datetime as dt
from collections.abc import Iterator
from typing import Any

from capital_engine.calculation.requirements import binding, buffer_pct, minimums_pct
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.catalogue.entries import Unit
from capital_engine.catalogue.figures import FIGURES
from capital_engine.domain.capital import CAPITAL_ITEMS
from capital_engine.domain.sensitivities import MEASURES, RISK_CLASSES
from capital_engine.domain.settings import APPROACHES
from capital_engine.domain.severity import gravest_first
from capital_engine.reports.companies import scope_name, whose
from capital_engine.reports.headlines import cautions
from capital_engine.reports.labels import Labels
from capital_engine.reports.left_out import in_brief
from capital_engine.reports.report_inputs import ReportInputs
from capital_engine.reports.units import SCALES
from capital_engine.standardised.charge import PARTS as CHARGE_PARTS
from capital_engine.standardised.ladder import PARTS

Value = str | float | dt.date | None  # None where the run has no such figure

_OF_VAR = ("var_1d", "undiversified_var_1d", "es_1d", "var_10d", "stressed_var_10d")
_OF_CHARGE = ("average_var_10d", "average_stressed_var_10d", "multiplier")
_OF_BACKTEST = ("days", "exceptions", "hypothetical_exceptions", "actual_exceptions", "zone", "plus_factor")
# Each field's path in the catalogue.
_PATHS = {
    **{name: name for name in ("bank", "date", "currency", "run_id", "rulebook", "fingerprint", "market_value")},
    **{f"standardised_{name}": f"standardised.{name}" for name in CHARGE_PARTS},
    **{name: f"internal_model.{name}" for name in (*_OF_VAR, *_OF_CHARGE)},
    "internal_model_specific": "internal_model.specific_risk",
    **{f"backtest_{name}": f"internal_model.backtest.{name}" for name in _OF_BACKTEST},
    **{f"frtb_{name}": f"frtb.{name}" for name in (*MEASURES, "default_risk", "residual_risk")},
    "{approach}_charge": "adequacy.{approach}.charge",
    **{name + "_{approach}": "adequacy.{approach}." + name for name in ("market_rwa", "total_rwa", "surplus")},
    "car_{approach}": "adequacy.{approach}.car_pct",
    "cet1_ratio_{approach}": "adequacy.{approach}.cet1_pct",
    "tier1_ratio_{approach}": "adequacy.{approach}.tier1_pct",
}


def fields_of_run(inputs: ReportInputs, labels: Labels) -> dict[str, Value]:
    """Amounts are in units, and again with `_thousands`, `_millions` and `_billions`. Ratios are fractions."""
    run, fields = inputs.run, dict[str, Any]()
    for name, unit, value in (*_of_catalogue(run), *_of_forms_alone(run)):
        if unit == "amount":
            fields |= {f"{name}_{scale}".removesuffix("_units"): _divided(value, by) for scale, by in SCALES.items()}
        else:
            fields[name] = _divided(value, 100) if unit == "percent" else value
    titles = dict.fromkeys(labels.warning(each.code) for each in gravest_first(run.result.notices))
    return fields | {
        "bank": whose(run, labels) if run.record.entity else fields["bank"],
        "entity": run.record.entity or scope_name(None, labels),
        "chain_head": inputs.chain_head,
        "status": " ".join([*(cautions(run, labels) or [labels("status.final")]), *in_brief(run.result, labels)]),
        "warnings": "; ".join(titles) or "–",
        "backtest_zone": fields["backtest_zone"] and labels.term(fields["backtest_zone"]),
    }


def _of_catalogue(run: StoredRun) -> Iterator[tuple[str, Unit, Any]]:
    for name, path in _PATHS.items():
        unit, found = FIGURES[path].unit, FIGURES[path].of(run)
        for approach, value in found.items() if "{approach}" in path else [("", found)]:
            yield name.format(approach=approach), unit, value


def _of_forms_alone(run: StoredRun) -> Iterator[tuple[str, Unit, float | None]]:
    """Inputs and totals that a run's JSON does not have. FRTB's classes are those of the scenario that binds."""
    result, rules = run.result, (run.settings.rules, run.rulebook.capital)
    capital, ladders, frtb = result.capital, result.standardised, result.frtb
    yield "minimum_car", "percent", result.adequacy[0].minimum_car_pct
    yield "minimum_buffer", "percent", buffer_pct(*rules)
    for tier in ("cet1", "tier1"):
        yield f"minimum_{tier}", "percent", minimums_pct(*rules).get(tier)
    for name in ("cet1_capital", "tier1_capital", "total_capital"):
        yield name, "amount", getattr(capital, name) if capital else None
    for item in CAPITAL_ITEMS:
        yield item, "amount", capital.amount(item) if capital else None
    for approach in APPROACHES:
        least = binding(run.requirements(own)) if (own := result.adequacy_of(approach)) else None
        yield f"headroom_{approach}", "amount", least.headroom_over_buffer if least else None
        yield f"{approach}_charged_apart", "amount", sum(result.charged_apart(approach).values(), 0.0) if own else None
    for part in PARTS:
        yield f"ladder_{part}", "amount", sum(each.part(part) for each in ladders.ladders) if ladders else None
    for risk_class in RISK_CLASSES:
        yield f"frtb_{risk_class}", "amount", frtb.of(frtb.scenario, risk_class) if frtb else None
    securitised = sum(each.charge for each in frtb.default_buckets if each.is_securitisation) if frtb else None
    yield "frtb_securitisation_default", "amount", securitised


def _divided(amount: float | None, divisor: int) -> float | None:
    return None if amount is None else amount / divisor
