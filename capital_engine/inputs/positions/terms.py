"""Parsing instruments' terms. A row's type decides which of its cells are read, and their defaults."""

import datetime as dt
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from capital_engine.domain.column_spec import Form
from capital_engine.domain.columns import Flags, among
from capital_engine.domain.dates import add_months, day
from capital_engine.domain.instruments import (
    BONDS,
    COLUMN_SPECS,
    DAYS_TO_SETTLE,
    DEBT,
    ON_A_BOND,
    PRICED_PER_UNIT,
    SECURITIES,
    SHARES,
    Instruments,
    is_over,
)
from capital_engine.domain.ratings import UNRATED
from capital_engine.inputs.positions.columns import (
    DATE_COLUMNS,
    DESCRIPTIVE_COLUMNS,
    FUTURE_DATE_COLUMNS,
    NUMBER_COLUMNS,
    PERCENT_COLUMNS,
    word_parser,
)
from capital_engine.inputs.positions.frequencies import with_unit_of_heading
from capital_engine.inputs.positions.known_terms import KnownTerms
from capital_engine.inputs.positions.money_market import says_open, with_open_maturities
from capital_engine.inputs.positions.option_checks import traded_prices
from capital_engine.inputs.positions.perpetuals import says_perpetual, with_perpetuals
from capital_engine.inputs.positions.stated_figures import no_stated_figures
from capital_engine.inputs.positions.underlyings import shared_with_underlyings
from capital_engine.inputs.tables.cells import Cell, is_missing_value, text_of
from capital_engine.inputs.tables.dates import has_short_year
from capital_engine.inputs.tables.faults import Faults
from capital_engine.inputs.tables.fields import Field, Parsed, positions_of
from capital_engine.inputs.tables.numbers import looks_like_number
from capital_engine.inputs.tables.reading import Reading

DEFAULT_FREQUENCY = "2"
_QUARTERLY = "4"
_ON_ACT_360 = ("fra", "repo", "cds")
_MONTHS_A_CENTURY = 1200
_OF_EVERY_TYPE = ("id", "type", "currency")
# A bond may be issued, or pay its first coupon, a little after the book's date.
_YEARS_AHEAD = 5
# What systems write where a number does not apply.
_FILLER = re.compile(r"(0|1|100)([.,]0*)?%?")
_NO_SPREAD = re.compile(r"0([.,]0*)?")  # 100 basis points is no filler


def read_terms(
    reading: Reading, fields: Mapping[str, Field], date: dt.date, held: Instruments | None = None
) -> tuple[Instruments, Flags]:
    """The terms of each row, and whether all of that row could be read. A `held` id's are known already."""
    parsed = {name: fields[name].parse(word_parser(name), reading.faults) for name in _OF_EVERY_TYPE}
    known = KnownTerms(held, parsed["id"].values)
    parsed |= {name: known.filling(name, parsed[name]) for name in ("type", "currency")}
    readable = np.ones(len(fields["id"].file_rows), np.bool_)
    for name in _OF_EVERY_TYPE:
        fields[name].require(parsed[name], reading.faults)
        readable &= parsed[name].given
    kind = parsed["type"].values
    of_type = {name: kind == name for name in set(kind.tolist()) - {""}}

    used = _cells_in_use(reading, fields, of_type)
    _warn_of_other_conventions(reading, fields, kind == "cds")
    for name in PERCENT_COLUMNS:
        reading.below_a_thousand(used[name])
    reading.below_a_thousand(used["price"].only(~among(kind, PRICED_PER_UNIT)))
    reading.below_a_thousand(used["redemption_price"])
    for name in ("frequency", "floating_frequency"):
        used[name] = with_unit_of_heading(used[name])
    is_perpetual, is_open = says_perpetual(used["maturity"]), says_open(used["maturity"])
    used["maturity"] = used["maturity"].only(~is_perpetual & ~is_open)
    for name, field in used.items():
        if name in ("price", "call_price", "redemption_price"):
            parsed[name] = _read_prices(reading, field, among(kind, DEBT))
        elif name in NUMBER_COLUMNS:
            parsed[name] = reading.floats(field, allow_percent=COLUMN_SPECS[name].form is not Form.NUMBER)
        elif name in FUTURE_DATE_COLUMNS:
            parsed[name] = _read_future_dates(reading, field, date)
        elif name in DATE_COLUMNS:
            parsed[name] = reading.dates(field, date.year + _YEARS_AHEAD - 99)
        else:
            parsed[name] = field.parse(word_parser(name), reading.faults)
        readable &= ~parsed[name].bad
    parsed["floating_rate_pct"] = _with_first_fixings_of_bonds(reading, fields["floating_rate_pct"], parsed, date)
    readable &= ~parsed["floating_rate_pct"].bad
    _take_floating_rate_from_coupon(parsed, (kind == "frn") | ((kind == "swap_leg") & parsed["next_reset"].given))
    parsed["maturity"] = with_perpetuals(reading, fields["maturity"], parsed, is_perpetual)
    parsed["maturity"] = with_open_maturities(reading, fields["maturity"], parsed["maturity"], kind, is_open, date)
    parsed["price"] = traded_prices(reading, fields["price"], parsed, date)

    excused = _excused(parsed, day(date))
    for type_name, rows in of_type.items():
        for name in (name for name, spec in COLUMN_SPECS.items() if type_name in spec.required_for):
            needed = rows & ~known.is_held & ~excused.get(name, np.False_)
            fields[name].require(parsed[name], reading.faults, needed, f" for type {type_name}")
            readable &= parsed[name].given | ~needed
    columns = {name: each.values for name, each in parsed.items()}
    terms = _with_defaults(columns | shared_with_underlyings(reading, fields, columns, held), fields["id"])
    return known.in_place_of(terms, parsed, fields, reading.faults), readable


