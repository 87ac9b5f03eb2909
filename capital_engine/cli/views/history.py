"""The official figures, a day to a line."""

from collections.abc import Callable
from functools import partial
from statistics import fmean

from capital_engine.calculation.trend import TrendDay
from capital_engine.cli.terminal import number, say, table
from capital_engine.cli.views.amounts import fine_enough, unit_name
from capital_engine.cli.views.words import approach_heading, desk_name, limit_name, of_company
from capital_engine.domain.errors import count_of
from capital_engine.reports.units import Units
from capital_engine.workspace.questions.history import History

_SUMMARIES: dict[str, Callable[[list[float]], float]] = {"Lowest": min, "Average": fmean, "Highest": max}

Figures = dict[str, float | None]  # by heading


def show_history(history: History, stated_units: str) -> None:
    days = history.days
    units = Units.for_amounts((charge for day in days[-1:] for charge in day.charges.values()), stated_units)
    whose = history.entity or "The bank"
    if history.book is not None:
        whose = f"Desk {desk_name(history.book)}{of_company(history.entity)}"
    say(
        f"{whose}: {count_of(len(days), 'official run')} from {days[0].date} to {days[-1].date}. "
        f"Amounts are in {unit_name(units, history.currency)}."
    )
    columns: dict[str, list[str]] = {}
    for figures_of, decimals in ((_charges, None), (_ratios, 2), (_risks, None), (_limit_use, 0)):
        by_day = list(map(figures_of, days))
        for heading in dict.fromkeys(heading for figures in by_day for heading in figures):
            values = [figures.get(heading) for figures in by_day]
            if given := [value for value in values if value is not None]:
                values += [summary(given) for summary in _SUMMARIES.values() if len(days) > 1]
                percent = partial(number, decimals=decimals or 0, suffix="%")
                columns[heading] = list(map(fine_enough(units, given).shown if decimals is None else percent, values))
    names = [*map(_marked_date, days), *(_SUMMARIES if len(days) > 1 else ())]
    table(["Date", *columns], zip(names, *columns.values(), strict=True), bold=list(_SUMMARIES))
    if any(day.provisional or day.out_of_date for day in days):
        say("A p marks a provisional run, and a ! one that is out of date.")
    if any(day.incomplete for day in days):
        say("An i marks an incomplete run, which set faulty rows aside.")


def _marked_date(day: TrendDay) -> str:
    marks = {"p": day.provisional, "i": day.incomplete, "!": day.out_of_date}
    return f"{day.date} {''.join(mark for mark, applies in marks.items() if applies)}".rstrip()


def _charges(day: TrendDay) -> Figures:
    alone = " alone" if day.allocated else ""
    charges: Figures = {f"{approach_heading(name)} charge{alone}": charge for name, charge in day.charges.items()}
    return charges | {f"{approach_heading(name)} share": share for name, share in day.allocated.items()}


def _ratios(day: TrendDay) -> Figures:
    return {f"CAR, {approach_heading(name)}": ratio for name, ratio in day.car_pct.items()}


def _risks(day: TrendDay) -> Figures:
    return {
        "One-day VaR": day.var_1d,
        "Hypothetical P&L": day.hypothetical_pnl,
        "Actual P&L": day.actual_pnl,
        "PV01": day.pv01,
        "Stress loss": day.stress_loss,
    }


def _limit_use(day: TrendDay) -> Figures:
    return {f"{limit_name(use.key)} limit used": use.use_pct for use in day.limits}
