"""The hashed form of rows, seals and entries. It never changes: every stored chain depends on it."""

import hashlib
import marshal
import zlib
from collections.abc import Iterable, Sequence
from itertools import repeat

import numpy as np

from capital_engine.store.chain.fetching import Row

GENESIS = "0" * 64
CHECK_TYPE = np.dtype("<u2")


def canonical(rows: Iterable[Row]) -> list[bytes]:
    """Each row in the binary form that docs/database.md spells out and the tests pin.

    That form is marshal's version 2, which is exact for floats and ten times quicker than printing them.
    """
    return list(map(marshal.dumps, rows, repeat(2)))


def hash_of(records: Iterable[Row]) -> str:
    return hashlib.sha256(b"".join(canonical(records))).hexdigest()


class Seal:
    """A SHA-256 of some rows, which proves them, and a short check of each, which says which one changed."""

    def __init__(self) -> None:
        self._sha = hashlib.sha256()
        self.checks = bytearray()

    def add(self, batch: Sequence[Row]) -> None:
        lines = canonical(batch)
        self._sha.update(b"".join(lines))
        self.checks += np.fromiter(map(zlib.crc32, lines), np.uint32, len(lines)).astype(CHECK_TYPE).tobytes()

    @property
    def sha256(self) -> str:
        return self._sha.hexdigest()

    @property
    def row_count(self) -> int:
        return len(self.checks) // CHECK_TYPE.itemsize


def hash_of_seals(seals: Iterable[Row]) -> str:
    """Of rows of the `seals` table, whose last value is the row checks."""
    return hash_of(
        (*seal[:-1], hashlib.sha256(seal[-1]).hexdigest()) for seal in sorted(seals, key=lambda seal: seal[1])
    )
