"""Schedules set beside the bonds that they belong to: what is outstanding, and which coupon applies, on any date."""

from dataclasses import dataclass

import numpy as np

from capital_engine.domain.columns import Dates, Flags, Floats, Ints, Texts, among
from capital_engine.domain.schedules import Schedules

_DAYS_A_BOND = 2**20  # more than any two dates lie apart, so that one number orders bonds and their dates


@dataclass(frozen=True, eq=False)
class BondSchedules:
    """Bonds are numbered by their place among the ids given. Queries take one bond and one date a row."""

    rows: Schedules
    bond: Ints  # by row
    count: int

    @classmethod
    def of(cls, ids: Texts, schedules: Schedules | None) -> "BondSchedules | None":
        """None if none of these ids has a schedule."""
        if schedules is None:
            return None
        bond = np.flatnonzero(among(ids, schedules.rows_of.keys()))
        if not len(bond):
            return None
        first, count = np.array([schedules.rows_of[name] for name in ids[bond].tolist()]).T
        rows = np.repeat(first - (np.cumsum(count) - count), count) + np.arange(count.sum())
        return cls(schedules.take(rows), np.repeat(bond, count), len(ids))

    @property
    def has_any(self) -> Flags:
        return np.bincount(self.bond, minlength=self.count) > 0

    @property
    def has_repayments(self) -> Flags:
        return np.bincount(self.bond[self.rows.repayment_pct > 0], minlength=self.count) > 0

    def outstanding(self, bond: Ints, date: Dates) -> Floats:
        """The share of the original face left once that date's repayment is made."""
        # In whole billionths of a percent, so that one bond's running total owes nothing to another's rounding.
        repaid = np.append(0, np.cumsum(np.round(np.nan_to_num(self.rows.repayment_pct) * 1e9).astype(np.int64)))
        made = np.searchsorted(_in_order(self.bond, self.rows.date), _in_order(bond, date), side="right")
        return np.maximum(1 - (repaid[made] - repaid[np.searchsorted(self.bond, bond)]) / 1e11, 0)

    def repayments_after(self, today: np.datetime64, maturity: Dates) -> tuple[Ints, Dates, Floats]:
        """Each as its bond, its date and its share of the original face. What no row repays is due at maturity."""
        is_early = (self.rows.date > today) & (self.rows.date < maturity[self.bond])
        bond, date = (
            np.append(self.bond[is_early], np.arange(self.count)),
            np.append(self.rows.date[is_early], maturity),
        )
        after = np.where(date < maturity[bond], self.outstanding(bond, date), 0)
        share = self.outstanding(bond, date - np.timedelta64(1, "D")) - after
        return bond[share > 0], date[share > 0], share[share > 0]

    def redemption(self, bond: Ints, date: Dates, unless_stated: Floats) -> Floats:
        """What is paid for each unit of the face that is repaid on that date."""
        order, wanted = _in_order(self.bond, self.rows.date), _in_order(bond, date)
        row = np.minimum(np.searchsorted(order, wanted), len(order) - 1)
        price = self.rows.redemption_price[row]
        return np.where((order[row] == wanted) & ~np.isnan(price), price / 100, unless_stated)

    def coupon_pct(self, bond: Ints, period_start: Dates, until_first_step: Floats) -> Floats:
        """That of the latest step on or before each period's start."""
        steps = np.flatnonzero(~np.isnan(self.rows.coupon_pct))
        if not len(steps):
            return until_first_step
        order = _in_order(self.bond[steps], self.rows.date[steps])
        latest = np.searchsorted(order, _in_order(bond, period_start), side="right") - 1
        has_stepped = (latest >= 0) & (self.bond[steps[latest]] == bond)
        return np.where(has_stepped, self.rows.coupon_pct[steps[latest]], until_first_step)


def _in_order(bond: Ints, date: Dates) -> Ints:
    return bond * _DAYS_A_BOND + date.astype(np.int64)
