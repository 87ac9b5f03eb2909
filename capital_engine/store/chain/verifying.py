"""Checking every stored row against the chain, and naming those that differ."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import sqlalchemy as sa
from sqlalchemy.engine import ObjectKind

from capital_engine.domain.errors import count_of, name_some
from capital_engine.store import schema
from capital_engine.store.chain.column_hashing import VERSIONS, empty_seal
from capital_engine.store.chain.fetching import Row, select
from capital_engine.store.chain.findings import Finding
from capital_engine.store.chain.hashing import CHECK_TYPE, GENESIS, SealRow, hash_of, hash_of_seals
from capital_engine.store.upgrading.guards import check_guards


@dataclass(frozen=True)
class HeadFound:
    """Where in the chain a hash that was kept elsewhere stands. It proves nothing about later entries."""

    hash: str
    entry_id: int  # 0 for the zeros that every chain starts from
    recorded_at: str | None
    later_entries: int


@dataclass(frozen=True)
class Verification:
    entries: int
    rows: int
    head: str
    findings: tuple[Finding, ...]
    unguarded_tables: tuple[str, ...]  # where the database would no longer refuse UPDATE and DELETE
    head_found: HeadFound | None = None

    @property
    def is_intact(self) -> bool:
        return not self.findings


def verify(connection: sa.Connection, known_head: str | None = None) -> Verification:
    """`known_head` is a hash kept outside the database. It must still be somewhere in the chain."""
    if connection.dialect.name == "sqlite":  # so that damaged text is a finding, not an error
        connection.connection.driver_connection.text_factory = lambda raw: raw.decode(errors="replace")  # type: ignore[union-attr]
    columns = _stored_columns(connection)
    if damaged := list(_check_tables(columns)):
        return Verification(0, 0, GENESIS, tuple(damaged), ())
    log = [row for batch in select(connection, schema.audit_log, schema.audit_log.c.keys()) for row in batch]
    findings = list(_check_log(log))
    head_found = _find_head(log, known_head) if known_head else None
    if known_head and not head_found:
        message = (
            f"audit_log: no entry has the hash {known_head}, so the chain was cut short or rewritten, "
            "or is another database's"
        )
        findings.append(Finding("audit_log", None, "unlinked", message))

    sealed: defaultdict[str, set[object]] = defaultdict(set)
    named: defaultdict[str, dict[object, str]] = defaultdict(dict)
    altered, unguarded = check_guards(connection)
    false_views = {finding.table for finding in altered if finding.subject == "view"}
    checked = 0
    for entry in log:
        seals = [
            SealRow(*row)
            for batch in select(connection, schema.seals, schema.seals.c.keys(), f"entry_id = {int(entry[0])}")
            for row in batch
        ]
        if not all(map(_can_be_hashed, seals)) or hash_of_seals(seals) != entry[-3]:
            findings.append(
                Finding(
                    "seals", entry[0], "changed", f"seals: a row of entry {entry[0]} was changed, deleted or inserted"
                )
            )
            for name in schema.SEALED:  # its rows cannot be judged, and should not be called inserted
                sealed[name].add(entry[0])
            seals = []
        sealed["seals"].add(entry[0])
        for seal in seals:
            sealed[seal.table_name].add(entry[0])
            named[seal.table_name][entry[0]] = str(seal.column_names)
            if seal.table_name not in false_views:  # which are findings already, and may not even answer
                findings += _check_rows(connection, seal)
                checked += seal.row_count
    for table in (schema.seals, *schema.SEALED.values()):
        findings += _unsealed_rows(connection, table, sealed[table.name], {entry[0] for entry in log})
    for table in (schema.audit_log, schema.seals):
        named[table.name] = {entry[0]: ",".join(table.c.keys()) for entry in log}
    for table in (schema.audit_log, schema.seals, *schema.SEALED.values()):
        findings += _unsealed_values(connection, table, columns[_stored(table).name], named[table.name])
    head = str(log[-1][-1]) if log else GENESIS
    return Verification(len(log), checked, head, (*findings, *altered), unguarded, head_found)


def _can_be_hashed(seal: SealRow) -> bool:
    has_bytes = isinstance(seal.row_checks, bytes) and isinstance(seal.column_hashes, bytes | None)
    return has_bytes and isinstance(seal.table_name, str)


def _stored(table: sa.Table) -> sa.Table:
    """Itself; or a view's own rows. The rest of what a view shows is under the seals of other tables too."""
    return schema.IN_FULL.get(table.name, table)


def _find_head(log: list[Row], known_head: str) -> HeadFound | None:
    if known_head == GENESIS:
        return HeadFound(known_head, 0, None, len(log))
    for place, entry in enumerate(log, start=1):
        if entry[-1] == known_head:
            return HeadFound(known_head, entry[0], str(entry[1]), len(log) - place)
    return None


def _stored_columns(connection: sa.Connection) -> dict[str, list[str]]:
    """By each of the engine's tables that is there, even as a view."""
    found = sa.inspect(connection).get_multi_columns(filter_names=list(schema.metadata.tables), kind=ObjectKind.ANY)
    return {table: [column["name"] for column in columns] for (_, table), columns in found.items()}


