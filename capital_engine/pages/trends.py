"""Charts of the official runs over time, with the figures behind them."""

from collections.abc import Iterator, Sequence

from capital_engine.calculation.trend import TrendDay
from capital_engine.catalogue.figures import CAR, CHARGE, FIGURES, VAR_1D
from capital_engine.pages import addresses
from capital_engine.pages.blocks import Block, Cell, Charts, Folded, Row, TableBlock
from capital_engine.pages.charts import Series, over_time
from capital_engine.pages.run_blocks import RunBlocks


def trend_blocks(days: Sequence[TrendDay], run: RunBlocks, title: str, *, linked: bool) -> Iterator[Block]:
    """In the units of `run`, and for its approaches."""
    if len(days) < 2:
        return
    say, dates = run.say, [day.date for day in days]
    names = {approach: say(f"approaches.{approach}") for approach in run.run.result.by_approach}
    charges, ratios = [], []
    for place, (approach, name) in enumerate(names.items()):
        charges.append(Series(name, [run.scaled(day.charges.get(approach)) for day in days], f"s{place}"))
        ratios.append(Series(name, [day.car_pct.get(approach) for day in days], f"s{place}"))
    var = [Series(say("approaches.internal_model"), [run.scaled(day.var_1d) for day in days], "s1")]
    plots = {_title(CAR, run): ratios, _title(CHARGE, run): charges, _title(VAR_1D, run): var}
    # A figure that only one day has is no trend.
    charts = [
        over_time(name, dates, series, say)
        for name, series in plots.items()
        if any(sum(value is not None for value in each.values) > 1 for each in series)
    ]
    yield Charts(charts, title)

    rows = []
    for earlier, day in zip([None, *days], days, strict=False):
        cells = [Cell(str(day.date), addresses.of_run(day.run_id) if linked else "")]
        cells += [run.amount(day.charges.get(approach)) for approach in names]
        cells += [say.percent(day.car_pct.get(approach)) for approach in names]
        cells.append(
            Cell(
                ", ".join(say.name(flag) for flag in ("provisional", "incomplete", "out_of_date") if getattr(day, flag))
            )
        )
        if linked:
            cells.append(
                Cell(say("what_moved"), addresses.of_diff(earlier.run_id, day.run_id)) if earlier else Cell("")
            )
        rows.append(Row(cells))
    car = say(FIGURES[CAR].heading)
    headings = [say("common.date"), *names.values(), *(f"{car}: {name}" for name in names.values())]
    headings += say.each("status", "change") if linked else [say("status")]
    yield Folded(say("trend_table"), TableBlock("trend", say("trend_table"), headings, rows[::-1]))


def _title(path: str, run: RunBlocks) -> str:
    figure = FIGURES[path]
    return f"{run.say(figure.label)}, {'%' if figure.unit == 'percent' else run.unit_name}"
