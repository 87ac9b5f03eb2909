"""Reading a curve history: a date column and one column a tenor, or date, tenor and rate."""

import datetime as dt
from dataclasses import replace
from pathlib import Path

import numpy as np

from capital_engine.domain.errors import Notice
from capital_engine.domain.instruments import RATE_BOUNDS_PCT
from capital_engine.domain.series import CURVE
from capital_engine.domain.tenor import Tenor
from capital_engine.inputs.histories.curve_tenors import (
    TenorNames,
    refuse_mixed_bases,
    tenor_columns,
    tenor_in,
    without_zero_tenors,
)
from capital_engine.inputs.histories.history import History
from capital_engine.inputs.histories.history_table import HistoryFile, read_history_table
from capital_engine.inputs.histories.no_quotes import or_no_quotes
from capital_engine.inputs.histories.tenor_wording import unit_labelled
from capital_engine.inputs.positions.checks import FRACTION_LIKE
from capital_engine.inputs.tables.cells import key_of, text_of
from capital_engine.inputs.tables.fields import Field, Parsed, Vocabulary
from capital_engine.inputs.tables.file_format import FileFormat
from capital_engine.inputs.tables.reading import as_floats

__all__ = ["VOCABULARY", "read_curve", "tenor_in"]

VOCABULARY: Vocabulary = {
    "tenor": ("term", "maturity", "Jangka Waktu", "tenor_years", "tenor_months", "maturity_years", "maturity_months"),
    "rate": ("rate_pct", "yield", "yield_pct", "value", "OBS_VALUE", "Imbal Hasil"),
    "curve": ("Kurva",),
}


@or_no_quotes
def read_curve(path: Path, curve: str, form: FileFormat, today: dt.date) -> HistoryFile:
    table, located = read_history_table(path, VOCABULARY, form)
    if "curve" in located:
        curves = table.columns[located["curve"]]
        table = table.without(
            curves.where(key_of(cell) != key_of(curve) for cell in curves.cells), f"curve is not {curve}"
        )
    names, zero_notices = TenorNames.of(form, None), list[Notice]()
    if "tenor" in located:
        names = TenorNames.of(form, unit_labelled(table.headings[located["tenor"]]))
        table, zero_notices = without_zero_tenors(table, located["tenor"], names)
    history = History(path, table, located, form, today)
    reading = history.reading
    reading.notices += zero_notices
    if "tenor" in located or "tenor" in form.defaults:
        tenor_field = history.field("tenor", located.get("tenor"))
        tenors = tenor_field.parse(names.parse, reading.faults)
        tenor_field.require(tenors, reading.faults)
        refuse_mixed_bases(table.name, names, [text_of(cell) for cell in tenor_field.column.cells])
        columns = [(tenors.values, history.only_value_column(located, "rate"))]
    else:
        wide = tenor_columns(history, located["date"])
        columns = [(np.full(len(table), tenor, object), field) for tenor, field in wide.items()]

    for _, field in columns:
        reading.below_a_thousand(field)
    largest = 0.0
    for tenor, field in columns:
        rates = reading.numbers(field, allow_percent=True, scaled=True)
        largest = max(largest, _check_rates(history, field, rates))
        history.add(CURVE.key(curve), tenor, field, rates)
    if 0 < largest < FRACTION_LIKE:
        reading.notices.append(
            Notice(
                "fractions_for_percent",
                f"Every rate from row {table.file_rows[0]} on is below {FRACTION_LIKE} and is read as percent. "
                "If they are fractions (0.045 for 4.5%), load the file again with --scale 100.",
            )
        )
    read = history.finish()
    tenors_read = sorted(set(read.quotes.tenor.tolist()), key=lambda label: Tenor.parse(label).years)
    return replace(read, report=replace(read.report, read_as={**read.report.read_as, "tenors": ", ".join(tenors_read)}))


def _check_rates(history: History, field: Field, rates: Parsed) -> float:
    """Fault any that cannot be a rate, and give the largest."""
    values = as_floats(rates).values
    field.fault(
        (values < RATE_BOUNDS_PCT[0]) | (values > RATE_BOUNDS_PCT[1]),
        "cannot be a yearly rate in percent",
        history.reading.faults,
    )
    return float(np.abs(values[rates.given]).max(initial=0))
