"""Reading a sensitivities file. A row's class and measure decide which of its cells tell its factor."""

import datetime as dt
from collections.abc import Callable, Collection, Mapping
from pathlib import Path

import numpy as np

from capital_engine.domain.columns import Flags, Floats, Texts, among, group_rows, repeated
from capital_engine.domain.currencies import METALS
from capital_engine.domain.dates import DAYS_A_YEAR, day
from capital_engine.domain.sensitivities import DEFAULT_CLASSES, KINDS, RISK_CLASSES, LoadedSensitivities
from capital_engine.inputs.entities import read_entities
from capital_engine.inputs.plain_table import TableFile, open_table
from capital_engine.inputs.positions.ratings import parse_rating
from capital_engine.inputs.sensitivities import cells
from capital_engine.inputs.tables.cells import Cell, text_of
from capital_engine.inputs.tables.fields import Field, Parsed
from capital_engine.inputs.tables.file_format import FileFormat
from capital_engine.inputs.tables.numbers import looks_like_number
from capital_engine.inputs.tables.reading import Reading, as_floats
from capital_engine.inputs.tables.words import parse_text
from capital_engine.inputs.unread import report_with_unread

_LONGEST_YEARS = 100
_METALS_BUCKET = "7"
_WITH_TENORS = ("girr", "csr", "securitisation", "commodity")


def read_sensitivities(
    path: Path,
    date: dt.date,
    reporting: str,
    form: FileFormat,
    *,
    may_be_empty: bool = False,
    companies: Collection[str] = (),
) -> TableFile:
    """One date's whole set, with amounts in the `reporting` currency."""
    required = ("risk_class", "bucket", "amount")
    reading, fields, located = open_table(path, cells.VOCABULARY, form, required, may_be_empty=may_be_empty)
    rows = _Rows(reading, fields)
    bucket = rows.by_class("bucket", lambda risk_class, measure: cells.bucket_parser(risk_class, measure, reporting))
    fields["bucket"].require(bucket, reading.faults, rows.is_readable)
    kind = rows.kinds()
    tenor_years, underlying_years = rows.tenors(kind)
    amount, amount_down = rows.amounts()
    rating, seniority, maturity_years, weight_pct = rows.default_terms(date)
    table = LoadedSensitivities(
        risk_class=rows.risk_class,
        measure=rows.measure,
        bucket=bucket.values,
        name=rows.names(bucket.values, kind),
        kind=kind,
        tenor_years=tenor_years,
        underlying_years=underlying_years,
        amount=amount,
        amount_down=amount_down,
        rating=rating,
        seniority=seniority,
        maturity_years=maturity_years,
        weight_pct=weight_pct,
        desk=fields["book"].parse(parse_text, reading.faults).values,
        file_row=reading.table.file_rows,
        entity=read_entities(fields["entity"], reading.faults, companies, required=True),
    )
    reading.note_rows_left_out()
    report = report_with_unread(reading, len(table), located)
    # In order of content, so that the order of a file's rows cannot change a sum.
    _, place = group_rows(*(array for name, array in table.arrays().items() if name != "file_row"))
    return TableFile(table.take(np.argsort(place, kind="stable")), report)


