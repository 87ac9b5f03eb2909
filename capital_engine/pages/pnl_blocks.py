"""The parts of a page that say where the day's money was made."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

from capital_engine.calculation.daily_pnl.explained import FIGURES, TOTALS, ExplainedPnl, Figures
from capital_engine.domain.errors import Notice
from capital_engine.pages import addresses, charts
from capital_engine.pages.blocks import Beside, Block, Cell, Folded, Note, Row, TableBlock
from capital_engine.pages.provenance import notice_tables
from capital_engine.pages.run_blocks import RunBlocks

_POSITIONS_LISTED = 5  # of those that made most, and as many that lost most
_MOST_ROWS_UNFOLDED = 30


def pnl_blocks(
    pnl: ExplainedPnl | Notice | None, run: RunBlocks, *, linked: bool, every_position: bool = False
) -> Iterator[Block]:
    """A notice says why the day could not be explained. A first run has nothing to explain."""
    say = run.say
    if pnl is None:
        return
    if isinstance(pnl, Notice):
        yield TableBlock("pnl", say("pnl.title"), (), (), f"{say.labels.warning(pnl.code)}. {pnl.message}")
        return
    split, date, run_id = pnl.split, say.labels.date, run.run.record.run_id
    span = say("pnl.span", held_on=date(pnl.held_on), run=pnl.held_by_run, market_day=date(pnl.market_day))
    known = {name: amount for name, amount in split.whole.items() if amount is not None}
    rows = [
        Row([Cell(say(f"pnl.{name}")), run.amount(amount)], "key" if name in TOTALS else "")
        for name, amount in known.items()
    ]
    table = TableBlock("pnl", say("pnl.title"), say.each("pnl.cause", "pnl"), rows, span)
    causes = [
        charts.Bar(say(f"pnl.{name}"), 0, amount, run.amount(amount).text, "rise" if amount < 0 else "fall")
        for name, amount in known.items()
        if amount and name not in TOTALS
    ]
    yield Beside(table, charts.bars(say("pnl.chart", units=run.unit_name), causes)) if causes else table

    def desk(name: str) -> Cell:
        """One that has closed since has no page but that of its result."""
        cell = run.desk(name)
        return replace(cell, href=cell.href or addresses.of_pnl(run_id, name)) if linked and name else cell

    def position(name: str) -> Cell:
        return Cell(name, addresses.of_instrument(name) if linked else "")

    if len(split.entities) > 1:
        yield from _parts("company", split.entities, Cell, run)
    if len(split.books) > 1:
        yield from _parts("desk", split.books, desk, run)
    positions = dict(split.positions()) if every_position else split.best_and_worst(_POSITIONS_LISTED)
    yield from _parts("position", positions, position, run)
    yield Note(f"{say('pnl.note')} {say('pnl.actual_note' if split.has_actual else 'pnl.no_actual')}", "quiet")
    for listed in notice_tables(pnl.notices, say):
        yield replace(listed, name=f"pnl-{listed.name}", title=f"{say('pnl.sheet')}: {listed.title.lower()}")


def _parts(kind: str, parts: Mapping[str, Figures], cell_of: Callable[[str], Cell], run: RunBlocks) -> Iterator[Block]:
    """The total comes first, since a phone shows little else."""
    say = run.say
    used = {name for figures in parts.values() for name, amount in figures.items() if amount}
    names = ["explained", *(name for name in FIGURES if name in used - {"hypothetical", "explained"})]
    rows = [Row([cell_of(part), *(run.amount(figures[name]) for name in names)]) for part, figures in parts.items()]
    headings = say.each(f"pnl.{kind}", *(f"pnl.{name}" for name in names))
    if rows:
        table = TableBlock(f"pnl-by-{kind}", say(f"pnl.by_{kind}"), headings, rows)
        yield table if len(rows) <= _MOST_ROWS_UNFOLDED else Folded(table.title, table)
