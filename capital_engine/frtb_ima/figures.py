"""What the approach finds on one day, and its result. Amounts are in the reporting currency."""

import datetime as dt
from dataclasses import dataclass

from capital_engine.domain.columns import Columns, Floats
from capital_engine.frtb_ima.charge import Division, ImaCharge
from capital_engine.frtb_ima.default_risk.figures import DefaultRisk
from capital_engine.frtb_ima.desks.standing import Standings
from capital_engine.frtb_ima.modellable import Modellable
from capital_engine.frtb_ima.non_modellable import NonModellable


@dataclass(frozen=True, eq=False)
class ModelShares(Columns):
    """One row an instrument: the share of the modelled desks' position in it. Each column adds up to its figure."""

    imcc: Floats
    ses: Floats
    default_risk: Floats


@dataclass(frozen=True)
class DeskFigures:
    """An approved desk of the book, standing alone. A figure that its history cannot support is None."""

    desk: str
    es: float | None  # its own `full_current`
    var_99: float | None  # over one day, as is the next
    var_975: float | None
    standardised: float  # of its positions, without any loaded sensitivities
    otherwise: Division | None  # with the desk out of the model if it is in, and in if it is out


@dataclass(frozen=True)
class ImaDay:
    division: Division
    modellable: Modellable
    non_modellable: NonModellable
    default_risk: DefaultRisk
    var_99: float | None  # of the modelled book, for the bank's backtest
    desks: tuple[DeskFigures, ...]
    shares: ModelShares
    provisional_because: tuple[str, ...]


@dataclass(frozen=True)
class ModelledDay:
    """An official run in which some desk was modelled."""

    date: dt.date
    run_id: int | None  # None for the run that is being made
    imcc: float
    ses: float
    default_risk: float
    reduced_share_pct: float | None  # `reduced_current` over `full_current`


@dataclass(frozen=True)
class DeskChoice:
    """What modelling one desk is worth. Both charges are as if their books had been held throughout."""

    desk: str
    charge_if_modelled: float
    charge_if_failed: float

    @property
    def saving(self) -> float:
        return self.charge_if_failed - self.charge_if_modelled


@dataclass(frozen=True)
class ImaResult:
    day: ImaDay
    standings: Standings
    terms: ImaCharge
    averaged: tuple[ModelledDay, ...]  # for IMCC and SES, oldest first
    default_days: tuple[ModelledDay, ...]  # for default risk
    choices: tuple[DeskChoice, ...]
    surcharge_weight: float  # the most that k can be

    @property
    def charge(self) -> float:
        return self.terms.charge

    @property
    def provisional_because(self) -> tuple[str, ...]:
        return (*self.day.provisional_because, *self.standings.provisional_because)

    @property
    def provisional(self) -> bool:
        return bool(self.provisional_because)
