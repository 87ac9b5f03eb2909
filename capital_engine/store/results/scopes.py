"""A run is of the group, or of one company. Each scope has its own official run of a date, and its own record."""

from typing import Any

import sqlalchemy as sa

from capital_engine.store import schema


def is_official_of(entity: str | None, runs: Any = schema.runs.c) -> sa.ColumnElement[bool]:
    """`entity` is None for the group. `runs` are the columns of that table, or of an alias of it."""
    return sa.and_(~runs.is_what_if, runs.entity == entity)
