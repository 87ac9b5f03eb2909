"""One pass over a table: typed columns, with each form decided from the column and then the whole file."""

import decimal
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from itertools import chain

import numpy as np

from capital_engine.domain.errors import Notice, Refusal, count_of, name_some
from capital_engine.domain.provenance import FileReport
from capital_engine.inputs.tables.cells import Cell, is_missing_value, text_of
from capital_engine.inputs.tables.dates import (
    DateForm,
    date_order_evidence,
    is_serial,
    looks_like_date,
    parse_date,
    year_first_fits_better,
)
from capital_engine.inputs.tables.encodings import LEGACY_ENCODINGS
from capital_engine.inputs.tables.faults import Faults
from capital_engine.inputs.tables.fields import Field, Parsed
from capital_engine.inputs.tables.file_format import FileFormat, how_to_state
from capital_engine.inputs.tables.fractions import or_fraction, or_thirty_seconds
from capital_engine.inputs.tables.numbers import Evidence, decimal_mark_evidence, looks_like_number, parse_number
from capital_engine.inputs.tables.table import SET_ASIDE, TOTAL_ROW, Table
from capital_engine.inputs.tables.units import (
    is_plain_unit,
    is_rate_or_price_unit,
    scale_in_footnote,
    scale_word,
    unknown_unit_in_heading,
)

_DECIMAL_ADVICE = how_to_state("decimal", "point", "comma")
_ORDER_ADVICE = how_to_state("date_order", "dmy", "mdy", "ymd")
_SCALE_ADVICE = how_to_state("scale", "1000000 (or whatever it is)", "1 if they are in units")
_SHORT_SECTION = re.compile(r"\bshort (?:positions?|sales?)\b|\bsold short\b|^shorts$|\bposisi (?:short|jual)\b", re.I)


