"""Version 2 of the seal, made from columns' bytes. Its form, which docs/database.md spells out, never changes.

A long table is sealed with no Python object for each number, and one column can be checked without the others.
"""

import hashlib
import zlib
from collections.abc import Iterable, Sequence
from types import NoneType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from capital_engine.store.chain.fetching import Row
from capital_engine.store.chain.hashing import CHECK_TYPE, RowSeal

_HASH_BYTES = 32
_CELL = np.dtype([("kind", "u1"), ("word", "<u8")])
_NULL, _INTEGER, _FLOAT, _TEXT, _OTHER = b"Nigu?"  # nothing sealed is of another kind, but SQLite can be given one
_KIND_OF = {NoneType: _NULL, int: _INTEGER, float: _FLOAT, str: _TEXT}
_CHECK_BASE, _CHECK_MODULUS = 257, 65521


class Cells(NamedTuple):
    """Some rows of one column."""

    packed: bytes  # a `_CELL` for each row
    texts: Sequence[str] = ()  # of the rows that hold text

    def repeated(self, count: int) -> "Cells":
        return Cells(self.packed * count, list(self.texts) * count)


def cells_of_values(values: Sequence[Any]) -> Cells:
    """Of values as a database gives them."""
    cells, types = np.zeros(len(values), _CELL), set(map(type, values))
    texts: Sequence[str] = ()
    for each in types:
        rows: slice | list[int] = slice(None)
        own = values
        if len(types) > 1:
            rows = [row for row, value in enumerate(values) if type(value) is each]
            own = [values[row] for row in rows]
        cells["kind"][rows] = _KIND_OF.get(each, _OTHER)
        if each is str:
            cells["word"][rows], texts = np.fromiter(map(len, own), np.uint64, len(own)), own
        elif each in (int, float):
            cells["word"][rows] = np.array(own, np.int64 if each is int else np.float64).view(np.uint64)
    return Cells(cells.tobytes(), texts)


def cells_of_numbers(numbers: NDArray[Any]) -> Cells:
    """Of floats, integers or flags, as they will be stored: NaN as null, and zero without a sign."""
    cells = np.empty(len(numbers), _CELL)
    if numbers.dtype.kind == "f":
        is_null = np.isnan(numbers)
        cells["kind"] = np.where(is_null, _NULL, _FLOAT)
        cells["word"] = np.where(is_null, 0.0, numbers.astype(np.float64) + 0.0).view(np.uint64)
    else:
        cells["kind"], cells["word"] = _INTEGER, numbers.astype(np.int64).view(np.uint64)
    return Cells(cells.tobytes())


class ColumnSeal:
    """A SHA-256 of each column, which proves it, and a short check of each row, which says which one changed."""

    version = 2

    def __init__(self, column_count: int, *, with_checks: bool = True) -> None:
        self._hashes = [(hashlib.sha256(), hashlib.sha256()) for _ in range(column_count)]
        self._with_checks = with_checks
        self.checks = bytearray()

    def add(self, batch: Sequence[Row]) -> None:
        if batch:
            self.add_cells([cells_of_values(values) for values in zip(*batch, strict=True)])

    def add_cells(self, columns: Sequence[Cells]) -> None:
        """The next rows of every column."""
        for (of_cells, of_text), column in zip(self._hashes, columns, strict=True):
            of_cells.update(column.packed)
            of_text.update("".join(column.texts).encode())
        if self._with_checks:
            self.checks += _row_checks(columns)

    @property
    def column_hashes(self) -> bytes:
        return b"".join(hashlib.sha256(cells.digest() + text.digest()).digest() for cells, text in self._hashes)

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.column_hashes).hexdigest()


Seal = RowSeal | ColumnSeal
VERSIONS = (None, RowSeal.version, ColumnSeal.version)


def empty_seal(version: int | None, column_count: int, *, with_checks: bool = True) -> Seal:
    """Of the version that a row of `seals` states. Raises `ValueError` if there is no such version."""
    if version not in VERSIONS:
        raise ValueError(f"no seal has the version {version!r}")
    if version == ColumnSeal.version:
        return ColumnSeal(column_count, with_checks=with_checks)
    return RowSeal(with_checks=with_checks)


def sha256_of_some(column_hashes: bytes, places: Iterable[int]) -> str:
    """What a seal of only those columns would have."""
    hashes = (column_hashes[place * _HASH_BYTES : (place + 1) * _HASH_BYTES] for place in places)
    return hashlib.sha256(b"".join(hashes)).hexdigest()


def _row_checks(columns: Sequence[Cells]) -> bytes:
    cells = np.frombuffer(b"".join(column.packed for column in columns), _CELL).reshape(len(columns), -1)
    terms = cells["word"] % np.uint64(_CHECK_MODULUS) + cells["kind"]
    for term, kind, (_, texts) in zip(terms, cells["kind"], columns, strict=True):
        if texts:
            term[kind == _TEXT] += np.fromiter(map(zlib.crc32, map(str.encode, texts)), np.uint64, len(texts))
    weights = np.array([pow(_CHECK_BASE, place, _CHECK_MODULUS) for place in range(len(columns))], np.uint64)
    checks: NDArray[np.uint64] = (weights[:, np.newaxis] * terms).sum(axis=0) % np.uint64(_CHECK_MODULUS)
    return checks.astype(CHECK_TYPE).tobytes()
