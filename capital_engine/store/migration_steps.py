"""Steps that migrations share. Released migrations call them, so what they make must never change."""

from typing import Any

import sqlalchemy as sa
from alembic import op

_REFUSAL = "capital-engine tables are append-only: load or run again to supersede"


def texts(*names: str) -> dict[str, Any]:
    return dict.fromkeys(names, sa.Text)


def doubles(*names: str) -> dict[str, Any]:
    return dict.fromkeys(names, sa.Double)


def add_columns(table: str, /, **types: Any) -> None:
    """They allow nulls, so that the rows stored before them keep their seals."""
    for name, kind in types.items():
        op.add_column(table, sa.Column(name, kind))


def create_sealed_table(table: str, nullable: tuple[str, ...] = (), /, **types: Any) -> None:
    """Keyed by entry and line, and refusing UPDATE and DELETE. Doubles and dates may always be null."""
    key = [sa.Column(name, sa.Integer, primary_key=True, autoincrement=False) for name in ("entry_id", "line")]
    columns = [
        sa.Column(name, kind, nullable=kind in (sa.Double, sa.Date) or name in nullable) for name, kind in types.items()
    ]
    op.create_table(table, *key, *columns, sqlite_with_rowid=False)
    refuse_changes(table)


def refuse_changes(table: str) -> None:
    if op.get_context().dialect.name == "sqlite":
        for change in ("update", "delete"):
            body = f"BEGIN SELECT RAISE(ABORT, '{_REFUSAL}'); END"
            op.execute(f"CREATE TRIGGER {table}_no_{change} BEFORE {change} ON {table} {body}")
    else:
        when = f"BEFORE UPDATE OR DELETE OR TRUNCATE ON {table} FOR EACH STATEMENT"
        op.execute(f"CREATE TRIGGER append_only {when} EXECUTE FUNCTION refuse_change()")
