"""The official figures, a day to a line."""

from collections.abc import Callable
from statistics import fmean

from capital_engine.calculation.trend import TrendDay
from capital_engine.catalogue.figures import CAR, CHARGE, VAR_1D
from capital_engine.cli.terminal import say, table
from capital_engine.cli.views.amounts import fine_enough, in_its_unit, unit_name
from capital_engine.cli.views.words import approach_heading, desk_name, heading_of, labels_under, limit_name, of_company
from capital_engine.domain.errors import count_of
from capital_engine.reports.labels import Labels
from capital_engine.reports.units import Units
from capital_engine.workspace.questions.history import History

_SUMMARIES: dict[str, Callable[[list[float]], float]] = {"Lowest": min, "Average": fmean, "Highest": max}
_SHARE, _USE = "allocation.{approach}.books.{desk}", "limits.{key}.use_pct"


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
    by_day = [_figures(day, labels_under(history.rulebook)) for day in days]
    for path in by_day[0]:
        for heading in dict.fromkeys(heading for figures in by_day for heading in figures[path]):
            values = [figures[path].get(heading) for figures in by_day]
            if given := [value for value in values if value is not None]:
                values += [summary(given) for summary in _SUMMARIES.values() if len(days) > 1]
                shown = in_its_unit(path, fine_enough(units, given), decimals=0 if path == _USE else 2)
                columns[heading] = list(map(shown, values))
    names = [*map(_marked_date, days), *(_SUMMARIES if len(days) > 1 else ())]
    table(["Date", *columns], zip(names, *columns.values(), strict=True), bold=list(_SUMMARIES))
    if any(day.provisional or day.out_of_date for day in days):
        say("A p marks a provisional run, and a ! one that is out of date.")
    if any(day.incomplete for day in days):
        say("An i marks an incomplete run, which set faulty rows aside.")


def _marked_date(day: TrendDay) -> str:
    marks = {"p": day.provisional, "i": day.incomplete, "!": day.out_of_date}
    return f"{day.date} {''.join(mark for mark, applies in marks.items() if applies)}".rstrip()


def _figures(day: TrendDay, labels: Labels) -> dict[str, dict[str, float | None]]:
    """By path in the catalogue, and then by heading."""
    alone = " alone" if day.allocated else ""
    risks = {
        VAR_1D: day.var_1d,
        "internal_model.backtest.exception_days.{place}.hypothetical_pnl": day.hypothetical_pnl,
        "internal_model.backtest.exception_days.{place}.actual_pnl": day.actual_pnl,
        "books.{desk}.pv01": day.pv01,
        "stress.largest_loss": day.stress_loss,
    }
    return {
        CHARGE: {f"{approach_heading(name, labels)} charge{alone}": charge for name, charge in day.charges.items()},
        _SHARE: {f"{approach_heading(name, labels)} share": share for name, share in day.allocated.items()},
        CAR: {f"{heading_of(CAR)}, {approach_heading(name, labels)}": ratio for name, ratio in day.car_pct.items()},
        **{path: {heading_of(path): value} for path, value in risks.items()},
        _USE: {f"{limit_name(use.key, labels=labels)} limit used": use.use_pct for use in day.limits},
    }
