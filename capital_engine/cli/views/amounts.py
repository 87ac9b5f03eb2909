"""Amounts in the report's units."""

from collections.abc import Callable
from functools import partial

from capital_engine.catalogue.figures import FIGURES
from capital_engine.cli.terminal import number
from capital_engine.reports.labels import Labels
from capital_engine.reports.units import Units

fine_enough = Units.fine_enough


def in_its_unit(path: str, units: Units, decimals: int = 2) -> Callable[[float | None], str]:
    """How a figure of the catalogue is written: an amount in `units`, and anything else to `decimals`."""
    unit = FIGURES[path].unit
    suffix = "%" if unit == "percent" else ""
    return units.shown if unit == "amount" else partial(number, decimals=decimals, suffix=suffix)


def unit_name(units: Units, currency: str) -> str:
    """`IDR millions`."""
    return units.name(currency, Labels("en"))
