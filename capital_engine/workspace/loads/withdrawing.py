"""Taking back what no later file can correct: a load for the wrong date, curve or share, or a quote that never was."""

import datetime as dt
from dataclasses import dataclass, replace

from capital_engine.catalogue.plain_json import Json, fields_of
from capital_engine.domain.columns import repeated
from capital_engine.domain.dates import day
from capital_engine.domain.digest import digest
from capital_engine.domain.errors import Notice, Refusal, name_some
from capital_engine.domain.input_kinds import INPUT_KINDS, Timing
from capital_engine.domain.market import Quotes
from capital_engine.domain.observations import SEEN, quarter_keys
from capital_engine.domain.provenance import Actor, FileReport, LoadRecord
from capital_engine.domain.series import CURVE, key_of_label
from capital_engine.domain.tenor import Tenor
from capital_engine.store.chain.entries import new_entry
from capital_engine.store.connecting.database import Connection
from capital_engine.store.inputs import loads, quotes
from capital_engine.store.inputs.input_tables import loads_in_force
from capital_engine.store.inputs.withdrawals import QUOTE_WITHDRAWAL
from capital_engine.workspace.tables.shown import Shown

_OF_A_REAL_PRICE = "OBSERVED:"  # before a factor's name, in place of a series


@dataclass(frozen=True)
class Withdrawal(Shown):
    load_id: int
    file: str
    entry_id: int
    warnings: tuple[Notice, ...]

    def to_json(self) -> Json:
        """The withdrawn load and its entry in the audit log, as JSON."""
        return fields_of(self)


@dataclass(frozen=True)
class QuoteWithdrawal(Shown):
    """The quotes that were withdrawn, each by its name and as it was loaded."""

    series: str
    date: dt.date
    quotes: dict[str, str]
    entry_id: int
    warnings: tuple[Notice, ...] = ()

    def to_json(self) -> Json:
        """The withdrawn quotes and their entry in the audit log, as JSON."""
        return fields_of(self)


def withdraw_quote(
    connection: Connection, series: str, date: dt.date, tenor: str | None, reason: str, currency: str, actor: Actor
) -> QuoteWithdrawal:
    """It is stored as a load of blanks, so runs go out of date and replay as they do after any revision."""
    _require_reason(reason)
    if series.startswith(_OF_A_REAL_PRICE):
        found = _observation_in_force(connection, series.removeprefix(_OF_A_REAL_PRICE), date, tenor)
        values = {f"{_OF_A_REAL_PRICE}{found.tenor[0]}": SEEN}
    else:
        found = _quotes_in_force(connection, series, date, tenor)
        values = {f"{series} {label}".strip(): value for label, value in zip(found.tenor, found.value, strict=True)}
    blanks = replace(found, value=repeated(quotes.BLANK, len(found)), file_row=found.file_row * 0)
    name = f"{next(iter(values)) if tenor else series} on {date}"
    report = FileReport(name, digest(blanks), len(blanks), (), {}, ())
    with new_entry(connection, actor, "withdraw", None, f"{name}, quoted {name_some(found.value)}: {reason}") as entry:
        loads.add_load(entry, QUOTE_WITHDRAWAL, None, currency, report, report.sha256, None)
        quotes.add_quotes(entry, blanks)
    return QuoteWithdrawal(series, date, values, entry.id)


def _quotes_in_force(connection: Connection, series: str, date: dt.date, tenor: str | None) -> Quotes:
    """With no tenor, a curve's are all of that day's. A price of the same name comes before it."""
    try:
        label = None if tenor is None else str(Tenor.parse(tenor))
    except ValueError as error:
        raise Refusal("usage", f"--tenor: {error}.") from error
    for key in [CURVE.key(series)] if label else [key_of_label(series), CURVE.key(series)]:
        in_force, _ = quotes.stored_quotes(connection, [key], date)
        found = in_force.take(in_force.date == day(date))
        if len(found := found.take(found.tenor == label) if label else found):
            return found
    raise Refusal(
        "unknown_quote",
        f"{series} has no {f'{label} ' if label else ''}quote for {date}, or it is withdrawn already. Only a curve has "
        "tenors. An exchange rate is written FX:EUR, a volatility VOL:NAME and a spread SPREAD:NAME.",
    )


def _observation_in_force(connection: Connection, name: str, date: dt.date, tenor: str | None) -> Quotes:
    factor = f"{name}:{tenor}" if tenor else name
    in_force, _ = quotes.stored_quotes(connection, quarter_keys(date, date), date)
    if len(found := in_force.take((in_force.date == day(date)) & (in_force.tenor == factor))):
        return found
    message = f"{factor} has no real price for {date}, or it is withdrawn already. Spell it as its file did."
    raise Refusal("unknown_quote", message)


def _require_reason(reason: str) -> None:
    if not reason.strip():
        raise Refusal("usage", "A withdrawal needs a --reason, for the audit log.")


def withdraw_load(connection: Connection, load_id: int, reason: str, actor: Actor) -> Withdrawal:
    _require_reason(reason)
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
    if load.kind == QUOTE_WITHDRAWAL:
        return []
    kind = INPUT_KINDS[load.kind]
    if kind.timing is not Timing.BY_ID:
        return quotes.loads_that_may_repeat(connection, load)
    standing = loads_in_force(connection, kind, dt.date.max, loads.last_load_id(connection))
    return [each for each in standing if each.load_id > load.load_id]
