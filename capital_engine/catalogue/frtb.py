"""FRTB's figures, from a `RunResult`. Delta, vega and curvature are those of the scenario that binds."""

from functools import partial

from capital_engine.calculation.result import RunResult
from capital_engine.catalogue.entries import amount, amounts, group, number, percent, text
from capital_engine.domain.sensitivities import MEASURES, RISK_CLASSES
from capital_engine.frtb.buckets import GOLD_BUCKET, GOLD_NAME
from capital_engine.frtb.correlations import SCENARIOS
from capital_engine.frtb.result import BucketCharge, FrtbResult, MeasureCharge
from capital_engine.frtb.unweighted import DEFAULT_KINDS


def _by_scenario(charge: FrtbResult | MeasureCharge) -> dict[str, dict[str, float]]:
    return {scenario: {name: charge.of(scenario, name) for name in RISK_CLASSES} for scenario in SCENARIOS}


def _buckets(measure: str, frtb: FrtbResult) -> dict[str, dict[str, BucketCharge]]:
    buckets = frtb.measures[measure].buckets
    found = {name: {each.bucket: each for each in buckets if each.risk_class == name} for name in RISK_CLASSES}
    if measure == "delta" and GOLD_BUCKET in found["commodity"]:  # the first release's name for it
        found["commodity"][GOLD_NAME] = found["commodity"][GOLD_BUCKET]
    return found


def _clamped(frtb: FrtbResult) -> list[dict[str, str]]:
    return [
        {"scenario": each.scenario, "risk_class": each.risk_class, "measure": measure}
        for measure, charge in frtb.measures.items()
        for each in charge.classes
        if each.clamped
    ]


def _by_risk(frtb: FrtbResult) -> dict[str, dict[str, float | None]]:
    sums, scenario = frtb.unweighted, frtb.scenario
    return {
        name: {
            "positive_delta": sums.positive_delta[name] if sums else None,
            "negative_delta": sums.negative_delta[name] if sums else None,
            "charge": frtb.of(scenario, name),
        }
        for name in RISK_CLASSES
    }


def _defaults(kind: str, frtb: FrtbResult) -> dict[str, float | None]:
    sums, is_securitised = frtb.unweighted, kind == "securitised"
    return {
        "gross_long": sums.gross_long[kind] if sums else None,
        "gross_short": sums.gross_short[kind] if sums else None,
        "charge": sum((each.charge for each in frtb.default_buckets if each.is_securitisation == is_securitised), 0.0),
    }


def _desks(result: RunResult) -> dict[str, FrtbResult] | None:
    frtb = result.frtb
    return {each.desk: frtb.of_desk(each.desk) for each in result.desks} if frtb and frtb.desks else None


_HEADLINES = (
    *amounts("default_risk", "residual_risk", labels="comparison"),
    group(
        "",
        amounts(*MEASURES, labels="comparison"),
        lambda frtb: {measure: charge.of(frtb.scenario) for measure, charge in frtb.measures.items()},
    ),
    text("scenario"),
    amount("scenarios.{scenario}.{risk_class}", _by_scenario, label="figures.risk_class_charge"),
)
_CHARGE = amount("charge", label="common.charge")
_BUCKET = (
    text("risk_class"),
    *amounts("weighted_sum", labels="common", **{scenario: f"common.k_{scenario}" for scenario in SCENARIOS}),
    text("upward"),
)
_WEIGHTED = amounts("weighted_long", "weighted_short", labels="common")
_DEFAULT_BUCKET = (*_WEIGHTED, number("hedge_ratio", label="common.hedge_ratio"), _CHARGE)
_RESIDUAL_BUCKET = (amount("notional", label="frtb.notional"), percent("weight_pct", label="common.weight"), _CHARGE)
_UNWEIGHTED = (*amounts("positive_delta", "negative_delta", labels="by_risk"), _CHARGE)
_GROSS = (*amounts("gross_long", "gross_short", labels="by_risk"), _CHARGE)
_DETAIL = (
    text("clamped", _clamped),
    amount(
        "measures.{measure}.{scenario}.{risk_class}",
        lambda frtb: {measure: _by_scenario(charge) for measure, charge in frtb.measures.items()},
        label="figures.risk_class_charge",
    ),
    group("buckets.{risk_class}.{bucket}", _BUCKET, partial(_buckets, "delta")),
    group("vega_buckets.{risk_class}.{bucket}", _BUCKET, partial(_buckets, "vega")),
    group("curvature_buckets.{risk_class}.{bucket}", _BUCKET, partial(_buckets, "curvature")),
    group("default_buckets.{bucket}", _DEFAULT_BUCKET),
    group("residual_buckets.{bucket}", _RESIDUAL_BUCKET),
    group("by_risk.{risk_class}", _UNWEIGHTED, _by_risk),
    group("defaults", [group(kind, _GROSS, partial(_defaults, kind)) for kind in DEFAULT_KINDS], lambda frtb: frtb),
)
FRTB = (
    group("", _HEADLINES + _DETAIL, "frtb"),
    group("books.{desk}", (amount("charge", label="comparison.charge"), *_HEADLINES), _desks, optional=True),
)
