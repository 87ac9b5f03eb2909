"""A load made by mistake is withdrawn by a later entry. It stays stored, so runs that used it still replay."""

from functools import lru_cache

import sqlalchemy as sa

from capital_engine.store import schema

WITHDRAWAL = "withdrawal"  # a kind of load, whose `supersedes` is the one withdrawn
QUOTE_WITHDRAWAL = "quote_withdrawal"  # a kind of load, which stores a blank in place of a quote

_withdrawals = schema.loads.alias("withdrawals").c


@lru_cache(maxsize=16)  # a statement takes longer to build than to run
def withdrawn(known_at: int | None = None) -> sa.Select[int, int]:
    """Each withdrawn load's id, and its withdrawal's, as of an entry of the log."""
    query = sa.select(_withdrawals.supersedes, _withdrawals.entry_id).where(_withdrawals.kind == WITHDRAWAL)
    return query if known_at is None else query.where(_withdrawals.entry_id <= known_at)


@lru_cache(maxsize=64)
def stands(load_id: sa.ColumnElement[int], known_at: int | None = None) -> sa.ColumnElement[bool]:
    """The load had been made by then, and not withdrawn."""
    not_withdrawn = load_id.not_in(withdrawn(known_at).with_only_columns(_withdrawals.supersedes))
    return not_withdrawn if known_at is None else (load_id <= known_at) & not_withdrawn
