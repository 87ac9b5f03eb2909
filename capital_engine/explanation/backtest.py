"""A day of the backtest: its VaR, and its profit and loss. MAR32.12 asks that each exception be explained."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from capital_engine.calculation.stored_run import StoredRun
from capital_engine.domain.errors import Refusal
from capital_engine.domain.own_record import actual_pnl_keys
from capital_engine.domain.series import SeriesKey, record_key
from capital_engine.explanation.hypothetical_pnl import hypothetical_steps
from capital_engine.explanation.phrases import Phrase
from capital_engine.explanation.sources import Sources
from capital_engine.explanation.steps import Origin, Step
from capital_engine.internal_model.backtesting.official import BacktestDay, OfficialBacktest

_BACKTEST = "internal_model.backtest"
_RULE = "MAR32.12"


def figure_of_day(day: BacktestDay) -> str:
    return f"{_BACKTEST}.{day.date}"


def days_to_open(backtest: OfficialBacktest) -> tuple[Step, ...]:
    """Each exception, and the latest day. Tracing one means revaluing a book, so these only say how to ask."""
    days = (day for day in backtest.series if day.exception_on or day is backtest.series[-1])
    return tuple(replace(_heading(day), parts_hidden=2 + (day.actual_pnl is not None)) for day in days)


def day_asked_for(run: StoredRun, sources: Sources, figure: str, instrument: str | None, top: int) -> Step | None:
    """None unless the figure names a backtest day, by date or by place among the exceptions, or a part of one."""
    model, path = run.result.internal_model, figure.replace("/", ".")
    if model is None or not path.startswith(f"{_BACKTEST}."):
        return None
    days, part = _days_named(model.backtest.series, path.removeprefix(f"{_BACKTEST}.").split("."), run.record.run_id)
    if not days or part not in ("", "excess", "var_1d", "hypothetical_pnl", "actual_pnl"):
        return None
    if (part == "actual_pnl" and days[0].actual_pnl is None) or (part == "excess" and not days[0].exception_on):
        return None
    steps = [replace(_heading(day), parts=tuple(_parts(run, day, sources, instrument, top))) for day in days]
    if part not in ("", "excess"):
        steps = [each for step in steps for each in step.parts if each.figure == f"{step.figure}.{part}"]
    # A run of an earlier version can have a day twice, if that day was skipped and run afterwards.
    return steps[0] if len(steps) == 1 else Step(Phrase("Tested by more than one run"), None, tuple(steps), path)


def _days_named(series: Sequence[BacktestDay], keys: list[str], run_id: int) -> tuple[list[BacktestDay], str]:
    """The days, and the rest of the path."""
    if keys[0] == "exception_days":
        exceptions = enumerate(day for day in series if day.exception_on)
        return [day for place, day in exceptions if keys[1:2] == [str(place)]], ".".join(keys[2:])
    days = [day for day in series if str(day.date) == keys[0]]
    if not days and keys[0][:1].isdigit():
        span = f"Its days are from {series[0].date} to {series[-1].date}." if series else "It has no days yet."
        raise Refusal("unknown_figure", f"The backtest of run {run_id} has no day {keys[0]!r}. {span}")
    return days, ".".join(keys[1:])


def _heading(day: BacktestDay) -> Step:
    if not day.exception_on:
        return Step(Phrase("No exception on {date}", date=str(day.date)), None, figure=figure_of_day(day))
    label = Phrase("Loss beyond VaR on {date}, {pnl}", date=str(day.date), pnl=Phrase(" and ".join(day.exception_on)))
    return Step(label, day.excess, figure=figure_of_day(day), rule=_RULE)


def _parts(run: StoredRun, day: BacktestDay, sources: Sources, instrument: str | None, top: int) -> Iterator[Step]:
    def loaded_row(amount: float, *keys: SeriesKey) -> Origin | None:
        """Of the first of these series to have that amount on the day."""
        rows = filter(None, (sources.quote_on(key, "", day.date) for key in keys))
        return next((origin for value, origin in rows if value == amount), None)

    path, entity = figure_of_day(day), run.record.entity
    var = Step(Phrase("One-day VaR of the day before"), day.var_1d, figure=f"{path}.var_1d")
    pnl, of_pnl = day.hypothetical_pnl, f"{path}.hypothetical_pnl"
    if tested := sources.tested_book(day):
        held = tested.held.record
        yield replace(var, label=Phrase("One-day VaR of {date}, run {run}", date=str(held.date), run=held.run_id))
        label = Phrase("Hypothetical profit or loss, as run {run} found it", run=tested.tested_by.record.run_id)
        yield Step(label, pnl, hypothetical_steps(pnl, tested, instrument, top), of_pnl)
    else:
        yield replace(var, origin=loaded_row(day.var_1d, record_key("var_99", entity)))
        label = Phrase("Hypothetical profit or loss, from the loaded track record")
        yield Step(label, pnl, figure=of_pnl, origin=loaded_row(pnl, record_key("hypothetical", entity)))
    if day.actual_pnl is not None:
        origin = loaded_row(day.actual_pnl, *reversed(actual_pnl_keys(entity)))
        yield Step(Phrase("Actual profit or loss"), day.actual_pnl, figure=f"{path}.actual_pnl", origin=origin)
