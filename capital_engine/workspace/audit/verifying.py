"""`audit verify`: whether anything stored was changed."""

import re
from dataclasses import dataclass

from capital_engine.catalogue.plain_json import Json, fields_of, plain
from capital_engine.domain.errors import Notice, Refusal, name_some
from capital_engine.store.chain.verifying import Verification, verify
from capital_engine.store.connecting.database import Database
from capital_engine.workspace.tables.shown import Shown


@dataclass(frozen=True)
class Verdict(Shown):
    verification: Verification
    notices: tuple[Notice, ...] = ()

    @property
    def ok(self) -> bool:
        return self.verification.is_intact

    @property
    def warnings(self) -> tuple[Notice, ...]:
        tables = self.verification.unguarded_tables
        if not tables:
            return self.notices
        message = f"The triggers that refuse UPDATE and DELETE are gone from, or changed on, {name_some(tables)}."
        return (Notice("guards_missing", message), *self.notices)

    def to_json(self) -> Json:
        return {"ok": self.ok} | fields_of(self.verification) | {"warnings": plain(self.warnings)}


def verify_database(database: Database, head: str | None) -> Verdict:
    """Check every row, view and trigger. A database with no entry is refused, since an emptied one looks the same."""
    if head is not None and not re.fullmatch(r"[0-9a-f]{64}", head := head.strip().lower()):
        raise Refusal("usage", "--head takes the whole hash: 64 hexadecimal digits.")
    with database.for_audit() as audited, audited.reading() as connection:
        found = verify(connection, head)
    if found.is_intact and not found.entries:
        raise Refusal(
            "empty_database",
            f"The database {database.address} holds nothing, so there is nothing to verify. "
            "If it should, it is the wrong one or was emptied.",
        )
    return Verdict(found, () if audited is database else (read_from_copy(database),))


def read_from_copy(database: Database) -> Notice:
    return Notice(
        "upgraded_copy",
        f"The database {database.address} is read-only and from an earlier release, "
        "so a temporary upgraded copy was read and then removed. The original is untouched.",
    )
