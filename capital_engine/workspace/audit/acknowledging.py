"""`audit acknowledge`: accepting a known warning for a time, so that new ones stand out."""

import datetime as dt
from contextlib import suppress
from dataclasses import dataclass, replace
from difflib import get_close_matches

from capital_engine.catalogue.plain_json import Json, fields_of
from capital_engine.domain.acknowledgements import Acknowledgement
from capital_engine.domain.errors import Refusal
from capital_engine.domain.severity import BREACH, SEVERITY_OF_CODE
from capital_engine.store.chain.entries import new_entry
from capital_engine.store.results.acknowledgements import (
    ACKNOWLEDGE,
    add_acknowledgement,
    read_acknowledgements,
    with_acknowledgements,
)
from capital_engine.workspace.context import Context
from capital_engine.workspace.runs.run_summary import Run
from capital_engine.workspace.tables.shown import Shown


@dataclass(frozen=True)
class Acknowledged(Shown):
    entry_id: int
    acknowledgement: Acknowledgement

    def to_json(self) -> Json:
        """What was accepted, by whom and why, with its entry in the audit log."""
        return {"entry_id": self.entry_id} | fields_of(self.acknowledgement)


def acknowledge(context: Context, code: str, about: str | None, until: dt.date, reason: str) -> Acknowledged:
    _require_acknowledgeable(code)
    about, reason = about and about.strip(), reason.strip()
    if not reason:
        raise Refusal("usage", "An acknowledgement needs a --reason, which is shown beside the warning.")
    if about == "":
        raise Refusal("usage", "--about is blank. Give a name, or leave it out to accept every warning of the code.")
    summary = f"{code} about {about} until {until}" if about else f"{code} until {until}"
    with context.database.writing() as connection:
        with new_entry(connection, context.actor, ACKNOWLEDGE, None, summary, reason=reason) as entry:
            add_acknowledgement(entry, code, about, until, reason)
        return Acknowledged(entry.id, read_acknowledgements(connection)[-1])


def acknowledged_now(context: Context, run: Run) -> Run:
    """The run is stored already, so nothing here may refuse it. At worst, every warning is shown in full."""
    with suppress(Refusal), context.database.reading() as connection:
        return replace(run, stored=with_acknowledgements(connection, run.stored))
    return run


def _require_acknowledgeable(code: str) -> None:
    if code not in SEVERITY_OF_CODE:
        hint = "".join(f" Did you mean {near}?" for near in get_close_matches(code, SEVERITY_OF_CODE, 1))
        raise Refusal("cannot_acknowledge", f"No warning has the code {code!r}; docs/messages.md lists them.{hint}")
    if SEVERITY_OF_CODE[code] == BREACH:
        raise Refusal("cannot_acknowledge", f"{code} is a breach. Whoever approves a run signs for it each time.")