class Reading:
    def __init__(self, table: Table, form: FileFormat, *, allow_empty: bool = False) -> None:
        self.table, self.form = table, form
        self.faults = Faults(table.name)
        self.notices = list(table.notices)
        self.read_as = dict(table.read_as)
        self._small: dict[int | None, dict[str, str]] = {}
        if not len(table) and not allow_empty:
            reasons = name_some(dict.fromkeys(row.reason for row in table.excluded))
            left_out = f" after {count_of(len(table.excluded), 'row')} left out ({reasons})" if reasons else ""
            raise Refusal("no_rows", f"{table.name} has no data rows{left_out}, so nothing was loaded.")
        self._check_widths()
        self._show_guessed_letters()

    def below_a_thousand(self, field: Field) -> None:
        """Say that these are rates or prices per 100, so that a mark in them must be the decimal one."""
        self._small[field.position] = decimal_mark_evidence(field.column.cells, below_a_thousand=True).for_reading

    def numbers(
        self, field: Field, *, allow_percent: bool = False, scaled: bool = False, thirty_seconds: bool = False
    ) -> Parsed:
        """Decimal text. Call `below_a_thousand` for every such column first; `thirty_seconds` is for bond prices."""
        unit = self._unit_of(field)
        if not is_rate_or_price_unit(unit) and not (scaled and self.form.scale is not None):
            advice = how_to_state("scale", "NUMBER") if scaled else "give percent or a plain price, and say so there"
            self.faults.of_file(f"column {field.label}: the row of units says {unit!r}; {advice}")
        parser = or_fraction(self._parser(field, allow_percent), allow_percent=allow_percent)
        if thirty_seconds:
            parser = or_thirty_seconds(parser, field.column.cells)
        return self._parsed(field, parser, scaled)

    def floats(self, field: Field, *, allow_percent: bool = False, thirty_seconds: bool = False) -> Parsed:
        """The field's numbers as floats, in the file's own unit."""
        return as_floats(self.numbers(field, allow_percent=allow_percent, thirty_seconds=thirty_seconds))

    def amounts(self, field: Field) -> Parsed:
        """Money, which a title or heading may say is in thousands or millions."""
        if self.form.scale is None and (said := self._scale_said(field)):
            self.faults.of_file(f"the file says {said!r} of its amounts; {_SCALE_ADVICE}")
        shortened = field.column.where(isinstance(c, str) and "E+" in c and len(c) < 14 for c in field.column.cells)
        self.warn(
            "rounded_amount",
            "In scientific notation, as a spreadsheet leaves an amount it has rounded",
            field.file_rows[shortened],
        )
        amounts = self._parsed(field, self._parser(field, allow_percent=False), scaled=True)
        self._check_short_sections(field, amounts)
        return amounts

    def dates(self, field: Field, first_year: int, *, in_sequence: bool = False) -> Parsed:
        """The field's dates. A two-digit year falls in the century from `first_year`."""
        cells = field.column.cells
        order = (
            self._decide(field, "date_order", date_order_evidence(cells), lambda: self._orders_in_file, _ORDER_ADVICE)
            or "dmy"
        )
        if in_sequence and self.form.date_order is None and year_first_fits_better(cells, order):
            self.faults.of_file(f"column {field.label}: the dates seem to start with a two-digit year; {_ORDER_ADVICE}")
        if "sheet" not in self.read_as:
            serials = field.file_rows[field.column.where(map(is_serial, cells))]
            self.warn(
                "serial_dates", f"Column {field.label} has numbers, read as a spreadsheet's serial dates", serials
            )
        form = DateForm(order, first_year, int(self.read_as.get("date_system", 1900)))
        return field.parse(partial(parse_date, form=form), self.faults, None, "datetime64[D]", is_missing_value)

    def warn(self, code: str, message: str, file_rows: Iterable[int]) -> None:
        if rows := name_some(f"row {row}" for row in file_rows):
            self.notices.append(Notice(code, f"{message}: {rows}."))

    def note_rows_left_out(self) -> None:
        """For a file whose every row would have been charged."""
        if reasons := Counter(row.reason for row in self.table.excluded if row.reason not in (TOTAL_ROW, SET_ASIDE)):
            listed = ", ".join(
                f"{count:,} where {reason}" if " is " in reason else f"{count:,} {reason}"
                for reason, count in reasons.items()
            )
            message = f"{count_of(reasons.total(), 'row')} left out and not charged: {listed}."
            self.notices.append(Notice("rows_excluded", message))

    def report(self, rows_loaded: int, columns: Mapping[str, int]) -> FileReport:
        """What was read and how, or the refusal that lists every fault."""
        self.faults.refuse_if_any()
        table = self.table
        ignored = [heading for place, heading in enumerate(table.headings) if heading and place not in columns.values()]
        self.read_as["columns"] = name_some(
            (_column_read(name, table.headings[place]) for name, place in columns.items()), 50
        )
        self.read_as |= {"columns_ignored": name_some(ignored, 50)} if ignored else {}
        notices = tuple(Notice(notice.code, f"{table.name}: {notice.message}") for notice in self.notices)
        excluded = tuple(sorted(table.excluded, key=lambda row: row.file_row))
        return FileReport(
            name=table.name,
            sha256=table.sha256,
            rows_loaded=rows_loaded,
            excluded=excluded,
            read_as=self.read_as,
            notices=notices,
        )

    def _parser(self, field: Field, allow_percent: bool) -> Callable[[Cell], str]:
        own = decimal_mark_evidence(field.column.cells)
        own = replace(own, for_reading=self._small.get(field.position, {}) | own.for_reading)
        mark = self._decide(field, "decimal", own, lambda: self._marks_in_file, _DECIMAL_ADVICE) or "."
        return partial(parse_number, decimal_mark=mark, allow_percent=allow_percent)

    def _parsed(self, field: Field, parser: Callable[[Cell], str], scaled: bool) -> Parsed:
        if scaled and self.form.scale is not None:
            self.read_as["scale"] = format(self.form.scale, "f")
            parser = partial(_times, self.form.scale, parser)
        return field.parse(parser, self.faults, is_missing=is_missing_value)

    def _unit_of(self, field: Field) -> str:
        return self.table.units[field.position] if self.table.units and field.position is not None else ""

    def _scale_said(self, field: Field) -> str | None:
        table, unit = self.table, self._unit_of(field)
        titles = (text_of(cell) for row in table.above for cell in row)
        return (
            scale_word(" ".join([field.heading, *titles, *(words for _, words in table.labels)]))
            or unknown_unit_in_heading(field.heading)
            or (None if is_plain_unit(unit) else unit)
            or scale_in_footnote(" ".join(table.footnotes))
        )

    def _check_short_sections(self, field: Field, amounts: Parsed) -> None:
        """A label is left out, so the sign that it gives to the rows under it would be lost."""
        labels = self.table.labels
        for place, (row, words) in enumerate(labels):
            if _SHORT_SECTION.search(words) and "long" not in words.lower():
                end = labels[place + 1][0] if place + 1 < len(labels) else np.inf
                under = (field.file_rows > row) & (field.file_rows < end) & (as_floats(amounts).values > 0)
                field.fault(under, f"is positive under the label {words!r}; write a short as a negative", self.faults)

    def _decide(
        self, field: Field, key: str, own: Evidence, elsewhere: Callable[[], dict[str, str]], advice: str
    ) -> str | None:
        """The stated form; else the column's; else, if it matters, the rest of the file's. Never a guess."""
        stated: str | None = getattr(self.form, key)
        shown = own.for_reading or (elsewhere() if own.doubtful and not stated else {})
        if stated is None and len(own.for_reading) > 1:
            one, other = (self._place(field, cell) for cell in own.for_reading.values())
            self.faults.of_file(f"column {field.label} mixes two forms, {one} and {other}; write it one way throughout")
        elif stated is None and own.doubtful and len(shown) != 1:
            doubt = "mark is a decimal or a thousands separator" if key == "decimal" else "day or the month comes first"
            self.faults.of_file(
                f"column {field.label}: {self._place(field, own.doubtful)} is ambiguous, "
                f"as nothing in the file shows whether the {doubt}; {advice}"
            )
        form = stated or next(iter(shown), None)
        self.read_as |= {key: form} if form else {}
        return form

    @staticmethod
    def _place(field: Field, cell: str) -> str:
        return f"{cell!r} in row {field.file_rows[field.column.where(each == cell for each in field.column.cells)][0]}"

    @cached_property
    def _marks_in_file(self) -> dict[str, str]:
        found = [decimal_mark_evidence(cells).for_reading for cells in self._columns_of(looks_like_number)]
        return {mark: cell for each in (*found, *self._small.values()) for mark, cell in each.items()}

    @cached_property
    def _orders_in_file(self) -> dict[str, str]:
        return {
            order: cell
            for cells in self._columns_of(looks_like_date)
            for order, cell in date_order_evidence(cells).for_reading.items()
        }

    def _columns_of(self, kind: Callable[[Cell], bool]) -> list[list[Cell]]:
        return [
            list(c.cells) for c in self.table.columns if all(is_missing_value(cell) or kind(cell) for cell in c.cells)
        ]

    def _show_guessed_letters(self) -> None:
        """Bytes of other legacy encodings can pass for these, and only a reader can tell that a name is garbled."""
        if self.form.encoding or self.read_as.get("encoding") not in LEGACY_ENCODINGS:
            return
        cells = (text_of(cell) for column in self.table.columns for cell in column.cells if not looks_like_number(cell))
        if example := next((text for text in chain(cells, self.table.headings) if not text.isascii()), None):
            message = f"Taken to be in {self.read_as['encoding']}, which gives {example[:40]!r}; if that is garbled, "
            self.notices.append(Notice("encoding_guessed", f"{message}{how_to_state('encoding', 'NAME')}."))

    def _check_widths(self) -> None:
        """A separator inside an unquoted value, or a file cut short, moves values under other headings."""
        table = self.table
        if table.widths is None or not len(table):
            return
        spilled = np.zeros(len(table), np.bool_)
        for column in table.columns[table.header_width :]:
            spilled |= column.filled
        problem = (
            f"has more cells than the header's {table.header_width}; "
            "put quotes round any value that holds the separator"
        )
        self.faults.of_rows(spilled, table.file_rows, lambda row: f"as a whole: {problem}")
        self.faults.refuse_if_any()
        usual = Counter(table.widths[:1000].tolist()).most_common(1)[0][0]
        self.warn(
            "uneven_rows",
            f"Not the {usual} cells of the other rows, so check that none is lost or shifted",
            table.file_rows[table.widths != usual],
        )


def as_floats(parsed: Parsed) -> Parsed:
    return replace(parsed, values=np.where(parsed.given, parsed.values, "nan").astype(np.float64))


def _column_read(name: str, heading: str) -> str:
    return name if heading == name else f"{name} ← {heading or '(no heading)'}"


def _times(scale: decimal.Decimal, parser: Callable[[Cell], str], cell: Cell) -> str:
    with decimal.localcontext(prec=decimal.MAX_PREC):
        return format((decimal.Decimal(parser(cell)) * scale).normalize(), "f")
