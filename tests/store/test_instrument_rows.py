"""Five tables are stored as one row an instrument, and answer as they did, for old runs and new."""

from dataclasses import replace

import numpy as np
import pytest
import sqlalchemy as sa

from capital_engine import Refusal
from capital_engine.calculation.allocation import MarginalCharges
from capital_engine.domain.columns import texts
from capital_engine.domain.provenance import Actor
from capital_engine.internal_model.attribution import PositionRisk
from capital_engine.pricing.position_values import PositionValues
from capital_engine.standardised.slotting import LadderLegs
from capital_engine.standardised.specific_risk import SpecificCharges
from capital_engine.store import schema
from capital_engine.store.chain import rows
from capital_engine.store.chain.damage import DamagedData
from capital_engine.store.chain.entries import Entry, new_entry
from capital_engine.store.chain.fetching import select_entries
from capital_engine.store.chain.verifying import verify
from capital_engine.store.results.instrument_rows import VIEW_OF, add_instrument_rows
from capital_engine.store.upgrading.definitions import expected_definitions
from tests.support.banks import DAYS, Bank, connected
from tests.support.released import released_workspace
from tests.support.tampering import edited

BOOK_LOAD, RUN = 3, 4
AWKWARD = [0.0, -0.0, 1.0, -3.0, 0.1, 1e-200, 1e200, 2.0**60]


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def bank(request, tmp_path_factory):
    url = request.getfixturevalue("postgresql").new_database() if request.param == "postgresql" else None
    bank = Bank(tmp_path_factory.mktemp("bank"), url).loaded(DAYS[0])
    bank.run(DAYS[0])
    return bank


def invented_tables(random, ids):
    """With repeated and missing instruments, and figures that can and cannot be derived."""
    count = len(ids)

    def figures(size=count, blank=0.0):
        return np.where(random.random(size) < blank, np.nan, random.choice(AWKWARD, size))

    def mostly(usual):
        return np.where((random.random(len(usual)) < 0.7) & ~np.isnan(usual), usual, figures(len(usual)))

    def names(size):
        return texts(random.choice(["", "a", "b"], size).tolist())

    values = PositionValues(
        **{name: figures(blank=0.9) for name in PositionValues.empty().arrays()}
        | {"id": ids, "quantity": figures(), "market_value": figures(blank=0.2)}
        | {"priced_to": random.choice(np.array(["2030-01-31", "NaT"], "datetime64[D]"), count)}
    )
    marginal = figures()
    with np.errstate(all="ignore"):
        risk = PositionRisk(figures(), marginal, mostly(marginal * values.quantity), figures(blank=0.5))
    held = random.integers(count, size=(size := random.integers(2 * count)))
    worth = values.market_value[held]
    tables = (
        values,
        risk,
        MarginalCharges(*(figures(blank=0.8) for _ in range(6))),
        SpecificCharges(held, names(size), figures(size), mostly(worth), figures(size)),
        LadderLegs(held[::-1], names(size), names(size), held % 3, mostly(worth[::-1]), figures(size)),
    )
    return {type(table): table for table in tables if table is values or random.random() < 0.85}


def plain_rows(entry_id, view, table):
    """What a table of its own would hold."""

    def plain(value):
        return None if value != value else value + 0.0 if isinstance(value, float) else value

    lists = [getattr(table, column.name).tolist() for column in schema.payload(view)]
    found = [(entry_id, line, *map(plain, row)) for line, row in enumerate(zip(*lists, strict=True))]
    return [tuple(each.isoformat() if hasattr(each, "isoformat") else each for each in row) for row in found]


