"""`audit explain --cell`: from a cell of a return to the figures that it is made of, and on to their inputs."""

import datetime as dt
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from capital_engine.calculation.stored_run import StoredRun
from capital_engine.catalogue.disclosure import made_from
from capital_engine.domain.errors import Notice, Refusal
from capital_engine.explanation.steps import Step
from capital_engine.explanation.tree import explain
from capital_engine.returns.definition import ALL, Cell, Return
from capital_engine.returns.evaluating import Evaluator
from capital_engine.returns.expressions import Marks
from capital_engine.returns.faults import Faults, nearest
from capital_engine.returns.filling import FilledTable, evaluator_of, fill, fill_only
from capital_engine.returns.reading import read_return
from capital_engine.store.connecting.database import Connection
from capital_engine.workspace.audit.explaining import Explanation, whole_sources
from capital_engine.workspace.config import read_document
from capital_engine.workspace.reports.archive import StoredRuns
from capital_engine.workspace.reports.returns import last_filled
from capital_engine.workspace.runs.run_summary import Run


@dataclass(frozen=True)
class CellExplanation(Explanation):
    warnings: tuple[Notice, ...] = ()


def explain_cell(
    connection: Connection,
    folder: Path,
    run: StoredRun,
    name: str | Path,
    cell_path: str,
    first: dt.date | None,
    top: int,
    depth: int,
) -> CellExplanation:
    """`cell_path` is `TABLE.SHEET.CELL`, as under `cells` in the return's JSON. Other runs are those official now."""
    definition, faults = read_return(name, folder)
    evaluator = evaluator_of(definition, run, first, StoredRuns(connection, read_document(folder).calendar))
    sheet, cell = _find(cell_path, evaluator, faults)
    traced = Evaluator(definition, evaluator.runs, evaluator.start)  # afresh, so its readings are this cell's alone
    traced.of_cell(cell, traced.sheet_of(sheet.table, sheet.member))
    value = sheet.values[cell]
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
    warnings = tuple(_if_changed(connection, definition, run))
    return CellExplanation(run.record.run_id, run.result.currency, steps, tuple(run.record.charges.values()), warnings)


def _find(cell_path: str, evaluator: Evaluator, faults: Faults) -> tuple[FilledTable, Cell]:
    """Only that cell is filled, so it needs nothing that only the others do, such as a period."""
    cells = [cell for table in evaluator.definition.tables for cell in table.cells.values()]
    paths, known = (cell_path, cell_path.removeprefix("cells.")), []
    for cell in cells:
        if cell_path.endswith(f".{cell.name}") and any(path.startswith(f"{cell.table.name}.") for path in paths):
            is_of_all_cells = isinstance(cell.expression, Marks)
            for sheet in fill(evaluator, faults).sheets if is_of_all_cells else fill_only(cell, evaluator, faults):
                if cell in sheet.values:
                    known.append(f"{cell.table.name}.{sheet.name}.{cell.name}")
                    if known[-1] in paths:
                        return sheet, cell
    others = {f"{cell.table.name}.{(cell.table.stated.each or '').upper() or ALL}.{cell.name}" for cell in cells}
    meant = nearest(cell_path, known or sorted(others.difference(paths)))
    raise Refusal("unknown_figure", f"The return has no cell {cell_path!r} in this run.{meant}")


def _if_changed(connection: Connection, definition: Return, run: StoredRun) -> Iterator[Notice]:
    entry_id, sha256 = last_filled(connection, definition, run.record) or (None, definition.sha256)
    if sha256 != definition.sha256:
        yield Notice(
            "return_changed",
            f"{definition.file.name} has changed since it was filled from run {run.record.run_id}. Entry {entry_id} "
            f"of the log has SHA-256 {sha256[:12]}, and it is now {definition.sha256[:12]}. This explains the cell "
            "as it is defined now, which may not be what was sent.",
        )


def _figures(traced: Evaluator, run: StoredRun, explained: Callable[[str], Step]) -> tuple[Step, ...]:
    """Those of the run itself are opened. Another run's are named, to be opened with that run's number."""
    steps = []
    for use in traced.readings.values():
        record, reading = use.record, use.reading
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
        steps.append(Step(label, value, parts, reading.path, unit=use.path.figure.unit))
    return tuple(steps)
