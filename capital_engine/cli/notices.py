"""Warnings on standard error: breaches first, and those of the night before in one line."""

from collections.abc import Iterable
from itertools import chain
from typing import TYPE_CHECKING

from capital_engine.cli.terminal import tell, tells_a_person
from capital_engine.domain.acknowledgements import Acknowledgement
from capital_engine.domain.errors import Notice
from capital_engine.domain.severity import BREACH, INFO, WARNING, gravest_first, severity_of

if TYPE_CHECKING:
    from capital_engine.workspace.runs.run_summary import Run

_ON_A_TERMINAL = {BREACH: "BREACH ({}): ", WARNING: "Warning ({}): ", INFO: "Note ({}): "}
# Programs look for `Warning (code): `, which every release has written whatever the severity.
_IN_A_LOG = {BREACH: "Warning ({}): BREACH. ", WARNING: "Warning ({}): ", INFO: "Warning ({}): INFO. "}


def tell_warnings(notices: Iterable[Notice], run: "Run | None" = None) -> None:
    """With a `run`, the warnings that it repeats are folded, as are those that have been acknowledged."""
    notices = gravest_first(notices)
    acknowledged = run.stored.acknowledgements.acknowledged(notices) if run else {}
    repeated = [notice for notice in run.repeated_warnings if notice not in acknowledged] if run else []
    openings, said = (_ON_A_TERMINAL, "Said") if tells_a_person() else (_IN_A_LOG, "Warned of")
    for notice in notices:
        if notice not in repeated and notice not in acknowledged:
            severity = severity_of(notice.code)
            tell(openings[severity].format(notice.code) + notice.message, alarming=severity == BREACH)
    if run and repeated and (previous := run.stored.result.previous):
        codes = ", ".join(dict.fromkeys(notice.code for notice in gravest_first(repeated)))
        tell(f"{said} on {previous.date} too: {codes}. `audit show {run.run_id}` gives each in full.")
    for each in dict.fromkeys(chain(*acknowledged.values())):
        tell(acknowledged_line(each))


def acknowledged_line(accepted: Acknowledgement) -> str:
    about = f" for {accepted.about}" if accepted.about else ""
    return f"Acknowledged ({accepted.code}){about} by {accepted.actor}, until {accepted.until}: {accepted.reason}"
