"""The hashed form of rows, seals and entries. It never changes: every stored chain depends on it."""

import hashlib
import marshal
import zlib
from collections.abc import Iterable, Sequence
from itertools import repeat
from typing import NamedTuple

import numpy as np

from capital_engine.store.chain.fetching import Row

GENESIS = "0" * 64
CHECK_TYPE = np.dtype("<u2")


class SealRow(NamedTuple):
    """A row of `seals`."""

    entry_id: int
    table_name: str
    column_names: str  # they let a later schema add columns without unsealing these rows
    row_count: int
    sha256: str
    row_checks: bytes
    version: int | None  # None in a seal from before there were two, which is of version 1
    column_hashes: bytes | None


def canonical(rows: Iterable[Row]) -> list[bytes]:
    """Each row in the binary form that docs/database.md spells out and the tests pin.

    That form is marshal's version 2, which is exact for floats and ten times quicker than printing them.
    """
    return list(map(marshal.dumps, rows, repeat(2)))


def hash_of(records: Iterable[Row]) -> str:
    return hashlib.sha256(b"".join(canonical(records))).hexdigest()


class RowSeal:
    """Version 1: a SHA-256 of some rows, which proves them, and a short check of each, which says which one changed."""

    version = 1
    column_hashes = None

    def __init__(self, *, with_checks: bool = True) -> None:
        self._sha, self._with_checks = hashlib.sha256(), with_checks
        self.checks = bytearray()

    def add(self, batch: Sequence[Row]) -> None:
        lines = canonical(batch)
        self._sha.update(b"".join(lines))
        if self._with_checks:
            self.checks += np.fromiter(map(zlib.crc32, lines), np.uint32, len(lines)).astype(CHECK_TYPE).tobytes()

    @property
    def sha256(self) -> str:
        return self._sha.hexdigest()


def hash_of_seals(seals: Iterable[Row]) -> str:
    """Of rows of the `seals` table."""
    return hash_of(map(_hashed_form, sorted(seals, key=lambda seal: seal[1])))


def _hashed_form(seal: Row) -> Row:
    *first, row_checks, version, column_hashes = seal
    original = (*first, hashlib.sha256(row_checks).hexdigest())
    if version is None and column_hashes is None:
        return original
    return (*original, version, None if column_hashes is None else hashlib.sha256(column_hashes).hexdigest())
