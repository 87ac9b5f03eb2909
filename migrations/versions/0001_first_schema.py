"""The first schema: the tables, the triggers that keep them append-only, and the auditors' views."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

TYPES = {
    "text": sa.Text,
    "integer": sa.Integer,
    "double": sa.Double,
    "boolean": sa.Boolean,
    "date": sa.Date,
    "bytes": sa.LargeBinary,
}

# `name type`, with `?` where it may be null.
AUDIT_LOG = (
    "recorded_at text, actor text, account text, action text, outcome text, date date?, summary text, "
    "seals_sha256 text, previous_hash text, hash text"
)
SEALS = "column_names text, row_count integer, sha256 text, row_checks bytes"
SEALED_TABLES = {
    "notices": "code text, message text",
    "loads": (
        "kind text, date date?, currency text, file_name text, sha256 text, content_sha256 text, "
        "rows_loaded integer, rows_excluded integer, read_as text, supersedes integer?"
    ),
    "excluded_rows": "file_row integer, reason text, content text",
    "instruments": (
        "id text, file_row integer, type text, currency text, coupon_pct double?, frequency integer, "
        "maturity date?, price double?, issuer text, issuer_type text, rating text, issue_date date?, "
        "first_coupon date?, day_count text, end_of_month boolean, next_reset date?, "
        "floating_rate_pct double?, floating_frequency integer, delivery date?, counter_currency text, "
        "forward_rate double?, curve text, market text, sector text, seniority text, size text, "
        "economy text"
    ),
    "positions": "file_row integer, instrument integer, quantity text, desk text",
    "capital_items": "item text, amount text, label text, file_row integer",
    "quotes": "series text, tenor text, date date, value text, file_row integer",
    "quote_spans": ("series text, first_line integer, last_line integer, first_date date, last_date date"),
    "documents": "kind text, sha256 text, content text",
    "runs": (
        "run_id integer, date date, is_what_if boolean, overrides text, fingerprint text, "
        "engine_version text, settings_sha256 text, rulebook_sha256 text, book_load integer, "
        "book_date date, capital_load integer?, earlier_runs_from date?, supersedes integer?, "
        "provisional boolean, currency text, market_value double"
    ),
    "run_series": "series text",
    "run_details": "document text",
    "run_approaches": (
        "approach text, charge double, market_rwa double, minimum_car_pct double, total_rwa double?, "
        "cet1_pct double?, tier1_pct double?, car_pct double?, surplus double?"
    ),
    "run_var": (
        "confidence double, holding_days integer, var_1d double, var_10d double, average_var_10d double, "
        "multiplier double, stressed_var_10d double?, tested_date date?, tested_var_1d double?, "
        "hypothetical_pnl double?"
    ),
    "run_positions": (
        "id text, quantity double, clean_price double?, accrued double?, yield_pct double?, "
        "modified_duration double?, spread_bp double?, market_value double?, pv01 double?"
    ),
    "run_currency_positions": "instrument integer, currency text, value double",
    "run_specific_risk": ("instrument integer, category text, rate_pct double, net_value double, charge double"),
    "run_ladder_legs": ("instrument integer, leg text, currency text, band integer, amount double, weighted double"),
    "run_bands": (
        "currency text, band integer, zone integer, weight_pct double, long double, short double, "
        "weighted_long double, weighted_short double"
    ),
    "run_exposures": "source text, currency text, days integer, value double",
    "run_factors": (
        "name text, level double, mapped_value double, exposure double, volatility double, "
        "standalone_var double, marginal_var double, component_var double, model text, omega double, "
        "alpha_1 double, alpha_2 double, beta_1 double, beta_2 double, mean_constant double, "
        "autoregression double, fallback text"
    ),
    "run_position_var": "standalone_var double, marginal_var double, component_var double",
    "run_factor_positions": "factor text, instrument integer, exposure double",
    "run_frtb_sensitivities": (
        "risk_class text, bucket text, name text, tenor_years double, sensitivity double, weight_pct double"
    ),
    "run_frtb_issuers": ("bucket text, issuer text, weight_pct double, net_long double, net_short double"),
    "run_frtb_legs": (
        "instrument integer, currency text, rate_sensitivity double, bucket text, "
        "issuer_sensitivity double, jump_to_default double"
    ),
    "approvals": "run_id integer, note text",
}

VIEWS = {
    "v_loads": """
        SELECT l.entry_id AS load_id, a.recorded_at, a.actor, l.kind, l.date, l.file_name, l.sha256,
               l.rows_loaded, l.rows_excluded,
               (SELECT min(n.entry_id) FROM loads n WHERE n.supersedes = l.entry_id) AS superseded_by
        FROM loads l JOIN audit_log a ON a.entry_id = l.entry_id""",
    "v_runs": """
        SELECT r.run_id, r.entry_id, r.date, a.recorded_at, a.actor,
               CASE WHEN r.is_what_if THEN 'what-if'
                    WHEN n.run_id IS NOT NULL THEN 'superseded'
                    WHEN r.book_load IN (SELECT supersedes FROM loads WHERE kind = 'withdrawal') THEN 'withdrawn'
                    ELSE 'official' END AS status,
               n.run_id AS superseded_by, r.provisional, r.currency, r.market_value, r.fingerprint,
               r.book_load, r.capital_load,
               (SELECT count(*) FROM approvals p WHERE p.run_id = r.run_id) AS approvals
        FROM runs r JOIN audit_log a ON a.entry_id = r.entry_id
        LEFT JOIN runs n ON n.supersedes = r.run_id""",
    "v_official_capital": """
        SELECT r.date, r.run_id, r.provisional, r.currency, c.approach, c.charge, c.market_rwa, c.total_rwa,
               c.cet1_pct, c.tier1_pct, c.car_pct, c.surplus
        FROM v_runs r JOIN run_approaches c ON c.entry_id = r.entry_id
        WHERE r.status = 'official'""",
    "v_official_var": """
        SELECT r.date, r.run_id, v.var_1d, v.var_10d, v.average_var_10d, v.stressed_var_10d, v.multiplier,
               v.tested_date, v.tested_var_1d, v.hypothetical_pnl
        FROM v_runs r JOIN run_var v ON v.entry_id = r.entry_id
        WHERE r.status = 'official'""",
    "v_run_positions": """
        SELECT r.run_id, r.date, p.id, i.type, i.currency, i.issuer, i.rating, p.quantity, p.clean_price,
               p.market_value, p.pv01, v.component_var, l.file_name, i.file_row AS first_file_row
        FROM runs r JOIN run_positions p ON p.entry_id = r.entry_id
        JOIN instruments i ON i.entry_id = r.book_load AND i.line = p.line
        JOIN loads l ON l.entry_id = r.book_load
        LEFT JOIN run_position_var v ON v.entry_id = p.entry_id AND v.line = p.line""",
    "v_position_rows": """
        SELECT l.entry_id AS load_id, l.date, l.file_name, p.file_row, i.id, p.quantity, p.desk
        FROM loads l JOIN positions p ON p.entry_id = l.entry_id
        JOIN instruments i ON i.entry_id = p.entry_id AND i.line = p.instrument""",
}

REFUSAL = "capital-engine tables are append-only: load or run again to supersede"


def upgrade() -> None:
    op.create_table("audit_log", _key("entry_id"), *_columns(AUDIT_LOG))
    op.create_table("seals", _key("entry_id"), _key("table_name", sa.Text), *_columns(SEALS))
    for name, columns in SEALED_TABLES.items():
        op.create_table(name, _key("entry_id"), _key("line"), *_columns(columns), sqlite_with_rowid=False)
    op.create_index("loads_by_date", "loads", ["kind", "date"])
    op.create_index("quote_spans_by_series", "quote_spans", ["series"])
    op.create_index("documents_by_hash", "documents", ["sha256"], unique=True)
    op.create_index("runs_by_id", "runs", ["run_id"], unique=True)
    op.create_index("runs_by_date", "runs", ["date"])
    _refuse_changes(["audit_log", "seals", *SEALED_TABLES])
    for name, query in VIEWS.items():
        op.execute(f"CREATE VIEW {name} AS {query}")


def _key(name: str, kind: Any = sa.Integer) -> sa.Column[Any]:
    return sa.Column(name, kind, primary_key=True, autoincrement=False)


def _columns(described: str) -> list[sa.Column[Any]]:
    pairs = (column.split() for column in described.split(","))
    return [sa.Column(name, TYPES[kind.rstrip("?")], nullable=kind.endswith("?")) for name, kind in pairs]


def _refuse_changes(tables: list[str]) -> None:
    if op.get_bind().dialect.name == "sqlite":
        for table in tables:
            for change in ("update", "delete"):
                body = f"BEGIN SELECT RAISE(ABORT, '{REFUSAL}'); END"
                op.execute(f"CREATE TRIGGER {table}_no_{change} BEFORE {change} ON {table} {body}")
        return
    body = f"$$ BEGIN RAISE EXCEPTION '{REFUSAL}'; END $$"
    op.execute(f"CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS {body}")
    for table in tables:
        when = f"BEFORE UPDATE OR DELETE OR TRUNCATE ON {table} FOR EACH STATEMENT"
        op.execute(f"CREATE TRIGGER append_only {when} EXECUTE FUNCTION refuse_change()")
