"""The views, triggers and functions that the migrations make, found by running them without a database.

So a migration declares nothing twice. It need only use `op`, and write one CREATE or DROP in each `op.execute`.
"""

import io
import re
import runpy
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from capital_engine.store.upgrading import migrating

_STATEMENT = re.compile(
    r"(?P<verb>CREATE|DROP) (?:OR REPLACE )?(?P<kind>VIEW|TRIGGER|FUNCTION) (?:IF (?:NOT )?EXISTS )?(?P<name>\w+)",
    re.IGNORECASE,
)
_TABLE = re.compile(r" ON (\w+)", re.IGNORECASE)


@dataclass(frozen=True)
class Definitions:
    """Each is a CREATE statement."""

    views: dict[str, str] = field(default_factory=dict)
    triggers: dict[tuple[str, str], str] = field(default_factory=dict)  # by table and name
    functions: dict[str, str] = field(default_factory=dict)


def expected_definitions(dialect: str) -> Definitions:
    """As the latest migration leaves them, in `sqlite` or `postgresql`."""
    with migrating.ALEMBIC_LOCK:
        return _definitions(migrating.MIGRATIONS, dialect)


def one_line(sql: str) -> str:
    return " ".join(sql.split())


@cache
def _definitions(migrations: Path, dialect: str) -> Definitions:
    found = Definitions()
    for statement in _statements(migrations, dialect):
        if not (parts := _STATEMENT.match(one_line(statement))):
            continue
        name, is_made = parts["name"], parts["verb"].upper() == "CREATE"
        if parts["kind"].upper() == "TRIGGER":
            _apply_to_triggers(found.triggers, name, statement, is_made)
            continue
        of_its_kind = found.views if parts["kind"].upper() == "VIEW" else found.functions
        if is_made:
            of_its_kind[name] = statement
        else:
            of_its_kind.pop(name, None)
    return found


def _apply_to_triggers(triggers: dict[tuple[str, str], str], name: str, statement: str, is_made: bool) -> None:
    named = _TABLE.search(one_line(statement))
    # SQLite drops a trigger by its name alone.
    tables = [named[1]] if named else [table for table, other in triggers if other == name]
    for table in tables:
        if is_made:
            triggers[table, name] = statement
        else:
            triggers.pop((table, name), None)


class _Script(io.StringIO):
    """Alembic writes one statement at a time."""

    def __init__(self) -> None:
        super().__init__()
        self.statements: list[str] = []

    def write(self, text: str) -> int:
        self.statements.append(text.strip().rstrip(";"))
        return len(text)


def _statements(migrations: Path, dialect: str) -> list[str]:
    from alembic.migration import MigrationContext
    from alembic.operations import Operations

    script = _Script()
    context = MigrationContext.configure(
        dialect_name=dialect, dialect_opts={"paramstyle": "named"}, opts={"as_sql": True, "output_buffer": script}
    )
    with Operations.context(context):
        for path in sorted((migrations / "versions").glob("[0-9]*.py")):
            runpy.run_path(str(path))["upgrade"]()
    return script.statements
