"""FRTB's internal models approach: a bank's own estimates of default, and what a run finds."""

from capital_engine.store.migration_steps import add_columns, doubles

revision = "0014"
down_revision = "0013"


def upgrade() -> None:
    add_columns("instruments", **doubles("pd_pct", "lgd_pct"))
