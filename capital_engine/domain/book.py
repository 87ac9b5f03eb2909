"""A trading book: the instruments' terms, and how much of each the bank and its desks hold."""

import datetime as dt
import decimal
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from capital_engine.domain.columns import (
    ADDED_LATER,
    Columns,
    Flags,
    Floats,
    Ints,
    Texts,
    among,
    group,
    places_in,
    sum_by,
    texts,
)
from capital_engine.domain.digest import NOT_DIGESTED, digest
from capital_engine.domain.instruments import Instruments

if TYPE_CHECKING:
    from scipy import sparse


@dataclass(frozen=True, eq=False)
class PositionRows(Columns):
    """The rows of a positions file. `quantity` is decimal text, so no digit is lost."""

    file_row: Ints
    instrument: Ints
    quantity: Texts
    desk: Texts
    entity: Texts = field(metadata=ADDED_LATER)  # the company that holds it


@dataclass(frozen=True, eq=False)
class DeskPositions(Columns):
    """Net quantities by desk and instrument, in that order."""

    desk: Ints
    instrument: Ints
    quantity: Floats


@dataclass(frozen=True, eq=False)
class OffsetDeskPositions(DeskPositions):
    """Of a file in which some desk has both long and short rows of one id. A load's hash is of the nets alone."""

    offset: Floats = field(metadata=NOT_DIGESTED)  # the smaller of the two sides


@dataclass(frozen=True, eq=False)
class Book:
    date: dt.date
    instruments: Instruments
    quantity: Floats
    desks: tuple[str, ...]
    desk_positions: DeskPositions
    # In a group with companies that may not offset: the same instruments and desks, as the other companies hold them.
    netted: "Book | None" = field(default=None, metadata=ADDED_LATER)

    @classmethod
    def from_rows(
        cls, date: dt.date, instruments: Instruments, rows: PositionRows, apart: Collection[str] = ()
    ) -> "Book":
        """Net the rows in exact decimal arithmetic, so that their order cannot change a figure.

        The companies in `apart` are left out of `netted`.
        """
        desks, desk = group(rows.desk)
        count = max(len(instruments), 1)
        pairs, pair = np.unique(desk * count + rows.instrument, return_inverse=True)
        with decimal.localcontext(prec=decimal.MAX_PREC):
            amounts = _exact_amounts(rows.quantity.tolist())
            by_pair = _exact_sums(pair, amounts, len(pairs))
            by_instrument = _exact_sums(pairs % count, by_pair, len(instruments))
            offset = _offsets(pair, amounts, by_pair)
        nets = pairs // count, pairs % count, by_pair.astype(np.float64)
        held = OffsetDeskPositions(*nets, offset) if offset.any() else DeskPositions(*nets)
        netted = (
            cls.from_rows(date, instruments, rows.take(~among(rows.entity, apart))).with_desks(desks.tolist())
            if apart
            else None
        )
        return cls(date, instruments, by_instrument.astype(np.float64), tuple(desks), held, netted)

    def with_desks(self, others: Collection[str]) -> "Book":
        """The same book, with more desks that hold none of it."""
        desks = tuple(sorted({*self.desks, *others}))
        held = replace(self.desk_positions, desk=places_in(desks, texts(self.desks))[self.desk_positions.desk])
        netted = self.netted and self.netted.with_desks(desks)
        return self if desks == self.desks else replace(self, desks=desks, desk_positions=held, netted=netted)

    @property
    def has_desks(self) -> bool:
        return any(self.desks)

    @property
    def is_open(self) -> Flags:
        """Whether any desk holds each instrument."""
        held = self.desk_positions
        return np.bincount(held.instrument[held.quantity != 0], minlength=len(self.instruments)) > 0

    @property
    def has_offsetting_rows(self) -> bool:
        """Whether some desk has both long and short rows of one id."""
        return isinstance(self.desk_positions, OffsetDeskPositions)

    @cached_property
    def held_both_ways(self) -> Floats:
        """By instrument: the smaller of its long rows and its short rows, on one desk or several."""
        held, count = self.desk_positions, len(self.instruments)
        long, short = (sum_by(held.instrument, np.maximum(side * held.quantity, 0), count) for side in (1, -1))
        within_desks = sum_by(held.instrument, held.offset, count) if isinstance(held, OffsetDeskPositions) else 0.0
        return np.minimum(long, short) + within_desks

    def holdings_by_desk(self) -> "sparse.csr_array":
        """Desks × instruments."""
        from scipy import sparse

        held = self.desk_positions
        return sparse.csr_array((held.quantity, (held.desk, held.instrument)), (len(self.desks), len(self.quantity)))

    @cached_property
    def content_digest(self) -> str:
        return digest(self)


def _exact_amounts(written: list[str]) -> NDArray[Any]:
    """Whole numbers add exactly as floats, and far faster, while their total is under 2⁵²."""
    if "".join(written).replace("-", "").isdigit():
        whole = np.fromiter(map(float, written), np.float64, len(written))
        if np.abs(whole).sum() < 2**52:
            return whole
    return np.fromiter(map(decimal.Decimal, written), object, len(written))


def _offsets(groups: Ints, amounts: NDArray[Any], nets: NDArray[Any]) -> Floats:
    """By group: the smaller of its longs and its shorts."""
    if len(amounts) == len(nets):
        return np.zeros(len(nets))
    is_short = amounts < 0
    shorts = -_exact_sums(groups[is_short], amounts[is_short], len(nets))
    offsets: Floats = np.minimum(shorts, nets + shorts).astype(np.float64)
    return offsets


def _exact_sums(groups: Ints, amounts: NDArray[Any], count: int) -> NDArray[Any]:
    sums = np.zeros(count, amounts.dtype)
    np.add.at(sums, groups, amounts)
    return sums