def _cells_in_use(reading: Reading, fields: Mapping[str, Field], of_type: Mapping[str, Flags]) -> dict[str, Field]:
    used = {}
    for name, field in fields.items():
        if name in _OF_EVERY_TYPE:
            continue
        if field.column.is_blank:
            used[name] = field
            continue
        reads = np.zeros(len(field.file_rows), np.bool_)
        for type_name, rows in sorted(of_type.items()):
            if COLUMN_SPECS[name].is_read_for(type_name):
                reads |= rows
            elif (name, type_name) != ("floating_rate_pct", "bond"):  # which depends on the bond's reset
                _warn_of_unused_cells(reading, field, type_name, rows)
        used[name] = field.only(reads)
    return used


def _warn_of_unused_cells(reading: Reading, field: Field, type_name: str, rows: Flags) -> None:
    if field.name in DESCRIPTIVE_COLUMNS or field.name in reading.form.defaults or _gives_sign(reading, field):
        return
    own, filler = field.take(rows), _NO_SPREAD if field.name in ("spread_bp", "margin_bp") else _FILLER
    reading.warn(
        "cell_ignored",
        f"Type {type_name} has no use for {field.label}, which is ignored",
        own.file_rows[own.column.where(_says_something(cell, filler) for cell in own.column.cells)],
    )


def _warn_of_other_conventions(reading: Reading, fields: Mapping[str, Field], is_cds: Flags) -> None:
    for name, standard in (("frequency", _QUARTERLY), ("day_count", "ACT/360")):
        own = with_unit_of_heading(fields[name].take(is_cds))
        stated = own.parse(word_parser(name), Faults(reading.table.name))
        message = f"A cds is taken to pay quarterly on ACT/360, whatever its {own.label} says"
        reading.warn("cell_ignored", message, own.file_rows[stated.bad | (stated.given & (stated.values != standard))])


def _excused(parsed: Mapping[str, Parsed], today: np.datetime64) -> dict[str, Flags]:
    """By column: the rows that may leave it blank, though their type requires it."""
    is_defaulted = (parsed["rating"].values == "D") & among(parsed["type"].values, SECURITIES) & parsed["price"].given
    has_ended = is_over(parsed["maturity"].values, parsed["delivery"].values, parsed["expiry"].values, today)
    is_fixed_today = (parsed["next_reset"].values == today) | (parsed["issue_date"].values == today)
    nothing_compounded = (parsed["type"].values == "ois") & (parsed["issue_date"].values > today)
    return {
        "coupon_pct": is_defaulted,
        "next_reset": is_defaulted | has_ended,
        "floating_rate_pct": is_defaulted | has_ended | is_fixed_today | nothing_compounded,
    }


