"""One day of a company or a group, calculated with a change to its book."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from capital_engine.calculation.approaches import APPROACH_BY_NAME
from capital_engine.calculation.conclusion import calculate
from capital_engine.calculation.result import RunResult
from capital_engine.calculation.snapshot import Snapshot
from capital_engine.calculation.track_record import ChargeApart, TrackRecord
from capital_engine.domain.book import Book, DeskPositions
from capital_engine.domain.book_change import BookChange
from capital_engine.domain.columns import among
from capital_engine.domain.errors import Refusal


@dataclass(frozen=True, eq=False)
class Day:
    """A scope's inputs. A group's come with those of each company that is charged apart."""

    snapshot: Snapshot
    record: TrackRecord
    apart: Sequence["Day"] = ()

    def without_stress(self) -> "Day":
        settings = self.snapshot.settings.model_copy(update={"stress": None})
        return replace(self, snapshot=replace(self.snapshot, settings=settings))

    def calculated_with(self, change: BookChange) -> RunResult:
        """The companies apart come into the result at their lasting charges."""
        apart = tuple(charge for company in self.apart for charge in _charges_apart(company, change))
        return calculate(changed(self.snapshot, change), replace(self.record, apart=apart))


def lasting_charges(result: RunResult) -> dict[str, float]:
    """By approach, as if the book had been held throughout.

    One day moves a 60-day average by a sixtieth, which would hide nearly all of a change.
    """
    return {
        name: APPROACH_BY_NAME[name].lasting_charge(own) + sum(result.charged_apart(name).values())
        for name, own in result.by_approach.items()
    }


def changed(snapshot: Snapshot, change: BookChange) -> Snapshot:
    """The snapshot that loading the changed book would give."""
    tables = dict(snapshot.tables)
    if loaded := tables.get("sensitivities"):
        tables["sensitivities"] = loaded.take(~among(loaded.desk, change.removed_desks))
    book = change.applied_to(snapshot.book)
    if netted := snapshot.book.netted:
        # What is apart stays in as nil, so that both books keep the same instruments and desks.
        is_apart = among(change.trades.entity, snapshot.settings.charged_apart(snapshot.entity))
        trades = replace(change.trades, quantity=np.where(is_apart, "0", change.trades.quantity))
        book = replace(book, netted=replace(change, trades=trades).applied_to(_listed_like(snapshot.book, netted)))
    return replace(snapshot, book=book, tables=tables)


def _listed_like(whole: Book, part: Book) -> Book:
    """`part`, with a nil holding wherever only the rest of `whole` has one."""
    listed, own, count = whole.desk_positions, part.desk_positions, len(whole.instruments)
    places = np.searchsorted(listed.desk * count + listed.instrument, own.desk * count + own.instrument)
    quantity = np.zeros(len(listed))
    quantity[places] = own.quantity
    return replace(part, desk_positions=DeskPositions(listed.desk, listed.instrument, quantity))


def _charges_apart(company: Day, change: BookChange) -> Iterator[ChargeApart]:
    name = str(company.snapshot.entity)
    own = replace(change, trades=change.trades.take(change.trades.entity == name))
    try:
        result = company.without_stress().calculated_with(own)
    except Refusal as refusal:
        message = f"For {name} alone: {refusal.message}"
        raise Refusal(refusal.code, message, refusal.faults, refusal.fault_count) from None
    for approach, charge in lasting_charges(result).items():
        yield ChargeApart(name, 0, approach, charge, result.provisional)
