"""`value`, `diagnose` and `backtest`."""

import numpy as np

from capital_engine.cli.terminal import number, say, table
from capital_engine.cli.views.amounts import fine_enough, unit_name
from capital_engine.cli.views.words import book_name, of_company
from capital_engine.domain.errors import count_of
from capital_engine.internal_model.backtesting.frozen import FrozenBacktest
from capital_engine.internal_model.backtesting.holding_period import HoldingPeriodCheck
from capital_engine.internal_model.backtesting.remedies import EQUAL_WEIGHTS, OPTIONS
from capital_engine.internal_model.diagnosis import FactorDiagnosis, MinimumVariance
from capital_engine.internal_model.factors.series_tests import TEST_NAMES, Verdict
from capital_engine.reports.units import Units
from capital_engine.workspace.questions.studies import Backtest, Diagnostics, Values

_POSITIONS_SHOWN = 500
_EXCEPTIONS_SHOWN = 25
_WORST_ZONE = "Zone of those 250 days"
_FLOOR_NAMES = {EQUAL_WEIGHTS: "equal-weights floor", OPTIONS: "option floor"}
# `value` has no charge to choose its units by, so it takes one to be this share of the gross market value.
_TYPICAL_CHARGE = 0.03
# Heading and decimals.
_VALUE_COLUMNS = {
    "quantity": ("Quantity", 0),
    "clean_price": ("Clean price", 4),
    "accrued": ("Accrued", 4),
    "yield_pct": ("Yield %", 4),
    "modified_duration": ("Duration", 3),
    "spread_bp": ("Spread bp", 1),
}
_OPTION_COLUMNS = {
    "volatility_pct": ("Volatility %", 2),
    "volatility_bp": ("Volatility bp", 1),
    "delta": ("Delta", 4),
    "gamma": ("Gamma", 6),
    "vega": ("Vega", 4),
}


def show_values(values: Values, stated_units: str) -> None:
    book, positions = values.book, values.book.positions
    largest = np.sort(np.argsort(-np.abs(positions.market_value), kind="stable")[:_POSITIONS_SHOWN])
    units = Units.for_amounts([_TYPICAL_CHARGE * float(np.nansum(np.abs(positions.market_value)))], stated_units)
    unit = unit_name(units, book.currency)
    value, pv01 = (
        fine_enough(units, each[largest].tolist()).shown for each in (positions.market_value, positions.pv01)
    )
    rows = [
        [
            positions.id[row],
            *(number(getattr(positions, key)[row], places) for key, (_, places) in _VALUE_COLUMNS.items()),
            "" if np.isnan(positions.market_value[row]) else value(positions.market_value[row]),
            "" if np.isnan(positions.pv01[row]) else pv01(positions.pv01[row]),
        ]
        for row in largest
    ]
    total = ["Total", *[""] * len(_VALUE_COLUMNS), value(positions.total_market_value), pv01(np.nansum(positions.pv01))]
    say(
        f"Positions{of_company(book.entity)} on {book.date}. "
        f"Market value and PV01 are in {unit}. Quantities are in full."
    )
    headings = ["Id", *(heading for heading, _ in _VALUE_COLUMNS.values()), "Market value", "PV01"]
    table(headings, [*rows, total], bold=["Total"])
    if len(options := largest[~np.isnan(positions.delta[largest])]):
        say(
            "Options. Each Greek is for one unit, and for a unit rise in the price, the forward rate or the volatility."
        )
        table(
            ["Id", *(heading for heading, _ in _OPTION_COLUMNS.values())],
            [
                [
                    positions.id[row],
                    *(number(getattr(positions, key)[row], places) for key, (_, places) in _OPTION_COLUMNS.items()),
                ]
                for row in options
            ],
        )
    if len(largest) < len(positions):
        say(f"These are the largest {len(largest)} of {len(positions):,}. The total is of all, and --json lists all.")


def show_diagnostics(diagnostics: Diagnostics) -> None:
    found = diagnostics.diagnosis
    whose = f"{book_name(found.entity)}: " if found.entity else ""
    say(f"{whose}{found.window.observations} daily changes, from {found.window.first_day} to {found.window.last_day}.")
    table(
        ["Moments", "Mean", "Deviation", "Skewness", "Excess kurtosis", "Unchanged days", "Longest run", "Outliers"],
        [
            [
                each.name,
                f"{each.tests.mean:.2e}",
                f"{each.tests.deviation:.2e}",
                number(each.tests.skewness, 2),
                number(each.tests.excess_kurtosis, 2),
                each.unchanged_days,
                each.longest_unchanged_run,
                len(each.outliers),
            ]
            for each in found.factors
        ],
    )
    table(
        ["p-values", *TEST_NAMES.values()],
        [[each.name, *(_p(getattr(each.tests, test)) for test in TEST_NAMES)] for each in found.factors],
    )
    say(
        "* rejects at 5%: a unit root (ADF), normality (Jarque-Bera, Lilliefors),",
        "  no autocorrelation (Ljung-Box), a constant variance (White, ARCH-LM).",
    )
    for factor in found.factors:
        _show_candidates(factor)
    if found.minimum_variance:
        _show_minimum_variance(found.minimum_variance)


