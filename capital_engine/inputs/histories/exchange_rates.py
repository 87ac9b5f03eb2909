"""Reading exchange rates, and turning them into reporting currency per unit."""

import datetime as dt
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from capital_engine.domain.columns import among, repeated, texts
from capital_engine.domain.currencies import is_currency_code
from capital_engine.domain.errors import Refusal
from capital_engine.domain.market import Quotes
from capital_engine.domain.series import FX, SeriesKey
from capital_engine.inputs.histories.history import History
from capital_engine.inputs.histories.history_table import HistoryFile, read_history_table
from capital_engine.inputs.histories.no_quotes import or_no_quotes
from capital_engine.inputs.histories.prices import add_positive
from capital_engine.inputs.histories.settlement import CLOSE_HEADINGS
from capital_engine.inputs.tables.fields import Field, Vocabulary
from capital_engine.inputs.tables.file_format import FileFormat
from capital_engine.inputs.tables.reading import Reading
from capital_engine.inputs.tables.table import Table
from capital_engine.inputs.tables.words import parse_currency

VOCABULARY: Vocabulary = {
    "currency": ("Mata Uang", "ccy", "Valuta"),
    "rate": ("Kurs", "Kurs Tengah", "exchange rate", "fx rate", "value", "OBS_VALUE", "price", *CLOSE_HEADINGS),
}
_PAIR = re.compile(r"([A-Z]{3})(?:[ /_-]?([A-Z]{3}))?(?:=X)?")
# The ECB's and the Bundesbank's codes for so many units of a currency per euro.
_CODE_PER_EURO = re.compile(r"(?:EXR|BBEX3)\.[A-Z]\.([A-Z]{3})\.EUR(?:\.[A-Z0-9]+)+")
# `Dollar australien (AUD)`: the figures are in that currency, so they are units of it per some other.
_IN_UNITS_OF = re.compile(r"\D+\(([A-Z]{3})\)")
_IN_UNITS_ADVICE = " A heading such as 'US dollar (USD)' is read with --per, as in --per EUR; rename any other."
# A unit of the first kind has always been worth many of the second, so the reverse is a file upside down.
_LARGE_UNITS = ("AUD", "CAD", "CHF", "EUR", "GBP", "NZD", "SGD", "USD")
_SMALL_UNITS = ("HUF", "IDR", "INR", "JPY", "KRW", "PHP", "THB", "VND")


@or_no_quotes
def read_exchange_rates(
    path: Path, reporting: str, per: str | None, currency: str | None, form: FileFormat, today: dt.date
) -> HistoryFile:
    table, located = read_history_table(path, VOCABULARY, form, settled="rate")
    if currency and "currency" in located:
        codes = table.columns[located["currency"]]
        table = table.without(
            codes.where(str(cell).upper() != currency for cell in codes.cells), f"currency is not {currency}"
        )
    history = History(path, table, located, form, today)
    reading = history.reading
    if currency:
        field = history.only_value_column(located, "rate", currency)
        _refuse_units_of(currency, field, table)
        if _currency_in(field.heading, reporting, reporting) == currency and field.heading.upper() != currency:
            message = (
                f"{table.name}: {field.heading} means {currency} for one {reporting}. Load it with --per {reporting}."
            )
            raise Refusal("fx_direction", message)
        add_positive(history, FX.key(currency), field)
    elif "currency" in located:
        code_field = history.field("currency", located["currency"])
        parsed = code_field.parse(parse_currency, reading.faults)
        code_field.require(parsed, reading.faults)
        add_positive(history, FX.keys(parsed.values), history.only_value_column(located, "rate"))
    elif "rate" in located:
        raise Refusal(
            "bad_columns", f"{table.name} holds one series and does not say whose. Name it with --currency CODE."
        )
    else:
        fields = history.wide_columns(
            lambda heading: _currency_in(heading, reporting, per) or _units_in(heading, per),
            "currency",
            _IN_UNITS_ADVICE,
        )
        for code, field in fields.items():
            add_positive(history, FX.key(code), field)
    return history.finish(
        lambda quotes: _checked(_crossed(quotes, reporting, per, reading) if per else quotes, reporting, table.name)
    )


def _currency_in(heading: str, reporting: str, per: str | None) -> str | None:
    """`USD`, or a pair in the market's order that agrees with the direction of the file: `USD/IDR`."""
    pair = _PAIR.fullmatch(heading.upper())
    if pair is None or not is_currency_code(pair[1]):
        return None
    base, quote = pair.groups()
    if quote is None:
        return base
    if per:
        return quote if base == per and is_currency_code(quote) else None
    return base if quote == reporting else None


def _units_in(heading: str, per: str | None) -> str | None:
    """The currency of a central bank's heading for so many of its units per `per`."""
    said = _IN_UNITS_OF.fullmatch(heading) or (_CODE_PER_EURO.fullmatch(heading) if per == "EUR" else None)
    return said[1] if per and said and is_currency_code(said[1]) else None


def _refuse_units_of(currency: str, field: Field, table: Table) -> None:
    """Figures that are in the currency itself are its rate upside down."""
    unit = table.units[field.position] if table.units and field.position is not None else ""
    if _units_in(field.heading, "EUR") == currency and (currency in unit or _CODE_PER_EURO.fullmatch(field.heading)):
        raise Refusal(
            "fx_direction",
            f"{table.name}: {field.heading} is in {currency} for one unit of another currency. "
            "Name that one instead, as in --per EUR.",
        )


def _crossed(quotes: Quotes, reporting: str, per: str, reading: Reading) -> Quotes:
    """From units of each currency per `per`, through the reporting currency's own column."""
    quotes = quotes.take(quotes.series != FX.key(per))
    if per == reporting:
        return replace(quotes, value=texts([repr(rate) for rate in (1 / quotes.value.astype(np.float64)).tolist()]))
    own, others = quotes.take(quotes.series == FX.key(reporting)), quotes.take(quotes.series != FX.key(reporting))
    if not len(own):
        raise Refusal(
            "bad_columns",
            f"{reading.table.name} has no {reporting} column, which is needed to convert from units per {per}.",
        )
    place = np.minimum(np.searchsorted(own.date, others.date), len(own) - 1)
    crossable = own.date[place] == others.date
    reading.warn(
        "no_cross_rate",
        f"{reporting} is not quoted, so the other rates cannot be converted",
        np.unique(others.file_row[~crossable]),
    )
    rates = own.value.astype(np.float64)[place] / others.value.astype(np.float64)
    others = replace(others, value=texts([repr(rate) for rate in rates.tolist()])).take(crossable)
    return Quotes.concatenate([replace(own, series=repeated(FX.key(per), len(own))), others])


def _checked(quotes: Quotes, reporting: str, file_name: str) -> Quotes:
    rates, is_own = quotes.value.astype(np.float64), quotes.series == FX.key(reporting)
    small, large = (among(quotes.series, [FX.key(code) for code in codes]) for codes in (_SMALL_UNITS, _LARGE_UNITS))
    wrong = (
        (is_own & (rates != 1))
        | (small & (rates > 1) & (reporting in _LARGE_UNITS))
        | (large & (rates < 1) & (reporting in _SMALL_UNITS))
    )
    if wrong.any():
        row = np.flatnonzero(wrong)[0]
        raise Refusal(
            "fx_direction",
            f"{file_name}, row {quotes.file_row[row]}: "
            f"one {SeriesKey(quotes.series[row]).name} cannot be worth {quotes.value[row]} "
            f"{reporting}. Rates are read as {reporting} per unit; if they are units per euro, say so with --per EUR.",
        )
    return quotes.take(~is_own)
