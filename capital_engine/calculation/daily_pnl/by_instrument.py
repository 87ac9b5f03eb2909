"""What one unit of each instrument of a book made by the next market day, by cause."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from capital_engine.calculation.daily_pnl.ageing import Ageing
from capital_engine.calculation.daily_pnl.later_book import remarked
from capital_engine.calculation.daily_pnl.market_causes import MARKET_CAUSES, MarketMove
from capital_engine.calculation.daily_pnl.without_curves import gap_notices, without_gaps
from capital_engine.calculation.snapshot import Snapshot
from capital_engine.domain.columns import Floats
from capital_engine.domain.errors import Notice, Refusal
from capital_engine.domain.market import MarketHistory
from capital_engine.domain.settings import Settings
from capital_engine.pricing.market_day import MarketDay
from capital_engine.pricing.valuation import Valuation
from capital_engine.revaluation.portfolio import portfolio_of

CAUSES = (*MARKET_CAUSES, "time", "marks")


@dataclass(frozen=True, eq=False)
class UnitPnl:
    date: dt.date  # the market day
    by_cause: Floats  # instruments × CAUSES, in the reporting currency
    later_desks: tuple[str, ...]  # those of the book of that day
    notices: tuple[Notice, ...]


def unit_pnl(
    held: Snapshot, today: dt.date, history: MarketHistory, settings: Settings, book_of: Callable[[dt.date], Snapshot]
) -> UnitPnl:
    """To the first market day after `held`, up to today. `book_of` gives that day's own book, or refuses."""
    as_valued = held.valuation(need_all_sources=False)
    valuation = without_gaps(as_valued)
    portfolio, per_unit = portfolio_of(valuation, held.settings)
    move = MarketMove.after(portfolio, held.date, today, history, settings)
    of_market = per_unit @ move.unit_pnl_by_cause()
    hypothetical = of_market.sum(axis=1)
    notices = [*gap_notices(as_valued), *move.notices()]

    # A carried book keeps the times to payment of its own date, so the days since then have yet to pass for it.
    days_carried = max((held.date - held.book.date).days, 0)
    ageing = Ageing(valuation, held.settings, move, valuation.unit_value + hypothetical)
    aged = ageing.by(days_carried + (move.date - held.date).days)
    time = aged.gain - ageing.by(days_carried).gain if days_carried else aged.gain
    marks, later_desks = np.zeros(len(time)), tuple[str, ...]()
    try:
        later = _later_valuation(held, book_of(move.date))
    except Refusal as refusal:
        _require_quotes(move, held.date, history, settings)
        notices.append(Notice("pnl_not_marked", f"There are no marks for {move.date}. {refusal}"))
    else:
        found = remarked(valuation, later, aged, hypothetical + aged.gain)
        time, marks, later_desks = time + found.time, found.marks, later.book.desks
        if found.has_changed.any():
            message = "Their terms or their principal changed, so these have no marks"
            notices.append(Notice("pnl_not_marked", f"{message}: {held.book.instruments.named(found.has_changed)}."))
    by_cause = np.column_stack([of_market, time, marks])
    if (unknown := ~np.isfinite(by_cause).all(axis=1)).any():
        names = held.book.instruments.named(unknown)
        raise Refusal("missing_market_data", f"The quotes of {move.date} give no value to {names}. Check them.")
    return UnitPnl(move.date, by_cause, later_desks, tuple(notices))


def _later_valuation(held: Snapshot, later: Snapshot) -> Valuation:
    if later.is_carried or held.book.date > held.date:
        carried = later if later.is_carried else held
        raise Refusal("no_positions", f"The run of {carried.date} carries the book of {carried.book.date}.")
    return later.valuation(need_all_sources=False)


def _require_quotes(move: MarketMove, held_on: dt.date, history: MarketHistory, settings: Settings) -> None:
    """With no book either, what was quoted the day before and is not now has simply not been loaded."""
    before, after = MarketDay.each_of(history, [held_on, move.date], settings)
    if missing := [after.why_missing(key) for key in sorted(move.lacking) if before.has(key)]:
        raise Refusal("missing_market_data", f"Market data is missing for {move.date}:", missing)
