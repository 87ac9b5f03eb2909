"""The comparison workbook: its sheets put together and written."""

import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from capital_engine.reports.builder import ChargeCells, WorkbookBuilder
from capital_engine.reports.labels import Labels
from capital_engine.reports.listings import Listing, write_listing
from capital_engine.reports.report_inputs import ReportInputs
from capital_engine.reports.saving import replacing
from capital_engine.reports.sheets import (
    allocation,
    capital_disclosure,
    companies,
    comparison,
    contents,
    daily_pnl,
    desks,
    disclosure,
    frtb,
    internal_model,
    limits,
    options,
    positions,
    provenance,
    standardised,
    stress,
    trend,
    warnings,
)
from capital_engine.reports.sheets.ima import charge as ima_charge
from capital_engine.reports.sheets.ima import savings
from capital_engine.reports.stamp import BRIEF
from capital_engine.reports.styles import Formats
from capital_engine.reports.typesetting import typeset
from capital_engine.reports.units import Units

# An approach that is not here has its parts on the first page alone.
_SHEETS_OF: dict[str, Callable[[WorkbookBuilder, Any], ChargeCells]] = {
    "standardised": standardised.add_sheets,
    "internal_model": internal_model.add_sheets,
    "frtb": frtb.add_sheets,
    "frtb_ima": ima_charge.add_sheets,
}


def write_workbook(inputs: ReportInputs, path: Path, language: str, units: str, is_brief: bool = False) -> None:
    """Writes a run's workbook to `path`. `units` is the scale that amounts are shown in, or `auto`."""
    labels = Labels.under(inputs.run.rulebook, language)
    builder = WorkbookBuilder(inputs, labels, Units.for_result(inputs.run.result, units), is_brief=is_brief)
    (_gather_brief if is_brief else _gather_full)(builder)
    contents.add_sheet(builder)
    with replacing(path) as partial, tempfile.TemporaryDirectory() as scratch:
        workbook = Workbook(partial, {"constant_memory": True, "tmpdir": scratch, "use_zip64": True})
        _lay_out(workbook, builder)
        try:
            workbook.close()
        except FileCreateError as error:
            raise error.args[0] from None


def _gather_full(builder: WorkbookBuilder) -> None:
    """A sheet is made after those that its formulas refer to. layouts.toml gives the order they are shown in."""
    result = builder.result
    with builder.of_the_rest():
        cells = {name: add(builder, own) for name, add in _SHEETS_OF.items() if (own := result.by_approach.get(name))}
    parts = {name: cells.get(name, {}) for name in result.by_approach}
    rwa_multiplier = comparison.add_sheet(builder, parts)
    _add_management_sheets(builder)
    if builder.rulebook.simplified_ladder:
        capital_disclosure.add_sheet(builder, parts)
    else:
        disclosure.add_sheet(builder, parts, rwa_multiplier)
    if result.desks and result.allocation:
        allocation.add_sheet(builder, result.allocation)
    if result.stress:
        stress.add_parts(builder, result.stress)
    positions.add_sheets(builder)
    options.add_sheet(builder)
    provenance.add_sheets(builder)


def _gather_brief(builder: WorkbookBuilder) -> None:
    """No approach has its sheets, so the parts of each charge are stored inputs on the first page."""
    comparison.add_sheet(builder, {name: {} for name in builder.result.by_approach})
    _add_management_sheets(builder)
    if ima := builder.result.frtb_ima:
        with builder.of_the_rest():
            savings.add_sheet(builder, ima)
    warnings.add_sheet(builder)


def _add_management_sheets(builder: WorkbookBuilder) -> None:
    """Their formulas refer only to the first page and to one another, and none has a row for every position."""
    result = builder.result
    companies.add_sheet(builder)
    if result.desks:
        desks.add_sheet(builder)
    if result.stress:
        stress.add_sheets(builder, result.stress)
    if builder.inputs.pnl:
        daily_pnl.add_sheet(builder, builder.inputs.pnl)
    limits.add_sheet(builder)
    trend.add_sheets(builder)


def _lay_out(workbook: Any, builder: WorkbookBuilder) -> None:
    formats, record = Formats(workbook, builder.units, builder.labels), builder.inputs.run.record
    footer_key = "brief.footer" if builder.is_brief else "common.footer"
    footer = builder.labels(footer_key, run=record.run_id, date=record.date, head=builder.inputs.chain_head)
    order = list(formats.layouts["sheets"])
    for sheet in sorted(builder.sheets, key=lambda sheet: order.index(sheet.key)):
        if isinstance(sheet, Listing):
            write_listing(workbook, sheet, formats, footer)
        else:
            typeset(workbook, workbook.add_worksheet(sheet.name), sheet, formats, footer)
    for name, cell in builder.names.items():
        workbook.define_name(name, "=" + re.sub(r"!([A-Z]+)(\d+)$", r"!$\1$\2", cell.text))
    workbook.set_properties(
        {"title": builder.labels("comparison.title"), "comments": footer, "keywords": BRIEF if builder.is_brief else ""}
    )
