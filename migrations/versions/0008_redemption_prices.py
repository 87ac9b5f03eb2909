"""The price at which a bond, or an instalment of one, is repaid."""

import sqlalchemy as sa

from capital_engine.store.migration_steps import add_columns

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    add_columns("instruments", redemption_price=sa.Double)
    add_columns("schedules", redemption_price=sa.Double)
