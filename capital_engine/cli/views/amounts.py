"""Amounts in the report's units."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

from capital_engine.catalogue.figures import FIGURES
from capital_engine.cli.terminal import number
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


def in_its_unit(path: str, units: Units, decimals: int = 2) -> Callable[[float | None], str]:
    """How a figure of the catalogue is written: an amount in `units`, and anything else to `decimals`."""
    unit = FIGURES[path].unit
    suffix = "%" if unit == "percent" else ""
    return units.shown if unit == "amount" else partial(number, decimals=decimals, suffix=suffix)


def unit_name(units: Units, currency: str) -> str:
    """`IDR millions`."""
    return units.name(currency, Labels("en"))
