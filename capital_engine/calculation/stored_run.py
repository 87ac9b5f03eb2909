"""A result with the record and rules that go with it: what the store gives, and reports take."""

from dataclasses import dataclass

from capital_engine.calculation.result import RunResult
from capital_engine.domain.provenance import RunRecord
from capital_engine.domain.settings import Settings
from capital_engine.rules.rulebook import Rulebook


@dataclass(frozen=True, eq=False)
class StoredRun:
    record: RunRecord
    result: RunResult
    settings: Settings
    rulebook: Rulebook
