"""The explanations that a large run stores with it: the bank's, and each large desk's.

Each is found by its own hash, which is sealed, so one can be checked without reading the others.
"""

import hashlib
from collections.abc import Mapping

import sqlalchemy as sa

from capital_engine.store import schema
from capital_engine.store.browsing.picking import has_rows
from capital_engine.store.chain import rows
from capital_engine.store.chain.damage import damaged
from capital_engine.store.chain.entries import Entry

_steps = schema.run_explanation_steps.c


def add_explanations(entry: Entry, by_desk: Mapping[str | None, str]) -> None:
    """The bank's is under None."""
    entry.add(schema.run_explanations, ({"desk": desk, "sha256": _sha256(text)} for desk, text in by_desk.items()))
    entry.add(schema.run_explanation_steps, ({"steps": text} for text in by_desk.values()))


def read_explanation(connection: sa.Connection, entry_id: int, desk: str | None) -> str | None:
    """None if the run stored none for that desk, or for the bank."""
    for line, listed in enumerate(rows.read_records(connection, schema.run_explanations, entry_id)):
        if listed["desk"] == desk:
            text = connection.scalar(sa.select(_steps.steps).where(_steps.entry_id == entry_id, _steps.line == line))
            if not isinstance(text, str) or _sha256(text) != listed["sha256"]:
                raise damaged(f"Line {line} of entry {entry_id} in the table run_explanation_steps is not as sealed")
            return text
    return None


def has_explanations(connection: sa.Connection, entry_id: int) -> bool:
    return has_rows(connection, schema.run_explanations, entry_id)


def _sha256(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
