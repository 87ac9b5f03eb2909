"""Reading credit spreads and implied volatilities: a column a series, long form, or a file of one."""

import datetime as dt
import re
from pathlib import Path

import numpy as np

from capital_engine.domain.columns import Texts, group, repeated
from capital_engine.domain.errors import Notice, Refusal
from capital_engine.domain.series import SPREAD, SeriesKind
from capital_engine.inputs.histories.history import History
from capital_engine.inputs.histories.history_table import HistoryFile, read_history_table
from capital_engine.inputs.histories.no_quotes import or_no_quotes
from capital_engine.inputs.histories.prices import add_positive
from capital_engine.inputs.histories.settlement import CLOSE_HEADINGS
from capital_engine.inputs.tables.fields import Field, Vocabulary
from capital_engine.inputs.tables.file_format import FileFormat
from capital_engine.inputs.tables.reading import as_floats
from capital_engine.inputs.tables.words import parse_id

VOCABULARY: Vocabulary = {"id": ("series", "ticker"), "value": (*CLOSE_HEADINGS, "spread", "volatility")}
# A series of spreads whose median is beyond these is more likely in basis points, or in fractions.
_WIDEST_SPREAD_PCT, _NARROWEST_SPREAD_PCT = 30, 0.06
_BASIS_POINTS = re.compile(r"(?<![a-z])(bps?|basis points?)(?![a-z])")


@or_no_quotes
def read_named_series(path: Path, kind: SeriesKind, name: str | None, form: FileFormat, today: dt.date) -> HistoryFile:
    """Spreads are in percent. Only a volatility's relative changes are used, so its unit does not matter."""
    table, located = read_history_table(path, VOCABULARY, form, settled="value")
    history, add = History(path, table, located, form, today), _add_spreads if kind is SPREAD else add_positive
    if "id" in located:
        id_field = history.field("id", located["id"])
        ids = id_field.parse(parse_id, history.reading.faults)
        id_field.require(ids, history.reading.faults)
        if name and len(id_field.column.cells) > 1:
            raise Refusal(
                "usage", f"{table.name} names several series in its column {id_field.heading}, so --id cannot name it."
            )
        add(history, kind.key(name) if name else kind.keys(ids.values), history.only_value_column(located, "value"))
    elif name:
        add(history, kind.key(name), history.only_value_column(located, "value", name))
    elif "value" in located:
        raise Refusal("bad_columns", f"{table.name} holds one series and does not say which. Name it with --id NAME.")
    else:
        with_figures = {table.headings[place] for place in history.value_columns()}
        for own, field in history.wide_columns(
            lambda heading: heading if heading in with_figures else None, "series"
        ).items():
            add(history, kind.key(own), field)
    return history.finish()


def _add_spreads(history: History, series: Texts | str, field: Field) -> None:
    reading = history.reading
    reading.below_a_thousand(field)
    values = reading.numbers(field, allow_percent=True, scaled=True)
    sizes = np.abs(as_floats(values).values[values.given])
    if len(sizes) and reading.form.scale is None:
        # In long form one column holds many series, which may come from sources with different units.
        names, place = group(repeated(series, len(sizes)) if isinstance(series, str) else series[values.given])
        medians = [float(np.median(sizes[place == each])) for each in range(len(names))]
        if max(medians) > _WIDEST_SPREAD_PCT or _BASIS_POINTS.search(field.heading.casefold()):
            reading.faults.of_file(
                f"column {field.label}: spreads are read in percent, and these look like basis points; "
                "state --scale 0.01 if they are, or --scale 1 if not"
            )
        elif any(0 < median < _NARROWEST_SPREAD_PCT for median in medians):
            message = f"Column {field.label} is read as percent, not as fractions; 150 basis points is written 1.5."
            reading.notices.append(Notice("fractions_for_percent", message))
    history.add(series, "", field, values)
