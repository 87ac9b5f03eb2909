"""A history file with a header and no quotes, as a vendor sends on a holiday. It is no fault, and loads nothing."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec

import numpy as np

from capital_engine.domain.columns import texts
from capital_engine.domain.errors import Notice
from capital_engine.domain.market import Quotes
from capital_engine.inputs.histories.history_table import HistoryFile, NoQuotes
from capital_engine.inputs.tables.reading import Reading

_Arguments = ParamSpec("_Arguments")


def or_no_quotes(read: Callable[_Arguments, HistoryFile]) -> Callable[_Arguments, HistoryFile]:
    """Makes a reader give an empty history, with a warning, for a file that has no quotes."""

    @wraps(read)
    def reader(*arguments: _Arguments.args, **named: _Arguments.kwargs) -> HistoryFile:
        try:
            return read(*arguments, **named)
        except NoQuotes as found:
            table = found.table.without(np.ones(len(found.table), np.bool_), "no quote")
            reading = Reading(table, found.form, allow_empty=True)
            reading.notices.append(Notice("no_quotes", "It has no quotes, so nothing was loaded."))
            nothing = Quotes(texts([]), texts([]), np.zeros(0, "datetime64[D]"), texts([]), np.zeros(0, np.int64))
            return HistoryFile(nothing, reading.report(0, {}))

    return reader
