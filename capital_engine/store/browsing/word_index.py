"""Where in a long load a text could be, so that a search need not look at every row.

For each block of a hundred instruments, or of rows of standing data, `load_words` holds their distinct names.
"""

from collections.abc import Iterator
from typing import Any

import sqlalchemy as sa

from capital_engine.domain.columns import Texts
from capital_engine.store import schema
from capital_engine.store.browsing.paging import mentions
from capital_engine.store.browsing.picking import has_rows
from capital_engine.store.chain.entries import Entry

_BLOCK = 100  # stored rows rest on it, so it never changes
_words = schema.load_words.c


def add_words(entry: Entry, *columns: Texts) -> None:
    entry.add(schema.load_words, ({"words": words} for words in _by_block(columns)))


def could_mention(
    connection: sa.Connection, load_id: int, text: str, line: sa.ColumnElement[int]
) -> sa.ColumnElement[bool]:
    """False of each line that cannot have the text. A load from before schema 0007 has no words to tell by."""
    if not has_rows(connection, schema.load_words, load_id):
        return sa.true()
    query = sa.select(_words.line).where(_words.entry_id == load_id, mentions(connection, text, _words.words))
    if not (blocks := connection.scalars(query.order_by(_words.line)).all()):
        return sa.false()
    # They are written into the statement, since there may be too many to bind.
    listed: sa.BindParameter[Any] = sa.bindparam(None, blocks, expanding=True, literal_execute=True)
    return line.between(blocks[0] * _BLOCK, (blocks[-1] + 1) * _BLOCK) & (line // _BLOCK).in_(listed)


def _by_block(columns: tuple[Texts, ...]) -> Iterator[str]:
    for first in range(0, len(columns[0]), _BLOCK):
        words = (word for column in columns for word in column[first : first + _BLOCK].tolist())
        yield "\n".join(dict.fromkeys(words))
