"""The company of each row, companies' own prices, and the charges that a group adds to its own."""

import sqlalchemy as sa
from alembic import op

from capital_engine.store.migration_steps import add_columns, create_sealed_table, texts

revision = "0012"
down_revision = "0011"

_OFFICIAL = """
    FROM v_runs r JOIN runs s ON s.entry_id = r.entry_id JOIN {table} f ON f.entry_id = r.entry_id
    WHERE r.status = 'official'"""
_CAPITAL = """
    r.date, r.run_id, r.provisional, r.currency, f.approach, f.charge, f.market_rwa, f.total_rwa,
    f.cet1_pct, f.tier1_pct, f.car_pct, f.surplus""" + _OFFICIAL.format(table="run_approaches")
_VAR = """
    r.date, r.run_id, f.var_1d, f.var_10d, f.average_var_10d, f.stressed_var_10d, f.multiplier,
    f.tested_date, f.tested_var_1d, f.hypothetical_pnl""" + _OFFICIAL.format(table="run_var")
_POSITIONS = """
    SELECT r.run_id, r.date, p.id, i.type, i.currency, i.issuer, i.rating, p.quantity, p.clean_price,
           p.market_value, p.pv01, v.component_var, l.file_name, i.file_row AS first_file_row
    FROM runs r JOIN run_positions p ON p.entry_id = r.entry_id
    JOIN instruments i ON i.entry_id = r.book_load AND i.{key} = p.{key}
    JOIN loads l ON l.entry_id = r.book_load
    LEFT JOIN run_position_var v ON v.entry_id = p.entry_id AND v.line = p.line
    WHERE r.entity IS {scope}"""
# These keep their columns, and the first two their one run a date. A company's run numbers only its own instruments.
_REPLACED = {
    "v_official_capital": f"SELECT {_CAPITAL} AND s.entity IS NULL",
    "v_official_var": f"SELECT {_VAR} AND s.entity IS NULL",
    "v_run_positions": " UNION ALL ".join(
        [_POSITIONS.format(key="line", scope="NULL"), _POSITIONS.format(key="id", scope="NOT NULL")]
    ),
}
_ADDED = {
    "v_company_capital": f"SELECT s.entity, {_CAPITAL} AND s.entity IS NOT NULL",
    "v_company_var": f"SELECT s.entity, {_VAR} AND s.entity IS NOT NULL",
}


def upgrade() -> None:
    for table in ("positions", "set_aside_rows", "capital_items", "sensitivities"):
        add_columns(table, entity=sa.Text)
    add_columns("run_positions", netted_quantity=sa.Double)
    create_sealed_table("company_prices", instrument=sa.Integer, entity=sa.Text, price=sa.Double)
    create_sealed_table("load_entities", **texts("entity", "content_sha256"))
    create_sealed_table(
        "run_charges_apart",
        entity=sa.Text,
        run_id=sa.Integer,
        approach=sa.Text,
        charge=sa.Double,
        provisional=sa.Boolean,
    )
    # On PostgreSQL, replacing a view keeps the grants on it and the bank's own views over it.
    is_sqlite = op.get_context().dialect.name == "sqlite"
    for name, query in _REPLACED.items():
        if is_sqlite:
            op.execute(f"DROP VIEW {name}")
        op.execute(f"CREATE {'' if is_sqlite else 'OR REPLACE '}VIEW {name} AS {query}")
    for name, query in _ADDED.items():
        op.execute(f"CREATE VIEW {name} AS {query}")
