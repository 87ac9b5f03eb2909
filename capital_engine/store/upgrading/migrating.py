"""Schema versions. Alembic is imported only when there is something to upgrade."""

import glob
import os
import shutil
import sqlite3
import threading
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

import sqlalchemy as sa

from capital_engine.domain.errors import Refusal
from capital_engine.domain.resources import bundled
from capital_engine.store import schema
from capital_engine.store.connecting.address import Address

MIGRATIONS = bundled("migrations")
ALEMBIC_LOCK = threading.Lock()  # a process has one `op` and one `context`, so threads take turns with them

_RIGHTS_ON_ALL = sa.text("""
    SELECT privilege_type, CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END
    FROM pg_class c, aclexplode(coalesce(relacl, acldefault('r', relowner)))
    WHERE relname = ANY(CAST(:tables AS text[])) AND pg_table_is_visible(c.oid)
    GROUP BY grantee, privilege_type HAVING count(DISTINCT c.oid) = cardinality(CAST(:tables AS text[]))""")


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


def upgrade(connection: sa.Connection, address: Address, *, with_backup: bool = True) -> Upgrade:
    """Inside the caller's write transaction, so a failed migration leaves the old schema whole."""
    found, backup = revision_of(connection, address), None
    if found != latest_revision():
        backup = _back_up(address.file, found) if address.file and found and with_backup else None
        old_tables, old_views = _tables_and_views(connection)
        with ALEMBIC_LOCK:
            from alembic import command
            from alembic.config import Config

            config = Config(attributes={"connection": connection})
            config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
            command.upgrade(config, "head")
        if found and not address.file:
            _carry_grants_over(connection, old_tables, old_views)
    return Upgrade(str(address), found, latest_revision(), backup)


def copy_database(source: sqlite3.Connection, target: Path) -> None:
    with closing(sqlite3.connect(target)) as copy:
        copy.execute("PRAGMA journal_mode = OFF")  # a copy that fails is thrown away
        source.backup(copy)


def _back_up(file: Path, revision: str) -> Path:
    """Under a name not yet taken, so that no earlier backup is lost, and only once it is whole."""
    names = (file.with_name(f"{file.name}.schema-{revision}{f'-{n}' if n else ''}.backup") for n in range(10_000))
    backup, partial = next(name for name in names if not name.exists()), file.with_name(f".{file.name}.partial")
    try:
        # The write lock is ours, so these are a killed upgrade's. Earlier releases used the longer names.
        for left in (partial, *file.parent.glob(f"{glob.escape(file.name)}.schema-*.backup.*.partial*")):
            left.unlink(missing_ok=True)
        partial.touch(0o600, exist_ok=False)
        with suppress(PermissionError, AttributeError):  # without the database's group, it stays private
            os.chown(partial, -1, file.stat().st_gid)
            shutil.copystat(file, partial)
            os.chown(partial, file.stat().st_uid, -1)
        with closing(sqlite3.connect(file)) as source:
            copy_database(source, partial)
        return partial.replace(backup)
    except OSError as error:
        message = f"{file} was not upgraded, because it cannot be backed up in its folder: {error.strerror}."
        raise Refusal("database_error", message) from None
    finally:
        with suppress(OSError):
            partial.unlink()


def _tables_and_views(connection: sa.Connection) -> tuple[set[str], set[str]]:
    inspector = sa.inspect(connection)
    return set(inspector.get_table_names()), set(inspector.get_view_names())


def _carry_grants_over(connection: sa.Connection, old_tables: set[str], old_views: set[str]) -> None:
    """A role gets, on each new table and view, the rights that it has on every one of the engine's old tables."""
    own_tables = old_tables & {*schema.metadata.tables, *schema.IN_FULL}  # some are views by now
    rights = connection.execute(_RIGHTS_ON_ALL, {"tables": sorted(own_tables)}).all()
    tables, views = _tables_and_views(connection)
    for name in sorted((tables - old_tables) | (views - old_views)):
        for right, role in rights:
            connection.exec_driver_sql(f"GRANT {right} ON {name} TO {role}", execution_options={"no_parameters": True})
