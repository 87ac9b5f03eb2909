"""Which of a day's prices is its quote. An exchange marks positions at its settlement price, not at the last trade."""

import re
from collections.abc import Collection
from dataclasses import replace

from capital_engine.domain.errors import Notice
from capital_engine.inputs.histories.date_columns import holds_figures
from capital_engine.inputs.tables.cells import heading_key, is_missing_value, key_of
from capital_engine.inputs.tables.dates import looks_like_date
from capital_engine.inputs.tables.fields import Vocabulary, ignored_positions, locate
from capital_engine.inputs.tables.file_format import FileFormat
from capital_engine.inputs.tables.reading import Reading
from capital_engine.inputs.tables.table import Table

CLOSE_HEADINGS = (
    "Close",
    "Close/Last",
    "Last",
    "Terakhir",
    "Penutupan",
    "closing price",
    "close price",
    "Close Close price adjusted for splits",
)
TRADE_KEYS = frozenset(map(key_of, (*CLOSE_HEADINGS, "price", "PX_LAST", "last price", "last trade", "TRDPRC_1")))
# The day's own. `Prior Settle`, `Settlement Date` and `Settle Change` are something else.
_SETTLEMENT = re.compile(
    r"(?:daily|official|final|todays?|closing|px)*(?:sett|settl|settled?|settlement|sttlm)(?:price|pric|prc|pr|px)?"
    r"|hargapenyelesaian(?:harian)?|abrechnungspreis|coursdecompensation|ajuste|清算値段?|清算価格|结算价|結算價"
)
_OF_ANOTHER_DAY = re.compile("prev|prior|yesterday|t1$")


def is_settlement(heading: str) -> bool:
    return bool(_SETTLEMENT.fullmatch(heading_key(heading))) and not _OF_ANOTHER_DAY.search(key_of(heading))


def locate_quotes(
    table: Table, vocabulary: Vocabulary, form: FileFormat, settled: str | None, skipped: Collection[int]
) -> dict[str, int]:
    """Each field's column, other than the date's and among those not `skipped`.

    The field `settled` is read from a settlement price, unless the format names a column or one is headed as more than
    a price: `volatility` is not displaced by the option's settlement price beside it.
    """
    table = replace(table, headings=["" if place in skipped else each for place, each in enumerate(table.headings)])
    form = form.model_copy(update={"columns": {name: each for name, each in form.columns.items() if name != "date"}})
    ignored = ignored_positions(table, form)
    free = {place: heading for place, heading in enumerate(table.headings) if place not in ignored}
    prices = [heading for place, heading in free.items() if is_settlement(heading) and _holds_prices(table, place)]
    if settled and prices and not {settled, "price"} & form.columns.keys():
        outranking = {key_of(word) for word in (settled, *vocabulary[settled])} - TRADE_KEYS
        if not outranking & set(map(heading_key, free.values())):
            traded = [place for place, heading in free.items() if heading_key(heading) in TRADE_KEYS]
            table = replace(table, headings=["" if p in traded else each for p, each in enumerate(table.headings)])
            vocabulary = {**vocabulary, settled: [heading_key(heading) for heading in prices]}
    return {name: place for name, place in locate(table, vocabulary, form).items() if name != "date"}


def warn_of_unsettled_days(reading: Reading, place: int, left_out: Collection[int]) -> None:
    """A last trade is not put in a settlement price's place, as the series would then mix the two."""
    table = reading.table
    if not is_settlement(table.headings[place]):
        _warn_of_an_empty_settlement(reading, place, left_out)
        return
    is_missing = [column.where(map(is_missing_value, column.cells)) for column in table.columns]
    for other, heading in enumerate(table.headings):
        if heading_key(heading) in TRADE_KEYS and other not in left_out:
            message = f"No quote is loaded where {table.headings[place]!r} is empty, although {heading!r} is not"
            reading.warn("column_ignored", message, table.file_rows[is_missing[place] & ~is_missing[other]])


def _warn_of_an_empty_settlement(reading: Reading, place: int, left_out: Collection[int]) -> None:
    table = reading.table
    for other, heading in enumerate(table.headings):
        is_empty = is_settlement(heading) and all(map(is_missing_value, table.columns[other].cells))
        if is_empty and other not in left_out and heading_key(table.headings[place]) in TRADE_KEYS:
            message = f"{heading!r} is empty, so the quotes are read from {table.headings[place]!r}."
            reading.notices.append(Notice("column_ignored", message))


def _holds_prices(table: Table, place: int) -> bool:
    """`Settlement` may also head the day on which a trade settles."""
    column = table.columns[place]
    return holds_figures(column) and not all(is_missing_value(c) or looks_like_date(c) for c in column.cells)
