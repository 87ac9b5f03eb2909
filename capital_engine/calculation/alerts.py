"""What a risk officer must hear about a result the same night."""

from collections.abc import Iterator

from capital_engine.calculation.result import RunResult
from capital_engine.calculation.snapshot import Snapshot
from capital_engine.calculation.track_record import PriorRun
from capital_engine.domain.errors import Notice
from capital_engine.domain.settings import Limits

# Capital is reported at least quarterly, so anything older has probably been overtaken.
CAPITAL_FRESH_FOR_DAYS = 125

_LABELS = {
    "var_1d": "One-day VaR",
    "var_10d": "Ten-day VaR",
    "standardised_charge": "The standardised charge",
    "internal_model_charge": "The internal-model charge",
    "frtb_charge": "The FRTB charge",
}


def alerts(result: RunResult, snapshot: Snapshot, last: PriorRun | None) -> Iterator[Notice]:
    figures = {f"{each.approach}_charge": each.charge for each in result.adequacy}
    if result.internal_model:
        figures |= {"var_1d": result.internal_model.var.var_1d, "var_10d": result.internal_model.var.var_10d}
    yield from _ratios(result)
    yield from _limits(figures, snapshot.settings.limits)
    yield from _exception(result)
    if last:
        yield from _jumps(figures, last, snapshot.settings.limits)
    if result.is_carried:
        message = (
            f"No book is loaded for {result.date}; that of {result.book_date} is carried, "
            "so the charges are provisional."
        )
        yield Notice("positions_carried", message)
    if not snapshot.book.quantity.any():
        yield Notice("empty_book", "The book nets to nothing.")


def _ratios(result: RunResult) -> Iterator[Notice]:
    if result.capital is None:
        yield Notice(
            "no_capital_figures", f"No capital figures are loaded on or before {result.date}, so there is no ratio."
        )
    elif (result.date - result.capital.date).days > CAPITAL_FRESH_FOR_DAYS:
        yield Notice("old_capital_figures", f"The latest capital figures are those of {result.capital.date}.")
    for each in result.adequacy:
        if result.capital and each.car_pct is None:
            yield Notice("no_rwa", f"Total RWA is zero under {each.approach}, so there is no ratio.")
        elif each.car_pct is not None and each.car_pct < each.minimum_car_pct:
            message = (
                f"CAR under {each.approach} is {each.car_pct:.2f}%, below the minimum of {each.minimum_car_pct:g}%."
            )
            yield Notice("ratio_under_minimum", message)


def _limits(figures: dict[str, float], limits: Limits) -> Iterator[Notice]:
    for key, figure in figures.items():
        limit = getattr(limits, key)
        if limit is not None and figure > limit:
            yield Notice(
                "limit_exceeded", f"{_LABELS[key]} of {figure:,.0f} is over its limit of {limit:,.0f} (limits.{key})."
            )


def _exception(result: RunResult) -> Iterator[Notice]:
    if not (result.internal_model and result.tested):
        return
    backtest = result.internal_model.backtest
    day = backtest.series[-1]
    outcomes = (("hypothetical", day.hypothetical_pnl), ("actual", day.actual_pnl or 0.0))
    if losses := [f"the {kind} loss of {-pnl:,.0f}" for kind, pnl in outcomes if -pnl > day.var_1d]:
        yield Notice(
            "backtest_exception",
            f"Backtest exception on {day.date}: {' and '.join(losses)} passed the previous VaR of {day.var_1d:,.0f}. "
            f"That makes {backtest.exceptions} in {backtest.days} days: the {backtest.zone} zone.",
        )


def _jumps(figures: dict[str, float], last: PriorRun, limits: Limits) -> Iterator[Notice]:
    before = {f"{each.approach}_charge": each.charge for each in last.headlines} | (
        {"var_1d": last.var.var_1d} if last.var else {}
    )
    for key, was in before.items():
        now = figures.get(key, was)
        if abs(now - was) > was * limits.jump_pct / 100:
            message = (
                f"{_LABELS[key]} moved by more than {limits.jump_pct:g}% since {last.date}: "
                f"from {was:,.0f} to {now:,.0f}."
            )
            yield Notice("large_jump", message)
