"""A run as programs see it. The JSON keys here are a promise: add to them, and rename none."""

import datetime as dt
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from capital_engine.calculation.adequacy import Adequacy
from capital_engine.calculation.limits import LimitUse
from capital_engine.calculation.requirements import binding
from capital_engine.calculation.result import DeskCharges
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.domain.errors import Notice
from capital_engine.domain.provenance import RunRecord
from capital_engine.domain.sensitivities import RISK_CLASSES
from capital_engine.domain.settings import APPROACHES
from capital_engine.domain.severity import gravest_first
from capital_engine.frtb.buckets import GOLD_BUCKET, GOLD_NAME
from capital_engine.frtb.correlations import SCENARIOS
from capital_engine.frtb.result import FrtbResult, MeasureCharge
from capital_engine.internal_model.backtesting.official import BacktestDay
from capital_engine.internal_model.backtesting.statistics import BacktestStatistics
from capital_engine.internal_model.charge import InternalModelResult
from capital_engine.standardised.charge import PARTS as CHARGE_PARTS
from capital_engine.standardised.charge import StandardisedResult
from capital_engine.standardised.ladder import PARTS
from capital_engine.workspace.plain_json import Json, fields_of, keyed, plain, rows_by_id
from capital_engine.workspace.questions.stress_json import stress_json
from capital_engine.workspace.tables.of_run import run_tables
from capital_engine.workspace.tables.table import Tables
from capital_engine.workspace.tables.tabular import Tabular


@dataclass(frozen=True, eq=False)
class Run(Tabular):
    stored: StoredRun  # the engine's own types, which may change between releases
    reused: bool  # the same inputs had been run already, so nothing new was stored
    passing_warnings: tuple[Notice, ...] = ()  # about the workspace as it is now, and so not stored
    repeated_warnings: tuple[Notice, ...] = ()  # those of `warnings` that the day before had too

    @property
    def run_id(self) -> int:
        """The number by which reports and the audit commands find the run."""
        return self.stored.record.run_id

    @property
    def date(self) -> dt.date:
        """The valuation date."""
        return self.stored.record.date

    @property
    def provisional(self) -> bool:
        """Whether the run was stored as provisional."""
        return self.stored.record.provisional

    @property
    def charges(self) -> dict[str, float]:
        """By approach, of those that were run."""
        return {each.approach: each.charge for each in self.stored.result.adequacy}

    @property
    def car_pct(self) -> dict[str, float | None]:
        """By approach; None without capital figures."""
        return {each.approach: each.car_pct for each in self.stored.result.adequacy}

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """The stored notices and those about the workspace as it is now, gravest first."""
        return gravest_first((*self.stored.result.notices, *self.passing_warnings))

    def to_json(self) -> Json:
        """The run as JSON: amounts in the reporting currency, `_pct` keys in percent."""
        result = self.stored.result
        summary = {
            "reused": self.reused,
            "bank": self.stored.settings.bank.name,
            "rulebook": self.stored.rulebook.name,
            "currency": result.currency,
            "book_date": result.book_date,
            "market_value": result.market_value,
            "warnings": self.warnings,
            **dict.fromkeys(map(str, APPROACHES)),
            **{name: _JSON_OF.get(name, fields_of)(own) for name, own in result.by_approach.items()},
            "adequacy": dict.fromkeys(APPROACHES) | {e.approach: _adequacy(self.stored, e) for e in result.adequacy},
            "books": {desk.pop("desk"): desk for desk in map(DeskCharges.as_json, result.desks)},
            "allocation": dict.fromkeys(APPROACHES) | (result.allocation.by_approach if result.allocation else {}),
            "limits": limits_json(self.stored.limits),
            "stress": result.stress and stress_json(result.stress, result.capital, result.adequacy),
        }
        document = record_json(self.stored.record) | dict(plain(summary))
        if result.internal_model:
            document["internal_model"]["positions"] = rows_by_id(
                result.positions.id, result.internal_model.var.positions
            )
        if result.frtb and result.frtb.desks:
            document["frtb"]["books"] = {
                each.desk: _frtb_headlines(result.frtb.of_desk(each.desk)) for each in result.desks
            }
        return document

    def _tables(self) -> Tables:
        return run_tables(self.stored)


def record_json(record: RunRecord) -> Json:
    return fields_of(record, without=["is_what_if", "book_withdrawn", "entity"]) | {
        "status": record.status,
        "out_of_date": record.is_out_of_date,
    }


def limits_json(uses: Iterable[LimitUse]) -> Json:
    """Laid out as [limits] is."""
    document: Json = {"books": {}}
    for use in uses:
        table = document if use.desk is None else document["books"].setdefault(use.desk, {})
        table[use.key] = fields_of(use, without=["key", "desk"])
    return document


def statistics_json(statistics: BacktestStatistics) -> Json:
    tests = {
        "kupiec": fields_of(statistics.kupiec) | {"accepted_range": list(statistics.accepted_range)},
        "christoffersen": fields_of(statistics.independence),
    }
    return fields_of(statistics, without=["kupiec", "accepted_range", "independence"]) | tests


