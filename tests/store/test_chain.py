import datetime as dt
from functools import cache

import numpy as np
import pytest
import sqlalchemy as sa
from hypothesis import given
from hypothesis import strategies as st

from capital_engine import Workspace
from capital_engine.calculation.allocation import MarginalCharges
from capital_engine.domain.provenance import Actor
from capital_engine.store import schema
from capital_engine.store.chain.entries import new_entry
from capital_engine.store.chain.hashing import canonical
from capital_engine.store.chain.verifying import verify
from tests.support import auditor
from tests.support.banks import DAYS, STARTER_DAY, Bank, connected, remove_guards, starter
from tests.support.books import as_csv, bond
from tests.support.tampering import NO_LONGER_WRITTEN, unguarded

TABLES = sorted(set(schema.metadata.tables) - set(NO_LONGER_WRITTEN))


@given(st.lists(st.none() | st.integers(-(2**31), 2**31 - 1) | st.floats(allow_nan=False) | st.text()).map(tuple))
def test_rows_are_hashed_in_the_documented_form(row):
    assert canonical([row]) == [auditor.row_bytes(row)]


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def full_database(request, tmp_path_factory):
    """With a row in every table that this release writes."""
    folder = tmp_path_factory.mktemp("full")
    url = (
        f"sqlite:///{folder / 'capital.db'}"
        if request.param == "sqlite"
        else request.getfixturevalue("postgresql").new_database()
    )
    workspace, run = starter(folder, url)
    Workspace(folder, database=url, actor="checker").audit.approve(run.run_id)
    (folder / "total.csv").write_text("item,amount\ncet1,5\nTotal,5\n")
    workspace.load_capital(folder / "total.csv", STARTER_DAY)
    (folder / "exotic.csv").write_text("risk_class,bucket,name,amount,book\nresidual,exotic,Weather,5,Exotics\n")
    workspace.load_sensitivities(folder / "exotic.csv", STARTER_DAY)
    workspace.run(STARTER_DAY, reason="An exotic")
    add_rows_of_a_group(folder / "group", url)
    add_invented_rows_of_frtbs_models(url)
    assert workspace.audit.verify().ok
    return url


def add_invented_rows_of_frtbs_models(url):
    """A run of them would take longer than all these tests."""
    invented = {str: "x", int: 1, float: 1.5, bool: True, dt.date: STARTER_DAY}
    with connected(url) as connection, new_entry(connection, Actor("maker", "account"), "invent", None, "") as entry:
        for table in (schema.run_ima_positions, schema.run_ima_obligors, schema.run_ima_record):
            entry.add(table, [{column.name: invented[column.type.python_type] for column in table.c}])
        entry.add_to_view(schema.run_marginal_charges, MarginalCharges(*np.ones((6, 1))), np.array([True]))


def add_rows_of_a_group(folder, url):
    """Two companies that mark one bond differently, one of them charged apart, with a faulty row."""
    folder.mkdir()
    settings = '[bank]\nname = "Group"\ncurrency = "IDR"\n[rules]\napproaches = ["standardised"]\n'
    (folder / "capital.toml").write_text(settings + "[entities]\nA = {}\nB = { offsets = false }\n")
    marks = (("A", 100), ("B", 101), ("A", "dear"))
    rows = [bond("BOND", 5, "2030-05-15", price=price, currency="IDR", entity=name) for name, price in marks]
    (folder / "book.csv").write_text(as_csv(rows))
    group = Workspace(folder, database=url, actor="maker")
    group.load_positions(folder / "book.csv", "2025-01-02", set_aside=1)
    group.run("2025-01-02")
    group.audit.acknowledge("old_capital_figures", until="2025-01-31", reason="Capital is filed yearly")


@pytest.mark.parametrize("table", TABLES)
def test_the_database_refuses_update_and_delete(full_database, table):
    for statement in (f"UPDATE {table} SET entry_id = entry_id", f"DELETE FROM {table}"):
        with pytest.raises(sa.exc.DBAPIError, match="append-only"), connected(full_database) as connection:
            connection.exec_driver_sql(statement)


