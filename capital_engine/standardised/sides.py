"""A book's longs and shorts in each risk, leg by leg, before and after identical instruments are netted."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from capital_engine.domain.book import Book
from capital_engine.domain.columns import Columns, Flags, Floats, Ints, Texts, among, group, sum_by
from capital_engine.domain.instruments import SECURITIES, SPOT

SIDES = ("all_long", "all_short", "net_long", "net_short")
_NOT_DERIVATIVES = (*SECURITIES, *SPOT, "cash", "repo")


@dataclass(frozen=True, eq=False)
class Sides(Columns):
    """What each leg adds to each side, in the reporting currency. Every side's total is positive."""

    instrument: Ints
    name: Texts  # the currency, market or commodity
    part: Ints  # its band, its place in `rate_classes` or among the GROUPS of commodities, or 1 for an index
    is_derivative: Flags
    all_long: Floats
    all_short: Floats
    net_long: Floats
    net_short: Floats

    @classmethod
    def of(
        cls, book: Book, instrument: Ints, name: Texts, value: Floats, part: Ints | int = 0, nets_in: Ints | None = None
    ) -> Self:
        """`value` is for one unit. Legs with the same number in `nets_in` net, and otherwise only an id's rows do.

        A leg that lessens its net position adds a negative amount to that position's side.
        """
        held = value * book.quantity[instrument]
        offset = np.abs(value) * book.held_both_ways[instrument]
        net = held if nets_in is None else sum_by(nets_in, held, 0)[nets_in]
        return cls(
            instrument=instrument,
            name=name,
            part=np.full(len(instrument), part),
            is_derivative=~among(book.instruments.type[instrument], _NOT_DERIVATIVES),
            all_long=np.maximum(held, 0) + offset,
            all_short=np.maximum(-held, 0) + offset,
            net_long=np.where(net > 0, held, 0.0),
            net_short=np.where(net < 0, -held, 0.0),
        ).take((held != 0) | (offset != 0))

    def by_name(self, names: Collection[str]) -> Iterator["Sides"]:
        """Each name's legs, which may be none."""
        own, place = group(self.name)
        places = {name: number for number, name in enumerate(own.tolist())}
        return (self.take(place == places.get(name, -1)) for name in names)


@dataclass(frozen=True, eq=False)
class BookSides:
    general: Sides
    specific: Sides
    equity: Sides
    fx: Sides
    commodity: Sides

    def __add__(self, other: "BookSides") -> "BookSides":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return BookSides(*map(Sides.concatenate, pairs))

    @property
    def is_valued(self) -> bool:
        return all(np.isfinite(each.all_long).all() for each in vars(self).values())
