"""Checking the views and triggers against what the migrations made. The chain covers rows, and not these."""

import re
from collections.abc import Iterator
from typing import Any

import sqlalchemy as sa

from capital_engine.store import schema
from capital_engine.store.chain.findings import Finding
from capital_engine.store.upgrading.definitions import Definitions, expected_definitions, one_line

Triggers = dict[tuple[str, str], str]  # by table and name

_SAYS = {"deleted": "is gone", "changed": "is not as the engine made it", "inserted": "is not the engine's"}
_PLANS_TRIED = 3  # a writer or an ANALYZE can alter a plan between two looks
_POSTGRESQL_TRIGGERS = """
    SELECT relname, tgname, CASE WHEN tgenabled IN ('O', 'A') THEN pg_get_triggerdef(t.oid, true) ELSE 'disabled' END
    FROM pg_trigger t JOIN pg_class c ON c.oid = tgrelid WHERE NOT tgisinternal AND pg_table_is_visible(c.oid)
    UNION ALL
    SELECT relname, rulename, 'a rule, which can do what a trigger does'
    FROM pg_rewrite JOIN pg_class c ON c.oid = ev_class WHERE rulename <> '_RETURN' AND pg_table_is_visible(c.oid)"""


def check_guards(connection: sa.Connection) -> tuple[list[Finding], tuple[str, ...]]:
    """What differs; and the tables where the database might no longer refuse UPDATE and DELETE."""
    expected = expected_definitions(connection.dialect.name)
    functions = list(_check_functions(connection, expected))
    triggers = list(_check_triggers(_stored_triggers(connection), expected))
    unguarded = set(schema.metadata.tables) - {table for table, _ in expected.triggers}
    unguarded |= {finding.table for finding in triggers if finding.problem != "inserted"}
    for function in functions:
        unguarded |= {table for (table, _), sql in expected.triggers.items() if function.table in _words(sql)}
    return [*_check_views(connection, expected), *functions, *triggers], tuple(sorted(unguarded))


def _finding(subject: str, place: str, name: str, problem: str) -> Finding:
    what = f"the {subject}" if name == place else f"the {subject} {name}"
    return Finding(place, None, problem, f"{place}: {what} {_SAYS[problem]}", subject)


def _stored_triggers(connection: sa.Connection) -> Triggers:
    in_sqlite = "SELECT lower(tbl_name), name, sql FROM sqlite_master WHERE type = 'trigger'"
    query = in_sqlite if connection.dialect.name == "sqlite" else _POSTGRESQL_TRIGGERS
    return {(table, name): sql for table, name, sql in connection.exec_driver_sql(query)}


def _check_triggers(stored: Triggers, expected: Definitions) -> Iterator[Finding]:
    for key, sql in expected.triggers.items():
        if key not in stored:
            yield _finding("trigger", *key, "deleted")
        elif _trigger_form(stored[key]) != _trigger_form(sql):
            yield _finding("trigger", *key, "changed")
    for table, name in sorted(stored.keys() - expected.triggers.keys()):
        if table in schema.metadata.tables or table in expected.views:
            yield _finding("trigger", table, name, "inserted")


def _trigger_form(sql: str) -> str:
    """PostgreSQL gives back the events in an order of its own."""
    event = "(?:INSERT|UPDATE|DELETE|TRUNCATE)"
    return re.sub(f"{event}(?: OR {event})+", lambda events: " OR ".join(sorted(events[0].split(" OR "))), _bare(sql))


def _check_functions(connection: sa.Connection, expected: Definitions) -> Iterator[Finding]:
    query = sa.text("SELECT prosrc FROM pg_proc WHERE proname = :name AND pg_function_is_visible(oid)")
    for name, sql in expected.functions.items():
        bodies = [one_line(body) for body in connection.scalars(query, {"name": name})]
        if not bodies:
            yield _finding("function", name, name, "deleted")
        elif bodies != [one_line(sql.split("$$")[1])]:
            yield _finding("function", name, name, "changed")


def _check_views(connection: sa.Connection, expected: Definitions) -> Iterator[Finding]:
    present = sa.inspect(connection).get_view_names()
    is_unchanged = _has_same_text if connection.dialect.name == "sqlite" else _has_same_plan
    for name, sql in expected.views.items():
        if name not in present:
            yield _finding("view", name, name, "deleted")
        elif not is_unchanged(connection, name, sql):
            yield _finding("view", name, name, "changed")


def _has_same_text(connection: sa.Connection, name: str, sql: str) -> bool:
    return _bare(sa.inspect(connection).get_view_definition(name)) == _bare(sql)


def _has_same_plan(connection: sa.Connection, name: str, sql: str) -> bool:
    """PostgreSQL keeps no view's text, and a reader may not make a twin to compare. But it will plan both queries."""
    query = re.split(r"\sAS\s", sql, maxsplit=1, flags=re.IGNORECASE)[1]
    try:
        with connection.begin_nested():
            plans = ((_plan(connection, name), _plan(connection, f"({query}) AS {name}")) for _ in range(_PLANS_TRIED))
            return any(stored == wanted for stored, wanted in plans)
    except sa.exc.ProgrammingError as error:
        if getattr(error.orig, "sqlstate", "") == "42501":  # no right to read it, which says nothing of the view
            raise
        return False  # it rests on a view that is gone or changed


def _plan(connection: sa.Connection, source: str) -> list[Any]:
    """The column names, then each step with all its expressions."""
    options = {"no_parameters": True}
    names = connection.exec_driver_sql(f"SELECT * FROM {source} LIMIT 0", execution_options=options).keys()
    steps = connection.exec_driver_sql(
        f"EXPLAIN (VERBOSE, COSTS OFF) SELECT * FROM {source}", execution_options=options
    )
    return [*names, *(step for step in steps.scalars() if not step.startswith("Query Identifier"))]


def _bare(sql: str) -> str:
    """Without the words that neither database keeps."""
    return one_line(sql).replace(" OR REPLACE ", " ", 1).replace(" IF NOT EXISTS ", " ", 1)


def _words(sql: str) -> list[str]:
    return re.findall(r"\w+", sql)
