"""One scenario, ready to be applied."""

import datetime as dt
from dataclasses import dataclass

from capital_engine.domain.columns import Floats

BASEL, PERIOD, OWN, WORST_SPELL = "basel", "period", "own", "worst_spell"


@dataclass(frozen=True, eq=False)
class Shock:
    name: str
    kind: str
    log_growth: Floats  # by exposure
    first_day: dt.date | None = None
    last_day: dt.date | None = None
    held_still: tuple[str, ...] = ()  # factors with no history in the period
    idle: tuple[str, ...] = ()  # the scenario's moves that touch nothing in the book
    price_return: Floats | None = None  # by exposure: its further growth, from a price with absolute changes
