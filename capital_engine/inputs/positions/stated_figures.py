"""A file's own yields, durations and market values, where its format names them under `check`."""

from dataclasses import replace
from typing import Any

import numpy as np

from capital_engine.domain.columns import Ints, among, constant, sum_by
from capital_engine.domain.errors import Refusal
from capital_engine.domain.instruments import OPTIONS, SECURITIES, SPOT, Instruments
from capital_engine.inputs.positions.quantities import Quantities
from capital_engine.inputs.tables.fields import Field, positions_of
from capital_engine.inputs.tables.reading import Reading, as_floats

# In percentage points, in years, and in percent of the stated value.
DEFAULT_TOLERANCES = {"yield_pct": 0.1, "modified_duration": 0.25, "market_value": 0.5}
_VALUE_HAS_THEIR_SIGN = (*SECURITIES, *SPOT, *OPTIONS, "bond_option")


def no_stated_figures(count: int) -> dict[str, Any]:
    """These columns of `Instruments`, blank."""
    blank = constant(np.array([np.nan]), count)
    return {name: blank for figure in DEFAULT_TOLERANCES for name in (f"stated_{figure}", f"{figure}_tolerance")}


def checked_columns(reading: Reading) -> dict[str, int]:
    """Where each figure is in the table."""
    found = {}
    for figure, check in reading.form.check.items():
        if len(places := positions_of(reading.table, check.column)) != 1:
            message = f"The format checks {figure} against {check.column!r}, and {reading.table.name} has"
            raise Refusal("bad_columns", f"{message} {len(places) or 'no'} such columns.")
        found[f"check.{figure}"] = places[0]
    return found


def with_stated_figures(
    reading: Reading, instruments: Instruments, instrument: Ints, quantities: Quantities
) -> Instruments:
    """An id's market value is the sum of its rows', and its yield or duration their mean."""
    table, count = reading.table, len(instruments)
    columns: dict[str, Any] = {}
    for (figure, check), place in zip(reading.form.check.items(), checked_columns(reading).values(), strict=True):
        field = Field(figure, table.headings[place], place, table.columns[place], table.file_rows)
        if figure == "market_value":
            by_row = as_floats(reading.amounts(field)).values
            # A file that leaves the sign off a short's quantity may leave it off its value too.
            is_reversed = quantities.is_reversed & among(instruments.type, _VALUE_HAS_THEIR_SIGN)[instrument]
            by_row = np.where(is_reversed, np.copysign(by_row, -as_floats(quantities.sized).values), by_row)
            stated = sum_by(instrument, by_row, count)
        else:
            by_row = reading.floats(field, allow_percent=figure == "yield_pct").values
            stated = sum_by(instrument, by_row, count) / np.bincount(instrument, minlength=count)
        tolerance = DEFAULT_TOLERANCES[figure] if check.tolerance is None else check.tolerance
        columns |= {f"stated_{figure}": stated, f"{figure}_tolerance": np.full(count, tolerance)}
    return replace(instruments, **columns)
