"""The desks of a run, and one desk: its risk, limits, profit or loss, backtest and largest positions."""

from collections.abc import Iterator
from dataclasses import replace

from capital_engine.calculation.daily_pnl.explained import ExplainedPnl
from capital_engine.calculation.limits import limited_figures_by_desk, limits_not_checked
from capital_engine.calculation.result import DeskCharges
from capital_engine.domain.errors import Notice, Refusal
from capital_engine.pages import addresses
from capital_engine.pages.blocks import Block, Cell, Link, Links, Note, Page, Row, Summary, TableBlock, Tile
from capital_engine.pages.first_screen import marks_of
from capital_engine.pages.ima_desks import desk_backtest, loaded_backtest
from capital_engine.pages.pnl_blocks import pnl_blocks
from capital_engine.pages.run_blocks import RunBlocks
from capital_engine.pages.standing import limit_breach, marks
from capital_engine.reports.companies import names_apart
from capital_engine.store.browsing.loaded_rows import WantedRows
from capital_engine.web.position_views import MAIN_TERMS, positions_table
from capital_engine.web.visit import Visit

_POSITIONS_LISTED = 10


def desks(visit: Visit) -> Page:
    if (run_id := visit.reader.latest_run_id()) is None:
        return Page(visit.say("desks"), "", [Note(visit.say("no_runs"))])
    run = visit.run_blocks(run_id)
    listed = list(run.desks(most_unfolded=None)) or [Note(run.say("no_desks"))]
    return Page(run.say("desks"), run.subtitle, [marks_of(run), *listed])


def one_desk(visit: Visit, run_id: int) -> Page:
    run, desk = visit.run_blocks(run_id), visit.text("name")
    say = run.say
    if not run.desk(desk).href:
        raise Refusal("unknown_desk", f"Run {run_id} has no desk {desk!r}.")
    own = next((each for each in run.run.result.desks if each.desk == desk), None)
    pnl = visit.reader.pnl_if_any(run.run, desk)
    links = [Link(say("open_run", run=run_id), addresses.of_run(run_id))]
    links += [Link(say("all_positions"), addresses.of_positions(run_id, desk))] if own else []
    blocks = [
        _summary(run, desk, own, pnl),
        Links(links),
        *([_risk(run, own)] if own else []),
        *run.limits(desk),
        *(
            pnl_blocks(pnl, run, linked=True, every_position=visit.is_csv)
            if pnl
            else [_lacking(run, "pnl.title", "no_desk_pnl")]
        ),
        *_backtest(visit, run, desk),
        *(_largest(visit, run, desk) if own else ()),
    ]
    return Page(say("desk_named", desk=desk), run.subtitle, blocks)


def _summary(run: RunBlocks, desk: str, own: DeskCharges | None, pnl: ExplainedPnl | Notice | None) -> Summary:
    say, result, approach = run.say, run.run.result, run.leading.approach
    shares = result.allocation.by_approach.get(approach) if result.allocation else None
    share = run.amount(shares.books.get(desk) if shares else None, f"allocation.{approach}.books.{desk}")
    var, pv01 = limited_figures_by_desk(result).get(desk, {}).get("var_1d"), own.figures.get("pv01") if own else None
    tiles = [Tile(say.name("share"), share, say(f"approaches.{approach}"))]
    if var is None:
        value = own.market_value if own else None
        tiles.append(Tile(say.name("market_value"), run.amount(value, f"books.{desk}.market_value"), run.unit_name))
    else:
        tiles.append(Tile(run.limited("var_1d"), run.amount(var, f"internal_model.books.{desk}"), say("alone")))
    tiles.append(Tile("PV01", run.fine_enough([pv01])(pv01, f"books.{desk}.pv01"), run.unit_name))
    if isinstance(pnl, ExplainedPnl):
        total = "explained" if pnl.split.whole["actual"] is None else "actual"
        tiles.append(Tile(say("pnl.sheet"), run.amount(pnl.split.whole[total]).signed(), say(f"pnl.{total}")))
    else:
        tiles.append(Tile(say("pnl.sheet"), run.amount(None), ""))
    breaches = [replace(limit_breach(run, use), href="") for use in run.run.breaches.over_limit if use.desk == desk]
    has_limits = any(use.desk == desk for use in run.run.limits)
    remark = "" if breaches else say("within_limits" if has_limits else "no_limits_set")
    unchecked = limits_not_checked(result, run.run.settings.limits)
    if own_unchecked := [each for each in unchecked if each.rpartition(".")[0] == f"limits.books.{desk}"]:
        remark = say("limits.not_checked", settings=", ".join(own_unchecked))
    return Summary("", "" if own else say("ima_not_held"), list(marks(run)), tiles, breaches, remark)


def _risk(run: RunBlocks, own: DeskCharges) -> TableBlock:
    say, stress, desk = run.say, run.run.result.stress, own.desk
    rows = [
        Row([Cell(heading), run.fine_enough([values[desk]])(values[desk], path.format(desk=desk))])
        for heading, path, values in run.desk_figures()
        if values.get(desk) is not None
    ]
    if stress and stress.scenarios:
        worst = min(stress.scenarios, key=lambda each: each.books[desk])
        name = f" ({say.scenario(worst.name, worst.kind)})" if worst.books[desk] < 0 else ""
        rows.append(Row([Cell(run.limited("stress_loss") + name), run.amount(stress.largest_loss(desk))]))
    note = say("companies.desks_note", names=names) if (names := names_apart(run.run)) else ""
    return TableBlock("risk", say("common.risk"), [say("common.figure"), run.unit_name], rows, note)


def _backtest(visit: Visit, run: RunBlocks, desk: str) -> list[Block]:
    tested = list(desk_backtest(run, desk)) or list(loaded_backtest(run, visit.reader.loaded_record(run.run, desk)))
    return tested or [_lacking(run, "desk_backtest", "no_desk_backtest")]


def _largest(visit: Visit, run: RunBlocks, desk: str) -> Iterator[Block]:
    held = visit.reader.held_rows(run.run, run.leading.approach)
    places = held.places(WantedRows(desk=desk), "share" if run.run.result.allocation else "market_value")
    shown = places if visit.is_csv else places[:_POSITIONS_LISTED]
    yield positions_table(visit, run, held, shown, MAIN_TERMS[1:], run.say("largest_positions"))


def _lacking(run: RunBlocks, title: str, why: str) -> TableBlock:
    return TableBlock(why.replace("_", "-"), run.say(title), (), (), run.say(why))
