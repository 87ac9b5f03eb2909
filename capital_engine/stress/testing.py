"""Every stress of one day: the profit or loss of the bank, of each desk and of each position."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from capital_engine.domain.columns import Columns, Floats, Ints
from capital_engine.domain.errors import Notice, Refusal, name_some
from capital_engine.domain.instruments import Instruments
from capital_engine.domain.market import MarketHistory
from capital_engine.domain.settings import Settings
from capital_engine.pricing.bond_notices import defaulted_notices
from capital_engine.pricing.valuation import Valuation
from capital_engine.rules.rulebook import Rulebook
from capital_engine.stress.book import StressedBook
from capital_engine.stress.own_scenarios import check_names, own_shock
from capital_engine.stress.past import PastMoves
from capital_engine.stress.rate_shocks import rate_shock_notices, rate_shocks
from capital_engine.stress.shock import PERIOD, WORST_SPELL, Shock


@dataclass(frozen=True)
class StressOutcome:
    """In the reporting currency. A loss is negative."""

    name: str
    kind: str  # basel, period, own or worst_spell
    pnl: float
    books: dict[str, float]
    first_day: dt.date | None
    last_day: dt.date | None
    held_still: tuple[str, ...]  # factors with no history in the period
    moves_nothing: bool


@dataclass(frozen=True, eq=False)
class StressPositions(Columns):
    """Each position that a stress moves, in order of stress."""

    outcome: Ints  # its place in `StressResult.outcomes`
    instrument: Ints
    unit_pnl: Floats
    pnl: Floats


@dataclass(frozen=True)
class StressResult:
    outcomes: tuple[StressOutcome, ...]
    positions: StressPositions

    @property
    def scenarios(self) -> tuple[StressOutcome, ...]:
        return tuple(each for each in self.outcomes if each.kind != WORST_SPELL)

    @property
    def worst_spells(self) -> tuple[StressOutcome, ...]:
        return tuple(each for each in self.outcomes if each.kind == WORST_SPELL)

    def largest_loss(self, desk: str | None = None) -> float:
        """Among the scenarios, as a positive amount. It is what a limit on stress loss applies to."""
        return max([0.0, *(-(each.pnl if desk is None else each.books[desk]) for each in self.scenarios)])

    def positions_in(self, outcome: StressOutcome) -> StressPositions:
        place = self.outcomes.index(outcome)
        return self.positions.take(slice(*np.searchsorted(self.positions.outcome, [place, place + 1])))


def stress_book(
    valuation: Valuation,
    history: MarketHistory,
    settings: Settings,
    rulebook: Rulebook,
    once_held: Instruments | None = None,
) -> tuple[StressResult, tuple[Notice, ...]]:
    """Basel's rate shocks, the scenarios under [stress], and the worst spells. Every leg must have its series.

    A scenario may name the instruments in `once_held`, though the book no longer has them.
    """
    scenarios, book = settings.stress or {}, StressedBook(valuation, settings)
    if taken := sorted(set(scenarios) & set(rulebook.rate_shocks.scenarios)):
        raise Refusal(
            "bad_scenario", f"Basel's own shocks have these names; choose others under [stress]: {', '.join(taken)}."
        )
    check_names(Instruments.concatenate([book.terms, once_held]) if once_held else book.terms, history, settings)
    past = PastMoves(book, valuation.market, history, settings)
    shocks = list(rate_shocks(book.exposures, rulebook.rate_shocks))
    for name, each in scenarios.items():
        shocks.append(
            past.period(name, each.first, each.last) if each.first and each.last else own_shock(name, each, book)
        )
    spells, of_spells = past.worst_spells()
    shocks += spells

    held = valuation.book
    unit_pnl = book.unit_pnl(shocks).T
    by_desk = (held.holdings_by_desk() @ unit_pnl.T).T
    outcomes = tuple(
        StressOutcome(
            name=shock.name,
            kind=shock.kind,
            pnl=float(per_unit @ held.quantity) + 0.0,
            books=dict(zip(held.desks, (of_desks + 0.0).tolist(), strict=True)) if held.has_desks else {},
            first_day=shock.first_day,
            last_day=shock.last_day,
            held_still=shock.held_still,
            moves_nothing=not per_unit.any(),
        )
        for shock, per_unit, of_desks in zip(shocks, unit_pnl, by_desk, strict=True)
    )
    outcome, instrument = np.nonzero(unit_pnl)
    moved = unit_pnl[outcome, instrument]
    notices = (
        *rate_shock_notices(book.exposures, rulebook.rate_shocks),
        *_notices(shocks, outcomes),
        *_left_out(book, valuation, shocks),
        *of_spells,
    )
    return StressResult(
        outcomes, StressPositions(outcome, instrument, moved, moved * held.quantity[instrument])
    ), notices


def _notices(shocks: list[Shock], outcomes: tuple[StressOutcome, ...]) -> Iterator[Notice]:
    for shock, outcome in zip(shocks, outcomes, strict=True):
        if shock.held_still and shock.kind == PERIOD:
            yield Notice(
                "stress_history_missing",
                f"Scenario {shock.name} holds these factors still, as they have no usable history from "
                f"{shock.first_day} to {shock.last_day} as of this date: {name_some(shock.held_still, 30)}.",
            )
        if shock.idle and not outcome.moves_nothing:
            yield Notice(
                "stress_moves_nothing",
                f"In scenario {shock.name}, these move nothing in the book: {name_some(shock.idle)}.",
            )
    if still := [each.name for each in outcomes if each.moves_nothing]:
        yield Notice("stress_moves_nothing", f"These scenarios move nothing in the book: {name_some(still, 30)}.")


def _left_out(book: StressedBook, valuation: Valuation, shocks: list[Shock]) -> Iterator[Notice]:
    terms = book.terms
    credit = book.debt[(book.debt >= 0) & (book.exposures.spread == "")]
    lacking = {
        "Debt with no spread series keeps today's spread": (terms.issuer_type[credit] != "government").any(),
        "An option with no volatility series keeps today's volatility": (
            (book.option >= 0) & (book.exposures.source == "")
        ).any(),
    }
    still = [what for what, is_so in lacking.items() if is_so]
    if still and any(shock.kind in (PERIOD, WORST_SPELL) for shock in shocks):
        message = " ".join(f"{what} in the past periods and worst spells." for what in still)
        yield Notice("stress_history_missing", f"{message} The losses may therefore be understated.")
    yield from defaulted_notices(valuation, "a stress")
