"""The terms of credit default swaps, an option's exercise, and a floating leg's margin."""

from capital_engine.store.migration_steps import add_columns, doubles, texts

revision = "0013"
down_revision = "0012"


def upgrade() -> None:
    add_columns(
        "instruments", **doubles("spread_bp", "recovery_pct"), **texts("reference", "exercise"), **doubles("margin_bp")
    )
