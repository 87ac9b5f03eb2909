"""The internal model's figures, from a `RunResult`. Confidence, probabilities and volatilities are fractions."""

from capital_engine.catalogue.entries import amount, amounts, group, number, numbers, text, texts
from capital_engine.catalogue.plain_json import rows_by_id
from capital_engine.internal_model.charge import InternalModelResult


def _modelled_charge(model: InternalModelResult) -> float:
    return model.var_term.charge + (model.stressed_term.charge if model.stressed_term else 0.0)


_SPAN = (*texts("first_day", "last_day"), number("observations"))
_VERDICT = numbers("statistic", "p_value", labels="backtest")
_TAIL = (
    amount("sigma", label="internal_model.sigma"),
    *numbers(skewness="internal_model.skewness", excess_kurtosis="internal_model.kurtosis"),
    *numbers("multiple", empirical_multiple="internal_model.empirical", s="figures.tail_s", k="figures.tail_k"),
)
_CORRECTION = numbers(factor="figures.self_correction", exceptions="backtest.hypothetical_count", days="backtest.days")
_OPTION_FLOOR = amounts(
    variance_covariance="internal_model.linear_var", filtered_historical="internal_model.repriced_var"
)

_VAR = (
    *amounts("var_1d", undiversified_var_1d="internal_model.undiversified"),
    *amounts(diversification_benefit="internal_model.benefit", var_95_1d="internal_model.var_95"),
    amount("es_1d", "binding_es_1d"),
    amount("model_es_1d", "es_1d"),
    group("self_correction", _CORRECTION, "correction"),
    *amounts(var_10d="average.var", stressed_var_10d="average.stressed"),
    *amounts(model_var_1d="internal_model.before_floor", equal_weights_var_1d="internal_model.equal_weights_floor"),
    *numbers("confidence", holding_days="internal_model.holding_days"),
    group("window", _SPAN),
    group("fit_window", _SPAN),
    group("tail", [*_TAIL, text("matched")]),
    group("scenarios.{place}", [text("date"), amount("loss"), number("weight", label="common.weight")]),
    group("stress", [amount("var_1d", label="figures.stressed_var_1d"), *_SPAN]),
    group("option_floor", [*_OPTION_FLOOR, text("binds")]),
)
_ACCEPTED = number("accepted_range.{place}", label="backtest.accepted")
STATISTICS = (
    *numbers(days="backtest.days", exceptions="figures.exceptions", expected="backtest.expected"),
    *numbers("cumulative_probability", "worst_250_days"),
    group("conditional_coverage", _VERDICT),
    group("kupiec", [group("", _VERDICT, "kupiec"), _ACCEPTED], lambda statistics: statistics),
    group("christoffersen", _VERDICT, "independence"),
)
EXCEPTION = (
    text("date"),
    *amounts(var_1d="backtest.var", hypothetical_pnl="backtest.hypothetical", actual_pnl="backtest.actual"),
    amount("excess", label="backtest.excess"),
    text("exception_on"),
)
_BACKTEST = (
    group("", STATISTICS, "statistics"),
    text("zone"),
    number("plus_factor", label="backtest.plus_factor"),
    *numbers(hypothetical_exceptions="backtest.hypothetical_count", actual_exceptions="backtest.actual_count"),
    group("exception_days.{place}", EXCEPTION, lambda backtest: [day for day in backtest.series if day.excess > 0]),
)
_ALONE, _COMPONENT = amounts("standalone_var", "component_var", labels="common")
# A factor's or a position's marginal VaR is a rate: what one more unit adds. A desk's is an amount.
_SHARE_OF_VAR = (_ALONE, number("marginal_var"), _COMPONENT)
_DESK = (_ALONE, amount("marginal_var"), _COMPONENT)
_FACTOR = (
    *(number("level", label="factors.level"), amount("mapped_value", label="factors.mapped"), amount("exposure")),
    *(number("volatility"), *_SHARE_OF_VAR, text("model")),
    *numbers("omega", "alpha_1", "alpha_2", "beta_1", "beta_2", labels="volatility_models"),
    *numbers("mean_constant", autoregression="volatility_models.autoregression"),
    text("fallback"),
)
_MODEL = (
    group("", _VAR, "var"),
    amount("average_var_10d", "var_term.average"),
    amount("average_stressed_var_10d", "stressed_term.average"),
    number("days_averaged", "var_term.days"),
    *numbers("loaded_days_averaged", "loaded_days_tested", multiplier="internal_model.multiplier"),
    *amounts(specific_risk="common.specific", charge_if_held_throughout="internal_model.held_throughout"),
    amount("modelled_charge", _modelled_charge, label="by_risk.modelled_charge"),
    number(
        "stressed_multiplier",
        lambda model: model.stressed_term and model.multiplier,
        label="by_risk.stressed_multiplier",
    ),
    *texts("provisional", "provisional_because"),
    group("backtest", _BACKTEST),
    group("factors.{factor}", _FACTOR, lambda model: {each.name: each for each in model.var.factors}),
    group("books.{desk}", _DESK, "var.desks"),
)
INTERNAL_MODEL = (
    group("", _MODEL, "internal_model"),
    group(
        "positions.{id}",
        [*_SHARE_OF_VAR, number("marginal_stressed_var")],
        lambda result: rows_by_id(result.positions.id, result.internal_model.var.positions),
        is_json=True,  # a book can have millions
    ),
)
