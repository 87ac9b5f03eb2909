"""The internal model's figures, from a `RunResult`. Confidence, probabilities and volatilities are fractions."""

from capital_engine.catalogue.entries import amount, amounts, group, number, numbers, text, texts
from capital_engine.catalogue.plain_json import rows_by_id

_SPAN = (*texts("first_day", "last_day"), number("observations"))
_VERDICT = numbers("statistic", "p_value")
_TAIL = (amount("sigma"), *numbers("skewness", "excess_kurtosis", "multiple", "empirical_multiple", "s", "k"))

_VAR = (
    *amounts("var_1d", "undiversified_var_1d", "diversification_benefit", "var_95_1d"),
    amount("es_1d", "binding_es_1d"),
    amount("model_es_1d", "es_1d"),
    group("self_correction", numbers("factor", "exceptions", "days"), "correction"),
    *amounts("var_10d", "stressed_var_10d", "model_var_1d", "equal_weights_var_1d"),
    *numbers("confidence", "holding_days"),
    group("window", _SPAN),
    group("fit_window", _SPAN),
    group("tail", [*_TAIL, text("matched")]),
    group("scenarios.{place}", [text("date"), amount("loss"), number("weight")]),
    group("stress", [amount("var_1d"), *_SPAN]),
    group("option_floor", [*amounts("variance_covariance", "filtered_historical"), text("binds")]),
)
STATISTICS = (
    *numbers("days", "exceptions", "expected", "cumulative_probability", "worst_250_days"),
    group("conditional_coverage", _VERDICT),
    group("kupiec", [group("", _VERDICT, "kupiec"), number("accepted_range.{place}")], lambda statistics: statistics),
    group("christoffersen", _VERDICT, "independence"),
)
EXCEPTION = (text("date"), *amounts("var_1d", "hypothetical_pnl", "actual_pnl", "excess"), text("exception_on"))
_BACKTEST = (
    group("", STATISTICS, "statistics"),
    text("zone"),
    *numbers("plus_factor", "hypothetical_exceptions", "actual_exceptions"),
    group("exception_days.{place}", EXCEPTION, lambda backtest: [day for day in backtest.series if day.excess > 0]),
)
# A factor's or a position's marginal VaR is a rate: what one more unit adds. A desk's is an amount.
_SHARE_OF_VAR = (amount("standalone_var"), number("marginal_var"), amount("component_var"))
_FACTOR = (
    *(number("level"), *amounts("mapped_value", "exposure"), number("volatility"), *_SHARE_OF_VAR, text("model")),
    *numbers("omega", "alpha_1", "alpha_2", "beta_1", "beta_2", "mean_constant", "autoregression"),
    text("fallback"),
)
_DESK = (amount("standalone_var", label="common.standalone_var"), *amounts("marginal_var", "component_var"))
_MODEL = (
    group("", _VAR, "var"),
    amount("average_var_10d", "var_term.average"),
    amount("average_stressed_var_10d", "stressed_term.average"),
    number("days_averaged", "var_term.days"),
    *numbers("loaded_days_averaged", "loaded_days_tested", "multiplier"),
    *amounts("specific_risk", "charge_if_held_throughout"),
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