def _check_tables(columns: dict[str, list[str]]) -> Iterator[Finding]:
    for name, table in schema.metadata.tables.items():
        if name not in columns:
            yield Finding(name, None, "deleted", f"{name}: the table is gone")
        elif lost := set(table.c.keys()) - set(columns[name]):
            yield Finding(name, None, "deleted", f"{name}: the column {name_some(sorted(lost))} is gone")


def _check_log(log: list[Row]) -> Iterator[Finding]:
    last_id, last_hash, last_is_sound = 0, GENESIS, True
    for entry in log:
        entry_id, previous_hash, own_hash = entry[0], entry[-2], entry[-1]
        is_sound = hash_of([entry[:-1]]) == own_hash
        if not is_sound:
            yield Finding("audit_log", entry_id, "changed", f"audit_log: entry {entry_id} was changed or inserted")
        elif entry_id > last_id + 1:
            gone = (
                f"entry {last_id + 1} was"
                if entry_id == last_id + 2
                else f"entries {last_id + 1} to {entry_id - 1} were"
            )
            yield Finding("audit_log", last_id + 1, "deleted", f"audit_log: {gone} deleted")
        elif previous_hash != last_hash and last_is_sound:
            yield Finding(
                "audit_log",
                entry_id,
                "unlinked",
                f"audit_log: entry {entry_id} does not follow entry {last_id}; one was rewritten",
            )
        last_id, last_hash, last_is_sound = entry_id, own_hash, is_sound


def _check_rows(connection: sa.Connection, stored: SealRow) -> Iterator[Finding]:
    entry_id, name, column_names, count, sha256, checks, version, column_hashes = stored
    table, names = schema.SEALED.get(name), str(column_names).split(",")
    if table is None or not set(names) <= set(table.c.keys()) or version not in VERSIONS:
        message = f"seals: entry {entry_id} names a table, column or version that does not exist"
        yield Finding("seals", entry_id, "changed", message)
        return
    where = f"entry_id = {int(entry_id)}"
    seal = empty_seal(version, len(names), with_checks=False)
    for batch in select(connection, table, names, where):
        seal.add(batch)
    if (seal.sha256, seal.column_hashes) == (sha256, column_hashes):
        return
    seal, lines = empty_seal(version, len(names)), []
    for batch in select(connection, table, names, where):
        seal.add(batch)
        lines += [row[1] for row in batch]
    expected = dict(enumerate(np.frombuffer(checks, CHECK_TYPE).tolist()))
    found = dict(zip(lines, np.frombuffer(seal.checks, CHECK_TYPE).tolist(), strict=True))
    times = Counter(lines)  # a view has no key to keep a line from coming twice
    by_problem = {
        "changed": [line for line, check in found.items() if expected.get(line, check) != check and times[line] == 1],
        "deleted": [line for line in range(count) if line not in found],
        "inserted": [line for line in found if line not in expected or times[line] > 1],
    }
    for problem, those in by_problem.items():
        if those:
            yield Finding(name, entry_id, problem, f"{name}: entry {entry_id}, line {name_some(those)}: {problem}")
    if not any(by_problem.values()):  # the short checks can be matched, by luck or on purpose; the SHA-256 cannot
        yield Finding(name, entry_id, "changed", f"{name}: entry {entry_id}: one of its {count:,} rows was changed")


def _unsealed_rows(
    connection: sa.Connection, table: sa.Table, sealed: set[object], logged: set[object]
) -> Iterator[Finding]:
    first_key, second_key = _stored(table).primary_key.columns
    query = sa.select(first_key, sa.func.min(second_key), sa.func.count()).group_by(first_key)
    for entry_id, first, count in connection.execute(query):
        if entry_id not in sealed:
            cause = "inserted" if entry_id in logged else "inserted, or their entry of audit_log was deleted"
            message = f"{table.name}: entry {entry_id}, {count:,} from {second_key.name} {first}: {cause}"
            yield Finding(table.name, entry_id if isinstance(entry_id, int) else None, "inserted", message)


def _unsealed_values(
    connection: sa.Connection, table: sa.Table, columns: list[str], named: dict[object, str]
) -> Iterator[Finding]:
    """A column that an entry's seal does not name came later, so the entry's rows have nothing in it."""
    names_in = {listed: set(listed.split(",")) for listed in set(named.values())}
    for column in columns:
        if all(column in names for names in names_in.values()):
            continue
        key = _stored(table).c.entry_id
        filled = sa.select(key, sa.func.count()).where(sa.column(column).is_not(None))
        for entry_id, count in connection.execute(filled.group_by(key).order_by(key)):
            if entry_id in named and column not in names_in[named[entry_id]]:
                message = f"{table.name}: entry {entry_id}, {column} of {count_of(count, 'row')}: changed from null"
                yield Finding(table.name, entry_id, "changed", message)
