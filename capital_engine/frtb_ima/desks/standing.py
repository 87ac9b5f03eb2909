"""Where each approved desk stands, and the bank's own backtest."""

import datetime as dt
from dataclasses import dataclass

from capital_engine.domain.columns import Columns, Dates, Floats, Texts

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


@dataclass(frozen=True)
class BankBacktest:
    """Up to the day of the run."""

    days: int
    exceptions: int
    multiplier: float  # with the supervisor's add-on


@dataclass(frozen=True)
class Standings:
    reference_date: dt.date
    desks: tuple[DeskStanding, ...]  # every approved desk, in order of name
    bank: BankBacktest
    days: RecordDays  # those that the tests used
    provisional_because: tuple[str, ...]  # each ends the sentence "The charge is provisional:"
