"""The kinds of file that can be loaded. Each one's command, API call and key under [batch] follow from this list."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any


class Timing(Enum):
    """Which loads of a kind a run uses."""

    HISTORY = auto()  # all of them, merged by series and date
    FROM_ITS_DATE = auto()  # the latest on or before the run's date
    ON_ITS_DATE = auto()  # the latest for that very date
    BY_ID = auto()  # standing data: for each id, the latest that has it


@dataclass(frozen=True)
class Option:
    """Something that a file does not say about itself: a flag of its command, and a key of its entry in the batch."""

    name: str
    metavar: str
    help: str
    is_required: bool = False  # the batch then lists the kind's files under this option's values
    is_switch: bool = False  # it is on or off, and takes no text
    is_count: bool = False  # it is a whole number, which is 0 unless given


@dataclass(frozen=True)
class InputKind:
    name: str
    timing: Timing
    summary: str
    options: tuple[Option, ...] = ()
    in_reporting_currency: bool = False  # so that currency cannot change once one is stored
    # For a kind that is one plain table: gives its `Columns` class. It is called late, so that `--help` needs no NumPy.
    table: Callable[[], Any] | None = None

    @property
    def is_dated(self) -> bool:
        return self.timing in (Timing.FROM_ITS_DATE, Timing.ON_ITS_DATE)

    @property
    def naming_option(self) -> Option | None:
        return next((option for option in self.options if option.is_required), None)

    @property
    def batch_key(self) -> str:
        return f"{self.name}s" if self.naming_option else self.name.replace("-", "_")


def _schedules() -> Any:
    from capital_engine.domain.schedules import Schedules

    return Schedules


def _sensitivities() -> Any:
    from capital_engine.domain.sensitivities import LoadedSensitivities

    return LoadedSensitivities


OBSERVATIONS = "observations"
_ONE_SERIES = Option("id", "NAME", "The series, if the file is of one.")
# In the order of a batch: market data comes first, so that the book's prices can be checked against it.
_LISTED = (
    InputKind(
        "curve",
        Timing.HISTORY,
        "A yield curve's history, in percent.",
        (Option("curve", "NAME", "One of capital.toml's [curves.NAME].", is_required=True),),
    ),
    InputKind(
        "prices",
        Timing.HISTORY,
        "Prices of shares and commodities.",
        (Option("id", "ID", "Its id, if the file is of one."),),
    ),
    InputKind("volatilities", Timing.HISTORY, "Implied volatilities, which move options' own in VaR.", (_ONE_SERIES,)),
    InputKind("spreads", Timing.HISTORY, "Credit spreads, in percent.", (_ONE_SERIES,)),
    InputKind(
        "fx",
        Timing.HISTORY,
        "Exchange rates, in reporting currency per unit.",
        (
            Option("per", "CURRENCY", "The rates are units for one of this."),
            Option("currency", "CURRENCY", "The file is of this one."),
        ),
        in_reporting_currency=True,
    ),
    InputKind("pnl", Timing.HISTORY, "Actual daily profit and loss, for the backtest.", in_reporting_currency=True),
    InputKind(
        "track-record",
        Timing.HISTORY,
        "VaR and profit and loss from an earlier system, which fill the average and the backtest.",
        in_reporting_currency=True,
    ),
    InputKind(
        OBSERVATIONS,
        Timing.HISTORY,
        "The days on which each risk factor had a real price, for the FRTB internal models.",
    ),
    InputKind(
        "schedules",
        Timing.BY_ID,
        "Bonds' repayments and coupon steps. An id's new rows replace its old.",
        table=_schedules,
    ),
    InputKind(
        "capital",
        Timing.FROM_ITS_DATE,
        "The bank's capital and other RWA, which apply from that date.",
        in_reporting_currency=True,
    ),
    InputKind(
        "positions",
        Timing.ON_ITS_DATE,
        "The whole book on one date. Loading the date again supersedes it.",
        (
            Option("empty", "", "The book may be flat: accept a header with no rows.", is_switch=True),
            Option("set_aside", "N", "Leave out up to N faulty rows. Its runs are then incomplete.", is_count=True),
        ),
    ),
    InputKind(
        "sensitivities",
        Timing.ON_ITS_DATE,
        "The bank's own FRTB sensitivities on one date. Loading the date again supersedes them.",
        (Option("empty", "", "There may be none: accept a header with no rows.", is_switch=True),),
        in_reporting_currency=True,
        table=_sensitivities,
    ),
)
INPUT_KINDS = {kind.name: kind for kind in _LISTED}
