"""How much of each limit is used, by the bank and by each desk."""

from capital_engine.calculation.limits import AMBER, GREEN, RED, limits_in_scope, limits_not_checked
from capital_engine.reports.builder import WorkbookBuilder
from capital_engine.reports.formulas import traffic_light
from capital_engine.reports.headlines import limit_name
from capital_engine.reports.page import Shading

_STATUS = 6


def add_sheet(builder: WorkbookBuilder) -> None:
    uses, limits = builder.inputs.run.limits, builder.settings.limits
    desks = [each.desk for each in builder.result.desks]
    in_scope = limits_in_scope(builder.settings, builder.inputs.run.record.entity, desks)
    not_checked = limits_not_checked(builder.result, in_scope)
    if not uses and not not_checked:
        return
    page = builder.page("limits")
    say = page.say
    words = {status: say(status) for status in (GREEN, AMBER, RED)}
    page.gap()
    amber_from = page.row().text(say("amber_from"), span=2).input(limits.amber_pct / 100, "rate")
    header = page.header(["whose", "limited"], ["figure", "limit", "left", "use"], of_sheet=True)
    header.text(say("status"), style="centre")
    for use in uses:
        kind = "fine_amount" if use.key == "pv01" else "amount"
        row = page.row().text(say("bank") if use.desk is None else use.desk, limit_name(use.key, say))
        on_first_page = builder.names.get(use.key) if use.desk is None else None
        figure = row.formula(on_first_page.giving(use.figure)) if on_first_page else row.input(use.figure, kind)
        limit = row.input(use.limit, kind)
        row.formula(limit - figure, kind)
        row.formula((figure / limit).giving(use.use_pct / 100), "rate")
        row.word(traffic_light(figure, limit, amber_from, list(words.values()), words[use.status]))
    if uses:
        statuses = page.column(_STATUS, page.rows[-len(uses) :])
        page.shadings += [Shading(statuses, status, word) for status, word in words.items()]
    page.gap()
    if not_checked:
        page.note(say("not_checked", settings=", ".join(not_checked)), "caution")
    page.note(say("note"))
