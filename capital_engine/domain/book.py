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
    texts,
)
from capital_engine.domain.digest import digest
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
        held = DeskPositions(pairs // count, pairs % count, by_pair.astype(np.float64))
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


def _exact_sums(groups: Ints, amounts: NDArray[Any], count: int) -> NDArray[Any]:
    sums = np.zeros(count, amounts.dtype)
    np.add.at(sums, groups, amounts)
    return sums
