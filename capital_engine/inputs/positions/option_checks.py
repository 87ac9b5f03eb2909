"""What the terms of options, futures and commodities must meet, and which of them look wrong."""

import datetime as dt
from collections.abc import Mapping

import numpy as np

from capital_engine.domain.columns import Dates, Flags, among
from capital_engine.domain.dates import day
from capital_engine.domain.instruments import (
    CAPS,
    COMMODITIES,
    COMMODITY_SECTORS,
    GOLD,
    OPTIONS,
    PRICE_OPTIONS,
    RATE_OPTIONS,
    Instruments,
)
from capital_engine.inputs.tables.fields import Field, Parsed
from capital_engine.inputs.tables.reading import Reading
from capital_engine.pricing.instruments.options import caps_resetting_and_ending

# Under these a volatility is more likely a fraction, or a percentage in place of basis points.
_LOWEST_LIKELY_PCT, _LOWEST_LIKELY_BP = 2, 5
_LOWEST_LIKELY_PCT_OF_BOND = 0.2  # a short bond's price moves little
_LOWEST_BOND_STRIKE = 10
_MAY_BE_AMERICAN = ("equity_option", "commodity_option")


def traded_prices(reading: Reading, field: Field, parsed: Mapping[str, Parsed], date: dt.date) -> Parsed:
    """Exchanges write 0 for an option that did not trade. As a price, it would leave the option with no risk."""
    price = parsed["price"]
    is_running = _is_running(parsed["expiry"].values, parsed["maturity"].values, day(date))
    is_untraded = (price.values == 0) & among(parsed["type"].values, OPTIONS) & is_running
    message = "An option's price of 0 is taken to mean that it did not trade, so its volatility is used"
    reading.warn("cell_ignored", message, field.file_rows[is_untraded])
    return Parsed(np.where(is_untraded, np.nan, price.values), price.given & ~is_untraded, price.bad)


def _is_running(expiry: Dates, maturity: Dates, today: np.datetime64) -> Flags:
    """On its last day an option has no time value, so it may well be worth nothing."""
    return ~(np.fmin(expiry, maturity) <= today)


def contradictions_of_options(terms: Instruments, today: np.datetime64) -> list[tuple[str, Flags, str]]:
    """Each as a column, the rows at fault, and the problem."""
    kind, is_unpriced = terms.type, np.isnan(terms.price)
    is_commodity, is_swaption, has_started = among(kind, COMMODITIES), kind == "swaption", terms.issue_date < today
    is_on_a_bond = kind == "bond_option"
    is_commodity_sector = among(terms.sector, COMMODITY_SECTORS)
    resets_today, is_in_last_period = caps_resetting_and_ending(terms, today)
    needs_volatility = is_unpriced & _is_running(terms.expiry, terms.maturity, today) & ~is_in_last_period
    no_risk = "would leave the option with no time value; give its implied volatility, or a price above zero"
    return [
        ("volatility_pct", needs_volatility & ~is_on_a_bond & (terms.volatility_pct == 0), no_risk),
        (
            "volatility_pct",
            is_on_a_bond & (terms.expiry > today) & ~(terms.volatility_pct > 0),
            "a bond option needs one above zero, that of the bond's forward price, as `price` is the bond's",
        ),
        ("volatility_bp", needs_volatility & (terms.volatility_bp == 0), no_risk),
        ("expiry", terms.expiry >= terms.maturity, "is not before maturity, which is the swap's or the bond's"),
        (
            "exercise",
            among(terms.exercise, ["american"]) & ~among(kind, _MAY_BE_AMERICAN),
            "is priced only on a share or a commodity; give FRTB this option's risk with `load sensitivities`",
        ),
        (
            "strike",
            is_on_a_bond & (terms.strike > 0) & (terms.strike < _LOWEST_BOND_STRIKE),
            "cannot be a clean price per 100 of face; a strike in yield must be turned into one",
        ),
        ("strike", terms.strike <= 0, "is not above zero"),
        ("call_put", is_swaption & among(terms.call_put, ("call", "put")), "must be payer or receiver for a swaption"),
        ("call_put", ~is_swaption & among(terms.call_put, ("payer", "receiver")), "must be call or put for this type"),
        (
            "volatility_pct",
            among(kind, PRICE_OPTIONS) & np.isnan(terms.volatility_pct) & needs_volatility,
            "an option needs one, or a price above zero",
        ),
        (
            "volatility_bp",
            among(kind, RATE_OPTIONS) & np.isnan(terms.volatility_bp) & needs_volatility,
            "an option on rates needs one, or a price above zero",
        ),
        (
            "floating_rate_pct",
            among(kind, CAPS) & has_started & ~resets_today & np.isnan(terms.floating_rate_pct),
            "a period is running, so its fixing is needed",
        ),
        (
            "sector",
            is_commodity & ~is_commodity_sector & (terms.sector != ""),
            f"is not one of a commodity's: {', '.join(COMMODITY_SECTORS)}",
        ),
        (
            "sector",
            ~is_commodity & is_commodity_sector & (terms.sector != "other"),
            "is a commodity's, and this is not one",
        ),
        (
            "type",
            is_commodity & (terms.priced_as == GOLD),
            f"is not for gold, which is cash, an fx_forward or an fx_option in {GOLD}",
        ),
    ]


def warn_of_doubtful_volatilities(reading: Reading, terms: Instruments) -> None:
    is_on_a_bond = among(terms.type, ["bond_option"])
    for these, lowest in ((~is_on_a_bond, _LOWEST_LIKELY_PCT), (is_on_a_bond, _LOWEST_LIKELY_PCT_OF_BOND)):
        message = f"A volatility_pct under {lowest} is read as percent, not as a fraction; 25% is written 25"
        is_doubtful = these & (terms.volatility_pct > 0) & (terms.volatility_pct < lowest)
        reading.warn("fractions_for_percent", message, terms.file_row[is_doubtful])
    message = (
        f"A volatility_bp under {_LOWEST_LIKELY_BP} is read as basis points, not as percent or a fraction; 0.95% "
        "is written 95"
    )
    reading.warn(
        "fractions_for_percent",
        message,
        terms.file_row[(terms.volatility_bp > 0) & (terms.volatility_bp < _LOWEST_LIKELY_BP)],
    )