def test_the_views_give_back_every_row_exactly(bank):
    random = np.random.default_rng(15)
    own_ids = texts([name for (name,) in bank.rows("SELECT id FROM instruments ORDER BY line")])
    with connected(bank.url) as connection:
        connection.exec_driver_sql("SAVEPOINT untouched")
        [run] = rows.read_records(connection, schema.runs, RUN)
        for trial in range(20):
            tables = invented_tables(random, own_ids if trial % 2 else texts([*"ABCDEFGHIJKL"]))
            with new_entry(connection, Actor("maker", "account"), "run", DAYS[0], "") as entry:
                entry.add(schema.runs, [run | {"run_id": trial + 2}])
                add_instrument_rows(entry, tables, BOOK_LOAD)
            for kind, view in VIEW_OF.items():
                shown = [row for batch in select_entries(connection, view, [entry.id]) for row in batch]
                assert repr(shown) == repr(plain_rows(entry.id, view, tables.get(kind, kind.empty()))), (trial, kind)
        assert verify(connection).findings == ()
        joined = """SELECT r.run_id, p.id, p.quantity, v.component_var FROM runs r JOIN run_positions p USING (entry_id)
            JOIN instruments i ON i.id = p.id
            LEFT JOIN run_position_var v ON (v.entry_id, v.line) = (p.entry_id, p.line)"""
        direct = "SELECT run_id, id, quantity, component_var FROM v_run_positions WHERE run_id = 1 OR run_id & 1 = 1"
        assert set(connection.exec_driver_sql(direct)) == set(connection.exec_driver_sql(joined))
        connection.exec_driver_sql("ROLLBACK TO untouched")


def test_a_flat_book_stores_no_row_and_a_missing_charge_is_still_refused(bank):
    with connected(bank.url) as connection:
        connection.exec_driver_sql("SAVEPOINT untouched")
        entry = Entry(connection, RUN + 1)
        add_instrument_rows(entry, {PositionValues: PositionValues.empty()}, BOOK_LOAD)
        assert entry.seals == []
        values = rows.read_columns(connection, schema.run_positions, RUN, PositionValues)
        charges = rows.read_columns(connection, schema.run_specific_risk, RUN, SpecificCharges)
        tables = {PositionValues: values, SpecificCharges: replace(charges, charge=charges.charge * np.nan)}
        with pytest.raises(connection.dialect.loaded_dbapi.IntegrityError):
            add_instrument_rows(entry, tables, BOOK_LOAD)
        connection.exec_driver_sql("ROLLBACK TO untouched")


def test_a_book_of_bonds_stores_nothing_that_can_be_derived(bank):
    assert [bank.rows(f"SELECT count(*) FROM {table.name}") for table in schema.IN_FULL.values()] == [[(0,)]] * 5
    assert set(bank.rows("SELECT id, net_value, amount FROM run_instruments")) == {(None, None, None)}


@pytest.mark.parametrize(
    ("edit", "named"),
    [
        ("UPDATE run_instruments SET weighted = 1 WHERE line = 1", "run_ladder_legs: entry 4, line 1: changed"),
        ("UPDATE run_instruments SET net_value = 1 WHERE line = 1", "run_specific_risk: entry 4, line 1: changed"),
        ("UPDATE run_instruments SET marginal_var = NULL WHERE line = 1", "run_position_var: entry 4, line 1: deleted"),
        (
            "UPDATE run_slots SET rate_pct = 50 WHERE line IN (SELECT slot FROM run_instruments WHERE line = 0)",
            "run_specific_risk: entry 4, line 0",
        ),
        ("UPDATE instruments SET id = 'OTHER' WHERE line = 1", "run_positions: entry 4, line 1: changed"),
        (
            "INSERT INTO run_position_var_in_full VALUES (4, 0, 1, 1, 1, NULL)",
            "run_position_var: entry 4, line 0: inserted",
        ),
    ],
)
def test_whatever_changes_a_views_row_is_named_there_and_refused(bank, edit, named):
    with edited(bank.url, edit):
        assert any(each.message.startswith(named) for each in bank.audit.verify().verification.findings)
        with pytest.raises(DamagedData):
            bank.audit.show(1)


def test_a_forged_view_fails_verification_and_is_not_believed(bank):
    with connected(bank.url) as connection:
        connection.exec_driver_sql("SAVEPOINT untouched")
        true = expected_definitions(connection.dialect.name).views["run_ladder_legs"]
        for statement in ("DROP VIEW run_ladder_legs", true.replace("p.weighted", "p.weighted / 2")):
            connection.exec_driver_sql(statement)
        assert [(each.subject, each.table) for each in verify(connection).findings] == [("view", "run_ladder_legs")]
        with pytest.raises(DamagedData):
            rows.read_columns(connection, schema.run_ladder_legs, RUN, LadderLegs)
        connection.exec_driver_sql("ROLLBACK TO untouched")


