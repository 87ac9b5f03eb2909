"""The approved desks on a page: what modelling each saves, where it stands, and charts of its record."""

from collections.abc import Iterator

import numpy as np

from capital_engine.domain.columns import Flags, Floats
from capital_engine.frtb_ima.desks.backtest import exceptions_by_outcome
from capital_engine.frtb_ima.desks.standing import DeskStanding, RecordDays
from capital_engine.frtb_ima.figures import ImaResult
from capital_engine.frtb_ima.rules import rules_of
from capital_engine.pages import charts
from capital_engine.pages.blocks import Block, Cell, Chart, Charts, Note, Row, TableBlock
from capital_engine.pages.run_blocks import RunBlocks
from capital_engine.pages.words import Words
from capital_engine.reports.companies import names_apart

_CHOICE = ("saving", "charge_if_modelled", "charge_if_failed")


def savings_table(run: RunBlocks, result: ImaResult) -> TableBlock:
    say, choices, rows = run.say, {each.desk: each for each in result.choices}, []
    held, modelled = {each.desk for each in result.day.desks}, result.day.division.desks
    for desk in (each.desk for each in result.standings.desks):
        amounts = (
            run.amount(getattr(choices.get(desk), name, None), f"frtb_ima.desks.{desk}.{name}") for name in _CHOICE
        )
        today = "ima_modelled" if desk in modelled else "ima_not_modelled" if desk in held else "ima_not_held"
        rows.append(Row([run.desk(desk), *amounts, Cell(say(today))]))
    headings = say.each("common.desk", *(f"frtb_ima.{name}" for name in _CHOICE), "ima_today")
    notes = [say("ima_savings_note")] if modelled else [say("ima_none_modelled"), say("ima_savings_note")]
    if names := names_apart(run.run):
        notes.append(say("ima_apart", names=names))
    return TableBlock("ima-savings", say("ima_savings"), headings, rows, " ".join(notes))


def standing_table(run: RunBlocks, result: ImaResult, desk: str | None = None) -> TableBlock:
    """Of every approved desk, or of one."""
    say, rules, rows = run.say, rules_of(run.run.rulebook), []
    decimals = {"spearman": 3, "ks": 3, "exceptions_99": 0, "exceptions_975": 0, "days": 0}
    for each in (each for each in result.standings.desks if desk in (None, each.desk)):
        path = f"frtb_ima.desks.{each.desk}"
        figures = (say.figure(getattr(each, name), own, run.link(f"{path}.{name}")) for name, own in decimals.items())
        eligible = Cell(say.name("eligible")) if each.eligible else Cell(say.name("not_eligible"), style="red")
        rows.append(
            Row([run.desk(each.desk), eligible, Cell(_zone(each, say), run.link(path), style=each.zone), *figures])
        )
    headings = say.each("common.desk", "status", "ima_zone", *(f"frtb_ima.{name}" for name in decimals))
    bounds = rules.attribution.model_dump(exclude={"reference"})
    note = say(
        "ima_standing_note",
        most_99=rules.desk_backtest.most_exceptions_99,
        most_975=rules.desk_backtest.most_exceptions_975,
        **{name: say.labels.number(bound) for name, bound in bounds.items() if isinstance(bound, int | float)},
    )
    title = say("ima_standing", date=say.labels.date(result.standings.reference_date))
    return TableBlock("ima-standing", title, headings, rows, note)


def record_charts(run: RunBlocks, result: ImaResult) -> Iterator[Block]:
    """A desk with no record has none."""
    say, record, bank = run.say, result.standings.days, result.standings.bank
    for each in result.standings.desks:
        days = record.take(record.desk == each.desk)
        if drawn := [*_scatter(run, days), *_backtest(run, days)]:
            status = say.name("eligible" if each.eligible else "not_eligible")
            yield Charts(drawn, f"{say('desk_named', desk=each.desk)}: {_zone(each, say).lower()}, {status.lower()}")
            yield from _blanks(days, say)
    if drawn := list(_backtest(run, days := record.take(record.desk == ""))):
        yield Charts(drawn, say("ima_bank_backtest"))
        multiplier = say.labels.number(bank.multiplier, 2)
        yield Note(say("ima_multiplier", exceptions=bank.exceptions, days=bank.days, multiplier=multiplier))
        yield from _blanks(days, say)


