"""Gathering a history file's quotes, each on the dates of its own series."""

import datetime as dt
import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from capital_engine.domain.columns import Dates, Flags, Texts, group_rows, repeated
from capital_engine.domain.dates import day
from capital_engine.domain.errors import Notice, Refusal, name_some
from capital_engine.domain.market import Quotes
from capital_engine.domain.quote_checks import CUT_QUOTE
from capital_engine.domain.series import SeriesKey
from capital_engine.inputs.histories import damage
from capital_engine.inputs.histories.date_columns import column_named, holds_figures, numbers_rows
from capital_engine.inputs.histories.history_table import HistoryFile, HistoryTable, NoQuotes
from capital_engine.inputs.histories.notes import check_multipliers
from capital_engine.inputs.histories.settlement import warn_of_unsettled_days
from capital_engine.inputs.tables.cells import key_of, text_of
from capital_engine.inputs.tables.dates import has_short_year
from capital_engine.inputs.tables.fields import Field, Parsed, field_of, ignored_positions
from capital_engine.inputs.tables.file_format import FileFormat
from capital_engine.inputs.tables.reading import Reading

_EARLIEST_SHORT_YEAR = np.datetime64("1950-01-01")


class History:
    """Gathers a history file's quotes, checking that no date has two values."""

    def __init__(
        self, path: Path, table: HistoryTable, located: Mapping[str, int], form: FileFormat, today: dt.date
    ) -> None:
        self.reading = Reading(table, form)
        self._columns = {"date": located["date"]}
        self._path, self._today = path, today
        self._dating = table.dating
        self._left_out = ignored_positions(table, form) | table.dating.columns | table.passed_over
        self._parts: list[Quotes] = []
        self._fields: list[Field] = []  # that each part was read from
        self._dates: dict[int, Parsed] = {}  # by column
        self._undated = np.zeros(len(table), np.bool_)  # rows already faulted for it
        if not table.dating.is_side_by_side:
            self._require_dates(located["date"], np.ones(len(table), np.bool_))
        check_multipliers(self.reading)

    def field(self, name: str, position: int | None) -> Field:
        self._columns |= {} if position is None else {name: position}
        return field_of(self.reading.table, name, position, self.reading.form)

    def leave_out(self, positions: Iterable[int]) -> None:
        self._left_out.update(positions)

    def _is_unread(self, position: int) -> bool:
        return position not in self._left_out and position not in self._columns.values()

    def value_columns(self) -> list[int]:
        """The columns not yet read that hold figures, other than row numbers and further dates."""
        table = self.reading.table
        return [
            place
            for place, column in enumerate(table.columns)
            if self._is_unread(place)
            and not numbers_rows(table, place, self._columns["date"])
            and holds_figures(column)
        ]

    def only_value_column(self, located: Mapping[str, int], name: str, wanted: str = "") -> Field:
        """The column headed `wanted`; else the one that the vocabulary found; else the only one with figures."""
        table = self.reading.table
        own = [place for place, heading in enumerate(table.headings) if wanted and key_of(heading) == key_of(wanted)]
        own = [place for place in own if place not in self._left_out]
        stated = name in self.reading.form.columns and name in located
        if own and not stated:
            places = own
        elif name in located:
            places = [located[name]]
        else:
            places = self.value_columns()
        if len(places) != 1:
            found = name_some(repr(table.headings[place]) for place in places) or "none"
            raise Refusal(
                "bad_columns",
                f"{table.name} should have one column of values, and has {found}. "
                f"Choose it with columns.{name} in a [formats.NAME] table.",
            )
        warn_of_unsettled_days(self.reading, places[0], self._left_out)
        return self.field(name, places[0])

    def wide_columns(self, meaning: Callable[[str], str | None], noun: str, advice: str = "") -> dict[str, Field]:
        """A field for each column whose heading has a meaning. Two columns with one meaning are refused."""
        table = self.reading.table
        found: dict[str, int] = {}
        for place, heading in enumerate(table.headings):
            if not self._is_unread(place) or not heading or (name := meaning(heading)) is None:
                continue
            if name in found:
                raise Refusal(
                    "bad_columns",
                    f"{table.name} has two columns for the {noun} {name}: "
                    f"{table.headings[found[name]]!r} and {heading!r}. "
                    f"This kind of file has one column a {noun}; is it the right file?",
                )
            found[name] = place
        if not found:
            headings = name_some(repr(heading) for heading in table.headings if heading)
            raise Refusal(
                "bad_columns",
                f"{table.name} has no column whose heading is a {noun}. Its headings are {headings}.{advice}",
            )
        fields = {name: self.field(name, place) for name, place in found.items()}
        if unread := [repr(table.headings[place]) for place in self.value_columns()]:
            self.reading.notices.append(
                Notice("column_ignored", f"Not headed by a {noun}, so not loaded: {name_some(unread)}.")
            )
        return fields

    def add(self, series: Texts | str, tenor: Texts | str, field: Field, values: Parsed) -> None:
        self._fields.append(field)
        dates = self._dates_of(field, values.given)
        count = len(dates)
        series, tenor = (repeated(each, count) if isinstance(each, str) else each for each in (series, tenor))
        quotes = Quotes(
            series=series, tenor=tenor, date=dates, value=values.values, file_row=self.reading.table.file_rows
        )
        self._parts.append(quotes.take(values.given & ~np.isnat(dates)))

    def finish(self, convert: Callable[[Quotes], Quotes] = lambda quotes: quotes) -> HistoryFile:
        reading = self.reading
        as_written = Quotes.concatenate(self._parts)
        quotes = self._one_value_a_date(as_written)
        reading.faults.refuse_if_any()
        if not len(quotes):
            raise NoQuotes.of(reading.table, reading.form)
        if len(quotes) < len(as_written):
            damage.refuse_if_appended_twice(as_written, reading.table.name)
        with_quote = np.isin(reading.table.file_rows, np.concatenate([part.file_row for part in self._parts]))
        converted = convert(quotes)
        self._warn_of_a_cut_number(converted)
        dropped_rows = np.setdiff1d(quotes.file_row[~np.isin(quotes.date, converted.date)], converted.file_row)
        lost = np.isin(reading.table.file_rows, dropped_rows)
        reading.table = reading.table.without(~with_quote | lost, "no quote")
        if not len(converted):
            raise Refusal("no_rows", f"{reading.table.name} has no quotes, so nothing was loaded.")
        reading.read_as["dates"] = f"{converted.date.min()} to {converted.date.max()}"
        for place in sorted(self._dates.keys() - {self._columns["date"]}):
            self._columns[f"date in column {place + 1}"] = place
        return HistoryFile(converted, reading.report(len(reading.table), self._columns))

    def _warn_of_a_cut_number(self, converted: Quotes) -> None:
        """Only the very last cell of a text file can have lost its end."""
        table = self.reading.table
        if table.widths is None or any(row.file_row > table.file_rows[-1] for row in table.excluded):
            return
        row, place = int(table.file_rows[-1]), int(table.widths[-1]) - 1
        in_last_row = [
            (f, part) for f, part in zip(self._fields, self._parts, strict=True) if row in part.file_row[-1:]
        ]
        last = next(((field, part) for field, part in in_last_row if field.position == place), None)
        if last is None:
            return
        field, part = last
        series, tenor, written = part.series[-1], part.tenor[-1], text_of(field.column[-1])
        earlier = np.flatnonzero((part.series == series) & (part.tenor == tenor))[-damage.NEIGHBOURS_COMPARED - 1 : -1]
        neighbours = [
            (text_of(field.column[int(np.searchsorted(field.file_rows, part.file_row[i]))]), float(part.value[i]))
            for i in earlier
        ]
        if tenor and not neighbours:  # one day's curve has only its other tenors to go by
            neighbours = [(text_of(f.column[-1]), float(own.value[-1])) for f, own in in_last_row if f is not field]
        # The table reader's doubt about the last cell gives way to this, which knows the series.
        self.reading.notices = [notice for notice in self.reading.notices if notice.code != "maybe_cut_off"]
        mark = self.reading.read_as.get("decimal", ".")
        if damage.looks_cut(written, float(part.value[-1]), neighbours, mark) and damage.ends_in_mid_line(self._path):
            # A rate that the others were crossed through spoils the whole row.
            spoilt = series if series in converted.series else ""
            self.reading.read_as[CUT_QUOTE] = json.dumps({"series": spoilt, "tenor": tenor, "date": str(part.date[-1])})
            message = (
                f"The file ends in mid-line at {written!r} (row {row}, column {field.heading}, {part.date[-1]}), which "
                "is shorter than the numbers before it. If the file was cut off, load it again whole."
            )
            self.reading.notices.append(Notice("cut_number", message))

    def _dates_of(self, field: Field, is_quoted: Flags) -> Dates:
        """Where several columns could date a series, they must agree on every one of its quotes."""
        table = self.reading.table
        own, *rivals = self._dating.candidates(field.position)
        dates = self._dates_in(own).values
        for rival in rivals:
            others = self._dates_in(rival).values
            if (differs := is_quoted & (dates != others) & ~(np.isnat(dates) & np.isnat(others))).any():
                raise Refusal(
                    "bad_columns",
                    f"{table.name} does not show whether the quotes of {field.heading or field.name!r} are dated by "
                    f"{column_named(table, own)} or by {column_named(table, rival)}, which differ in row "
                    f"{table.file_rows[differs][0]}. Put each series just after its own dates, and head those Date. "
                    "If a column of dates belongs to no series, remove it, or name it under `ignore` in a "
                    "[formats.NAME] table.",
                )
        self._require_dates(own, is_quoted)
        return dates

    def _require_dates(self, place: int, rows: Flags) -> None:
        dates, rows = self._dates_in(place), rows & ~self._undated
        self._date_field(place).require(dates, self.reading.faults, rows)
        self._undated |= rows & ~dates.given

    def _date_field(self, place: int) -> Field:
        name = f"date in column {place + 1}" if self._dating.is_side_by_side else "date"
        return replace(field_of(self.reading.table, "date", place, self.reading.form), name=name)

    def _dates_in(self, place: int) -> Parsed:
        if place not in self._dates:
            self._dates[place] = self._read_dates(self._date_field(place), self._today)
        return self._dates[place]

    def _read_dates(self, field: Field, today: dt.date) -> Parsed:
        dates = self.reading.dates(field, today.year - 99, in_sequence=True)  # history is never in the future
        ancient = field.take(dates.values < _EARLIEST_SHORT_YEAR)
        short = ancient.column.where(map(has_short_year, ancient.column.cells))
        ancient.fault(short, "is either in the future or before 1950; write the year in full", self.reading.faults)
        self.reading.warn(
            "future_dates", "Dated in the future", field.file_rows[dates.values > day(today + dt.timedelta(days=1))]
        )
        return dates

    def _one_value_a_date(self, quotes: Quotes) -> Quotes:
        first, place = group_rows(quotes.series, quotes.tenor, quotes.date)
        model = first[place]
        numbers = quotes.value.astype(np.float64)

        def describe(row: int) -> str:
            name = f"{SeriesKey(quotes.series[row]).label} {quotes.tenor[row]}".strip()
            earlier = f"{quotes.value[model[row]]} in row {quotes.file_row[model[row]]}"
            return (
                f"{name}: {quotes.date[row]} has two different values, {quotes.value[row]} here and {earlier}; keep one"
            )

        self.reading.faults.of_rows(numbers != numbers[model], quotes.file_row, describe)
        return quotes.take(first)
