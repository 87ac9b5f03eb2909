"""Where the day's money was made."""

from collections.abc import Callable, Mapping, Sequence

from capital_engine.calculation.daily_pnl.explained import FIGURES, TOTALS, Figures
from capital_engine.cli.terminal import say, table
from capital_engine.cli.views.amounts import fine_enough, unit_name
from capital_engine.cli.views.words import ENGLISH, book_name, desk_name
from capital_engine.reports.units import Units
from capital_engine.workspace.questions.daily_pnl import Pnl

_POSITIONS_SHOWN = 5  # of those that made most, and as many that lost most
_NAMES = {name: ENGLISH(f"pnl.{name}") for name in FIGURES}


def show_pnl(pnl: Pnl, stated_units: str) -> None:
    result, split = pnl.result, pnl.result.split
    amounts = [amount for figures in (split.whole, *split.books.values()) for amount in figures.values() if amount]
    units = fine_enough(Units.for_amounts([max(map(abs, amounts), default=0.0)], stated_units), amounts)
    whose = book_name(pnl.entity) + ("" if pnl.book is None else f", desk {desk_name(pnl.book)},")
    say(
        f"{whose} of {result.held_on} (run {result.held_by_run}), held to {result.market_day}. "
        f"Profit or loss is in {unit_name(units, pnl.currency)}."
    )
    rows = [(_NAMES[name], units.shown(amount)) for name, amount in split.whole.items() if amount is not None]
    table(["Cause", "Profit or loss"], rows, bold=[_NAMES[name] for name in TOTALS])
    if len(split.entities) > 1:
        _show_parts("Company", split.entities, units.shown)
    if split.books and pnl.book is None:
        _show_parts("Desk", {desk_name(desk): figures for desk, figures in split.books.items()}, units.shown)
    if largest := split.best_and_worst(_POSITIONS_SHOWN):
        _show_parts("Made and lost most", largest, units.shown)
    if split.whole["actual"] is None:
        say(f"No actual P&L is loaded for {result.market_day}, so the result of that day's trades is not known.")
    say("--json and --out FILE.xlsx list every position.")


def _show_parts(heading: str, parts: Mapping[str, Figures], shown: Callable[[float | None], str]) -> None:
    names = _worth_a_column(list(parts.values()))
    rows = ([part, *(shown(figures[name]) for name in names)] for part, figures in parts.items())
    table([heading, *(_NAMES[name] for name in names)], rows)


def _worth_a_column(parts: Sequence[Figures]) -> list[str]:
    """So that the table fits a terminal."""
    used = {name for figures in parts for name, amount in figures.items() if amount and abs(amount) >= 0.005}
    return [name for name in FIGURES if name == "explained" or (name in used and name != "hypothetical")]
