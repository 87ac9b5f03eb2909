"""Where each approved desk stands, and the bank's own backtest."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from capital_engine.domain.columns import Columns, Dates, Floats, Texts
from capital_engine.domain.dates import day

GREEN, AMBER, RED = "green", "amber", "red"


@dataclass(frozen=True, eq=False)
class RecordDays(Columns):
    """One row a desk and day, by desk and then date. The bank's own rows have no desk. A blank is NaN."""

    desk: Texts
    date: Dates
    var_99: Floats  # forecast on the market day before, as is the next
    var_975: Floats
    hypothetical: Floats
    actual: Floats
    risk_theoretical: Floats

    def latest(self, count: int, up_to: dt.date) -> "RecordDays":
        """Of one desk's rows, the last `count` on or before a date."""
        end = int(np.searchsorted(self.date, day(up_to), side="right"))
        return self.take(slice(max(end - count, 0), end))


@dataclass(frozen=True)
class DeskStanding:
    """On the reference date. A test that the record cannot support has None for its figures."""

    desk: str
    days: int
    spearman: float | None
    ks: float | None
    tested_zone: str  # by these two figures alone
    zone: str  # which also remembers the earlier quarters: MAR32.43, 32.44
    exceptions_99: int | None
    exceptions_975: int | None
    passes_backtest: bool
    eligible: bool
    zone_since: dt.date | None = None  # the quarter-end on which it entered its zone, unless that is green


@dataclass(frozen=True)
class BankException:
    """One day of the bank's backtest. None stands for a blank, which is an exception too."""

    date: dt.date
    var_99: float | None
    losses: dict[str, float | None]  # of `hypothetical` and `actual`, each that is an exception


@dataclass(frozen=True)
class BankBacktest:
    """Up to the day of the run."""

    days: int
    exceptions: int
    multiplier: float  # with the supervisor's add-on
    new_exceptions: tuple[BankException, ...] = ()  # on the days that this run adds


@dataclass(frozen=True)
class Standings:
    reference_date: dt.date
    desks: tuple[DeskStanding, ...]  # every approved desk, in order of name
    bank: BankBacktest
    days: RecordDays  # those that the tests used
    provisional_because: tuple[str, ...]  # each ends the sentence "The charge is provisional:"

    @property
    def amber(self) -> set[str]:
        """The desks that bear the surcharge. An ineligible one can only return as green: MAR32.43."""
        return {each.desk for each in self.desks if each.eligible and each.zone == AMBER}
