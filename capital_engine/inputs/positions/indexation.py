"""A linker's index ratio, from its own column or from the inflation uplift on each of its rows."""

from dataclasses import replace

import numpy as np

from capital_engine.domain.columns import Ints
from capital_engine.domain.instruments import COLUMN_SPECS, Instruments
from capital_engine.inputs.positions.quantities import Quantities
from capital_engine.inputs.tables.fields import Field
from capital_engine.inputs.tables.reading import Reading, as_floats

_AGREEMENT = 1e-4  # ratios are published to five decimals


def with_index_ratios(
    reading: Reading, uplift_field: Field, instruments: Instruments, instrument: Ints, quantities: Quantities
) -> Instruments:
    """`instrument` is by row. The uplift is an amount, signed as the quantity is before any `negate`."""
    is_linker, faults = (instruments.type == "linker")[instrument], reading.faults
    if not is_linker.any() and uplift_field.position is None:
        return instruments
    parsed, face = as_floats(reading.amounts(uplift_field)), as_floats(quantities.sized).values
    uplift, stated = parsed.values, instruments.index_ratio[instrument]
    uplift_field.fault(~is_linker & (np.abs(uplift) > 0), "is an uplift, and only type linker has one", faults)
    uplift_field.fault(is_linker & (face < 0) & (uplift > 0), "must be negative, as the quantity is", faults)
    is_doubtful = is_linker & quantities.is_reversed & (face > 0) & (uplift < 0) & np.isnan(stated)
    uplift_field.fault(is_doubtful, "could be a short position's uplift or deflation; give index_ratio", faults)
    uplift_field.require(
        parsed, faults, is_linker & np.isnan(stated) & (face != 0), " for a linker with no index_ratio"
    )

    rows = np.flatnonzero(is_linker & parsed.given & (np.abs(face) > 0))
    implied = np.full(len(face), np.nan)
    implied[rows] = 1 + uplift[rows] / face[rows]
    # The largest row of an id has the least rounding in it, so it is written last.
    ratio, rows = np.full(len(instruments), np.nan), rows[np.lexsort((implied[rows], np.abs(face[rows])))]
    ratio[instrument[rows]] = implied[rows]
    ratio = np.where(np.isnan(instruments.index_ratio), ratio, instruments.index_ratio)
    differs = np.abs(implied - ratio[instrument]) * np.abs(face) > _AGREEMENT * np.abs(face) + 1
    uplift_field.fault(differs, "does not agree with this id's index_ratio, or with its other rows", faults)
    lowest, highest = COLUMN_SPECS["index_ratio"].within or (0, np.inf)
    uplift_field.fault((implied < lowest) | (implied > highest), "cannot be the uplift on that quantity", faults)
    return replace(instruments, index_ratio=ratio)
