"""Version 2 of the seal, and one row an instrument, behind views that keep the names of five tables."""

import sqlalchemy as sa
from alembic import op

from capital_engine.store.migration_steps import add_columns, create_sealed_table, doubles, refuse_changes

revision = "0015"
down_revision = "0014"

_VALUES = "quantity, clean_price, accrued, yield_pct, modified_duration, spread_bp, market_value, pv01, current_face"
_GREEKS = "volatility_pct, volatility_bp, delta, gamma, vega"
_MARGINAL = "standardised, internal_model, frtb"
_OWN_VALUES = ", ".join(f"p.{name}" for name in _VALUES.split(", "))
_NO_FIGURE = "CAST(NULL AS DOUBLE PRECISION)"
_COMPONENT = "p.marginal_var * p.quantity + 0.0"  # the sum drops the sign of a zero
_SLOTTED = "run_instruments p JOIN run_slots s ON s.entry_id = p.entry_id AND s.line = p.slot"
# By each table that becomes a view: its columns, and the rows that it gains.
_VIEWS = {
    "run_positions": (
        f"entry_id, line, id, {_VALUES}, priced_to, {_GREEKS}, netted_quantity",
        f"""SELECT p.entry_id, p.line, COALESCE(p.id, i.id), {_OWN_VALUES}, p.priced_to,
               {", ".join([_NO_FIGURE] * 5)}, p.netted_quantity
        FROM run_instruments p JOIN runs r ON r.entry_id = p.entry_id
        LEFT JOIN instruments i ON i.entry_id = r.book_load AND i.line = p.line
        WHERE p.quantity IS NOT NULL""",
    ),
    "run_position_var": (
        "entry_id, line, standalone_var, marginal_var, component_var, marginal_stressed_var",
        f"""SELECT p.entry_id, p.line, p.standalone_var, p.marginal_var, {_COMPONENT}, p.marginal_stressed_var
        FROM run_instruments p WHERE p.marginal_var IS NOT NULL""",
    ),
    "run_marginal_charges": (
        f"entry_id, line, {_MARGINAL}, frtb_ima, on_modelled_desk, modelled_quantity",
        f"""SELECT entry_id, line, {_MARGINAL}, {", ".join([_NO_FIGURE] * 3)}
        FROM run_instruments WHERE COALESCE({_MARGINAL}) IS NOT NULL""",
    ),
    "run_specific_risk": (
        "entry_id, line, instrument, category, rate_pct, net_value, charge",
        f"""SELECT p.entry_id, p.line + p.specific_offset, p.line, s.category, s.rate_pct,
               COALESCE(p.net_value, p.market_value), p.charge
        FROM {_SLOTTED} WHERE s.category IS NOT NULL""",
    ),
    "run_ladder_legs": (
        "entry_id, line, instrument, leg, currency, band, amount, weighted",
        f"""SELECT p.entry_id, p.line + p.leg_offset, p.line, s.leg, s.currency, s.band,
               COALESCE(p.amount, p.market_value), p.weighted
        FROM {_SLOTTED} WHERE s.leg IS NOT NULL""",
    ),
}
_POSITIONS = """
    SELECT r.run_id, r.date, {id} AS id, i.type, i.currency, i.issuer, i.rating, p.quantity, p.clean_price,
           p.market_value, p.pv01, {component} AS component_var, l.file_name, i.file_row AS first_file_row
    FROM runs r JOIN {table} p ON p.entry_id = r.entry_id
    JOIN instruments i ON i.entry_id = r.book_load AND i.{key} = p.{key}
    JOIN loads l ON l.entry_id = r.book_load
    LEFT JOIN run_position_var_in_full v ON v.entry_id = p.entry_id AND v.line = p.line
    WHERE p.quantity IS NOT NULL AND {scope}"""
_IN_FULL = {"table": "run_positions_in_full", "id": "p.id", "component": "v.component_var"}
_IN_ONE_ROW = {
    "table": "run_instruments",
    "id": "COALESCE(p.id, i.id)",
    "component": f"COALESCE(v.component_var, {_COMPONENT})",
}
# It reads the tables beneath the views, since SQLite would work out every run's rows to join one run's.
_RUN_POSITIONS = " UNION ALL ".join(
    [
        _POSITIONS.format(**_IN_FULL, key="line", scope="r.entity IS NULL"),
        _POSITIONS.format(**_IN_FULL, key="id", scope="r.entity IS NOT NULL"),
        _POSITIONS.format(**_IN_ONE_ROW, key="line", scope="(r.entity IS NULL OR p.id IS NULL)"),
        _POSITIONS.format(**_IN_ONE_ROW, key="id", scope="r.entity IS NOT NULL AND p.id IS NOT NULL"),
    ]
)

