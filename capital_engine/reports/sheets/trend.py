"""The bank's charges, ratios, VaR and use of limits over the past year: charts, and the days behind them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle

from capital_engine.calculation.trend import TrendDay
from capital_engine.domain.settings import APPROACHES
from capital_engine.reports.builder import WorkbookBuilder
from capital_engine.reports.charts import Chart, Plot
from capital_engine.reports.headlines import limit_name
from capital_engine.reports.labels import Labels

_COLOURS = ("main", "second", "third", "fourth", "pale", "sixth", "text")


@dataclass(frozen=True)
class _Series:
    name: str  # in a chart's legend
    heading: str
    values: Sequence[float | None]  # one for each day
    colour: str
    shape: str = "line"


def add_sheets(builder: WorkbookBuilder) -> None:
    days = builder.inputs.trend
    if len(days) < 2:
        return
    page, table = builder.page("trend"), builder.page("trend_days")
    say = page.say
    page.note(say("note", count=len(days), first=say.date(days[0].date), last=say.date(days[-1].date)))
    header = table.header(["date"], ["run"], of_sheet=True).text(table.say("standing"), style="centre")
    rows = [
        table.row().show(day.date).show(day.run_id, "id").text(_standing(day, table.say), style="centre")
        for day in days
    ]
    for key, kind, of_chart in (
        ("charges", "amount", _charges(days, say)),
        ("ratios", "percent", _ratios(days, say)),
        ("var", "amount", _var_and_pnl(days, say)),
        ("limits", "rate", _limit_use(days, say)),
    ):
        plots = []
        for series in filter(_day_count, of_chart):
            cells = table.column(len(header.cells), rows)
            plots.append(Plot(series.name, cells, series.values, series.colour, series.shape))
            header.text(series.heading, style="right")
            for row, value in zip(rows, series.values, strict=True):
                row.show(value, kind)
        if any(_day_count(series) > 1 for series in of_chart):  # one point draws no line
            title, dates = say(key, units=builder.unit_name), [day.date for day in days]
            page.chart(Chart(title, table.column(0, rows), dates, plots, kind, starts_at_zero=key != "ratios"))


def _day_count(series: _Series) -> int:
    """Of the days that have a figure."""
    return sum(value is not None for value in series.values)


def _standing(day: TrendDay, say: Labels) -> str:
    return next((say(flag) for flag in ("out_of_date", "incomplete", "provisional") if getattr(day, flag)), "")


def _charges(days: Sequence[TrendDay], say: Labels) -> list[_Series]:
    series = []
    for approach, colour in zip(APPROACHES, _COLOURS, strict=False):
        name, charges = say(f"approaches.{approach}"), [day.charges.get(approach) for day in days]
        series.append(_Series(name, say("charge_of", approach=name), charges, colour))
    return series


def _ratios(days: Sequence[TrendDay], say: Labels) -> list[_Series]:
    series = []
    for approach, colour in zip(APPROACHES, _COLOURS, strict=False):
        name, ratios = say(f"approaches.{approach}"), [_fraction(day.car_pct.get(approach)) for day in days]
        series.append(_Series(name, say("car_of", approach=name), ratios, colour))
    return series


def _var_and_pnl(days: Sequence[TrendDay], say: Labels) -> list[_Series]:
    """Each day's profit and loss, against the VaR of the day before."""
    hypothetical, actual, var = say("backtest.hypothetical"), say("backtest.actual"), say("var_as_loss")
    as_loss = [None if day.previous_var_1d is None else -day.previous_var_1d for day in days]
    return [
        _Series(hypothetical, hypothetical, [day.hypothetical_pnl for day in days], "pale", "column"),
        _Series(actual, actual, [day.actual_pnl for day in days], "second", "column"),
        _Series(var, var, as_loss, "main"),
    ]


def _limit_use(days: Sequence[TrendDay], say: Labels) -> list[_Series]:
    """Against each day's own limits."""
    by_day = [{use.key: use.use_pct for use in day.limits} for day in days]
    keys = dict.fromkeys(key for uses in by_day for key in uses)
    series = []
    for key, colour in zip(keys, cycle(_COLOURS)):
        name, used = limit_name(key, say), [_fraction(uses.get(key)) for uses in by_day]
        series.append(_Series(name, say("use_of", limit=name), used, colour))
    if series:
        series.append(_Series(say("limit"), say("limit"), [1.0] * len(days), "alarm"))
    return series


def _fraction(percent: float | None) -> float | None:
    return None if percent is None else percent / 100
