"""The figures that a supervisor's own form can ask for. docs/workbooks.md lists them."""

import datetime as dt
from collections.abc import Iterator
from typing import Any

from capital_engine.calculation.stored_run import StoredRun
from capital_engine.catalogue.entries import Unit
from capital_engine.catalogue.figures import FIGURES
from capital_engine.domain.sensitivities import MEASURES
from capital_engine.domain.severity import gravest_first
from capital_engine.reports.companies import scope_name, whose
from capital_engine.reports.headlines import cautions
from capital_engine.reports.labels import Labels
from capital_engine.reports.left_out import in_brief
from capital_engine.reports.report_inputs import ReportInputs
from capital_engine.reports.units import SCALES
from capital_engine.standardised.charge import PARTS

Value = str | float | dt.date | None  # None where the run has no such figure

_OF_VAR = ("var_1d", "undiversified_var_1d", "es_1d", "var_10d", "stressed_var_10d")
_OF_CHARGE = ("average_var_10d", "average_stressed_var_10d", "multiplier")
_OF_BACKTEST = ("days", "exceptions", "hypothetical_exceptions", "actual_exceptions", "zone", "plus_factor")
# Each field's path in the catalogue.
PATHS_OF_FIELDS = {
    **{name: name for name in ("bank", "date", "currency", "run_id", "rulebook", "fingerprint", "market_value")},
    **{f"standardised_{name}": f"standardised.{name}" for name in PARTS},
    **{name: f"internal_model.{name}" for name in (*_OF_VAR, *_OF_CHARGE)},
    "internal_model_specific": "internal_model.specific_risk",
    **{f"backtest_{name}": f"internal_model.backtest.{name}" for name in _OF_BACKTEST},
    **{f"frtb_{name}": f"frtb.{name}" for name in (*MEASURES, "default_risk", "residual_risk")},
    "{approach}_charge": "adequacy.{approach}.charge",
    **{name + "_{approach}": "adequacy.{approach}." + name for name in ("market_rwa", "total_rwa", "surplus")},
    "car_{approach}": "adequacy.{approach}.car_pct",
    "cet1_ratio_{approach}": "adequacy.{approach}.cet1_pct",
    "tier1_ratio_{approach}": "adequacy.{approach}.tier1_pct",
    **{path.removeprefix("forms.").removesuffix("_pct"): path for path in FIGURES if path.startswith("forms.")},
}


def fields_of_run(inputs: ReportInputs, labels: Labels) -> dict[str, Value]:
    """Amounts are in units, and again with `_thousands`, `_millions` and `_billions`. Ratios are fractions."""
    run, fields = inputs.run, dict[str, Any]()
    for name, unit, value in _of_catalogue(run):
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
    for name, path in PATHS_OF_FIELDS.items():
        unit, found = FIGURES[path].unit, FIGURES[path].of(run)
        for approach, value in found.items() if "{approach}" in path else [("", found)]:
            yield name.format(approach=approach), unit, value


def _divided(amount: float | None, divisor: int) -> float | None:
    return None if amount is None else amount / divisor