# On PostgreSQL, grants and a bank's own views follow a renamed table, where they would silently miss every new run.
_NAMES = ", ".join(f"'{name}'" for name in _VIEWS)
_NOTE_WHAT_FOLLOWS = f"""
DO $$
DECLARE
    tables oid[] := ARRAY[{_NAMES}]::regclass[];
    stuck text;
BEGIN
    SELECT string_agg(DISTINCT pg_describe_object(d.classid, d.objid, 0), ', ') INTO stuck
    FROM pg_depend d
    LEFT JOIN pg_rewrite r ON d.classid = 'pg_rewrite'::regclass AND r.oid = d.objid
    LEFT JOIN pg_class c ON c.oid = r.ev_class
    WHERE d.refclassid = 'pg_class'::regclass AND d.refobjid = ANY(tables)
      AND (c.relkind = 'm' OR d.classid = 'pg_proc'::regclass);
    IF stuck IS NOT NULL THEN
        RAISE EXCEPTION USING MESSAGE =
            'Drop these, upgrade, and make them again, since they read a table that becomes a view: ' || stuck;
    END IF;
    PERFORM set_config('capital_engine.after_renaming', coalesce(string_agg(statement, '; '), ''), true) FROM (
        SELECT 'CREATE OR REPLACE VIEW ' || c.oid::regclass::text
            || coalesce(' WITH (' || array_to_string(c.reloptions, ', ') || ')', '')
            || ' AS ' || rtrim(pg_get_viewdef(c.oid), ';')
        FROM pg_class c
        WHERE c.relkind = 'v' AND c.oid IN (
            SELECT r.ev_class FROM pg_rewrite r JOIN pg_depend d ON d.objid = r.oid
            WHERE d.classid = 'pg_rewrite'::regclass AND d.refclassid = 'pg_class'::regclass
              AND d.refobjid = ANY(tables))
        UNION ALL
        SELECT 'GRANT ' || privilege_type || on_columns || ' ON ' || relation::regclass::text || ' TO '
            || CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END
            || CASE WHEN is_grantable THEN ' WITH GRANT OPTION' ELSE '' END
        FROM (
            SELECT oid, '', coalesce(relacl, acldefault('r', relowner)) FROM pg_class
            UNION ALL
            SELECT attrelid, ' (' || quote_ident(attname) || ')', attacl FROM pg_attribute WHERE NOT attisdropped
        ) AS granted (relation, on_columns, rights), aclexplode(rights)
        WHERE relation = ANY(tables)
    ) AS found (statement);
END $$"""
_MOVE_WHAT_FOLLOWED = "DO $$ BEGIN EXECUTE current_setting('capital_engine.after_renaming'); END $$"


def upgrade() -> None:
    add_columns("seals", version=sa.Integer, column_hashes=sa.LargeBinary)
    _create_tables()
    if op.get_context().dialect.name == "sqlite":
        op.execute("PRAGMA legacy_alter_table = ON")  # or a bank's own views would follow the renamed tables
        _put_views_over_tables(["DROP TRIGGER {0}_no_update", "DROP TRIGGER {0}_no_delete"])
        op.execute("PRAGMA legacy_alter_table = OFF")
        op.execute("DROP VIEW v_run_positions")
        op.execute(f"CREATE VIEW v_run_positions AS {_RUN_POSITIONS}")
    else:
        op.execute(_NOTE_WHAT_FOLLOWS)
        _put_views_over_tables(["DROP TRIGGER append_only ON {0}"])
        op.execute(_MOVE_WHAT_FOLLOWED)
        op.execute(f"CREATE OR REPLACE VIEW v_run_positions AS {_RUN_POSITIONS}")


def _create_tables() -> None:
    create_sealed_table(
        "run_instruments",
        ("id",),
        id=sa.Text,
        **doubles(*_VALUES.split(", "), "netted_quantity"),
        priced_to=sa.Date,
        **doubles("standalone_var", "marginal_var", "marginal_stressed_var"),
        **doubles(*_MARGINAL.split(", "), "net_value", "charge", "amount", "weighted"),
        specific_offset=sa.Integer,
        leg_offset=sa.Integer,
        slot=sa.Integer,
    )
    slot = {"category": sa.Text, "rate_pct": sa.Double, "leg": sa.Text, "currency": sa.Text, "band": sa.Integer}
    create_sealed_table("run_slots", tuple(slot), **slot)


def _put_views_over_tables(dropping_triggers: list[str]) -> None:
    for name, (columns, gained) in _VIEWS.items():
        for statement in dropping_triggers:
            op.execute(statement.format(name))
        op.rename_table(name, f"{name}_in_full")
        refuse_changes(f"{name}_in_full")
        op.execute(f"CREATE VIEW {name} AS SELECT {columns} FROM {name}_in_full UNION ALL {gained}")
