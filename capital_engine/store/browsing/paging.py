"""One page of a long list. It starts from a key, not an offset, so a late page costs the same as the first."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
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
    window: Window,
    text: str = "",
    *,
    newest_first: bool = False,
) -> Listing:
    """The keys in the window. `query` gives a unique key, and then the columns of which one must hold `text`.

    Case is ignored in every script. That is done here, since neither database can be relied on for more than ASCII.
    """
    key, folded = query.selected_columns[0], folded_text(storable(text))
    forwards, backwards = (key.desc(), key.asc()) if newest_first else (key.asc(), key.desc())

    def keys(ordered: sa.Select[*tuple[Any, ...]], count: int | None) -> list[int]:
        with connection.execute(ordered if text else ordered.limit(count)) as found:
            matching = (row[0] for row in found if any(folded in folded_text(value) for value in row[1:]))
            return list(islice(matching, count)) if text else list(found.scalars())

    if window.size is None:
        return Listing(tuple(keys(query.order_by(forwards), None)))
    earlier = []
    if window.start is not None:
        is_before = key > window.start if newest_first else key < window.start
        earlier = keys(query.where(is_before).order_by(backwards), window.size)
        query = query.where(~is_before)
    shown = keys(query.order_by(forwards), window.size + 1)
    following = shown.pop() if len(shown) > window.size else None
    return Listing(tuple(shown), earlier[-1] if earlier else None, following)


def page_of_list(items: Sequence[Any], window: Window) -> Listing:
    """Of a list that is already in memory. An item's key is its place."""
    if window.size is None:
        return Listing(tuple(items))
    start = window.start or 0
    end = start + window.size
    return Listing(
        tuple(items[start:end]), max(start - window.size, 0) if start else None, end if end < len(items) else None
    )


def is_on(page: Listing, key: sa.ColumnElement[int]) -> sa.ColumnElement[bool]:
    """The page's keys are written into the statement, since a whole list may have too many to bind."""
    return key.in_(sa.bindparam(None, list(page.rows), sa.Integer, expanding=True, literal_execute=True))


def folded_text(value: object) -> str:
    """Turkish has a dotted capital I and a dotless small one, which Unicode's own folding keeps apart from i."""
    text = "" if value is None else str(value)
    if text.isascii():
        return text.lower()
    return unicodedata.normalize("NFC", text.casefold()).replace("i\u0307", "i").replace("\u0131", "i")
