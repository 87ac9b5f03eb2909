"""The returns that a batch writes on a period's last open day."""

import datetime as dt
from collections.abc import Iterator, Sequence

from capital_engine.domain.errors import Notice, Refusal
from capital_engine.returns.reading import built_in_returns
from capital_engine.returns.runs import ends_month
from capital_engine.workspace.context import Context
from capital_engine.workspace.nightly.batch_settings import MONTHS_IN, DueReturn
from capital_engine.workspace.nightly.calendar import Calendar
from capital_engine.workspace.reports.returns import RETURN, ReturnRequest, WrittenReturn, write_return


def write_returns_due(
    context: Context, date: dt.date, listed: Sequence[DueReturn], calendar: Calendar | None
) -> tuple[list[WrittenReturn], list[Notice]]:
    """The night's run is stored by now, so a return that cannot be written is only warned of."""
    written, notices = [], []
    for due, first in _due(date, listed, calendar or Calendar()):
        if context.entity not in (None, due.entity):
            continue
        name = due.name if due.name in built_in_returns() else context.folder / due.name
        try:
            with context.attempt(RETURN, date):
                written.append(write_return(context.of(due.entity), ReturnRequest(name, date, first=first)))
        except Refusal as refusal:
            notices.append(Notice("return_not_written", f"{due.name} is not written ({refusal.code}). {refusal}"))
        else:
            own = (each for each in written[-1].warnings if each.code.startswith(("return_", "template_", "run_not_")))
            notices += [Notice(each.code, f"{due.name}: {each.message}") for each in own]
    return written, notices


def _due(date: dt.date, listed: Sequence[DueReturn], calendar: Calendar) -> Iterator[tuple[DueReturn, dt.date]]:
    """Each with the first day of its period."""
    for due in listed:
        months = MONTHS_IN[due.every]
        if date.month % months == 0 and ends_month(date, calendar.is_closed):
            yield due, dt.date(date.year, date.month - months + 1, 1)
