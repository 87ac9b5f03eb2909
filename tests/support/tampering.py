"""What someone with an administrator's rights could do to a test's own database."""

import re
from contextlib import contextmanager

from capital_engine.store import schema
from capital_engine.store.chain import column_hashing, fetching, hashing, rows
from capital_engine.store.upgrading.definitions import expected_definitions
from tests.support.banks import connected, remove_guards

NO_LONGER_WRITTEN = (
    "load_words",
    "load_desks",
    "run_loads",
    "run_explanations",
    "run_explanation_steps",
    "run_options",
    "run_option_flows",
)


@contextmanager
def unguarded(url, tables=schema.metadata.tables):
    """A connection on which no trigger of those tables fires. They are all in place afterwards."""
    with connected(url) as connection:
        if connection.dialect.name == "postgresql":
            connection.exec_driver_sql("SET LOCAL session_replication_role = replica")
            yield connection
            return
        remove_guards(connection, tables)
        yield connection
        for (table, _), statement in expected_definitions(connection.dialect.name).triggers.items():
            if table in tables:
                connection.exec_driver_sql(statement)


@contextmanager
def edited(url, *edits):
    """Edit, and afterwards put back. An edit is SQL, or a function of a connection. Later entries are left alone."""
    tables = _tables_edited(edits)
    with unguarded(url, tables) as connection:
        before = _contents(connection, tables)
        for edit in edits:
            edit(connection) if callable(edit) else connection.exec_driver_sql(edit)
        after = _contents(connection, tables)
    assert after != before
    yield
    with unguarded(url, tables) as connection:
        for table in tables.values():
            for row in after[table] - before[table]:
                key = [column == row[table.c.keys().index(column.name)] for column in table.primary_key]
                connection.execute(table.delete().where(*key))
            if lost := before[table] - after[table]:
                rows.insert(connection, table, list(lost))


def seal_of_what_is_there(connection, table_name, entry_id):
    """In the version, and over the columns, of the stored seal."""
    query = f"SELECT column_names, version FROM seals WHERE entry_id = {entry_id} AND table_name = '{table_name}'"
    listed, version = connection.exec_driver_sql(query).one()
    names = listed.split(",")
    seal = column_hashing.empty_seal(version, len(names))
    for batch in fetching.select(connection, schema.SEALED[table_name], names, f"entry_id = {entry_id}"):
        seal.add(batch)
    return seal


def reseal(connection, table_name, entry_id):
    """Make the row of `seals` match what the entry now has in that table."""
    seal = seal_of_what_is_there(connection, table_name, entry_id)
    its = (schema.seals.c.entry_id == entry_id, schema.seals.c.table_name == table_name)
    values = {"sha256": seal.sha256, "column_hashes": seal.column_hashes}
    values |= {"row_count": len(seal.checks) // 2, "row_checks": bytes(seal.checks)}
    connection.execute(schema.seals.update().where(*its).values(values))


def rehash(connection, entry_id, *, own_hash=True):
    """Make the entry match its seals and follow the one before it."""
    update = schema.audit_log.update().where(schema.audit_log.c.entry_id == entry_id)
    [previous] = _rows(connection, schema.audit_log, entry_id - 1)
    seals_sha256 = hashing.hash_of_seals(_rows(connection, schema.seals, entry_id))
    connection.execute(update.values(seals_sha256=seals_sha256, previous_hash=previous[-1]))
    if own_hash:
        [entry] = _rows(connection, schema.audit_log, entry_id)
        connection.execute(update.values(hash=hashing.hash_of([entry[:-1]])))


def _rows(connection, table, entry_id):
    return [row for batch in fetching.select_entries(connection, table, [entry_id]) for row in batch]


def _tables_edited(edits):
    """A function may edit any."""
    words = set(re.findall(r"\w+", " ".join(edits))) if not any(map(callable, edits)) else schema.metadata.tables
    return {name: table for name, table in schema.metadata.tables.items() if name in words}


def _contents(connection, tables):
    return {
        table: {row for batch in fetching.select(connection, table, table.c.keys()) for row in batch}
        for table in tables.values()
    }
