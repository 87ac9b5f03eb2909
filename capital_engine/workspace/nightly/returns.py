"""The returns that a batch writes on a period's last open day."""

import datetime as dt
from collections.abc import Iterator, Sequence
from pathlib import Path

from capital_engine.domain.errors import Notice, Refusal
from capital_engine.returns.runs import ends_month
from capital_engine.workspace.context import Context
from capital_engine.workspace.nightly.batch_settings import MONTHS_IN, DueReturn
from capital_engine.workspace.nightly.calendar import Calendar
from capital_engine.workspace.reports.returns import RETURN, ReturnRequest, WrittenReturn, write_return


def write_returns_due(
    context: Context, date: dt.date, listed: Sequence[DueReturn], calendar: Calendar | None
) -> tuple[list[WrittenReturn], list[Notice]]:
    """The night's run is stored by now, so a return that cannot be written is only warned of."""
    from capital_engine.returns.reading import built_in_returns  # late, as in `write_return`

    written, notices = list[WrittenReturn](), list[Notice]()
    for due in listed:
        if context.entity not in (None, due.entity):
            continue
        name = due.name if due.name in built_in_returns() else context.folder / due.name
        if not (first := _first_day(due, date, calendar or Calendar())):
            notices += _if_unusable(context, due, name)
            continue
        try:
            with context.attempt(RETURN, date):
                written.append(write_return(context.of(due.entity), ReturnRequest(name, date, first=first)))
        except Refusal as refusal:
            notices.append(Notice("return_not_written", f"{due.name} is not written ({refusal.code}). {refusal}"))
        else:
            own = (each for each in written[-1].warnings if each.code.startswith(("return_", "template_", "run_not_")))
            notices += [Notice(each.code, f"{due.name}: {each.message}") for each in own]
    return written, notices


def _first_day(due: DueReturn, date: dt.date, calendar: Calendar) -> dt.date | None:
    """Of the period that ends on this date, if one does."""
    months = MONTHS_IN[due.every]
    is_due = date.month % months == 0 and ends_month(date, calendar.is_closed)
    return dt.date(date.year, date.month - months + 1, 1) if is_due else None


def _if_unusable(context: Context, due: DueReturn, name: str | Path) -> Iterator[Notice]:
    """Said every night, so that it can be mended before the return is due."""
    from capital_engine.returns.reading import built_in_returns, read_return

    try:
        context.of(due.entity).config()  # refuses a company that is not declared
        if due.name not in built_in_returns():
            read_return(name, context.folder, with_form=True)
    except Refusal as refusal:
        message = f"{due.name}, under [[batch.returns]], will be refused when it is due ({refusal.code}). {refusal}"
        yield Notice("return_unusable", message)
