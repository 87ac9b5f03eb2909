"""What a database error means, judged by its code. Its words vary by language and version, and may quote any data."""

import sqlite3
from typing import NamedTuple

from capital_engine.domain.errors import Refusal
from capital_engine.store.chain.damage import damaged
from capital_engine.store.connecting.address import Address


class StorageFailure(Refusal):
    """The database could not be reached, read or written."""


class _Kind(NamedTuple):
    code: str
    advice: str


_FULL = _Kind("disk_full", "The disk may be full: free some space")
_BUSY = _Kind("database_busy", "Another program held a lock for too long: let that finish")
_UNREACHABLE = _Kind("database_unreachable", "The connection failed or was lost: check the server and the URL")
_CORRUPT = _Kind("database_corrupt", "Its files are damaged: check the disk and restore it from a backup")
_FORBIDDEN = _Kind("database_error", "Check that this account may read it and write to it")
_HALF_WRITTEN = _Kind(
    "database_error",
    "A write was cut short, and only an account that may write to the database and its folder can undo it: "
    "keep the -journal file, run `capital-engine audit verify` from such an account",
)
_OTHER = _Kind("database_error", "Check that it is this engine's database, undamaged and writable")

_BY_SQLITE_CODE = {
    sqlite3.SQLITE_FULL: _FULL,
    # A quota or a limit on file size comes as a failed write.
    sqlite3.SQLITE_IOERR_WRITE: _FULL,
    sqlite3.SQLITE_IOERR_FSYNC: _FULL,
    sqlite3.SQLITE_IOERR_TRUNCATE: _FULL,
    sqlite3.SQLITE_IOERR_SHMSIZE: _FULL,
    sqlite3.SQLITE_BUSY: _BUSY,
    sqlite3.SQLITE_LOCKED: _BUSY,
    sqlite3.SQLITE_CORRUPT: _CORRUPT,
    sqlite3.SQLITE_READONLY_ROLLBACK: _HALF_WRITTEN,
    sqlite3.SQLITE_READONLY: _FORBIDDEN,
    sqlite3.SQLITE_PERM: _FORBIDDEN,
    sqlite3.SQLITE_CANTOPEN: _FORBIDDEN,
}
# By whole SQLSTATE, or by its class.
_BY_SQLSTATE = {
    "53100": _FULL,  # disk_full
    "55P03": _BUSY,  # lock_not_available
    "40001": _BUSY,  # serialization_failure
    "40P01": _BUSY,  # deadlock_detected
    "08": _UNREACHABLE,  # connection exceptions
    "28": _UNREACHABLE,  # invalid authorisation
    "3D000": _UNREACHABLE,  # no such database
    "53300": _UNREACHABLE,  # too_many_connections
    **dict.fromkeys(("57P01", "57P02", "57P03", "57P04", "57P05", "25P03"), _UNREACHABLE),  # the server ended it
    "XX001": _CORRUPT,  # data_corrupted
    "XX002": _CORRUPT,  # index_corrupted
    "42501": _FORBIDDEN,  # insufficient_privilege
    "25006": _FORBIDDEN,  # read_only_sql_transaction
}


def failure_of(cause: BaseException, address: Address, *, committing: bool) -> Refusal:
    """The refusal for a driver's error."""
    if isinstance(cause, sqlite3.OperationalError) and not hasattr(cause, "sqlite_errorcode"):
        return damaged("Some stored text is not UTF-8")  # the driver's own complaint, so it has no code
    said = " ".join(address.without_secrets(str(cause)).split())[:400]
    kind = _sqlite_kind(cause) if address.file else _postgresql_kind(cause)
    outcome = "This step was stored whole or not at all" if committing else "Nothing of this step was stored"
    return StorageFailure(
        kind.code, f"The database {address} failed: {said}. {outcome}. {kind.advice}, then repeat the command."
    )


def is_busy(error: sqlite3.Error) -> bool:
    return _sqlite_kind(error) is _BUSY


def _sqlite_kind(cause: BaseException) -> _Kind:
    extended = getattr(cause, "sqlite_errorcode", 0)
    primary = extended & 0xFF
    return _BY_SQLITE_CODE.get(extended) or _BY_SQLITE_CODE.get(primary, _OTHER)


def _postgresql_kind(cause: BaseException) -> _Kind:
    import psycopg

    if state := getattr(cause, "sqlstate", None):
        return _BY_SQLSTATE.get(state) or _BY_SQLSTATE.get(state[:2], _OTHER)
    # With no code, no server answered.
    return _UNREACHABLE if isinstance(cause, psycopg.OperationalError) else _OTHER
