"""`report --out run.html`: a stored run as one page that needs no other file."""

from pathlib import Path

from capital_engine.calculation.stored_run import StoredRun
from capital_engine.domain.errors import Notice, Refusal
from capital_engine.pages.single_file import Movement, write_single_file
from capital_engine.reports.report_inputs import ReportInputs
from capital_engine.store.chain.damage import DamagedData
from capital_engine.store.connecting.database import StorageFailure
from capital_engine.workspace.audit.differences import diff_runs
from capital_engine.workspace.audit.explaining import POSITIONS_LISTED, explain_run
from capital_engine.workspace.context import Context


def write_page(context: Context, inputs: ReportInputs, path: Path, language: str, units: str) -> None:
    with context.database.reading() as connection:
        explanation = explain_run(connection, inputs.run, None, None, POSITIONS_LISTED)
    write_single_file(inputs, explanation.steps, _movement(context, inputs.run), path, language, units)


def _movement(context: Context, run: StoredRun) -> Movement | None:
    if (previous := run.result.previous) is None:
        return None
    try:
        found = diff_runs(context.database, previous.run_id, run.record.run_id, top=1)
    except (DamagedData, StorageFailure):
        raise
    except Refusal as refusal:
        return Movement(run, {}, [Notice("cause_not_separable", str(refusal))])
    return Movement(found.before, found.charges, found.warnings)
