"""Reading a book without its faulty rows, as long as there are no more of them than were allowed."""

from collections.abc import Callable, Mapping
from typing import TypeVar

import numpy as np

from capital_engine.domain.set_aside import SetAsideRow, beyond_allowance
from capital_engine.inputs.tables.cells import text_of
from capital_engine.inputs.tables.faults import FaultyFile
from capital_engine.inputs.tables.table import SET_ASIDE, Table

Content = TypeVar("Content")


def read_without_faulty_rows(
    read: Callable[[Table], Content], table: Table, located: Mapping[str, int], allowed: int
) -> tuple[Content, tuple[SetAsideRow, ...]]:
    """What is left is read afresh, so nothing that a faulty row said is taken for its id or its underlying.

    A fault of the whole file, such as an ambiguous decimal mark, is never set aside, and nor is every row.
    """
    set_aside: list[SetAsideRow] = []
    first: FaultyFile | None = None
    while True:
        try:
            return read(table), tuple(sorted(set_aside, key=lambda row: row.file_row))
        except FaultyFile as refusal:
            first = first or refusal
            if refusal.found.is_of_file:
                raise
            faults = refusal.found.by_row(min(allowed - len(set_aside), len(table) - 1))
            if faults is None:
                raise beyond_allowance(first, allowed) from None
        is_faulty = np.isin(table.file_rows, list(faults))
        for index in np.flatnonzero(is_faulty).tolist():
            row = int(table.file_rows[index])
            id, quantity, entity = (
                text_of(table.row(index)[located[name]]) if name in located else ""
                for name in ("id", "quantity", "entity")
            )
            set_aside.append(SetAsideRow(row, id, quantity, faults[row], entity or None))
        table = table.without(is_faulty, SET_ASIDE)
