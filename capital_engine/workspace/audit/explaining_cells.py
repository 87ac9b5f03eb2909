"""`audit explain --cell`: from a cell of a return to the figures that it is made of, and on to their inputs."""

import datetime as dt
from collections.abc import Callable
from functools import cache
from pathlib import Path

from capital_engine.calculation.stored_run import StoredRun
from capital_engine.catalogue.disclosure import made_from
from capital_engine.domain.errors import Refusal
from capital_engine.explanation.steps import Step
from capital_engine.explanation.tree import explain
from capital_engine.returns.definition import Cell
from capital_engine.returns.evaluating import Evaluator
from capital_engine.returns.faults import nearest
from capital_engine.returns.filling import FilledTable, evaluator_of, fill
from capital_engine.returns.reading import read_return
from capital_engine.store.connecting.database import Connection
from capital_engine.workspace.audit.explaining import Explanation, whole_sources
from capital_engine.workspace.config import read_document
from capital_engine.workspace.reports.archive import StoredRuns
from capital_engine.workspace.runs.run_summary import Run


def explain_cell(
    connection: Connection,
    folder: Path,
    run: StoredRun,
    name: str | Path,
    cell_path: str,
    first: dt.date | None,
    top: int,
    depth: int,
) -> Explanation:
    """`cell_path` is `TABLE.SHEET.CELL`, as under `cells` in the return's JSON. Other runs are those official now."""
    definition, faults = read_return(name, folder)
    evaluator = evaluator_of(definition, run, first, StoredRuns(connection, read_document(folder).calendar))
    sheet, cell = _find(cell_path, fill(evaluator, faults, with_checks=False).sheets)
    traced = Evaluator(definition, evaluator.runs, evaluator.start)  # afresh, so its readings are this cell's alone
    value = traced.of_cell(cell, traced.sheet_of(sheet.table, sheet.member))
    sources, as_json = cache(lambda: whole_sources(connection, run)), cache(Run(run, reused=True).to_json)
    parts = _figures(traced, run, lambda path: explain(run, sources(), None, path, top, as_json)[0])
    label, is_figure = f"{cell_path} = {cell.text}", isinstance(value, int | float)
    step = Step(
        label if is_figure else f"{label}: {'blank' if value is None else value}",
        value if isinstance(value, int | float) else None,
        parts,
        rule=f"{faults.file_name}, {faults.place(cell.keys)}; SHA-256 {definition.sha256[:12]}",
        unit=definition.units[cell],
    )
    steps = (step.to_depth(depth) if depth else step,)
    return Explanation(run.record.run_id, run.result.currency, steps, tuple(run.record.charges.values()))


def _find(cell_path: str, sheets: tuple[FilledTable, ...]) -> tuple[FilledTable, Cell]:
    known = {f"{sheet.table.name}.{sheet.name}.{cell.name}": (sheet, cell) for sheet in sheets for cell in sheet.values}
    found = known.get(cell_path) or known.get(cell_path.removeprefix("cells."))
    if found is None:
        raise Refusal("unknown_figure", f"The return has no cell {cell_path!r}.{nearest(cell_path, known)}")
    return found


def _figures(traced: Evaluator, run: StoredRun, explained: Callable[[str], Step]) -> tuple[Step, ...]:
    """Those of the run itself are opened. Another run's are named, to be opened with that run's number."""
    steps = []
    for record, path, reading in traced.readings.values():
        is_figure = isinstance(reading.value, int | float)
        label = f"{reading.path}, in run {record.run_id} of {record.date}"
        if reading.absent:
            label += f", which has no {reading.absent[0]} {reading.absent[1]}"
        elif not is_figure:
            label += f": {'no value' if reading.value is None else reading.value}"
        is_opened = record is run.record and is_figure and not reading.absent
        beneath = map(explained, made_from(reading.path, run) if is_opened else ())
        parts = tuple(step for step in beneath if step.parts or step.origin)
        value = reading.value if is_figure else None
        steps.append(Step(label, value, parts, reading.path, unit=path.figure.unit))
    return tuple(steps)
