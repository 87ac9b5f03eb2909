"""A table as columns by name, and the ways of making one."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

NamedColumns = dict[str, NDArray[Any]]
# By name, the main one first. Each is made only when it is asked for.
Tables = Mapping[str, Callable[[], NamedColumns]]


def table_of_rows(rows: Iterable[Mapping[str, Any]], names: Sequence[str] = ()) -> NamedColumns:
    """It has the columns in `names` even with no rows, and then any other that a row has."""
    listed = list(rows)
    every = dict.fromkeys([*names, *(name for row in listed for name in row)])
    return {name: _column([row.get(name) for row in listed]) for name in every}


def table_of_records(kind: type, records: Iterable[Any]) -> NamedColumns:
    """A column for each field of the dataclass `kind`."""
    return table_of_rows(map(vars, records), [field.name for field in fields(kind)])


def by_approach(figure: str, values: Mapping[str, Any]) -> dict[str, Any]:
    """Columns such as `charge_standardised` and `charge_frtb`."""
    return {f"{figure}_{approach}": value for approach, value in values.items()}


def _column(values: list[Any]) -> NDArray[Any]:
    given = [value for value in values if value is not None]
    if any(isinstance(value, str) for value in given):
        return np.array(values, object)
    if any(hasattr(value, "isoformat") for value in given):
        return np.array(values, "datetime64[D]")
    is_whole = given and len(given) == len(values)
    return np.array(values) if is_whole else np.array(values, np.float64)