def desk_backtest(run: RunBlocks, desk: str) -> Iterator[Block]:
    """FRTB's tests of the desk. Nothing, unless it is approved."""
    if (result := run.run.result.frtb_ima) and any(each.desk == desk for each in result.standings.desks):
        days = result.standings.days.take(result.standings.days.desk == desk)
        if drawn := [*_backtest(run, days), *_scatter(run, days)]:
            yield Charts(drawn, run.say("desk_backtest"))
            yield from _blanks(days, run.say)
        yield standing_table(run, result, desk)


def loaded_backtest(run: RunBlocks, days: RecordDays) -> Iterator[Block]:
    """Of a desk's loaded track record. Nothing, unless it has both VaR and results."""
    if drawn := list(_backtest(run, days)):
        yield Charts(drawn, run.say("desk_backtest"))
        count, date = int(_is_exception(days.var_99, days).sum()), run.say.labels.date(days.date[-1].item())
        yield Note(run.say("loaded_backtest", days=len(days), date=date, count=count), "quiet")
        yield from _blanks(days, run.say)


def _zone(standing: DeskStanding, say: Words) -> str:
    zone = say.name(standing.zone)
    if standing.zone != standing.tested_zone:
        return say("ima_zone_kept", zone=zone, date=standing.zone_since)
    return say("ima_untested", zone=zone) if standing.spearman is None else zone


def _scatter(run: RunBlocks, days: RecordDays) -> Iterator[Chart]:
    say, has_both = run.say, ~np.isnan(days.hypothetical + days.risk_theoretical)
    if has_both.any():
        is_exception = _is_exception(days.var_99, days)
        series = [
            charts.Series(say(name), _plotted(run, days.risk_theoretical, has_both & chosen), style)
            for name, chosen, style in (
                ("ima_day", ~is_exception, "s0"),
                ("ima_exception_99", is_exception, "exception"),
            )
        ]
        across = _plotted(run, days.hypothetical, has_both)
        yield charts.scatter(say("ima_scatter", units=run.unit_name), across, series, say)


def _backtest(run: RunBlocks, days: RecordDays) -> Iterator[Chart]:
    say, worse = run.say, np.fmin(days.hypothetical, days.actual)
    if np.isnan(worse).all():
        return
    at_99, at_975 = _is_exception(days.var_99, days), _is_exception(days.var_975, days)
    series = [
        charts.Series(say("backtest.hypothetical"), _plotted(run, days.hypothetical), "pnl", "stems"),
        charts.Series(say("backtest.actual"), _plotted(run, days.actual), "actual", "stems"),
        charts.Series(say("frtb_ima.var_99"), _plotted(run, -days.var_99), "s0"),
        charts.Series(say("frtb_ima.var_975"), _plotted(run, -days.var_975), "s2"),
        charts.Series(say("ima_exception_975"), _plotted(run, worse, at_975 & ~at_99), "s1", "dots"),
        charts.Series(say("ima_exception_99"), _plotted(run, worse, at_99), "exception", "dots"),
    ]
    yield charts.over_time(say("ima_backtest_chart", units=run.unit_name), days.date.tolist(), series, say)


def _blanks(days: RecordDays, say: Words) -> Iterator[Block]:
    """An exception need not lie beyond the line, or be drawn at all."""
    columns = [np.isnan(own) for own in (days.var_99, days.var_975, days.hypothetical, days.actual)]
    is_blank = np.any([own & ~own.all() for own in columns], axis=0)
    if count := int((is_blank & (_is_exception(days.var_99, days) | _is_exception(days.var_975, days))).sum()):
        yield Note(say("ima_blanks", count=count), "quiet")


def _is_exception(var: Floats, days: RecordDays) -> Flags:
    """On either kind of profit and loss."""
    return np.asarray(np.any([np.zeros(len(days), np.bool_), *exceptions_by_outcome(var, days).values()], axis=0))


def _plotted(run: RunBlocks, amounts: Floats, chosen: Flags | bool = True) -> list[float | None]:
    return [None if np.isnan(each) else run.scaled(each) for each in np.where(chosen, amounts, np.nan).tolist()]
