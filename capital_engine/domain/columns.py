"""Tables as frozen dataclasses of equally long arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Dates = NDArray[np.datetime64]
Texts = NDArray[np.object_]


@dataclass(frozen=True, eq=False)
class Columns:
    """One array a field. A missing number is NaN, a missing date NaT, a missing text empty."""

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def arrays(self) -> dict[str, NDArray[Any]]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def take(self, rows: Ints | Flags | slice) -> Self:
        return type(self)(**{name: array[rows] for name, array in self.arrays().items()})

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        if len(parts) == 1:
            return parts[0]
        return cls(**{f.name: np.concatenate([getattr(part, f.name) for part in parts]) for f in fields(cls)})


def texts(values: Sequence[str]) -> Texts:
    return np.array(values, dtype=object)


def repeated(text: str, count: int) -> Texts:
    return np.full(count, text, dtype=object)


def group(values: Texts) -> tuple[Texts, Ints]:
    """The distinct values in order, and each value's place among them."""
    listed = values.tolist()
    distinct = sorted(set(listed))
    if len(distinct) == 1:
        return texts(distinct), np.zeros(len(listed), np.int64)
    place = {value: index for index, value in enumerate(distinct)}
    return texts(distinct), np.fromiter(map(place.__getitem__, listed), np.int64, len(listed))


def group_rows(*keys: NDArray[Any]) -> tuple[Ints, Ints]:
    """The first row of each distinct combination of keys, in key order, and each row's group."""
    combined = np.zeros(len(keys[0]), np.int64)
    first = combined
    for key in keys:
        codes = group(key)[1] if key.dtype == object else np.unique(key, return_inverse=True)[1]
        combined = combined * (codes.max(initial=0) + 1) + codes
        _, first, combined = np.unique(combined, return_index=True, return_inverse=True)
    return first, combined


def sum_by(groups: Ints, amounts: Floats, count: int) -> Floats:
    return np.bincount(groups, amounts, count).astype(np.float64, copy=False)


def among(values: Texts, wanted: Sequence[str] | set[str] | frozenset[str]) -> Flags:
    return np.fromiter(map(frozenset(wanted).__contains__, values.tolist()), np.bool_, len(values))


def look_up(values: Texts, table: dict[str, float], missing: float = np.nan) -> Floats:
    return np.array([table.get(value, missing) for value in values.tolist()], np.float64)