class _Rows:
    def __init__(self, reading: Reading, fields: Mapping[str, Field]) -> None:
        self._reading, self._fields, self._faults = reading, fields, reading.faults
        risk_class = fields["risk_class"].parse(cells.parse_risk_class, self._faults)
        fields["risk_class"].require(risk_class, self._faults)
        self.risk_class, has_measure = risk_class.values, among(risk_class.values, RISK_CLASSES)

        measure = fields["measure"].parse(cells.parse_measure, self._faults)
        fields["measure"].require(measure, self._faults, has_measure)
        is_misplaced = risk_class.given & ~has_measure & among(measure.values, ("vega", "curvature"))
        fields["measure"].fault(is_misplaced, "is not a measure of this risk_class, which takes none", self._faults)
        self.measure = np.where(has_measure, measure.values, "")
        self.is_readable = risk_class.given & (measure.given | ~has_measure)
        self._examples, self._block = group_rows(self.risk_class, self.measure)

    def by_class(self, column: str, parser_for: Callable[[str, str], cells.Parser]) -> Parsed:
        """A column whose words depend on the row's class and measure."""
        count = len(self.measure)
        found = Parsed(repeated("", count), np.zeros(count, np.bool_), np.zeros(count, np.bool_))
        for block, example in enumerate(self._examples.tolist()):
            if self.is_readable[example]:
                rows, parser = self._block == block, parser_for(self.risk_class[example], self.measure[example])
                own = self._fields[column].take(rows).parse(parser, self._faults)
                found.values[rows], found.given[rows], found.bad[rows] = own.values, own.given, own.bad
        return found

    def kinds(self) -> Texts:
        """Only delta's factors, and those of rates' vega, are told apart by kind (MAR21.8–21.14)."""
        stated = self.by_class("kind", cells.kind_parser).values
        is_of_rates = self.risk_class == "girr"
        has_none = is_of_rates & (self.measure == "curvature") & among(stated, KINDS["girr"][1:])
        self._fields["kind"].fault(has_none, "has no curvature (MAR21.8)", self._faults)
        for risk_class, (default, *_) in KINDS.items():
            stated[(self.risk_class == risk_class) & (stated == "")] = default
        counts = ((self.measure == "delta") & (self.risk_class != "fx")) | (is_of_rates & (self.measure == "vega"))
        return np.where(counts, stated, "")

    def names(self, bucket: Texts, kind: Texts) -> Texts:
        field, is_of_rates = self._fields["name"], self.risk_class == "girr"
        name = self.by_class("name", cells.name_parser)
        is_by_currency = (self.risk_class == "fx") | (is_of_rates & (self.measure != "delta"))
        is_by_kind = is_of_rates & (kind != "rate") & ~name.given
        field.require(
            name, self._faults, self.is_readable & ~is_by_currency & ~is_by_kind & (self.risk_class != "residual")
        )
        is_misplaced = (
            (self.risk_class == "commodity") & among(name.values, METALS) & ~among(bucket, (_METALS_BUCKET, ""))
        )
        field.fault(is_misplaced, f"is a precious metal, which is in bucket {_METALS_BUCKET}", self._faults)
        return np.where(is_by_currency, bucket, np.where(is_by_kind, kind, name.values))

    def tenors(self, kind: Texts) -> tuple[Floats, Floats]:
        is_vega, is_flat = self.measure == "vega", (self.risk_class == "girr") & (kind != "rate")
        has_tenor = is_vega | ((self.measure == "delta") & among(self.risk_class, _WITH_TENORS) & ~is_flat)
        return self._years("tenor", has_tenor), self._years("underlying_tenor", is_vega & (kind == "rate"))

    def amounts(self) -> tuple[Floats, Floats]:
        fields, is_curvature = self._fields, self.measure == "curvature"
        amount, down = (as_floats(self._reading.amounts(fields[name])) for name in ("amount", "amount_down"))
        fields["amount"].require(amount, self._faults)
        fields["amount_down"].require(down, self._faults, is_curvature, " for curvature")
        is_stray = self.is_readable & ~is_curvature & (np.abs(down.values) > 0)
        fields["amount_down"].fault(is_stray, "is only for curvature", self._faults)
        return amount.values, np.where(is_curvature, down.values, np.nan)

    def default_terms(self, date: dt.date) -> tuple[Texts, Texts, Floats, Floats]:
        """The rating, seniority, years to maturity and weight."""
        reading, faults, can_default = self._reading, self._faults, among(self.risk_class, DEFAULT_CLASSES)
        is_issuer = self.risk_class == "default"
        rating = self._fields["rating"].only(is_issuer).parse(parse_rating, faults)
        seniority = self._fields["seniority"].only(is_issuer).parse(cells.parse_seniority, faults)

        field = self._fields["weight_pct"]
        reading.below_a_thousand(field)
        weight = reading.floats(field, allow_percent=True)
        field.require(weight, faults, can_default & ~is_issuer, " for a securitisation: 8% of its banking-book weight")
        field.fault(
            (weight.values < 0) | (weight.values.round(9) > 100),
            "must be from 0 to 100; it is capital, not RWA",
            faults,
        )
        field.fault(
            weight.given & self.is_readable & ~can_default,
            "is only for default risk; other weights are the rulebook's",
            faults,
        )

        field = self._fields["maturity"].only(can_default)
        is_term = field.column.where(
            cells.years_of_label(cell) is not None or _is_small_number(cell) for cell in field.column.cells
        )
        dates = reading.dates(field.only(~is_term), date.year).values
        years = np.where(
            is_term, self._years("maturity", is_term), (dates - day(date)) / np.timedelta64(DAYS_A_YEAR, "D")
        )
        field.fault(~is_term & (years < 0), f"is before {date}", faults)
        return rating.values, seniority.values, years, weight.values

    def _years(self, column: str, needed: Flags) -> Floats:
        """From a number of years or a label such as `6M`. NaN where it is not needed."""
        field = self._fields[column].only(needed)
        labelled = np.array([cells.years_of_label(cell) for cell in field.column.cells], np.float64)[field.column.codes]
        numbers = field.only(np.isnan(labelled))
        self._reading.below_a_thousand(numbers)
        parsed = self._reading.floats(numbers)
        field.require(parsed, self._faults, needed & np.isnan(labelled), " for this class and measure")
        years = np.where(parsed.given, parsed.values, labelled)
        field.fault((years < 0) | (years > _LONGEST_YEARS), f"is not from 0 to {_LONGEST_YEARS} years", self._faults)
        return years


def _is_small_number(cell: Cell) -> bool:
    """Years, as against a spreadsheet's serial date."""
    return looks_like_number(cell) and len(text_of(cell).replace(",", ".").partition(".")[0]) <= 3
