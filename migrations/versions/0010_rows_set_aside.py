"""The faulty rows that a load of positions set aside, how many it was allowed, and the runs that lack them."""

import sqlalchemy as sa

from capital_engine.store.migration_steps import add_columns, create_sealed_table, texts

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    create_sealed_table("set_aside_rows", file_row=sa.Integer, **texts("id", "quantity", "fault"))
    create_sealed_table("set_aside_allowances", most_rows=sa.Integer)
    add_columns("runs", incomplete=sa.Boolean)
