"""What the workbook and the terminal both say of FRTB's internal models."""

from capital_engine.frtb_ima.desks.standing import AMBER, RED, DeskStanding
from capital_engine.frtb_ima.figures import ImaResult
from capital_engine.reports.labels import Labels


def provisional_because(ima: ImaResult, labels: Labels) -> list[str]:
    """The run's warning names each gap in the track record, so one reason stands for them here."""
    of_record = [labels("status.short_record")] if ima.standings.provisional_because else []
    return [*map(labels.term, ima.day.provisional_because), *of_record]


def treatments(ima: ImaResult, labels: Labels) -> dict[str, str]:
    """By approved desk: whether it is modelled, and if not, why."""
    # A desk of a company that is charged apart is in the book, with nothing in it.
    held = {each.desk for each in ima.day.desks if each.standardised or each.es != 0}
    return {each.desk: labels(f"ima_treatments.{_treatment(each, each.desk in held)}") for each in ima.standings.desks}


def _treatment(desk: DeskStanding, is_held: bool) -> str:
    if not desk.passes_backtest:
        return "fails_both" if desk.zone == RED else "fails_backtest"
    if not desk.eligible:
        return "fails_attribution"
    if not is_held:
        return "not_held"
    if desk.ks is None and desk.exceptions_99 is None and desk.exceptions_975 is None and desk.zone != AMBER:
        return "untested"
    return "surcharged" if desk.zone == AMBER else "modelled"
