"""Every other sheet, in groups: a link to it, and what it shows."""

from capital_engine.domain.settings import APPROACHES
from capital_engine.reports.builder import WorkbookBuilder
from capital_engine.reports.labels import template_file
from capital_engine.reports.listings import Listing


def add_sheet(builder: WorkbookBuilder) -> None:
    """To be called once all the others are gathered."""
    names: dict[str, list[str]] = {}
    for sheet in builder.sheets:
        names.setdefault(sheet.key, []).extend(sheet.sheet_names if isinstance(sheet, Listing) else [sheet.name])
    page = builder.page("contents")
    say = page.say
    if builder.is_brief:
        page.note(say("brief.note", run=builder.inputs.run.record.run_id))
    for group, keys in template_file("layouts.toml")["contents"].items():
        if group in APPROACHES and group not in builder.result.by_approach:
            continue
        if own := [(key, name) for key in keys for name in names.pop(key, ())]:
            page.note(say(f"approaches.{group}" if group in APPROACHES else group), "section")
        for key, name in own:
            page.row().link(name).text(say(f"shows.{key}"))