def exceptions_json(series: tuple[BacktestDay, ...]) -> list[Json]:
    return [
        fields_of(day) | {"excess": day.excess, "exception_on": list(day.exception_on)}
        for day in series
        if day.excess > 0
    ]


def _adequacy(run: StoredRun, figures: Adequacy) -> Json:
    found = run.requirements(figures)
    tightest = binding(found)
    headroom = {"requirements": keyed(found, "tier"), "binding": tightest.tier if tightest else None}
    return fields_of(figures, without=["approach"]) | headroom


def _standardised(result: StandardisedResult) -> dict[str, Any]:
    ladders = {
        each.currency: {part: each.part(part) for part in PARTS} | {"charge": each.charge} for each in result.ladders
    }
    parts = {name: getattr(result, name) for name in (*CHARGE_PARTS, "charge")}
    positions = {
        "equity_markets": keyed(result.equity_markets, "market"),
        "open_positions": keyed(result.open_positions, "currency"),
        "commodities": keyed(result.commodities, "commodity"),
    }
    options: dict[str, Json] = {}
    for each in result.option_underlyings:
        figures = {name: getattr(each, name) for name in ("gamma_impact", "vega_impact", "gamma", "vega")}
        options.setdefault(each.risk_class, {})[each.underlying] = figures
    return parts | {"ladders": ladders, "options": options} | positions


def _internal_model(model: InternalModelResult) -> dict[str, Any]:
    var, backtest = model.var, model.backtest
    own = (
        "var_1d",
        "undiversified_var_1d",
        "diversification_benefit",
        "es_1d",
        "var_95_1d",
        "var_10d",
        "stressed_var_10d",
    )
    evidence = (
        "model_var_1d",
        "equal_weights_var_1d",
        "confidence",
        "holding_days",
        "window",
        "fit_window",
        "tail",
        "scenarios",
        "stress",
    )
    counts = {
        name: getattr(backtest, name)
        for name in ("zone", "plus_factor", "hypothetical_exceptions", "actual_exceptions")
    }
    return {name: getattr(var, name) for name in own + evidence} | {
        "option_floor": var.option_floor and fields_of(var.option_floor) | {"binds": var.option_floor.binds},
        "average_var_10d": model.var_term.average,
        "average_stressed_var_10d": model.stressed_term.average if model.stressed_term else None,
        "days_averaged": model.var_term.days,
        "multiplier": model.multiplier,
        "specific_risk": model.specific_risk,
        "charge": model.charge,
        "charge_if_held_throughout": model.charge_if_held_throughout,
        "provisional": model.provisional,
        "provisional_because": model.provisional_because,
        "backtest": statistics_json(backtest.statistics)
        | counts
        | {"exception_days": exceptions_json(backtest.series)},
        "factors": keyed(var.factors, "name"),
        "books": keyed(var.desks, "desk"),
    }


def _frtb(result: FrtbResult) -> dict[str, Any]:
    def buckets(charge: MeasureCharge) -> dict[str, Any]:
        return {
            name: keyed((each for each in charge.buckets if each.risk_class == name), "bucket") for name in RISK_CLASSES
        }

    of_delta = buckets(result.delta)
    if GOLD_BUCKET in of_delta["commodity"]:  # the first release's name for it
        of_delta["commodity"][GOLD_NAME] = of_delta["commodity"][GOLD_BUCKET]
    measures = result.measures.items()
    return _frtb_headlines(result) | {
        "clamped": [
            {"scenario": each.scenario, "risk_class": each.risk_class, "measure": measure}
            for measure, charge in measures
            for each in charge.classes
            if each.clamped
        ],
        "measures": {measure: _by_scenario_and_class(charge) for measure, charge in measures},
        "buckets": of_delta,
        "vega_buckets": buckets(result.vega),
        "curvature_buckets": buckets(result.curvature),
        "default_buckets": keyed(result.default_buckets, "bucket"),
        "residual_buckets": keyed(result.residual_buckets, "bucket"),
    }


def _frtb_headlines(result: FrtbResult) -> dict[str, Any]:
    scenario = result.scenario
    return {
        "charge": result.charge,
        "default_risk": result.default_risk,
        "residual_risk": result.residual_risk,
        **{measure: charge.of(scenario) for measure, charge in result.measures.items()},
        "scenario": scenario,
        "scenarios": _by_scenario_and_class(result),
    }


def _by_scenario_and_class(charge: FrtbResult | MeasureCharge) -> dict[str, Any]:
    return {scenario: {name: charge.of(scenario, name) for name in RISK_CLASSES} for scenario in SCENARIOS}


# An approach that is not here gives its result's fields as they are.
_JSON_OF: dict[str, Callable[[Any], Json]] = {
    "standardised": _standardised,
    "internal_model": _internal_model,
    "frtb": _frtb,
}
