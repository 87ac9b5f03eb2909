"""Where loaded data came from, and what was left out of it."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from capital_engine.domain.errors import Notice

NOT_READ = "These columns are not read, and any of them could change what a row means: "


@dataclass(frozen=True)
class ExcludedRow:
    file_row: int
    reason: str
    content: str


@dataclass(frozen=True)
class UnreadColumn:
    heading: str
    examples: tuple[str, ...]


@dataclass(frozen=True)
class FileReport:
    name: str
    sha256: str
    rows_loaded: int
    excluded: tuple[ExcludedRow, ...]
    read_as: dict[str, str]  # what was found or stated: encoding, separator, header row and so on
    notices: tuple[Notice, ...]
    unread: tuple[UnreadColumn, ...] = ()  # filled, and neither read nor ignored


def said_of_unread_columns(notices: Iterable[Notice]) -> list[str]:
    """What these warnings say of columns that are not read, apart from the files' names."""
    return [notice.message.partition(NOT_READ)[2] for notice in notices if notice.code == "columns_not_read"]


@dataclass(frozen=True)
class Actor:
    name: str  # who the work is done for
    account: str  # the operating-system account and host that it came from


@dataclass(frozen=True)
class LoadRecord:
    load_id: int  # its entry in the audit log
    kind: str  # one of INPUT_KINDS
    date: dt.date | None  # of a book or of capital figures
    file_name: str
    sha256: str
    content_sha256: str  # of what was read from the file
    rows_loaded: int
    rows_excluded: int
    supersedes: int | None
    recorded_at: str
    actor: str


@dataclass(frozen=True, eq=False)
class LoadedTable:
    """Rows of an input that is one plain table, with the load that they came from."""

    load: LoadRecord
    rows: Any


@dataclass(frozen=True)
class Approval:
    actor: str
    recorded_at: str
    note: str


@dataclass(frozen=True)
class RunRecord:
    """A run's place in the audit trail. Supersession, staleness and approval are as they stand now."""

    run_id: int
    entry_id: int
    date: dt.date
    is_what_if: bool
    overrides: tuple[str, ...]
    fingerprint: str
    engine_version: str
    provisional: bool
    book_load: int
    capital_load: int | None
    recorded_at: str
    actor: str
    account: str
    charges: dict[str, float]
    supersedes: int | None
    superseded_by: int | None
    out_of_date_because: tuple[str, ...]
    approvals: tuple[Approval, ...]
    book_withdrawn: bool
    reason: str | None = None  # as given with --reason
    entity: str | None = None  # the company that it is of; None for the group
    incomplete: bool = False  # rows of its book were set aside

    @property
    def status(self) -> str:
        if self.is_what_if:
            return "what-if"
        if self.superseded_by:
            return "superseded"
        if self.book_withdrawn:
            return "withdrawn"
        return "official"

    @property
    def is_out_of_date(self) -> bool:
        return bool(self.out_of_date_because)
