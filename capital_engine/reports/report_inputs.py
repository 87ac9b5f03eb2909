"""All that a workbook is made from."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from capital_engine.calculation.daily_pnl.explained import ExplainedPnl
from capital_engine.calculation.setting_changes import flattened, in_words
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.calculation.trend import TrendDay
from capital_engine.domain.book import PositionRows
from capital_engine.domain.errors import Notice
from capital_engine.domain.instruments import Instruments
from capital_engine.domain.provenance import ExcludedRow, LoadedTable, LoadRecord


@dataclass(frozen=True, eq=False)
class ReportInputs:
    """A stored run, with the instruments, loads and audit-chain head that its reports cite."""

    run: StoredRun
    instruments: Instruments
    loads: tuple[LoadRecord, ...]
    excluded: tuple[tuple[str, ExcludedRow], ...]  # each with its file's name
    chain_head: str
    sensitivities: LoadedTable | None = None  # the loaded rows that FRTB used
    position_rows: PositionRows | None = None  # of a book with desks
    trend: tuple[TrendDay, ...] = ()  # the official runs known when this one was made, oldest first
    companies: Mapping[str, StoredRun | None] = field(default_factory=dict)  # of a group: their runs of its date
    pnl: ExplainedPnl | Notice | None = None  # a notice says why the day could not be explained


def settings_in_force(run: StoredRun) -> dict[str, str]:
    """By the key that `--set` takes, with those left to the rulebook filled in."""
    document, result = run.settings.model_dump(mode="json"), run.result
    document["rules"]["approaches"] = [each.approach for each in result.adequacy]
    for key, prescribed in run.rulebook.capital.model_dump().items():
        if key in document["rules"] and document["rules"][key] is None:
            document["rules"][key] = prescribed
    if model := result.internal_model:
        document["internal_model"] |= {"confidence": model.var.confidence, "holding_days": model.var.holding_days}
    else:
        del document["internal_model"]
    return {key: in_words(value) for key, value in flattened(document)}
