"""What a list shows of each run. It reads no result's document, so a thousand runs are quick."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from capital_engine.calculation.adequacy import Adequacy
from capital_engine.calculation.leading_approach import leading
from capital_engine.domain.provenance import RunRecord
from capital_engine.domain.severity import BREACH, severity_of
from capital_engine.rules.rulebook import Rulebook
from capital_engine.store import schema
from capital_engine.store.chain.rows import records_by_entry
from capital_engine.store.connecting.database import Connection
from capital_engine.store.results.runs import read_rules


@dataclass(frozen=True, eq=False)
class ListedRun:
    record: RunRecord
    rulebook: Rulebook
    leading: Adequacy
    breaches: tuple[str, ...]  # their codes, each once


def listed_runs(connection: Connection, records: Sequence[RunRecord]) -> Iterator[ListedRun]:
    entries = [record.entry_id for record in records]
    runs, approaches, notices = (
        records_by_entry(connection, table, entries) for table in (schema.runs, schema.run_approaches, schema.notices)
    )
    rules = {}
    for record in records:
        [run] = runs[record.entry_id]
        if (documents := (run["settings_sha256"], run["rulebook_sha256"])) not in rules:
            rules[documents] = read_rules(connection, record)
        settings, rulebook = rules[documents]
        adequacy = (Adequacy(**each) for each in approaches[record.entry_id])
        codes = dict.fromkeys(each["code"] for each in notices[record.entry_id] if severity_of(each["code"]) == BREACH)
        first = leading(adequacy, settings.rules.official, rulebook.for_comparison_only)
        yield ListedRun(record, rulebook, first, tuple(codes))
