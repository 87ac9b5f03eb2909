"""Setting a file of standing data, such as schedules, beside what is stored."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, cast

import numpy as np

from capital_engine.domain.book import Book
from capital_engine.domain.columns import among, group
from capital_engine.domain.digest import digest
from capital_engine.domain.errors import Notice, Refusal, name_some
from capital_engine.domain.input_kinds import INPUT_KINDS
from capital_engine.domain.provenance import FileReport, LoadedTable, said_of_unread_columns
from capital_engine.domain.schedules import Schedules
from capital_engine.pricing.schedule_checks import check_schedules
from capital_engine.store.connecting.database import Connection
from capital_engine.store.inputs import loads
from capital_engine.store.inputs.input_tables import as_one_table, every_version, tables_in_force


def changed_rows(
    connection: Connection, kind: str, table: Any, report: FileReport, *, keep_corrections: bool
) -> tuple[Any, tuple[Notice, ...]]:
    """The rows of each id that is new or differs. Only those are stored, so a repeated id puts no run out of date."""
    in_force = _loads_in_force(connection, kind, table.id)
    stored, given = _digests_by_id(as_one_table(in_force) if in_force else None), _digests_by_id(table)
    changed = {name: own for name, own in given.items() if stored.get(name) != own}
    restated = [name for name in _under_an_old_warning(connection, in_force, report) if name not in changed]
    notices = []
    if keep_corrections:
        # By id, as a nightly file that has gained a bond still holds the others' uncorrected rows.
        if kept_out := _stored_before(
            connection, kind, {name: changed[name] for name in changed.keys() & stored.keys()}
        ):
            message = f"Not taken, as those rows were corrected before: {name_some(sorted(kept_out))}."
            notices.append(Notice("correction_kept", f"{message} A `load` by hand would restore them."))
            changed = {name: own for name, own in changed.items() if name not in kept_out}
        # A withdrawal does not say which rows were wrong, and the mended file will repeat those that were right.
        if restored := _stored_before(connection, kind, changed, of_withdrawn=True):
            message = f"Taken, though a withdrawn load had the same {kind}: {name_some(sorted(restored))}."
            notices.append(Notice("withdrawn_rows_restored", message))
    if replaced := [name for name in changed if name in stored]:
        notices.append(Notice("standing_data_replaced", f"It replaces the stored {kind} of {name_some(replaced)}."))
    return table.take(among(table.id, [*changed, *restated])), tuple(notices)


def schedules_of(connection: Connection, book: Book) -> Schedules | None:
    """Those in force now."""
    in_force = _loads_in_force(connection, "schedules", book.instruments.id)
    return cast(Schedules, as_one_table(in_force)) if in_force else None


def conflicts_with_latest_book(connection: Connection, schedules: Schedules) -> Iterator[Notice]:
    """Only a warning, as the book may be the one to be corrected next. A run refuses the pair."""
    load = loads.load_in_force(connection, "positions", dt.date.max, loads.last_load_id(connection))
    if load and load.date:
        try:
            loaded = loads.read_book(connection, load.load_id)
            book = Book.from_rows(load.date, loaded.instruments, loaded.rows)
            check_schedules(book, schedules)
        except Refusal as refusal:
            yield Notice("schedule_conflict", f"The book of {load.date} cannot be run with it. {refusal}")


def _stored_before(
    connection: Connection, kind: str, digests: Mapping[str, str], *, of_withdrawn: bool = False
) -> set[str]:
    """The ids that had those very rows in an earlier load."""
    versions = (
        every_version(connection, INPUT_KINDS[kind], digests.keys(), of_withdrawn=of_withdrawn) if digests else ()
    )
    return {name for version in versions for name, own in _digests_by_id(version).items() if digests[name] == own}


def _under_an_old_warning(connection: Connection, in_force: Iterable[LoadedTable], report: FileReport) -> set[str]:
    """The ids whose load left columns unread that this file does not. Their runs would go on warning of them."""
    now, ids = said_of_unread_columns(report.notices), set()
    for loaded in in_force:
        if said_of_unread_columns(loads.read_notices(connection, loaded.load.load_id)) not in ([], now):
            ids.update(loaded.rows.id.tolist())
    return ids


def _loads_in_force(connection: Connection, kind: str, ids: Any) -> tuple[LoadedTable, ...]:
    return tables_in_force(connection, INPUT_KINDS[kind], dt.date.max, loads.last_load_id(connection), ids)


def _digests_by_id(table: Any) -> dict[str, str]:
    """The table is in order of id."""
    if table is None:
        return {}
    names, place = group(table.id)
    edges = np.searchsorted(place, np.arange(len(names) + 1))
    return {name: digest(table.take(slice(edges[at], edges[at + 1]))) for at, name in enumerate(names.tolist())}
