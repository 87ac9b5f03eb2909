"""Each approved desk's standing, a scatter of its two P&Ls, and the days that were tested."""

from collections.abc import Iterator

import numpy as np

from capital_engine.domain.columns import Floats, Texts, repeated
from capital_engine.frtb_ima.desks.backtest import exceptions_by_outcome
from capital_engine.frtb_ima.desks.standing import AMBER, GREEN, RED, DeskStanding, RecordDays
from capital_engine.frtb_ima.figures import ImaResult
from capital_engine.frtb_ima.rules import rules_of
from capital_engine.reports.builder import WorkbookBuilder
from capital_engine.reports.charts import Chart, Plot, as_title
from capital_engine.reports.ima_words import treatments
from capital_engine.reports.labels import Labels
from capital_engine.reports.listings import ListedColumn, Listing
from capital_engine.reports.page import Page, Row, Shading
from capital_engine.rules.ima_rules import ImaRules

_ZONES = (4, 5)  # their columns
_AMOUNTS = {
    "var_99": "frtb_ima.var_99",
    "var_975": "frtb_ima.var_975",
    "hypothetical": "backtest.hypothetical",
    "actual": "backtest.actual",
    "risk_theoretical": "ima_desks.risk_theoretical",
}


def add_sheets(builder: WorkbookBuilder, ima: ImaResult) -> None:
    page, standings = builder.page("ima_desks"), ima.standings
    say, treated = page.say, treatments(ima, page.say)
    page.heading("as_at", date=say.date(standings.reference_date))
    header = page.header(["desk"], ["frtb_ima.days", "frtb_ima.spearman", "ks"])
    header.text(say("tested_zone"), say("zone"), style="centre")
    header.text(say("since"), say("frtb_ima.exceptions_99"), say("frtb_ima.exceptions_975"), style="right")
    header.text(say("treatment"))
    rows = [_standing(page.row(), each, say).text(treated[each.desk]) for each in standings.desks]
    for column in _ZONES if rows else ():
        page.shadings += [
            Shading(page.column(column, rows), zone, say(f"limits.{zone}")) for zone in (GREEN, AMBER, RED)
        ]
    _state_the_rules(page, rules_of(builder.rulebook))

    rows_of = dict(_rows_by_desk(standings.days))
    listing = builder.listing("ima_desk_days", _day_columns(standings.days, rows_of, say))
    for each in standings.desks:
        own = rows_of.get(each.desk)
        if own and (scatter := _scatter(builder, listing, own, each, say)):
            page.chart(scatter)


def _standing(row: Row, desk: DeskStanding, say: Labels) -> Row:
    def figure(value: float | None, kind: str) -> None:
        if value is None:
            row.text("–", style="right")
        else:
            row.show(value, kind)

    row.text(desk.desk).show(desk.days, "count")
    figure(desk.spearman, "precise")
    figure(desk.ks, "precise")
    row.text("–" if desk.ks is None else say(f"limits.{desk.tested_zone}"), say(f"limits.{desk.zone}"), style="centre")
    row.show(desk.zone_since)
    figure(desk.exceptions_99, "count")
    figure(desk.exceptions_975, "count")
    return row


def _state_the_rules(page: Page, rules: ImaRules) -> None:
    say, attribution, backtest = page.say, rules.attribution, rules.desk_backtest
    thresholds = {name: say.number(value) for name, value in attribution.model_dump(exclude={"reference"}).items()}
    page.note(say("attribution_rule", rule=attribution.reference, **thresholds))
    most = {"at_99": backtest.most_exceptions_99, "at_975": backtest.most_exceptions_975}
    page.note(say("backtest_rule", rule=backtest.reference, **most))
    page.note(say("note"))


def _rows_by_desk(days: RecordDays) -> Iterator[tuple[str, slice]]:
    for desk, first, count in zip(*np.unique(days.desk, return_index=True, return_counts=True), strict=True):
        yield desk, slice(int(first), int(first + count))


def _day_columns(days: RecordDays, rows_of: dict[str, slice], say: Labels) -> list[ListedColumn]:
    """The last two are what the scatters plot, so that a day which lacks either P&L is never drawn at nil."""
    on = {var: repeated("", len(days)) for var in ("var_99", "var_975")}
    for rows in rows_of.values():
        for var, words in on.items():
            words[rows] = _exceptions_on(getattr(days, var)[rows], days.take(rows), say)
    plotted, is_exception = np.where(np.isnan(days.risk_theoretical), np.nan, days.hypothetical), on["var_99"] != ""
    return [
        ListedColumn("desk", np.where(days.desk == "", say("bank"), days.desk)),
        ListedColumn("date", days.date, "date"),
        *(ListedColumn(name, getattr(days, name), "amount", heading=say(label)) for name, label in _AMOUNTS.items()),
        *(ListedColumn(f"on_{var}", words, centred=True) for var, words in on.items()),
        ListedColumn("ordinary", np.where(is_exception, np.nan, plotted), "amount"),
        ListedColumn("exceptional", np.where(is_exception, plotted, np.nan), "amount"),
    ]


def _exceptions_on(var: Floats, days: RecordDays, say: Labels) -> Texts:
    """By day: the P&L on which it is an exception, in words."""
    by_outcome, words = exceptions_by_outcome(var, days), repeated("", len(days))
    for row in np.flatnonzero(np.any(list(by_outcome.values()), axis=0)):
        words[row] = say("backtest.on_" + "_".join(name for name, flags in by_outcome.items() if flags[row]))
    return words


def _scatter(builder: WorkbookBuilder, days: Listing, rows: slice, desk: DeskStanding, say: Labels) -> Chart | None:
    """None if no day has both P&Ls."""

    def plot(key: str, name: str, colour: str, shape: str) -> Plot:
        return Plot(say(name), days.cells(key, rows), days.figures(key, rows), colour, shape)

    points = [
        plot(key, key, colour, shape)
        for key, colour, shape in (("ordinary", "pale", "dots"), ("exceptional", "alarm", "marks"))
        if any(value is not None for value in days.figures(key, rows))
    ]
    if not points:
        return None
    diagonal = plot("risk_theoretical", "equal", "main", "line")
    title = say("chart", desk=as_title(desk.desk), zone=say(f"limits.{desk.zone}").lower(), units=builder.unit_name)
    axes = say("risk_theoretical"), say("backtest.hypothetical")
    return Chart(title, diagonal.cells, diagonal.values, [*points, diagonal], scatter_axes=axes)