def show_backtest(backtest: Backtest) -> None:
    own = next(iter(backtest.outcomes.values()))
    say(
        f"{book_name(backtest.entity)} of {backtest.date}, frozen, "
        f"on {len(own.series):,} days from {own.series[0].date} to {own.series[-1].date}."
    )
    whole_zone = f"Zone of all {count_of(len(own.series), 'day')}"
    columns = [
        {
            "Confidence": f"{each.confidence * 100:g}%",
            "Exceptions": each.statistics.exceptions,
            "Expected": number(each.statistics.expected, 1),
            "Kupiec accepts": "{} to {}".format(*each.statistics.accepted_range),
            whole_zone: each.zone,
            "Most in any 250 days": each.statistics.worst_250_days,
            _WORST_ZONE: each.worst_year_zone,
            "Plus factor, last 250 days": number(each.plus_factor, 2),
            "Kupiec p": _p(each.statistics.kupiec),
            "Christoffersen p": _p(each.statistics.independence),
            "Conditional coverage p": _p(each.statistics.conditional_coverage),
            f"Mean VaR, {backtest.currency}": number(each.mean_var_1d),
            "Against the first model": f"{each.mean_var_1d / own.mean_var_1d - 1:+.1%}"
            if each is not own and own.mean_var_1d > 0
            else None,
            f"Pinball loss, {backtest.currency}": number(each.pinball_loss, 2),
        }
        | _remedy_rows(each)
        | _ten_day_rows(each.ten_day)
        for each in backtest.outcomes.values()
    ]
    filled = {name for column in columns for name, cell in column.items() if cell is not None}
    names = dict.fromkeys(name for column in columns for name in column if name in filled)
    table(
        ["* rejects at 5%", *backtest.outcomes],
        [[name, *(column.get(name) for column in columns)] for name in names],
        bold=["Exceptions", whole_zone, _WORST_ZONE],
    )
    say("Pinball loss prices both exceptions and unused VaR. At one confidence, lower is better.")
    _show_remedies(backtest)
    if exceptions := [day for day in own.series if day.excess > 0]:
        rows = [
            (day.date, number(-day.hypothetical_pnl), number(day.var_1d), number(day.excess))
            for day in exceptions[-_EXCEPTIONS_SHOWN:]
        ]
        table(["Exception", f"Loss, {backtest.currency}", "VaR", "Beyond VaR"], rows)
        if len(rows) < len(exceptions):
            say(f"These are the latest {len(rows)} of {len(exceptions)}; --json lists all.")


def _remedy_rows(outcome: FrozenBacktest) -> dict[str, str | None]:
    floors = {
        f"Days at the {words}": f"{outcome.days_at_floor[name]:,}" if name in outcome.days_at_floor else None
        for name, words in _FLOOR_NAMES.items()
    }
    last = outcome.corrections.last if outcome.corrections else None
    return floors | {
        "Self-correction, last factor": number(last.factor, 3) if last else None,
        "Exceptions behind it": f"{last.exceptions} in {count_of(last.days, 'day')}" if last else None,
    }


def _show_remedies(backtest: Backtest) -> None:
    for name, outcome in backtest.outcomes.items():
        for key in backtest.inherited.get(name, ()):
            say(f"`{name}` inherits {key} = true from the settings. To test it without, compare `{name},{key}=false`.")
        if outcome.corrections and (dates := outcome.corrections.exception_dates):
            say(f"The last factor of `{name}` counts the exceptions of {', '.join(map(str, dates))}.")


def _ten_day_rows(check: HoldingPeriodCheck | None) -> dict[str, str]:
    if check is None:
        return {}
    return {
        f"{check.days}-day loss over √{check.days} × one day's": number(check.ratio, 2),
        f"{check.days}-day exceptions, overlapping": f"{check.exceptions:,} of {check.periods:,}",
        f"{check.days}-day exceptions, separate": f"{check.separate_exceptions:,} of {check.separate_periods:,}",
    }


def _p(verdict: Verdict) -> str:
    return "n/a " if verdict.p_value is None else f"{verdict.p_value:.3f}{'*' if verdict.rejects else ' '}"


def _show_candidates(factor: FactorDiagnosis) -> None:
    chosen = factor.chosen.model.name
    rows = [(each.model.name, number(each.aic, 1) or "no fit", number(each.schwarz, 1)) for each in factor.candidates]
    table([factor.name, "AIC", "Schwarz"], rows, bold=[chosen])
    say(
        f"`auto` would choose {chosen}. {factor.chosen.reason}",
        f"In use: {factor.in_use.name}, forecasting {factor.volatility:.3e} a day.",
    )
    if factor.outliers:
        say(
            "Outliers: "
            + ", ".join(f"{each.date} ({each.deviations:+.1f} deviations)" for each in factor.outliers)
            + "."
        )


def _show_minimum_variance(mix: MinimumVariance) -> None:
    table(
        ["Minimum variance", "Weight"], [(share, number(100 * weight, 2, "%")) for share, weight in mix.weights.items()]
    )
    say(
        f"On the shares' net value of {number(mix.value)}, that mix has a one-day VaR of {number(mix.var_1d)}; "
        f"today's has {number(mix.current_var_1d)}."
    )
