"""All that a workbook is made from."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from capital_engine.calculation.stored_run import StoredRun
from capital_engine.domain.book import Instruments
from capital_engine.domain.provenance import ExcludedRow, LoadRecord


@dataclass(frozen=True, eq=False)
class Dossier:
    run: StoredRun
    instruments: Instruments
    loads: tuple[LoadRecord, ...]
    excluded: tuple[tuple[str, ExcludedRow], ...]  # each with its file's name
    chain_head: str


def settings_in_force(run: StoredRun) -> dict[str, str]:
    """By the key that `--set` takes, with those left to the rulebook filled in."""
    document, result = run.settings.model_dump(mode="json"), run.result
    document["rules"] |= {
        "approaches": [each.approach for each in result.adequacy],
        "minimum_car_pct": result.adequacy[0].minimum_car_pct,
    }
    if model := result.internal_model:
        document["internal_model"] |= {"confidence": model.var.confidence, "holding_days": model.var.holding_days}
    else:
        del document["internal_model"]
    return dict(_flattened(document, ""))


def _flattened(table: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        elif value is not None:
            yield prefix + key, value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
