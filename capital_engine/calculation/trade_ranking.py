"""The limited figures of a book under each of many small changes, at about the cost of one.

The book and every traded instrument are valued once, and each change is then one more holding of them. That is exact
as long as the same series move the changed book, since they decide the dates of VaR's window. So changes are grouped
by their series, and one that takes a series away is left to be calculated in full.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from capital_engine.calculation.approaches import APPROACH_BY_NAME
from capital_engine.calculation.approaches.protocol import ValuedDay
from capital_engine.calculation.day_figures import valuation_to_measure
from capital_engine.calculation.limits import Figures
from capital_engine.calculation.result import RunResult
from capital_engine.calculation.snapshot import Snapshot
from capital_engine.domain.book import Book, PositionRows
from capital_engine.domain.book_change import BookChange
from capital_engine.domain.columns import Flags, Floats, among, group, places_in, repeated
from capital_engine.domain.instruments import Instruments
from capital_engine.domain.settings import Settings
from capital_engine.pricing.instruments.spot import prices_in
from capital_engine.pricing.position_values import unit_pv01
from capital_engine.pricing.sources import spread_keys, volatility_keys
from capital_engine.pricing.valuation import Valuation
from capital_engine.revaluation.trials import THE_BANK, Trials
from capital_engine.standardised.specific_risk import specific_charges_per_unit
from capital_engine.stress.testing import stress_book

# No file can name these. One buys and one sells each traded instrument, which has it valued and changes nothing.
_BUYER, _SELLER = "\0buyer", "\0seller"
Found = tuple[Figures, dict[str, Figures]]  # the bank's, and those of each desk that has limits


def figures_with_each(
    snapshot: Snapshot, instruments: Instruments, trades: Sequence[PositionRows], like: RunResult
) -> list[Found | None]:
    """For the snapshot's book with each set of trades in `instruments`. None for one that needs a full calculation."""
    found: list[Found | None] = [None] * len(trades)
    with_all = _valued_with(snapshot, instruments, trades)
    series = _Series(with_all, snapshot.settings)
    groups = defaultdict(list)
    for place, own in enumerate(trades):
        groups[series.moving(_is_open_after(with_all.book, instruments, [own]))].append(place)
    for moving, places in groups.items():
        own_trades = [trades[place] for place in places]
        is_valued = _is_open_after(with_all.book, instruments, []) | _is_traded(with_all.book, instruments, own_trades)
        takes_no_series_away = series.moving(is_valued) == moving
        if takes_no_series_away:
            valuation = with_all if len(groups) == 1 else _valued_with(snapshot, instruments, own_trades)
            for place, figures in zip(
                places, _figures(snapshot, valuation, instruments, own_trades, like), strict=False
            ):
                found[place] = figures
    return found


def _valued_with(snapshot: Snapshot, instruments: Instruments, trades: Sequence[PositionRows]) -> Valuation:
    rows = PositionRows.concatenate(trades)
    bought, sold = (
        replace(rows, quantity=repeated(sign, len(rows)), desk=repeated(desk, len(rows)))
        for sign, desk in (("1", _BUYER), ("-1", _SELLER))
    )
    book = BookChange(instruments=instruments, trades=PositionRows.concatenate([bought, sold])).applied_to(
        snapshot.book
    )
    book = book.with_desks({*rows.desk.tolist(), *snapshot.settings.limits.books})
    return valuation_to_measure(replace(snapshot, book=book))


def _by_desk(book: Book, instruments: Instruments, trades: PositionRows) -> sparse.csr_array:
    """Desks × the book's instruments."""
    cells = places_in(book.desks, trades.desk), np.searchsorted(book.instruments.id, instruments.id[trades.instrument])
    return sparse.csr_array((trades.quantity.astype(np.float64), cells), (len(book.desks), len(book.quantity)))


def _is_traded(book: Book, instruments: Instruments, trades: Sequence[PositionRows]) -> Flags:
    is_traded = np.zeros(len(book.quantity), np.bool_)
    is_traded[np.searchsorted(book.instruments.id, instruments.id[PositionRows.concatenate(trades).instrument])] = True
    return is_traded


def _is_open_after(book: Book, instruments: Instruments, trades: Sequence[PositionRows]) -> Flags:
    held = book.holdings_by_desk()
    for own in trades:
        held = held + _by_desk(book, instruments, own)
    is_real = np.array([desk not in (_BUYER, _SELLER) for desk in book.desks], np.float64)
    is_open: Flags = is_real @ abs(held) > 1e-15 * np.abs(book.quantity)
    return is_open


class _Series:
    """What moves each instrument. The book's own price of an underlying counts, as its derivatives take it too."""

    def __init__(self, valuation: Valuation, settings: Settings) -> None:
        legs, terms = valuation.legs, valuation.book.instruments
        prices_derivatives = among(terms.id, set(terms.underlying.tolist()) & prices_in(terms).keys())
        by_leg = (
            valuation.source,
            np.where(legs.currency == settings.bank.currency, "", legs.currency),
            spread_keys(terms, settings)[legs.instrument],
            volatility_keys(terms)[legs.instrument],
            np.where(prices_derivatives, "own price of " + terms.id, "")[legs.instrument],
        )
        self._instrument, self._groups = legs.instrument, [group(keys) for keys in by_leg]

    def moving(self, is_open: Flags) -> frozenset[str]:
        held = is_open[self._instrument]
        return frozenset(
            name for names, place in self._groups for name in names[np.bincount(place[held], minlength=len(names)) > 0]
        ) - {""}


def _figures(
    snapshot: Snapshot, valuation: Valuation, instruments: Instruments, trades: Sequence[PositionRows], like: RunResult
) -> Iterator[Found]:
    """Nothing, if some approach has no quick way."""
    book, settings, desks = valuation.book, snapshot.settings, list(snapshot.settings.limits.books)
    start = np.array([THE_BANK, *map(book.desks.index, desks)])
    picks = sparse.vstack(
        [np.ones((1, len(book.desks))), sparse.eye_array(len(book.desks), format="csr")[start[1:]]], format="csr"
    )
    rows = sparse.vstack([picks @ _by_desk(book, instruments, own) for own in trades], format="csr")
    trials = Trials(book, np.tile(start, len(trades)), rows, np.repeat(np.arange(len(trades)) * len(start), len(start)))

    day = ValuedDay(snapshot, valuation, specific_charges_per_unit(valuation, settings, snapshot.rulebook))
    columns = {"pv01": np.abs(trials.totals(np.nan_to_num(unit_pv01(valuation))))}
    for name, result in like.by_approach.items():
        if (own := APPROACH_BY_NAME[name].figures_of_each(day, trials, result)) is None:
            return
        columns |= own
    if settings.stress is not None:
        columns["stress_loss"] = _largest_losses(snapshot, valuation, trials)
    by_row = [dict(zip(columns, row, strict=True)) for row in np.column_stack(list(columns.values())).tolist()]
    for first in range(0, len(by_row), len(start)):
        yield by_row[first], dict(zip(desks, by_row[first + 1 :], strict=False))


def _largest_losses(snapshot: Snapshot, valuation: Valuation, trials: Trials) -> Floats:
    stress, _ = stress_book(valuation, snapshot.market, snapshot.settings, snapshot.rulebook, snapshot.once_held)
    own = stress.positions.take(stress.positions.outcome < len(stress.scenarios))
    unit_pnl = sparse.csr_array(
        (own.unit_pnl, (own.instrument, own.outcome)), (len(valuation.book.quantity), len(stress.scenarios))
    )
    losses: Floats = (-trials.through(unit_pnl).toarray()).max(axis=1, initial=0)
    return losses
