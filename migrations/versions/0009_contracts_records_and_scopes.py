"""Contracts under any pricer; each approach's own record; and the company that a run is of."""

import sqlalchemy as sa

from capital_engine.store.migration_steps import add_columns, create_sealed_table, texts

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    create_sealed_table("run_contracts", pricer=sa.Text, quantity=sa.Double)
    create_sealed_table(
        "run_contract_inputs", contract=sa.Integer, argument=sa.Text, moved_by=sa.Integer, value=sa.Double
    )
    create_sealed_table("run_records", ("desk",), **texts("approach", "desk", "figure"), date=sa.Date, value=sa.Double)
    add_columns("runs", entity=sa.Text)
