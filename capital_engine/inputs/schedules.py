"""Reading the schedules of bonds and swaps: `id, date, repayment_pct, coupon_pct, redemption_price`."""

import datetime as dt
from pathlib import Path

import numpy as np

from capital_engine.domain.columns import group, group_rows, sum_by
from capital_engine.domain.errors import Notice
from capital_engine.domain.instruments import RATE_BOUNDS_PCT, REDEMPTION_BOUNDS
from capital_engine.domain.schedules import Schedules
from capital_engine.inputs.plain_table import TableFile, open_table
from capital_engine.inputs.positions.checks import FRACTION_LIKE
from capital_engine.inputs.tables.fields import Vocabulary
from capital_engine.inputs.tables.file_format import FileFormat
from capital_engine.inputs.tables.words import parse_id
from capital_engine.inputs.unread import report_with_unread

VOCABULARY: Vocabulary = {
    "id": ("ISIN", "CUSIP", "Seri"),
    "date": ("Tanggal",),
    "repayment_pct": ("repayment", "Pelunasan"),
    "coupon_pct": ("coupon", "Kupon"),
    "redemption_price": ("Harga Pelunasan",),
}
_FIGURES = ("repayment_pct", "coupon_pct", "redemption_price")
# Three thirds written to two decimals, or to four.
_ROUNDING_PCT = 0.011


def read_schedules(path: Path, form: FileFormat, today: dt.date) -> TableFile:
    """Each id's whole schedule. Percentages are of the original face."""
    reading, fields, located = open_table(path, VOCABULARY, form, required=("id", "date"))
    faults = reading.faults
    ids, dates = fields["id"].parse(parse_id, faults), reading.dates(fields["date"], today.year - 40)
    for name in _FIGURES:
        reading.below_a_thousand(fields[name])
    repayment, coupon, price = (reading.floats(fields[name], allow_percent=True) for name in _FIGURES)
    fields["id"].require(ids, faults)
    fields["date"].require(dates, faults)
    fields["repayment_pct"].require(repayment, faults, ~coupon.given & ~coupon.bad, ", or else a coupon_pct")
    fields["repayment_pct"].fault(repayment.values < 0, "is below zero", faults)
    is_no_rate = (coupon.values < 0) | (coupon.values > RATE_BOUNDS_PCT[1])
    fields["coupon_pct"].fault(is_no_rate, "cannot be a yearly coupon in percent", faults)
    (lowest, highest), repays = REDEMPTION_BOUNDS, repayment.values > 0
    is_no_price = repays & ((price.values < lowest) | (price.values > highest))
    fields["redemption_price"].fault(is_no_price, f"must be from {lowest} to {highest}, per 100 repaid", faults)
    is_idle = ~repays & ~repayment.bad & price.given & ~np.isin(price.values, (0, 100))
    fields["redemption_price"].fault(is_idle, "is the price of a repayment, and needs a repayment_pct", faults)
    faults.refuse_if_any()

    first, place = group_rows(ids.values, dates.values)
    fields["date"].fault(
        first[place] != np.arange(len(place)), "is given twice for this id; put both on one row", faults
    )
    names, bond = group(ids.values)
    repaid_pct = sum_by(bond, np.nan_to_num(repayment.values), len(names))
    is_over = (repaid_pct[bond] > 100 + _ROUNDING_PCT) & (repayment.values > 0)
    fields["repayment_pct"].fault(is_over, "is among repayments of this id that add up to more than 100", faults)
    if 0 < repaid_pct.max() <= 1 or 0 < np.nan_to_num(coupon.values).max() < FRACTION_LIKE:
        message = "Repayments and coupons are read as percent, not as fractions; a quarter of the face is written 25."
        reading.notices.append(Notice("fractions_for_percent", message))
    schedules = Schedules(
        id=ids.values,
        date=dates.values,
        repayment_pct=repayment.values,
        coupon_pct=coupon.values,
        file_row=reading.table.file_rows,
        redemption_price=np.where(repays, price.values, np.nan),
    )
    return TableFile(schedules.take(first), report_with_unread(reading, len(schedules), located))
