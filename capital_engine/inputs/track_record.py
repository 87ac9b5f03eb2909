"""Reading a track record from another system. Each column of each desk or company is stored as one series."""

import datetime as dt
from collections.abc import Collection
from pathlib import Path

import numpy as np

from capital_engine.domain.columns import Floats, group_rows, repeated, texts
from capital_engine.domain.dates import day
from capital_engine.domain.errors import Notice, Refusal
from capital_engine.domain.market import Quotes
from capital_engine.domain.series import DAYS_WITHOUT_A_LOSS, FORECASTS, OUTCOMES, record_key
from capital_engine.inputs.entities import OTHER_HEADINGS, read_entities
from capital_engine.inputs.histories.history_table import HistoryFile
from capital_engine.inputs.plain_table import open_table
from capital_engine.inputs.tables.fields import Field, Vocabulary
from capital_engine.inputs.tables.file_format import FileFormat
from capital_engine.inputs.tables.reading import Reading, as_floats
from capital_engine.inputs.tables.words import parse_text
from capital_engine.inputs.unread import report_with_unread

VOCABULARY: Vocabulary = {
    "date": ("Tanggal",),
    "book": ("desk",),
    "entity": OTHER_HEADINGS,
    **dict.fromkeys(FORECASTS, ()),
    **{name: (f"{name} P&L", f"{name}_pnl") for name in OUTCOMES},
}


def read_track_record(path: Path, form: FileFormat, today: dt.date, companies: Collection[str] = ()) -> HistoryFile:
    reading, fields, located = open_table(path, VOCABULARY, form, ["date"], may_be_empty=True)
    if not located.keys() & {*FORECASTS, *OUTCOMES}:
        wanted = ", ".join((*FORECASTS, *OUTCOMES))
        raise Refusal("bad_columns", f"{reading.table.name} has no figures. It needs some of the columns {wanted}.")
    faults, file_rows = reading.faults, reading.table.file_rows
    dates = reading.dates(fields["date"], today.year - 99, in_sequence=True)
    fields["date"].require(dates, faults)
    reading.warn("future_dates", "Dated in the future", file_rows[dates.values > day(today)])
    desk = fields["book"].parse(parse_text, faults).values
    entity = read_entities(fields["entity"], faults, companies, required=False)
    first, place = group_rows(entity, desk, dates.values)
    is_repeat = (first[place] != np.arange(len(place))) & dates.given
    fields["date"].fault(is_repeat, "is given twice for one desk or company; keep one row", faults)

    parts = []
    for name in (*FORECASTS, *OUTCOMES):
        amounts = reading.amounts(fields[name])
        _check_signs(reading, fields[name], as_floats(amounts).values)
        keys = texts([record_key(name, *own) for own in zip(entity.tolist(), desk.tolist(), strict=True)])
        parts.append(Quotes(keys, repeated("", len(keys)), dates.values, amounts.values, file_rows).take(amounts.given))
    faults.refuse_if_any()
    quotes = Quotes.concatenate(parts)
    if len(quotes):
        reading.read_as["dates"] = f"{quotes.date.min()} to {quotes.date.max()}"
    in_order = quotes.take(group_rows(quotes.series, quotes.date)[0])
    return HistoryFile(in_order, report_with_unread(reading, len(reading.table), located))


def _check_signs(reading: Reading, field: Field, amounts: Floats) -> None:
    """Systems differ on the sign of a loss, and the wrong one would hide every exception."""
    if field.name in FORECASTS:
        field.fault(amounts < 0, "is below zero; VaR is written as a positive loss", reading.faults)
    elif (amounts >= 0).sum() >= DAYS_WITHOUT_A_LOSS and not (amounts < 0).any():
        message = f"No day shows a loss under {field.label}. A loss must be a negative amount."
        reading.notices.append(Notice("no_losses", message))
