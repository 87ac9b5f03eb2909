"""One page of a long list. It starts from a key, not an offset, so a late page costs the same as the first."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from capital_engine.store.chain.rows import storable


@dataclass(frozen=True)
class Window:
    start: int | None = None  # the key of the first row; None for the top of the list
    size: int | None = 50  # None for every row


@dataclass(frozen=True)
class Listing:
    """Some rows, with the keys that start the pages either side of them, where there are such pages."""

    rows: tuple[Any, ...]
    previous: int | None = None
    next: int | None = None


def page_of(
    connection: sa.Connection,
    query: sa.Select[*tuple[Any, ...]],
    key: sa.ColumnElement[int],
    window: Window,
    *,
    newest_first: bool = False,
) -> Listing:
    """The rows of `query` in the window. `key` is unique, and must be the query's first column."""
    forwards, backwards = (key.desc(), key.asc()) if newest_first else (key.asc(), key.desc())
    if window.size is None:
        return Listing(tuple(connection.execute(query.order_by(forwards))))
    previous = None
    if window.start is not None:
        is_before = key > window.start if newest_first else key < window.start
        earlier = connection.scalars(query.where(is_before).order_by(backwards).limit(window.size)).all()
        previous = earlier[-1] if earlier else None
        query = query.where(~is_before)
    found = connection.execute(query.order_by(forwards).limit(window.size + 1)).all()
    return Listing(tuple(found[: window.size]), previous, found[-1][0] if len(found) > window.size else None)


def page_of_list(items: Sequence[Any], window: Window) -> Listing:
    """Of a list that is already in memory. An item's key is its place."""
    if window.size is None:
        return Listing(tuple(items))
    start = window.start or 0
    end = start + window.size
    return Listing(
        tuple(items[start:end]), max(start - window.size, 0) if start else None, end if end < len(items) else None
    )


def mentions(connection: sa.Connection, text: str, *columns: sa.ColumnElement[Any]) -> sa.ColumnElement[bool]:
    """One of the columns holds the text, in either case. `%` and `_` stand for themselves."""
    if connection.dialect.name == "sqlite":  # its LIKE already ignores case, and is thrice as quick without `lower`
        return sa.or_(*(column.contains(storable(text), autoescape=True) for column in columns))
    return sa.or_(*(column.icontains(storable(text), autoescape=True) for column in columns))