def tamper(connection, table, how):
    key = list(table.primary_key.columns)
    is_filled = sa.or_(*(column.is_not(None) for column in schema.payload(table)))
    row = dict(connection.execute(sa.select(table).where(is_filled).order_by(*key).limit(1)).mappings().one())
    this_row = [column == row[column.name] for column in key]
    target = next(
        c
        for c in reversed(schema.payload(table))
        if row[c.name] is not None and c.type.python_type in (str, int, float)
    )
    other = row[target.name] + ("x" if isinstance(row[target.name], str) else 1)
    if how == "changed":
        connection.execute(table.update().where(*this_row).values({target.name: other}))
    elif how == "deleted":
        connection.execute(table.delete().where(*this_row))
    else:
        place = {"table_name": "other"} if table is schema.seals else {key[-1].name: 99_999}
        unique = {
            name: row[name] * 1000
            for name in ("run_id", "sha256")
            if name in row and table.name in ("runs", "documents")
        }
        connection.execute(
            table.insert().values(
                row | place | {name: value if name == "run_id" else value[:9] for name, value in unique.items()}
            )
        )


# Tables are edited several at a time, since verifying is slow. The log and the seals vouch for the rest, so go alone.
# A view's own rows are found under its name. So is a change to one of the other tables that it reads.
VIEW_OVER = {table.name: view for view, table in schema.IN_FULL.items()}
UNDER_VIEWS = ["instruments", "run_instruments", "run_slots", "runs"]
SEALED = [table for table in TABLES if table in schema.SEALED or table in VIEW_OVER]
APART = [table for table in SEALED if table not in UNDER_VIEWS]
GROUPS = [APART[0::2], APART[1::2], UNDER_VIEWS, *([table] for table in TABLES if table not in SEALED)]


@pytest.fixture(scope="module")
def verified_after(full_database):
    """Gives what `verify` finds once each table of a group, if it has a row, has been edited in one way."""

    @cache
    def verified(group, how):
        with connected(full_database) as connection:
            connection.exec_driver_sql("SAVEPOINT untouched")
            remove_guards(connection)
            for table in group:
                if connection.exec_driver_sql(f"SELECT count(*) FROM {table}").scalar_one():
                    tamper(connection, schema.metadata.tables[table], how)
            found = verify(connection)
            connection.exec_driver_sql("ROLLBACK TO untouched")
        return found

    return verified


@pytest.mark.parametrize("table", TABLES)
def test_tampering_with_any_table_is_caught_and_named(verified_after, table):
    [group] = (tuple(group) for group in GROUPS if table in group)
    name = VIEW_OVER.get(table, table)
    may_be_named = {VIEW_OVER.get(each, each) for each in group} | set(schema.IN_FULL if table in UNDER_VIEWS else ())
    for how in ("changed", "deleted", "inserted"):
        found = verified_after(group, how)
        of_rows = [finding for finding in found.findings if finding.subject == "data"]
        assert any(finding.table == name and how in finding.message for finding in of_rows), (how, of_rows)
        assert table in found.unguarded_tables
        if table in SEALED:  # so it is not named for another table's edit
            assert {finding.table for finding in of_rows} <= may_be_named


def test_a_chain_cut_short_is_caught_only_by_a_head_kept_elsewhere(tmp_path, database_url):
    bank = Bank(tmp_path, database_url).loaded(DAYS[0])
    earlier = bank.audit.verify().verification.head
    bank.run(DAYS[0])
    head = bank.report(DAYS[0]).chain_head
    assert bank.audit.verify(head).ok
    assert bank.audit.verify(earlier).ok
    with unguarded(bank.url) as connection:
        for table in TABLES:
            connection.exec_driver_sql(f"DELETE FROM {table} WHERE entry_id = 4")
    assert bank.audit.verify().ok
    assert not bank.audit.verify(head).ok
