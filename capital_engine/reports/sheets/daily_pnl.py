"""Where the day's money was made: by cause, for the bank, each company and desk, and the largest positions."""

from collections.abc import Mapping

from capital_engine.calculation.daily_pnl.explained import FIGURES, ExplainedPnl, Figures
from capital_engine.calculation.daily_pnl.market_causes import MARKET_CAUSES
from capital_engine.domain.errors import Notice
from capital_engine.domain.severity import gravest_first
from capital_engine.reports.builder import WorkbookBuilder
from capital_engine.reports.formulas import added
from capital_engine.reports.page import WHOLE_ROW, Page, Row

_POSITIONS_LISTED = 10  # of those that made most, and as many that lost most


def add_sheet(builder: WorkbookBuilder, pnl: ExplainedPnl | Notice) -> None:
    page = builder.page("pnl")
    say = page.say
    if isinstance(pnl, Notice):
        page.note(f"{say.warning(pnl.code)}. {pnl.message}", "caution")
        return
    split, has_actual = pnl.split, pnl.split.has_actual
    page.note(say("span", held_on=say.date(pnl.held_on), run=pnl.held_by_run, market_day=say.date(pnl.market_day)))
    shown = FIGURES if has_actual else FIGURES[: FIGURES.index("explained") + 1]
    page.header(["whose"], shown, of_sheet=True)
    _figures(page.row("key").text(builder.inputs.run.record.entity or say("bank")), split.whole)
    if len(split.entities) > 1:
        _parts(page, "by_company", split.entities)
    _parts(page, "by_desk", {builder.desk_name(desk): figures for desk, figures in split.books.items()})
    _parts(page, "by_position", split.best_and_worst(_POSITIONS_LISTED))
    page.gap()
    page.note(say("note"))
    page.note(say("actual_note" if has_actual else "no_actual"))
    if pnl.notices:
        page.heading("provenance.warnings")
    for notice in gravest_first(pnl.notices):
        page.row().text(say.warning(notice.code)).text(f"{notice.message} [{notice.code}]", span=WHOLE_ROW)


def _parts(page: Page, heading: str, parts: Mapping[str, Figures]) -> None:
    if parts:
        page.row("section").text(page.say(heading), span=WHOLE_ROW)
    for name, figures in parts.items():
        _figures(page.row().text(name), figures)


def _figures(row: Row, figures: Figures) -> None:
    """In the order of FIGURES."""
    hypothetical = row.formula(added([row.input(figures[name] or 0.0) for name in MARKET_CAUSES]))
    time, marks = (row.input(figures[name] or 0.0) for name in ("time", "marks"))
    explained = row.formula(hypothetical + time + marks)
    if (trades := figures["trades_and_other"]) is not None:
        row.formula(explained + row.input(trades))