@pytest.mark.parametrize("view", schema.IN_FULL)
def test_nothing_is_written_through_a_view(bank, view):
    for statement in (f"UPDATE {view} SET line = 9", f"DELETE FROM {view}", f"INSERT INTO {view} SELECT * FROM {view}"):
        with pytest.raises(sa.exc.DBAPIError, match="view"), connected(bank.url) as connection:
            connection.exec_driver_sql(statement)


def everything_in(url, names):
    with connected(url) as connection:
        found = {name: connection.exec_driver_sql(f"SELECT * FROM {name}").mappings().all() for name in names}
    return {name: sorted(map(dict, each), key=lambda row: str(list(row.values())[:3])) for name, each in found.items()}


def test_an_upgrade_keeps_every_row_and_a_banks_own_view_sees_new_runs(tmp_path, database_url):
    names = [*schema.IN_FULL, "v_run_positions"]
    with released_workspace(tmp_path, database_url, upgrade=False, release="0.2.0") as bank:
        with connected(bank.url) as connection:
            connection.exec_driver_sql("CREATE VIEW ours AS SELECT entry_id, market_value FROM run_positions")
        before = everything_in(bank.url, names)
        bank.upgrade_database()
        for name, now in everything_in(bank.url, names).items():
            assert [list(row.items())[: len(before[name][0])] for row in now] == [
                [*row.items()] for row in before[name]
            ]
        run = bank.run(bank.date).stored
        with connected(bank.url) as connection:
            total = connection.scalar(
                sa.text(f"SELECT sum(market_value) FROM ours WHERE entry_id = {run.record.entry_id}")
            )
    assert total == pytest.approx(run.result.market_value, rel=1e-12)


def test_postgresql_keeps_the_grants_on_a_table_that_becomes_a_view_and_lets_nothing_go_stale(tmp_path, postgresql):
    with released_workspace(tmp_path, url := postgresql.new_database(), upgrade=False) as bank:
        with connected(url) as connection:
            connection.connection.driver_connection.execute("""
                CREATE ROLE "Desk; 5%"; GRANT SELECT ON run_positions TO "Desk; 5%" WITH GRANT OPTION;
                CREATE ROLE kept_out; GRANT SELECT ON ALL TABLES IN SCHEMA public TO kept_out;
                REVOKE SELECT ON run_positions FROM kept_out;
                GRANT SELECT (band) ON run_ladder_legs TO "Desk; 5%";
                CREATE VIEW guarded WITH (security_barrier) AS SELECT id FROM run_positions WHERE id LIKE 'G%;';
                CREATE MATERIALIZED VIEW kept AS SELECT * FROM run_positions; COMMIT""")
        with pytest.raises(Refusal, match=r"Drop these.*kept"):
            bank.upgrade_database()
        with connected(url) as connection:
            connection.exec_driver_sql("DROP MATERIALIZED VIEW kept")
        bank.upgrade_database()
    asked = {
        ("run_positions", "pv01", "SELECT WITH GRANT OPTION"): True,
        ("run_ladder_legs", "band", "SELECT"): True,
        ("run_ladder_legs", "amount", "SELECT"): False,
        ("run_instruments", "pv01", "SELECT"): False,
    }
    with connected(url) as connection:
        ask = "SELECT has_column_privilege(%s, %s, %s, %s)"
        assert {each: connection.exec_driver_sql(ask, ("Desk; 5%", *each)).scalar() for each in asked} == asked
        for name in ("run_positions", "run_positions_in_full", "run_instruments"):
            assert not connection.exec_driver_sql(ask, ("kept_out", name, "pv01", "SELECT")).scalar(), name
        options = connection.exec_driver_sql("SELECT reloptions FROM pg_class WHERE relname = 'guarded'").scalar()
        assert options == ["security_barrier=true"]
