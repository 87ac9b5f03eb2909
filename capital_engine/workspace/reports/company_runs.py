"""The runs that a group's reports set beside its own."""

from dataclasses import replace

from capital_engine.calculation.stored_run import StoredRun
from capital_engine.domain.provenance import RunRecord
from capital_engine.store.connecting.database import Connection
from capital_engine.store.inputs import loads
from capital_engine.store.results import runs
from capital_engine.store.results.result_tables import read_outline


def company_runs(connection: Connection, group: StoredRun) -> dict[str, StoredRun | None]:
    """In outline, each declared company's official run of the group's date. A company's own run has none beside it."""
    names = () if group.record.entity else group.settings.entities
    records = {name: runs.official_run(connection, group.record.date, name) for name in names}
    return {name: outline_of(connection, record) if record else None for name, record in records.items()}


def outline_of(connection: Connection, record: RunRecord) -> StoredRun:
    """A run with its totals and warnings, but with its tables of positions left empty."""
    result = replace(read_outline(connection, record.entry_id), notices=loads.read_notices(connection, record.entry_id))
    return StoredRun(record, result, *runs.read_rules(connection, record))
