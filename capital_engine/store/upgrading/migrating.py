"""Schema versions. Alembic is imported only when there is something to upgrade."""

import os
import sqlite3
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import sqlalchemy as sa

from capital_engine.domain.errors import Refusal
from capital_engine.domain.resources import bundled
from capital_engine.store.connecting.address import Address

MIGRATIONS = bundled("migrations")


@dataclass(frozen=True)
class Upgrade:
    database: str
    from_revision: str | None
    to_revision: str
    backup: Path | None


def known_revisions() -> list[str]:
    """Oldest first: each migration's file name starts with its revision."""
    return sorted(path.name.partition("_")[0] for path in (MIGRATIONS / "versions").glob("[0-9]*.py"))


def latest_revision() -> str:
    return known_revisions()[-1]


def revision_of(connection: sa.Connection, address: Address) -> str | None:
    """None for a database that the engine has not used."""
    inspector = sa.inspect(connection)
    found = (
        connection.scalar(sa.text("SELECT max(version_num) FROM alembic_version"))
        if inspector.has_table("alembic_version")
        else None
    )
    if found is None and inspector.has_table("audit_log"):
        raise Refusal(
            "schema_unknown", f"The database {address} has tables but no schema version. Restore it from a backup."
        )
    if found is not None and found not in known_revisions():
        raise Refusal(
            "schema_too_new",
            f"The database {address} has schema {found}, from a newer release; "
            f"this one knows up to {latest_revision()}. "
            "Upgrade capital-engine. Nothing was changed.",
        )
    return None if found is None else str(found)


def upgrade(connection: sa.Connection, address: Address) -> Upgrade:
    """Inside the caller's write transaction, so a failed migration leaves the old schema whole."""
    found, backup = revision_of(connection, address), None
    if found != latest_revision():
        from alembic import command
        from alembic.config import Config

        backup = _back_up(address.file, found) if address.file and found else None
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
        command.upgrade(config, "head")
    return Upgrade(str(address), found, latest_revision(), backup)


def _back_up(file: Path, revision: str) -> Path:
    """Under a name not yet taken, so that no earlier backup is lost."""
    names = (file.with_name(f"{file.name}.schema-{revision}{f'-{n}' if n else ''}.backup") for n in range(10_000))
    backup = next(name for name in names if not name.exists())
    partial = backup.with_name(f"{backup.name}.{os.getpid()}.partial")
    try:
        with closing(sqlite3.connect(file)) as source, closing(sqlite3.connect(partial)) as target:
            source.backup(target)
        partial.replace(backup)
    finally:
        partial.unlink(missing_ok=True)
    return backup
