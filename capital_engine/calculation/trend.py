"""One day's headline figures, for the bank or a desk: a row of a history, or a point on a chart."""

import datetime as dt
from dataclasses import dataclass, field
from typing import Literal

from capital_engine.calculation.limits import LimitUse, limit_uses, limited_figures_by_desk
from capital_engine.calculation.result import RunResult
from capital_engine.domain.errors import Notice
from capital_engine.domain.settings import Limits

Period = Literal["day", "week", "month"]

NO_DESK_PNL = Notice(
    "desk_pnl_not_stored",
    "Profit and loss, capital ratios and the internal-model charge are kept for the whole bank only, so a desk has "
    "none. Its charges and VaR are those of the desk standing alone.",
)


@dataclass(frozen=True, kw_only=True)
class TrendDay:
    """Amounts are in `currency`. None stands for a figure that the run does not have."""

    date: dt.date
    run_id: int
    currency: str
    provisional: bool
    out_of_date: bool
    incomplete: bool = False
    market_value: float | None = None
    # By approach.
    charges: dict[str, float] = field(default_factory=dict)  # a desk's are standalone
    allocated: dict[str, float] = field(default_factory=dict)  # a desk's share of the bank's charge
    cet1_pct: dict[str, float | None] = field(default_factory=dict)
    tier1_pct: dict[str, float | None] = field(default_factory=dict)
    car_pct: dict[str, float | None] = field(default_factory=dict)
    var_1d: float | None = None
    var_10d: float | None = None
    stressed_var_10d: float | None = None
    previous_var_1d: float | None = None  # what this day's profit and loss is tested against
    hypothetical_pnl: float | None = None
    actual_pnl: float | None = None
    pv01: float | None = None  # with its sign
    stress_loss: float | None = None  # in the worst scenario, as a positive amount
    limits: tuple[LimitUse, ...] = ()  # those in force when the run was made


def period_of(date: dt.date, period: Period) -> tuple[int, ...]:
    """It is the same for all the dates of one period."""
    if period == "month":
        return date.year, date.month
    return date.isocalendar()[:2] if period == "week" else date.isocalendar()


def bank_day(result: RunResult, limits: Limits, run_id: int, out_of_date: bool, actual_pnl: float | None) -> TrendDay:
    """The bank's figures, with the use of its own limits and not its desks'."""
    var, tested = result.internal_model.var if result.internal_model else None, result.tested
    return TrendDay(
        date=result.date,
        run_id=run_id,
        currency=result.currency,
        provisional=result.provisional,
        out_of_date=out_of_date,
        incomplete=result.incomplete,
        market_value=result.market_value,
        charges={each.approach: each.charge for each in result.adequacy},
        cet1_pct={each.approach: each.cet1_pct for each in result.adequacy},
        tier1_pct={each.approach: each.tier1_pct for each in result.adequacy},
        car_pct={each.approach: each.car_pct for each in result.adequacy},
        var_1d=var.var_1d if var else None,
        var_10d=var.var_10d if var else None,
        stressed_var_10d=var.stressed_var_10d if var else None,
        previous_var_1d=tested.var_1d if tested else None,
        hypothetical_pnl=tested.hypothetical_pnl if tested else None,
        actual_pnl=actual_pnl,
        pv01=result.net_pv01,
        stress_loss=result.stress.largest_loss() if result.stress else None,
        limits=tuple(use for use in limit_uses(result, limits) if use.desk is None),
    )


def desk_day(result: RunResult, limits: Limits, run_id: int, out_of_date: bool, desk: str) -> TrendDay:
    """A desk standing alone, and its share of each charge. Every figure is None on a day when the book lacks it."""
    own = next((each for each in result.desks if each.desk == desk), None)
    figures = limited_figures_by_desk(result).get(desk, {})
    shares = result.allocation.by_approach if result.allocation else {}
    return TrendDay(
        date=result.date,
        run_id=run_id,
        currency=result.currency,
        provisional=result.provisional,
        out_of_date=out_of_date,
        incomplete=result.incomplete,
        market_value=own.market_value if own else None,
        charges={name: figures[f"{name}_charge"] for name in result.by_approach if f"{name}_charge" in figures},
        allocated={name: each.books[desk] for name, each in shares.items() if desk in each.books},
        var_1d=figures.get("var_1d"),
        var_10d=figures.get("var_10d"),
        pv01=own.figures.get("pv01") if own else None,
        stress_loss=figures.get("stress_loss"),
        limits=tuple(use for use in limit_uses(result, limits) if use.desk == desk),
    )
