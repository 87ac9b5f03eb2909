"""Reading prices: a column an id, long form, or the file of one share or commodity from a market-data site."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from capital_engine.domain.columns import Texts
from capital_engine.domain.errors import Refusal, name_some
from capital_engine.domain.series import PRICE, keys_in
from capital_engine.inputs.histories.history import History
from capital_engine.inputs.histories.history_table import HistoryFile, HistoryTable, read_history_table
from capital_engine.inputs.histories.no_quotes import or_no_quotes
from capital_engine.inputs.histories.settlement import CLOSE_HEADINGS
from capital_engine.inputs.tables.cells import key_of, text_of
from capital_engine.inputs.tables.fields import Field, Vocabulary
from capital_engine.inputs.tables.file_format import FileFormat
from capital_engine.inputs.tables.grid import Column
from capital_engine.inputs.tables.reading import as_floats
from capital_engine.inputs.tables.table import Table
from capital_engine.inputs.tables.words import parse_id

VOCABULARY: Vocabulary = {
    "id": ("ticker", "symbol", "ISIN", "Kode", "Kode Saham"),
    "close": CLOSE_HEADINGS,
    "price": ("Harga", "value"),
}
_NOT_AN_ID = {"open", "high", "low", "volume", "adjclose", "pembukaan", "tertinggi", "terendah"}


@or_no_quotes
def read_prices(path: Path, share: str | None, form: FileFormat, today: dt.date) -> HistoryFile:
    table, located = read_history_table(path, VOCABULARY, form, settled="close")
    if closes := _closes_by_ticker(table, located["date"], share):
        table, located = closes, {"date": located["date"]}
    elif "price" in located and ("close" not in located or "price" in form.columns):
        located["close"] = located["price"]
    if share and "id" in located:
        table = _rows_of_share(table, located["id"], share)
    history = History(path, table, located, form, today)

    if share:
        _add_prices(history, PRICE.key(share), history.only_value_column(located, "close", share))
    elif "id" in located:
        id_field = history.field("id", located["id"])
        ids = id_field.parse(parse_id, history.reading.faults)
        id_field.require(ids, history.reading.faults)
        _add_prices(history, PRICE.keys(ids.values), history.only_value_column(located, "close"))
    else:
        _refuse_one_shares_file(table, located)
        with_figures = {table.headings[place] for place in history.value_columns()}
        for name, field in history.wide_columns(
            lambda heading: heading.strip("'\"") if heading in with_figures else None, "share"
        ).items():
            _add_prices(history, PRICE.key(name), field)
    return history.finish()


def _add_prices(history: History, series: Texts | str, field: Field) -> None:
    """Crude oil closed below zero on 2020-04-20, so such a price is kept."""
    values = history.reading.numbers(field, scaled=True)
    wrong = as_floats(values).values <= 0
    names = [series] if isinstance(series, str) else series[wrong].tolist()
    names = [key.label for key in keys_in(names)]
    message = (
        f"Column {field.label} has a price of {name_some(names)} at or below zero, which has no return; if it is "
        "true, name the series in internal_model.absolute_changes, and if not, use `load withdraw-quote`"
    )
    history.reading.warn("price_not_positive", message, field.file_rows[wrong])
    history.add(series, "", field, values)


def add_positive(history: History, series: Texts | str, field: Field) -> None:
    reading = history.reading
    values = reading.numbers(field, scaled=True)
    field.fault(
        as_floats(values).values <= 0, "is not above zero; leave the cell empty if there was no quote", reading.faults
    )
    history.add(series, "", field, values)


def _closes_by_ticker(table: HistoryTable, date_column: int, share: str | None) -> HistoryTable | None:
    """yfinance puts the field and the ticker on two rows above `Date`. Head each close by its ticker alone."""
    upper = [[text_of(cell) for cell in row] for row in table.above if any(row)][-2:]
    if len(upper) < 2 or sum(map(bool, table.headings)) > 1:
        return None
    fields, tickers = upper if "Close" in upper[0] else upper[::-1]
    headings = [ticker if field == "Close" else "" for field, ticker in zip(fields, tickers, strict=True)]
    headings[date_column] = table.headings[date_column]
    kept = [place for place, heading in enumerate(headings) if heading]
    if len(kept) < 2 or date_column != kept[0]:
        return None
    if share and len(kept) > 2 and share not in headings:
        raise Refusal(
            "bad_columns",
            f"{table.name} has the closes of {name_some(headings[p] for p in kept[1:])}, and --id is none of them.",
        )
    blank = [
        Column.blank(len(table)) if not heading else column
        for heading, column in zip(headings, table.columns, strict=True)
    ]
    return replace(table, headings=headings, columns=blank)


def _rows_of_share(table: HistoryTable, position: int, share: str) -> HistoryTable:
    """A file of one share may call it anything; a file of several must call it by the id."""
    names = table.columns[position]
    return (
        table
        if len(names.cells) == 1
        else table.without(names.where(text_of(cell) != share for cell in names.cells), f"id is not {share}")
    )


def _refuse_one_shares_file(table: Table, located: Mapping[str, int]) -> None:
    if "close" in located or len(_NOT_AN_ID & {key_of(heading) for heading in table.headings}) > 1:
        raise Refusal(
            "bad_columns", f"{table.name} holds one share's prices and does not say whose. Name it with --id ID."
        )
