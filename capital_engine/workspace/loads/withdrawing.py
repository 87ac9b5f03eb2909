"""Taking back a load that no later file can correct: one for the wrong date, curve or share."""

import datetime as dt
from dataclasses import dataclass

from capital_engine.catalogue.plain_json import Json, fields_of
from capital_engine.domain.errors import Notice, Refusal, name_some
from capital_engine.domain.input_kinds import INPUT_KINDS, Timing
from capital_engine.domain.provenance import Actor, LoadRecord
from capital_engine.store.chain.entries import new_entry
from capital_engine.store.connecting.database import Connection
from capital_engine.store.inputs import loads, quotes
from capital_engine.store.inputs.input_tables import loads_in_force


@dataclass(frozen=True)
class Withdrawal:
    load_id: int
    file: str
    entry_id: int
    warnings: tuple[Notice, ...]

    def to_json(self) -> Json:
        """The withdrawn load and its entry in the audit log, as JSON."""
        return fields_of(self)


def withdraw_load(connection: Connection, load_id: int, reason: str, actor: Actor) -> Withdrawal:
    if not reason.strip():
        raise Refusal("usage", "A withdrawal needs a --reason, for the audit log.")
    load = loads.standing_load(connection, load_id)
    if load is None:
        raise Refusal(
            "unknown_load", f"There is no load {load_id}, or it is withdrawn already. `audit log` lists them."
        )
    with new_entry(connection, actor, "withdraw", load.date, f"load {load_id}, {load.file_name}: {reason}") as entry:
        loads.add_withdrawal(entry, load_id)
    later = [f"{each.file_name} (load {each.load_id})" for each in _later_loads(connection, load)]
    message = (
        "A quote or schedule that a later file only repeated is withdrawn too. Load these again if they "
        "cover the same series or ids: "
        f"{name_some(later)}."
    )
    return Withdrawal(load_id, load.file_name, entry.id, (Notice("later_loads_may_overlap", message),) if later else ())


def _later_loads(connection: Connection, load: LoadRecord) -> list[LoadRecord]:
    kind = INPUT_KINDS[load.kind]
    if kind.timing is not Timing.BY_ID:
        return quotes.loads_that_may_repeat(connection, load)
    standing = loads_in_force(connection, kind, dt.date.max, loads.last_load_id(connection))
    return [each for each in standing if each.load_id > load.load_id]
