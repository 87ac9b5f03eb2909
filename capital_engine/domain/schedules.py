"""Bonds' repayments and changes of coupon: standing data, by id."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from capital_engine.domain.columns import ADDED_LATER, Columns, Dates, Floats, Ints, Texts
from capital_engine.domain.digest import NOT_DIGESTED


@dataclass(frozen=True, eq=False)
class Schedules(Columns):
    """One row an id and date, in that order."""

    id: Texts
    date: Dates
    repayment_pct: Floats  # of the original face, paid on that date; NaN for none
    coupon_pct: Floats  # for periods that start on or after that date; NaN for no change
    file_row: Ints = field(metadata=NOT_DIGESTED)
    redemption_price: Floats = field(metadata=ADDED_LATER)  # per 100 of the face that is repaid; NaN if not given

    @cached_property
    def rows_of(self) -> dict[str, tuple[int, int]]:
        """By id: its first row, and how many it has."""
        first = np.flatnonzero(np.append(True, self.id[1:] != self.id[:-1]))[: len(self)]
        count = np.diff(first, append=len(self))
        return dict(zip(self.id[first].tolist(), zip(first.tolist(), count.tolist(), strict=True), strict=True))