def _read_future_dates(reading: Reading, field: Field, date: dt.date) -> Parsed:
    """On 2 January 2025, `31/12/24` is two days ago, and not a century ahead."""
    dates, earliest = reading.dates(field, date.year), date - dt.timedelta(DAYS_TO_SETTLE)
    if earliest.year == date.year:
        return dates
    is_short = dates.given & field.column.where(map(has_short_year, field.column.cells))
    values = dates.values.copy()
    century_before = add_months(values[is_short], -_MONTHS_A_CENTURY)
    values[is_short] = np.where(century_before >= day(earliest), century_before, values[is_short])
    return Parsed(values, dates.given, dates.bad)


def _with_first_fixings_of_bonds(reading: Reading, field: Field, parsed: Mapping[str, Parsed], date: dt.date) -> Parsed:
    """A bond has a floating rate only on the day that it starts to float."""
    rates, is_bond = parsed["floating_rate_pct"], parsed["type"].values == "bond"
    starts = is_bond & (parsed["next_reset"].values == day(date))
    _warn_of_unused_cells(reading, field, "bond", is_bond & ~starts)
    if not starts.any():
        return rates
    reading.below_a_thousand(own := field.only(starts))
    first = reading.floats(own, allow_percent=True)
    is_given = first.given & (first.values != 0)  # systems write 0 while a bond is still fixed
    return Parsed(np.where(is_given, first.values, rates.values), rates.given | is_given, rates.bad | first.bad)


def _gives_sign(reading: Reading, field: Field) -> bool:
    return any(
        name == field.name or field.position in positions_of(reading.table, name) for name in reading.form.negate
    )


def _says_something(cell: Cell, filler: re.Pattern[str]) -> bool:
    return not is_missing_value(cell) and not filler.fullmatch(text_of(cell))


def _read_prices(reading: Reading, field: Field, is_debt: Flags) -> Parsed:
    """Only debt is quoted in 32nds; on a share, `10-16` is more likely a range or a date."""
    prices = reading.floats(field, allow_percent=True, thirty_seconds=True)
    others = field.take(prices.given & ~is_debt)
    dashed = (isinstance(cell, str) and "-" in cell and not looks_like_number(cell) for cell in others.column.cells)
    others.fault(others.column.where(dashed), "is not a number; only debt is priced in 32nds", reading.faults)
    return prices


def _take_floating_rate_from_coupon(parsed: dict[str, Parsed], is_floating: Flags) -> None:
    """Systems often show a floating rate's current fixing as its coupon."""
    coupon, rate = parsed["coupon_pct"], parsed["floating_rate_pct"]
    stands_in = is_floating & ~rate.given & coupon.given
    parsed["floating_rate_pct"] = Parsed(
        np.where(stands_in, coupon.values, rate.values), rate.given | stands_in, rate.bad
    )


def _with_defaults(columns: dict[str, NDArray[Any]], ids: Field) -> Instruments:
    def filled(name: str, default: object) -> NDArray[Any]:
        return np.where(columns[name] == "", np.asarray(default, object), columns[name])

    is_share = among(columns["type"], SHARES)
    priced_as = np.where(columns["underlying"] == "", columns["id"], columns["underlying"])
    # Systems write a frequency of 0 for a zero-coupon bond; on any other it is left for the checks to refuse.
    is_zero_coupon = (columns["coupon_pct"] == 0) & among(columns["type"], (*BONDS, *ON_A_BOND))
    columns["frequency"][(columns["frequency"] == "0") & is_zero_coupon] = ""
    frequency = filled("frequency", np.where(among(columns["type"], ["cds"]), _QUARTERLY, DEFAULT_FREQUENCY))
    day_counts = np.where(among(columns["type"], _ON_ACT_360), "ACT/360", "ACT/ACT")
    columns |= {
        "file_row": ids.file_rows,
        "frequency": frequency.astype(np.int64),
        "floating_frequency": filled("floating_frequency", frequency).astype(np.int64),
        "end_of_month": columns["end_of_month"] != "false",
        "day_count": filled("day_count", day_counts),
        "rating": filled("rating", UNRATED),
        "issuer": filled("issuer", np.where(is_share, priced_as, "")),
        "market": filled("market", np.where(is_share, columns["currency"], "")),
    }
    return Instruments(**columns, **no_stated_figures(len(frequency)))
