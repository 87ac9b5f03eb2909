"""`report --out run.html`: a stored run as one page that needs no other file."""

from pathlib import Path

from capital_engine.pages.single_file import write_single_file
from capital_engine.reports.report_inputs import ReportInputs
from capital_engine.workspace.audit.explaining import POSITIONS_LISTED, explain_run
from capital_engine.workspace.context import Context


def write_page(context: Context, inputs: ReportInputs, path: Path, language: str, units: str) -> None:
    with context.database.reading() as connection:
        explanation = explain_run(connection, inputs.run, None, None, POSITIONS_LISTED)
    write_single_file(inputs, explanation.steps, path, language, units)
