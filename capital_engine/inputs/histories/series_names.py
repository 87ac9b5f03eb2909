"""Naming series whose own headings do not: `PX_LAST` again and again, with each name in a row above."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from capital_engine.domain.errors import Refusal, name_some
from capital_engine.inputs.histories.date_columns import COPY_NUMBER, DATE_WORD, Dating, column_named, holds_figures
from capital_engine.inputs.histories.header import DATE_KEYS
from capital_engine.inputs.histories.notes import is_labelled_as_a_note
from capital_engine.inputs.histories.settlement import TRADE_KEYS, is_settlement, locate_quotes
from capital_engine.inputs.tables.cells import Cell, heading_key, is_missing_value, key_of, text_of
from capital_engine.inputs.tables.dates import looks_like_date
from capital_engine.inputs.tables.fields import Vocabulary, ignored_positions, positions_of
from capital_engine.inputs.tables.file_format import FileFormat
from capital_engine.inputs.tables.layout import Rows
from capital_engine.inputs.tables.table import Table

_YEAR = re.compile(r"(?:19|20)\d\d")
_TERMINAL_FIELD = re.compile(r"(?:PX|YLD)_[A-Z_]+|Unnamed: \d+")


@dataclass(frozen=True, eq=False)
class Named:
    table: Table  # with each series' quotes headed by its name
    form: FileFormat  # less the columns that it chose within each series
    passed_over: frozenset[int] = frozenset()


@dataclass(frozen=True)
class _Series:
    dates: int | None  # None if it shares them
    figures: Sequence[int]


def name_series(
    table: Table, dating: Dating, other_rows: Rows, of_quotes: Vocabulary, form: FileFormat, settled: str | None
) -> Named:
    """`other_rows` are those that could hold the names, and `of_quotes` the fields that could hold a quote."""
    ignored = ignored_positions(table, form)
    series = _series_in(table, dating, ignored)
    bare = replace(table, headings=[COPY_NUMBER.sub("", heading) for heading in table.headings])
    headings = [bare.headings[place] for each in series for place in each.figures]
    known = TRADE_KEYS | {key_of(word) for name, others in of_quotes.items() for word in (name, *others)}
    are_names = all(headings) and len(set(headings)) == len(headings)
    if len(series) < 2 or (are_names and not all(_says_only_what(heading, known) for heading in headings)):
        return Named(table, form)
    names = next(_rows_of_names(table, series, other_rows), None)
    if names is None:
        as_written = [table.headings[place] for each in series for place in each.figures]
        if not dating.is_side_by_side or (all(as_written) and len(set(as_written)) == len(as_written)):
            return Named(table, form)
        raise Refusal(
            "bad_columns",
            f"{table.name} has a column of dates for each series, but does not give each series a name of its own: "
            f"{name_some(column_named(table, place) for each in series for place in each.figures)}. "
            "Head each column of quotes with its name, or put the names in a row above the header.",
        )
    chosen = {name: each for name, each in form.columns.items() if name in of_quotes and positions_of(bare, each)}
    within = FileFormat(columns=chosen)
    quotes = {
        _quote_column(bare, each, name, of_quotes, within, settled): name
        for each, name in zip(series, names, strict=True)
    }
    others = frozenset(place for each in series for place in each.figures) - quotes.keys()
    renamed = [quotes.get(place, "" if place in others else heading) for place, heading in enumerate(table.headings)]
    read_as = {"series": name_some((f"{name} ← {column_named(table, place)}" for place, name in quotes.items()), 50)}
    # A header of names over dates stops short of the last quotes.
    width = max(table.header_width, series[-1].figures[0] + 1)
    rest = {name: each for name, each in form.columns.items() if name not in chosen}
    return Named(
        replace(table, headings=renamed, header_width=width, read_as=table.read_as | read_as),
        form.model_copy(update={"columns": rest}),
        others,
    )


def _series_in(table: Table, dating: Dating, ignored: set[int]) -> list[_Series]:
    """Each column of dates with its figures; or, under one column of dates, each of several with one heading."""
    if dating.is_side_by_side:
        figures: dict[int, list[int]] = {}
        for place, (dates, *_) in dating.by_figures.items():
            if place not in ignored:
                figures.setdefault(dates, []).append(place)
        return [_Series(dates, places) for dates, places in figures.items()]
    places = [p for p, heading in enumerate(table.headings) if heading and p not in dating.columns and p not in ignored]
    if len({table.headings[place] for place in places}) != 1:
        return []
    return [_Series(None, [place]) for place in places if holds_figures(table.columns[place])]


def _says_only_what(heading: str, known: frozenset[str]) -> bool:
    """Whether it says what the figure is, and not whose."""
    return heading_key(heading) in known or is_settlement(heading) or bool(_TERMINAL_FIELD.fullmatch(heading))


def _rows_of_names(table: Table, series: list[_Series], other_rows: Rows) -> Iterator[list[str]]:
    """From each row that gives every series a different name: over its dates in the header, or in another row."""
    over_dates = ["" if each.dates is None else table.headings[each.dates] for each in series]
    in_header = [DATE_WORD.sub("", COPY_NUMBER.sub("", heading)).strip(" _-()") for heading in over_dates]
    is_named = not any(heading_key(heading).rstrip("0123456789") in DATE_KEYS for heading in over_dates)
    rows = [[_name_over(each, row) for each in series] for row in other_rows if not is_labelled_as_a_note(row)]
    for names in [in_header, *rows] if is_named else rows:
        if all(map(_could_be_a_name, names)) and len(set(names)) == len(names):
            yield names


def _name_over(series: _Series, row: Sequence[Cell]) -> str:
    places = [*series.figures, *([] if series.dates is None else [series.dates])]
    over_figures = {text_of(row[place]) for place in series.figures if row[place]}
    if len(over_figures) > 1:
        return ""
    return " ".join(next((text_of(row[place]) for place in places if row[place]), "").split())


def _could_be_a_name(text: str) -> bool:
    is_field = key_of(text) in TRADE_KEYS or _TERMINAL_FIELD.fullmatch(text)
    return not (is_missing_value(text) or looks_like_date(text) or _YEAR.fullmatch(text) or is_field)


def _quote_column(
    table: Table, series: _Series, name: str, of_quotes: Vocabulary, form: FileFormat, settled: str | None
) -> int:
    """Of a series' open, high, low and close, the one that a file of that series alone would be read from."""
    if len(series.figures) == 1 and not form.columns:
        return series.figures[0]
    others = set(range(len(table.headings))) - set(series.figures)
    found = locate_quotes(table, of_quotes, form, settled, others)
    places = [found[field] for field in (*form.columns, *of_quotes) if field in found][:1] or [
        place for place in series.figures if heading_key(table.headings[place]) in TRADE_KEYS
    ]
    if len(places) != 1:
        raise Refusal(
            "bad_columns",
            f"{table.name} should have one column of values for {name}, and has "
            f"{name_some(column_named(table, place) for place in series.figures)}. "
            f"Choose it by its heading, with columns.{next(iter(of_quotes))} in a [formats.NAME] table.",
        )
    return places[0]
