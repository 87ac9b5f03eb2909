"""The figures of FRTB's internal models approach, from a `RunResult`."""

from typing import Any

from capital_engine.catalogue.entries import Entry, amount, amounts, group, number, numbers, percent, text, texts
from capital_engine.frtb_ima.figures import ImaResult
from capital_engine.frtb_ima.modellable import FIGURES, Calibrated

_LABELS = "frtb_ima"


def _desks(result: ImaResult) -> dict[str, dict[str, Any]]:
    """An approved desk that the book lacks has only its standing."""
    alone, choices = ({each.desk: each for each in own} for own in (result.day.desks, result.choices))
    return {
        each.desk: vars(each) | {"alone": alone.get(each.desk), "choice": choices.get(each.desk)}
        for each in result.standings.desks
    }


def _by_horizon(own: Calibrated) -> dict[str, dict[str, float]]:
    return {
        str(at.days): {figure: getattr(own, figure).by_horizon[place].es for figure in FIGURES}
        for place, at in enumerate(own.full_current.by_horizon)
    }


def _of(source: str, *names: str) -> list[Entry]:
    return [amount(name, f"{source}.{name}", label=f"{_LABELS}.{name}") for name in names]


_CALIBRATED = (
    *(amount(figure, f"{figure}.es", label=f"{_LABELS}.{figure}") for figure in FIGURES),
    *amounts("stressed", labels=_LABELS),
    group("by_horizon.{days}", amounts(*FIGURES, labels=_LABELS), _by_horizon),
)
_MODELLABLE = (
    group("es", _CALIBRATED, "whole"),
    group("classes.{risk_class}", _CALIBRATED),
    amount(
        "sum_of_classes",
        lambda own: sum(each.stressed for each in own.classes.values()),
        label="frtb_ima.sum_of_classes",
    ),
    *texts("current_from", "current_to", "stress_from", "stress_to", "not_in_reduced_set"),
    *amounts("imcc", labels=_LABELS),
)
_FAILED = (
    *texts("risk_class", "stress_from", "stress_to"),
    text("idiosyncratic", "is_idiosyncratic"),
    *numbers("horizon", labels=_LABELS),
    number("observations", "real_prices.days", label="frtb_ima.observations"),
    number("observations_lacking", "real_prices.lacking", label="frtb_ima.observations_lacking"),
    amount("share_of_ses", "share", label="frtb_ima.share_of_ses"),
)
_NON_MODELLABLE = (
    amount(
        "non_modellable.{factor}",
        lambda own: {each.factor: each.loss for each in own.factors},
        label="frtb_ima.stress_loss",
    ),
    group("failed_factors.{factor}", _FAILED, "factors"),
    *amounts("ses", labels=_LABELS),
)
_DEFAULT_RISK = (
    amount("default_risk", "quantile", label="frtb_ima.default_risk"),
    group("default_interval", amounts(low="frtb_ima.default_low", high="frtb_ima.default_high"), lambda own: own),
)
_DESK = (
    *numbers("spearman", "ks", "exceptions_99", "exceptions_975", "days", labels=_LABELS),
    *texts("zone", "eligible"),
    amount("es", "alone.es", label="frtb_ima.desk_es"),
    amount("standardised", "alone.standardised", label="frtb_ima.desk_standardised"),
    *_of("alone", "var_99", "var_975"),
    *_of("choice", "charge_if_modelled", "charge_if_failed", "saving"),
)
_STANDARDISED = [
    amount(part, f"standardised_{part}", label=f"frtb_ima.standardised_{part}")
    for part in ("modelled", "others", "all")
]
_MEANS = [amount(name, label=f"frtb_ima.mean_{name}") for name in ("imcc", "ses", "default_risk")]
_TERMS = (
    group("means", _MEANS),
    *numbers("multiplier", "k", labels=_LABELS),
    *amounts("default_term", "model", "surcharge", "excess", labels=_LABELS),
    group("standardised", _STANDARDISED, "division"),
    text("capped", "is_capped"),
    percent("modelled_pct", label="frtb_ima.modelled_pct"),
    amount("charge_if_held_throughout", "held_throughout.charge", label="internal_model.held_throughout"),
)
_RESULT = (
    group("", _MODELLABLE, "day.modellable"),
    group("", _NON_MODELLABLE, "day.non_modellable"),
    group("", _DEFAULT_RISK, "day.default_risk"),
    text("reference_date", "standings.reference_date"),
    group("desks.{desk}", _DESK, _desks),
    *_of("day", "var_99"),
    group("backtest", numbers(days="backtest.days", exceptions="figures.exceptions"), "standings.bank"),
    number("days_averaged", lambda own: len(own.averaged)),
    group("", _TERMS, "terms"),
    *texts("provisional", "provisional_because"),
)
FRTB_IMA = (group("", _RESULT, "frtb_ima"),)
