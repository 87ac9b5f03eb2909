"""The charges as published tables split them, from a `StoredRun`. A company charged apart is in none of the parts."""

from typing import Any

from capital_engine.calculation.stored_run import StoredRun
from capital_engine.catalogue.entries import amount, amounts, group, number, text
from capital_engine.domain.sensitivities import RISK_CLASSES

_SCALED_AS = {
    "specific": "interest_rate",
    "general": "interest_rate",
    "equity": "equity",
    "fx": "fx",
    "commodity": "commodity",
}


def _standardised(run: StoredRun) -> dict[str, Any] | None:
    """MAR40.2: each part times its risk class's scaling factor, so that they add up to the charge."""
    result, scaling = run.result.standardised, run.rulebook.scaling
    if result is None:
        return None
    options = dict.fromkeys(_SCALED_AS.values(), 0.0)
    for each in result.option_underlyings:
        options[each.risk_class] += (each.gamma + each.vega) * getattr(scaling, each.risk_class)
    parts = {part: getattr(result, part) * getattr(scaling, risk_class) for part, risk_class in _SCALED_AS.items()}
    return parts | {"options": options}


def _frtb(run: StoredRun) -> dict[str, Any] | None:
    """Each class has delta, vega and curvature together, in the scenario that binds."""
    result = run.result.frtb
    if result is None:
        return None
    buckets = result.default_buckets
    return {
        "classes": {name: float(result.of(result.scenario, name)) for name in RISK_CLASSES},
        "default": sum((each.charge for each in buckets if not each.is_securitisation), 0.0),
        "default_securitisation": sum((each.charge for each in buckets if each.is_securitisation), 0.0),
    }


_STANDARDISED = (
    *amounts(*_SCALED_AS, labels="comparison"),
    amount("options.{risk_class}", label="capital_disclosure.delta_plus"),
)
_FRTB = (
    amount("classes.{risk_class}", label="capital_disclosure.capital"),
    *amounts("default", "default_securitisation", labels="capital_disclosure"),
)
DISCLOSURE = (
    text("edition", lambda run: "2019" if run.rulebook.simplified_ladder else "2015"),  # of Basel's Pillar 3 tables
    number("rwa_multiplier", "rulebook.capital.rwa_multiplier", label="comparison.rwa_multiplier"),
    group("standardised", _STANDARDISED, _standardised),
    group("frtb", _FRTB, _frtb),
)


def made_from(path: str, run: StoredRun) -> tuple[str, ...]:
    """The figures whose explanations lead on from one of these. Any other path is its own."""
    match path.split("."):
        case ["disclosure", "standardised", "options", _]:
            return "standardised.gamma", "standardised.vega"
        case ["disclosure", "standardised", part]:
            return (f"standardised.{part}",)
        case ["disclosure", "frtb", "classes", risk_class] if run.result.frtb:
            return (f"frtb.scenarios.{run.result.frtb.scenario}.{risk_class}",)
        case ["disclosure", "frtb", _]:
            return ("frtb.default_risk",)
        case ["forms", _]:  # not in a run's JSON, where explanations look
            return ()
    return (path,)
