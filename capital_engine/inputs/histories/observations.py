"""Reading real price observations: a date and a risk factor for each."""

import datetime as dt
from pathlib import Path

from capital_engine.domain.columns import group_rows, repeated
from capital_engine.domain.dates import day
from capital_engine.domain.errors import Notice
from capital_engine.domain.market import Quotes
from capital_engine.domain.observations import SEEN, quarter_of
from capital_engine.inputs.histories.history_table import HistoryFile
from capital_engine.inputs.plain_table import open_table
from capital_engine.inputs.tables.fields import Vocabulary
from capital_engine.inputs.tables.file_format import FileFormat
from capital_engine.inputs.tables.words import parse_id
from capital_engine.inputs.unread import report_with_unread

VOCABULARY: Vocabulary = {
    "date": ("Tanggal", "observation date", "trade date"),
    "factor": ("risk factor", "Faktor", "Faktor Risiko"),
}


def read_observations(path: Path, form: FileFormat, today: dt.date) -> HistoryFile:
    """A factor may have many rows on one day. They count once: MAR31.13."""
    reading, fields, located = open_table(path, VOCABULARY, form, list(VOCABULARY), may_be_empty=True)
    faults, file_rows = reading.faults, reading.table.file_rows
    dates = reading.dates(fields["date"], today.year - 99, in_sequence=True)
    factors = fields["factor"].parse(parse_id, faults)
    fields["date"].require(dates, faults)
    fields["factor"].require(factors, faults)
    faults.refuse_if_any()
    reading.warn("future_dates", "Dated in the future", file_rows[dates.values > day(today)])

    seen = Quotes(quarter_of(dates.values), factors.values, dates.values, repeated(SEEN, len(file_rows)), file_rows)
    if len(seen):
        reading.read_as["dates"] = f"{seen.date.min()} to {seen.date.max()}"
    else:
        reading.notices.append(Notice("no_quotes", "It has no observations, so nothing was loaded."))
    once_a_day = seen.take(group_rows(seen.series, seen.tenor, seen.date)[0])
    return HistoryFile(once_a_day, report_with_unread(reading, len(reading.table), located))
