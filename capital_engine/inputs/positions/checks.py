"""Checks that an instrument's terms make sense together and on the book's date."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from capital_engine.domain.column_spec import Form
from capital_engine.domain.columns import Flags, among
from capital_engine.domain.dates import DAYS_A_YEAR, day
from capital_engine.domain.instruments import (
    BONDS,
    COLUMN_SPECS,
    COMMODITIES,
    DAYS_TO_SETTLE,
    ON_A_BOND,
    OPTIONS,
    PRICED_PER_UNIT,
    SECURITIES,
    SHARES,
    Instruments,
)
from capital_engine.inputs.positions.columns import PERCENT_COLUMNS
from capital_engine.inputs.positions.credit_checks import (
    ESTIMATES,
    contradictions_of_swaps,
    warn_of_doubtful_estimates,
    warn_of_doubtful_spreads,
)
from capital_engine.inputs.positions.option_checks import contradictions_of_options, warn_of_doubtful_volatilities
from capital_engine.inputs.positions.perpetuals import says_perpetual
from capital_engine.inputs.tables.dates import has_short_year
from capital_engine.inputs.tables.fields import Field
from capital_engine.inputs.tables.reading import Reading
from capital_engine.pricing.instruments.debt import until_reset
from capital_engine.pricing.instruments.floating import current_period_start
from capital_engine.pricing.schedule import CouponGrid

HIGHEST_DEBT_PRICE = 1000
LONGEST_LIFE_YEARS = 110
# If every rate in a file is under this, they are more likely fractions than percentages.
FRACTION_LIKE = 0.2
# Systems zero these once a position has ended, or leave them as they were before a call cut its life short.
_IDLE_ONCE_ENDED = (
    *("next_reset", "floating_rate_pct", "call_date", "first_coupon", "last_coupon", "factor"),
    *("volatility_pct", "volatility_bp"),
)


def check_terms(
    reading: Reading, fields: Mapping[str, Field], terms: Instruments, readable: Flags, date: dt.date
) -> None:
    """`readable` marks the rows whose cells could all be read; the others already have their faults."""
    today, kind = day(date), terms.type
    performs = ~terms.is_defaulted
    live, has_ended = (terms.maturity > today) & performs, terms.has_ended(today)
    earliest = today - np.timedelta64(DAYS_TO_SETTLE, "D")
    too_old = f"is before the book's date, {date}, by over {DAYS_TO_SETTLE} days"
    rules = [
        ("maturity", (terms.maturity < earliest) & performs, f"{too_old}; remove the row or check --date"),
        ("delivery", terms.delivery < earliest, f"{too_old}; the contract has expired or settled"),
        ("expiry", terms.expiry < earliest, f"{too_old}; the option has expired"),
        (
            "maturity",
            (terms.maturity > today + np.timedelta64(LONGEST_LIFE_YEARS * DAYS_A_YEAR, "D"))
            & ~says_perpetual(fields["maturity"]),
            f"is over {LONGEST_LIFE_YEARS} years away",
        ),
        (
            "price",
            (terms.price < 0) | ((terms.price == 0) & performs & ~has_ended & ~among(kind, OPTIONS)),
            "is not above zero; leave it empty to take it from the market data",
        ),
        (
            "price",
            (terms.price > HIGHEST_DEBT_PRICE) & ~among(kind, PRICED_PER_UNIT),
            "cannot be a clean price per 100 of face",
        ),
        ("coupon_pct", (terms.coupon_pct < 0) & among(kind, (*BONDS, *ON_A_BOND)), "is below zero"),
        (
            "coupon_pct",
            (np.abs(terms.coupon_pct) > 0) & (kind == "bill"),
            "is a coupon, and a bill has none; is it a bond?",
        ),
        ("frequency", terms.frequency == 0, "cannot pay a coupon"),
        ("floating_frequency", (terms.floating_frequency == 0) & (terms.frequency > 0), "cannot pay a coupon"),
        ("issue_date", terms.issue_date >= terms.maturity, "is not before maturity"),
        (
            "issue_date",
            (terms.issue_date > today) & (kind == "repo"),
            "is in the future; enter a forward repo as an fra",
        ),
        (
            "first_coupon",
            (terms.first_coupon <= terms.issue_date) | (terms.first_coupon > terms.maturity),
            "is not between issue and maturity",
        ),
        (
            "first_coupon",
            (terms.first_coupon > today) & np.isnat(terms.issue_date),
            "is still to come, so issue_date is needed too",
        ),
        (
            "next_reset",
            live & (terms.next_reset < today),
            f"is before the book's date, {date}; give the next one, or the maturity",
        ),
        (
            "next_reset",
            live & (terms.next_reset == today) & (terms.issue_date > today) & (kind != "swap"),
            "is before the issue date",
        ),
        ("next_reset", terms.next_reset > terms.maturity, "is after maturity"),
        ("delivery", terms.delivery >= terms.maturity, "is not before maturity, which is the underlying's"),
        ("forward_rate", terms.forward_rate <= 0, "is not above zero"),
        ("counter_currency", terms.counter_currency == terms.currency, "is the same as the currency"),
        (
            "first_coupon",
            _off_schedule(terms, readable),
            "is not a whole number of coupon periods before maturity or the reset; an odd last coupon needs "
            "last_coupon",
        ),
        *_contradictions_of_bonds(terms, today),
        *contradictions_of_options(terms, today),
        *contradictions_of_swaps(terms, today),
    ]
    rules = [(name, wrong & ~(has_ended & (name in _IDLE_ONCE_ENDED)), problem) for name, wrong, problem in rules]
    for name, spec in COLUMN_SPECS.items():
        if spec.within:
            (lowest, highest), figures = spec.within, getattr(terms, name)
            meaning = "a yearly rate in percent" if spec.form is Form.PERCENT else "right"
            meaning = "a percentage" if name in ESTIMATES else meaning
            problem = f"cannot be {meaning}: it must be from {lowest:g} to {highest:g}"
            rules.append((name, (figures < lowest) | (figures > highest), problem))
    for name, wrong, problem in rules:
        fields[name].fault(wrong & readable, problem, reading.faults)
    _warn_of_doubtful_terms(reading, fields, terms, readable, today)
    warn_of_doubtful_volatilities(reading, terms)
    warn_of_doubtful_spreads(reading, terms)
    warn_of_doubtful_estimates(reading, terms)


def _contradictions_of_bonds(terms: Instruments, today: np.datetime64) -> list[tuple[str, Flags, str]]:
    is_leg, floats = terms.type == "swap_leg", ~np.isnat(terms.next_reset)
    has_coupon, has_fixing = ~np.isnan(terms.coupon_pct), ~np.isnan(terms.floating_rate_pct)
    is_fixed_today = (terms.next_reset == today) | (terms.issue_date == today)
    is_unpriced_default = (terms.rating == "D") & among(terms.type, SECURITIES) & np.isnan(terms.price)
    days_in_last_period = (terms.maturity - terms.last_coupon) / np.timedelta64(1, "D")
    return [
        ("call_date", terms.call_date > terms.maturity, "is after maturity"),
        ("call_date", terms.call_date <= terms.issue_date, "is not after the issue date"),
        ("call_price", ~np.isnan(terms.call_price) & np.isnat(terms.call_date), "needs a call_date"),
        (
            "redemption_price",
            terms.ends_floating & ~terms.is_defaulted & (terms.redemption != 1),
            "is not 100, and debt that floats is taken to be worth par at its next reset",
        ),
        ("factor", terms.factor == 0, "leaves nothing outstanding; remove the row, or leave the cell empty"),
        ("last_coupon", terms.last_coupon >= terms.maturity, "is not before maturity; it is the last regular date"),
        (
            "last_coupon",
            days_in_last_period * terms.frequency > 2 * (DAYS_A_YEAR + 1),
            "is over two periods before maturity; it is the last regular date, not the latest paid",
        ),
        (
            "last_coupon",
            (terms.last_coupon < terms.first_coupon) | (terms.last_coupon < terms.issue_date),
            "is before the issue or the first coupon",
        ),
        ("price", is_unpriced_default, "debt rated D needs one, which may be 0; no curve can value it"),
        (
            "coupon_pct",
            is_leg & ~floats & ~has_coupon & ~terms.has_ended(today),
            "a swap_leg needs one, or else next_reset and floating_rate_pct",
        ),
        ("floating_rate_pct", is_leg & floats & ~has_fixing & ~is_fixed_today, "a floating swap_leg needs one"),
        ("floating_rate_pct", is_leg & ~floats & has_fixing, "needs a next_reset"),
        (
            "coupon_pct",
            is_leg & floats & (np.abs(terms.coupon_pct - terms.floating_rate_pct) > 0),
            "is a fixed rate, and this swap_leg floats; give each leg its own row",
        ),
        (
            "issue_date",
            is_leg & (terms.issue_date > today),
            "is in the future, and a swap_leg must have started; use `load sensitivities`",
        ),
    ]


def _off_schedule(terms: Instruments, readable: Flags) -> Flags:
    rows = readable & ~np.isnat(terms.first_coupon) & (terms.frequency > 0)
    bonds = terms.take(rows)
    grid = CouponGrid.of(
        until_reset(replace(bonds, next_reset=np.where(bonds.type == "bond", bonds.next_reset, bonds.maturity)))
    )
    wrong = np.zeros(len(terms), np.bool_)
    wrong[rows] = grid.date(grid.number_on_or_before(bonds.first_coupon)) != bonds.first_coupon
    return wrong


def _warn_of_doubtful_terms(
    reading: Reading, fields: Mapping[str, Field], terms: Instruments, readable: Flags, today: np.datetime64
) -> None:
    rows = terms.file_row
    for name in (name for name in PERCENT_COLUMNS if name not in ESTIMATES):
        rates = np.abs(getattr(terms, name))
        if not (rates >= FRACTION_LIKE).any():
            message = (
                f"Every {name} is below {FRACTION_LIKE} and is read as percent, not as a fraction; "
                "6.25% is written 6.25"
            )
            reading.warn("fractions_for_percent", message, rows[rates > 0])
    message = "A price under 2 is read as per 100 of face, not as a fraction; par is written 100"
    is_near_par = ~among(terms.type, (*PRICED_PER_UNIT, *OPTIONS)) & ~terms.is_defaulted & ~terms.has_ended(today)
    reading.warn("fractions_for_percent", message, rows[(terms.price < 2) & is_near_par])
    margins = np.abs(terms.margin_bp)
    if not (margins >= 1).any():
        message = "Every margin_bp is below 1 and is read as basis points, not as percent; 0.5% is written 50"
        reading.warn("fractions_for_percent", message, rows[margins > 0])
    is_fixed_leg = (terms.type == "swap_leg") & np.isnat(terms.next_reset) & ~terms.has_ended(today)
    message = "A fixed swap_leg has no use for margin_bp, which is ignored"
    reading.warn("cell_ignored", message, rows[is_fixed_leg & (margins > 0)])

    distant = fields["maturity"].take(terms.maturity > today + np.timedelta64(50 * DAYS_A_YEAR, "D"))
    short_year = distant.column.where(map(has_short_year, distant.column.cells))
    reading.warn(
        "distant_maturity",
        "A two-digit year puts the maturity over 50 years away; has it matured?",
        distant.file_rows[short_year],
    )

    floaters = terms.take(
        readable
        & ~np.isnat(terms.next_reset)
        & (terms.type != "bond")
        & (terms.floating_frequency > 0)
        & ~(terms.issue_date > today)
        & ~terms.has_ended(today)
    )
    early = current_period_start(floaters, floaters.floating_frequency, floaters.next_reset) > today
    message = (
        "The next reset is more than one period away, so floating interest accrues from the book's date; "
        "check the frequency"
    )
    reading.warn("reset_beyond_period", message, floaters.file_row[early])
    if reading.form.scale not in (None, 1):
        reading.warn(
            "shares_scaled",
            "The scale multiplies numbers of shares and of units too",
            rows[among(terms.type, (*SHARES, *COMMODITIES))],
        )
