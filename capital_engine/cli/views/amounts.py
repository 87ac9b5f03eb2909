"""Amounts in the report's units."""

import math
from collections.abc import Iterable
from dataclasses import replace

from capital_engine.reports.labels import Labels
from capital_engine.reports.units import SCALES, Units

_DIGITS_KEPT = 3
_CENT = 0.01


def fine_enough(units: Units, amounts: Iterable[float | None]) -> Units:
    """With decimals enough to give the largest of these three digits, so that a small change is not shown as none."""
    largest = max((abs(amount) for amount in amounts if amount and math.isfinite(amount)), default=0.0)
    if largest < _CENT:
        return units
    scale = SCALES[units.scale]
    needed = _DIGITS_KEPT - 1 - math.floor(math.log10(largest / scale))
    to_the_cent = round(math.log10(scale / _CENT))
    return replace(units, decimals=max(units.decimals, min(needed, to_the_cent)))


def unit_name(units: Units, currency: str) -> str:
    """`IDR millions`."""
    return units.name(currency, Labels("en"))
