"""Warnings that someone has accepted until a date."""

import sqlalchemy as sa

from capital_engine.store.migration_steps import create_sealed_table, texts

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    create_sealed_table("acknowledgements", ("about",), **texts("code", "about"), until=sa.Date, reason=sa.Text)
