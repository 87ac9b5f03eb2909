"""Where the figures came from: the run, its warnings, files and settings, and the rows left out."""

from collections import Counter

import numpy as np

from capital_engine.domain.columns import texts
from capital_engine.reports.builder import WorkbookBuilder
from capital_engine.reports.excluded import RowsLeftOut, rows_left_out
from capital_engine.reports.listings import ListedColumn
from capital_engine.reports.page import WHOLE_ROW, Page
from capital_engine.reports.report_inputs import ReportInputs, settings_in_force
from capital_engine.reports.sheets.warnings import list_notices


def add_sheets(builder: WorkbookBuilder) -> None:
    page, inputs = builder.page("provenance"), builder.inputs
    say = page.say
    page.heading("the_run")
    for key, value in _facts(page, inputs):
        page.row().text(say(key)).text(value, span=WHOLE_ROW)
    page.note(say("how_to_check", run=inputs.run.record.run_id))

    list_notices(page, inputs.run)
    if inputs.excluded:
        left_out = rows_left_out(inputs.excluded, inputs.run.record.entity, builder.settings.entities, say)
        page.heading("left_out" if left_out.rows else "excluded.title")
        for (name, reason), count in Counter((name, row.reason) for name, row in left_out.rows).items():
            page.row().text(name).text(say.term(reason), span=4).show(count, "count")
        if left_out.whose:
            page.note(left_out.whose)
        _excluded_rows(builder, left_out)

    page.heading("settings")
    for key, value in settings_in_force(inputs.run).items():
        page.row().text(key).text(value, span=WHOLE_ROW)

    page.heading("files")
    page.header(["file", "kind", "loaded"], ["load", "rows", "rows_left_out"])
    for load in inputs.loads:
        row = page.row("plain").text(load.file_name, say.term(load.kind), f"{load.actor}, {load.recorded_at}")
        row.show(load.load_id, "id").show(load.rows_loaded, "count").show(load.rows_excluded, "count")
        page.row("line", "note").text("SHA-256", style="right").text(load.sha256, span=WHOLE_ROW)


def _facts(page: Page, inputs: ReportInputs) -> list[tuple[str, str]]:
    run, record = inputs.run, inputs.run.record
    related = {"supersedes": record.supersedes, "superseded_by": record.superseded_by}
    return [
        ("run", str(record.run_id)),
        ("standing", page.say.term(record.status)),
        *((key, str(other)) for key, other in related.items() if other),
        *(("out_of_date", reason) for reason in record.out_of_date_because),
        ("valuation_date", str(record.date)),
        ("book_date", str(run.result.book_date)),
        *([("capital_date", str(run.result.capital.date))] if run.result.capital else []),
        ("run_by", f"{record.actor}, {record.recorded_at}"),
        *([("reason", record.reason)] if record.reason else []),
        *(
            ("approved_by", ", ".join(filter(None, (each.actor, each.recorded_at, each.note))))
            for each in record.approvals
        ),
        ("rulebook", f"{run.rulebook.name}: {run.rulebook.follows}"),
        ("version", record.engine_version),
        ("fingerprint", record.fingerprint),
        ("chain_head", inputs.chain_head),
    ]


def _excluded_rows(builder: WorkbookBuilder, left_out: RowsLeftOut) -> None:
    excluded = left_out.rows
    columns = [
        ListedColumn("file", texts([name for name, _ in excluded])),
        ListedColumn("file_row", np.array([row.file_row for _, row in excluded]), "id"),
        ListedColumn("reason", texts([builder.labels.term(row.reason) for _, row in excluded])),
        ListedColumn("content", texts([row.content for _, row in excluded])),
    ]
    builder.listing("excluded", columns, left_out.whose)
