"""How much each warning matters. It follows from the code and is not stored, so runs of any age have it."""

from collections.abc import Iterable

from capital_engine.domain.errors import Notice

BREACH, WARNING, INFO = "breach", "warning", "info"
SEVERITIES = (BREACH, WARNING, INFO)  # gravest first

# A minimum, a buffer, a limit or the backtest is broken, or part of the book bears no charge.
_BREACHES = ("ratio_under_minimum", "buffer_breached", "limit_exceeded", "backtest_exception", "rows_set_aside")
# A figure may be wrong or incomplete, or someone has something to do.
_WARNINGS = (
    "actual_loss_not_tested",
    "actual_pnl_missing",
    "approach_not_calculated",
    "backtest_day_missing",
    "call_after_reset",
    "call_date_passed",
    "call_near_the_money",
    "cell_ignored",
    "change_dropped",
    "check_differs",
    "column_ignored",
    "columns_not_read",
    "company_prices_differ",
    "corrected_since",
    "correction_kept",
    "cut_number",
    "days_skipped",
    "defaulted_not_modelled",
    "derivative_not_valued",
    "distant_maturity",
    "earlier_days_warned",
    "earlier_runs_not_comparable",
    "earlier_runs_out_of_date",
    "empty_book",
    "encoding_guessed",
    "entities_not_declared",
    "factor_without_schedule",
    "flat_series",
    "forward_far_from_spot",
    "fractions_for_percent",
    "frtb_call_without_vega",
    "frtb_covered_as_senior",
    "frtb_covered_high_yield",
    "frtb_factor_from_both",
    "frtb_index_as_obligor",
    "frtb_index_default_risk",
    "frtb_mixed_ratings",
    "frtb_mixed_sectors",
    "frtb_name_differs",
    "frtb_other_bucket",
    "frtb_tenor_beyond_range",
    "future_dates",
    "gap_in_runs",
    "guards_missing",
    "history_cut_by_series",
    "implausible_price",
    "large_jump",
    "later_loads_may_overlap",
    "limit_amber",
    "limit_not_checked",
    "linker_on_nominal_curve",
    "maybe_counted_twice",
    "maybe_cut_off",
    "minimum_below_rulebook",
    "negative_reversed",
    "new_database",
    "no_capital_figures",
    "no_credit_rwa",
    "no_cross_rate",
    "no_losses",
    "no_quotes",
    "no_rwa",
    "old_capital_figures",
    "option_price_and_volatility",
    "option_under_bound",
    "other_date_in_file",
    "positions_carried",
    "price_far_from_curve",
    "price_far_from_history",
    "price_frozen",
    "price_jump",
    "price_lost",
    "price_not_positive",
    "price_not_quoted",
    "qualifying_below_investment_grade",
    "quote_revised",
    "quote_withdrawn",
    "rate_jump",
    "reference_mismatch",
    "reset_at_forward_rate",
    "reset_beyond_period",
    "rounded_amount",
    "run_not_current",
    "run_would_be_refused",
    "same_account",
    "same_file_as_before",
    "scaling_understates_risk",
    "schedule_conflict",
    "sensitivities_left_out",
    "sensitivities_missing",
    "serial_dates",
    "setting_without_effect",
    "shares_scaled",
    "shifted_column",
    "short_stress_period",
    "short_window",
    "sign_in_doubt",
    "spread_risk_left_out",
    "stale_market_data",
    "stale_workbook",
    "standing_data_replaced",
    "stress_search_cut_short",
    "tenor_filled",
    "withdrawn_rows_restored",
    "stress_currency_unlisted",
    "stress_history_missing",
    "stress_moves_nothing",
    "strike_far_from_spot",
    "supersedes_approved_run",
    "swap_price_and_spread",
    "tail_invalid",
    "template_field_empty",
    "template_not_calculated",
    "template_not_kept",
    "template_without_status",
    "too_few_scenarios",
    "total_differs",
    "uneven_rows",
    "unpriced_credit",
    "vega_left_out",
    "vertex_missing",
    "window_not_full",
    "workbooks_not_checked",
    "written_options_without_floor",
    "zero_risk_issuer_corporate",
    "zero_risk_issuer_not_government",
    "zero_risk_issuer_unmatched",
)
# How the engine went about something, as its settings or the rules prescribe.
_INFORMATION = (
    "approach_in_one_run",
    "cause_not_separable",
    "charged_apart",
    "desk_pnl_not_stored",
    "engine_version",
    "expires_today",
    "floor_applied",
    "footnote",
    "frtb_clamped",
    "matured",
    "moments_not_matched",
    "no_minimum_variance",
    "option_floor_applied",
    "provisional",
    "proxy_used",
    "reference_not_held",
    "reset_today",
    "rows_excluded",
    "section_label",
    "total_row",
    "track_record_used",
    "upgraded_copy",
    "var_corrected",
    "vertex_not_quoted",
    "volatility_fallback",
    "what_if_average",
    "what_if_held_throughout",
    "zero_tenor",
)

# Whatever their severity, these say that a figure lacks something, or rests on a stand-in. A first page shows them.
_LEFT_OUT_OR_FILLED_IN = (
    "approach_not_calculated",
    "change_dropped",
    "defaulted_not_modelled",
    "derivative_not_valued",
    "matured",
    "option_under_bound",
    "price_lost",
    "proxy_used",
    "reset_at_forward_rate",
    "rows_excluded",
    "sensitivities_left_out",
    "spread_risk_left_out",
    "stale_market_data",
    "stress_history_missing",
    "track_record_used",
    "vega_left_out",
    "vertex_missing",
)

SEVERITY_OF_CODE = {
    **dict.fromkeys(_BREACHES, BREACH),
    **dict.fromkeys(_WARNINGS, WARNING),
    **dict.fromkeys(_INFORMATION, INFO),
}


def severity_of(code: str) -> str:
    """A code that only another release knows counts as a warning."""
    return SEVERITY_OF_CODE.get(code, WARNING)


def is_at_least(code: str, severity: str) -> bool:
    return SEVERITIES.index(severity_of(code)) <= SEVERITIES.index(severity)


def gravest_first(notices: Iterable[Notice]) -> tuple[Notice, ...]:
    """Those of one severity keep their order."""
    return tuple(sorted(notices, key=lambda notice: SEVERITIES.index(severity_of(notice.code))))


def left_out_or_filled_in(notices: Iterable[Notice]) -> tuple[Notice, ...]:
    """Gravest first. Rows set aside are not among them, since a result lists those itself."""
    return gravest_first(notice for notice in notices if notice.code in _LEFT_OUT_OR_FILLED_IN)
