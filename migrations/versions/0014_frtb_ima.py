"""FRTB's internal models approach: a bank's own estimates of default, and what a run finds."""

import sqlalchemy as sa

from capital_engine.store.migration_steps import add_columns, create_sealed_table, doubles, texts

revision = "0014"
down_revision = "0013"


def upgrade() -> None:
    add_columns("instruments", **doubles("pd_pct", "lgd_pct"))
    add_columns("run_marginal_charges", **doubles("frtb_ima", "on_modelled_desk", "modelled_quantity"))
    create_sealed_table("run_ima_positions", **doubles("imcc", "ses", "default_risk"))
    create_sealed_table(
        "run_ima_obligors",
        **texts("issuer", "region", "sector", "rating"),
        **doubles("pd_pct", "jump_to_default", "contribution"),
    )
    create_sealed_table(
        "run_ima_record",
        desk=sa.Text,
        date=sa.Date,
        **doubles("var_99", "var_975", "hypothetical", "actual", "risk_theoretical"),
    )
