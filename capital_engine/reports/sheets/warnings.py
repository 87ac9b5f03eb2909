"""A run's breaches, warnings and information: part of Provenance, or a sheet of the brief workbook."""

from capital_engine.calculation.stored_run import StoredRun
from capital_engine.domain.severity import BREACH, gravest_first, severity_of
from capital_engine.reports.builder import WorkbookBuilder
from capital_engine.reports.left_out import accepted, set_aside_line
from capital_engine.reports.page import WHOLE_ROW, Page


def add_sheet(builder: WorkbookBuilder) -> None:
    if builder.result.notices:
        list_notices(builder.page("notices"), builder.inputs.run)


def list_notices(page: Page, run: StoredRun) -> None:
    say, notices = page.say, gravest_first(run.result.notices)
    for severity in dict.fromkeys(severity_of(notice.code) for notice in notices):
        page.heading(f"notices.{severity}")
        for notice in (each for each in notices if severity_of(each.code) == severity):
            row = page.row().text(say.warning(notice.code), style="breach" if severity == BREACH else "plain")
            row.text(f"{notice.message} [{notice.code}]", span=WHOLE_ROW)
            if by := run.acknowledgements.covering(notice):
                page.row("line", "note").blank().text(accepted(by, say), span=WHOLE_ROW)
    if notices:
        page.note(say("notices.note", currency=run.result.currency))
    if run.result.incomplete:
        page.heading("warnings.rows_set_aside")
        for faulty in run.result.set_aside:
            page.note(set_aside_line(faulty, say), "line")
