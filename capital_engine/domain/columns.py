"""Tables as frozen dataclasses of equally long arrays."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import Field, dataclass, fields
from functools import cache
from itertools import repeat
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from capital_engine.domain.tabular import table_schema

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Dates = NDArray[np.datetime64]
Texts = NDArray[np.object_]

# Field metadata for what the first release did not have. While such a field is blank it is in no hash and no seal, so
# whatever was stored before it reads back unchanged.
ADDED_LATER = {"added_later": True}
_LONG = 2000
_NAMES: dict[type, tuple[str, ...]] = {}  # of each table's columns, which `fields` is slow to list


@dataclass(frozen=True, eq=False)
class Columns:
    """One array a field. A missing number is NaN, a missing date NaT, a missing text empty."""

    def __len__(self) -> int:
        return len(getattr(self, _names_of(type(self))[0]))

    def arrays(self) -> dict[str, NDArray[Any]]:
        """Each column, by its field's name."""
        return {name: getattr(self, name) for name in _names_of(type(self))}

    def take(self, rows: Ints | Flags | slice) -> Self:
        """The same table with only the chosen rows: by number, by flag or by slice."""
        if isinstance(rows, np.ndarray) and rows.dtype == np.bool_ and len(rows) == len(self) and rows.all():
            return self
        arrays = self.arrays()
        count = len(next(iter(arrays.values()))[rows])
        return type(self)(
            **{name: _resized(array, count) if is_constant(array) else array[rows] for name, array in arrays.items()}
        )

    @classmethod
    def __get_pydantic_core_schema__(cls, annotation: Any, handler: Any) -> Any:
        return table_schema(cls)

    @classmethod
    def empty(cls) -> Self:
        """A table with no rows."""
        return cls(**_empty_columns(fields(cls)))

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        """One table with the rows of all the parts, in order."""
        if len(parts) == 1:
            return parts[0]
        return cls(**{name: np.concatenate([getattr(part, name) for part in parts]) for name in _names_of(cls)})


def _names_of(table: type[Columns]) -> tuple[str, ...]:
    if table not in _NAMES:
        _NAMES[table] = tuple(field.name for field in fields(table))
    return _NAMES[table]


@cache
def _empty_columns(declared: tuple[Field[Any], ...]) -> dict[str, NDArray[Any]]:
    dtypes: dict[Any, Any] = {
        Floats: np.float64,
        Ints: np.int64,
        Flags: np.bool_,
        Dates: "datetime64[D]",
        Texts: object,
    }
    return {field.name: np.empty(0, dtypes[field.type]) for field in declared}


def constant(value: NDArray[Any], count: int) -> NDArray[Any]:
    """A read-only column of one value, given as an array of one. It takes no memory, and no time to pick rows from."""
    return np.broadcast_to(value, (count,))


def _resized(column: NDArray[Any], count: int) -> NDArray[Any]:
    """Of a column made by `constant`."""
    return column[:count] if count <= len(column) else constant(column[:1], count)


def is_constant(array: NDArray[Any]) -> bool:
    """Whether it was made by `constant`."""
    return array.strides == (0,) and len(array) > 0


def is_added_later(field: Field[Any]) -> bool:
    """Whether the dataclass field is marked as a later addition to its record."""
    return bool(field.metadata.get("added_later"))


def is_blank(value: object) -> bool:
    """Whether it is None or empty, or a column with nothing in any row."""
    if not isinstance(value, np.ndarray):
        return value is None or (isinstance(value, tuple | dict) and not value)
    return not is_given(value[:1] if is_constant(value) else value).any()


def is_given(column: NDArray[Any]) -> Flags:
    """By row of a column of texts, numbers or dates."""
    return column != "" if column.dtype == object else ~np.isnan(column)


def texts(values: Sequence[str]) -> Texts:
    """A column of text from a sequence of strings."""
    return np.array(values, dtype=object)


def repeated(text: str, count: int) -> Texts:
    """A column of `count` rows that all hold `text`."""
    return np.full(count, text, dtype=object)


def group(values: Texts) -> tuple[Texts, Ints]:
    """The distinct values in order, and each value's place among them."""
    if is_constant(values):
        return values[:1].copy(), np.zeros(len(values), np.int64)
    if len(values) > _LONG and np.mean(values[1:_LONG] == values[: _LONG - 1]) > 0.75:
        # Equal values come together, as in a sorted table, so only the first of each run need be looked at.
        firsts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
        names, of_run = _group_by_hashing(values[firsts])
        return names, np.repeat(of_run, np.diff(firsts, append=len(values)))
    return _group_by_hashing(values)


def _group_by_hashing(values: Texts) -> tuple[Texts, Ints]:
    listed = values.tolist()
    distinct = sorted(set(listed))
    if len(distinct) == 1:
        return texts(distinct), np.zeros(len(listed), np.int64)
    place = {value: index for index, value in enumerate(distinct)}
    return texts(distinct), np.fromiter(map(place.__getitem__, listed), np.int64, len(listed))


def group_rows(*keys: NDArray[Any]) -> tuple[Ints, Ints]:
    """The first row of each distinct combination of keys, in key order, and each row's group."""
    combined, size = np.zeros(len(keys[0]), np.int64), 1
    for key in keys:
        distinct, codes = group(key) if key.dtype == object else np.unique(key, return_inverse=True)
        if size * len(distinct) >= 2**62:
            combinations, combined = np.unique(combined, return_inverse=True)
            size = len(combinations)
        combined, size = combined * len(distinct) + codes, size * len(distinct)
    _, first, place = np.unique(combined, return_index=True, return_inverse=True)
    return first, place


def places_in(order: Sequence[str], values: Texts) -> Ints:
    """By row: the text's place in `order`, which must have it."""
    distinct, place = group(values)
    places = {name: number for number, name in enumerate(order)}
    return np.array([places[name] for name in distinct.tolist()], np.int64)[place]


def sum_by(groups: Ints, amounts: Floats, count: int) -> Floats:
    """The total of `amounts` in each of `count` groups. `groups` numbers each row's group from 0."""
    return np.bincount(groups, amounts, count).astype(np.float64, copy=False)


def among(values: Texts, wanted: Collection[str]) -> Flags:
    """By row: whether the text is one of `wanted`."""
    if is_constant(values):
        return np.full(len(values), values[0] in wanted)
    if len(wanted) == 1:
        return np.equal(values, np.array(next(iter(wanted)), object))
    return np.fromiter(map(frozenset(wanted).__contains__, values.tolist()), np.bool_, len(values))


def look_up(values: Texts, table: Mapping[Any, float], missing: float = np.nan) -> Floats:
    """By row: the table's number for the text, or `missing`."""
    return np.fromiter(map(table.get, values.tolist(), repeat(missing)), np.float64, len(values))
