"""What the terms of a credit default swap must meet, and which figures of credit risk look wrong."""

import numpy as np

from capital_engine.domain.columns import Flags, among
from capital_engine.domain.dates import DAYS_A_YEAR, days_between
from capital_engine.domain.instruments import Instruments
from capital_engine.domain.ratings import ratings_from
from capital_engine.inputs.tables.reading import Reading
from capital_engine.pricing.premium_periods import PREMIUM_DAYS_A_YEAR
from capital_engine.pricing.pricers.flat_hazard import HIGHEST_HAZARD

# No curve is at hand yet, so a price is held to what the coupons would be worth at a rate lower than any seen.
_LOWEST_RATE = -0.03
_LOWEST_LIKELY_SPREAD_BP, _HIGHEST_LIKELY_COUPON_PCT = 2, 20
ESTIMATES = ("pd_pct", "lgd_pct")
# Under these, a PD in percent is too low to believe: for anyone, and for an issuer that is not of investment grade.
_LOWEST_LIKELY_PD_PCT, _LOWEST_LIKELY_SPECULATIVE_PD_PCT = 0.01, 0.2


def contradictions_of_swaps(terms: Instruments, today: np.datetime64) -> list[tuple[str, Flags, str]]:
    """Each as a column, the rows at fault, and the problem."""
    is_live = among(terms.type, ["cds"]) & (terms.maturity > today)
    if not is_live.any():
        return []
    is_running, is_triggered = is_live & (terms.rating != "D"), is_live & (terms.rating == "D")
    days = np.where(is_live, days_between(today, terms.maturity), 0)
    all_coupons = terms.coupon_pct * days / PREMIUM_DAYS_A_YEAR * np.exp(-_LOWEST_RATE * days / DAYS_A_YEAR)
    highest_spread_bp = 10_000 * HIGHEST_HAZARD * (1 - terms.recovery)
    no_hazard = "so no hazard rate gives it"
    return [
        (
            "spread_bp",
            is_running & np.isnan(terms.spread_bp) & np.isnan(terms.price),
            "a cds needs its quoted spread, or a price of 100 less the points upfront",
        ),
        ("spread_bp", is_running & (terms.spread_bp < 0), f"is below zero, {no_hazard}"),
        (
            "spread_bp",
            is_running & (terms.recovery < 1) & (terms.spread_bp > highest_spread_bp),
            f"is more than the protection can be worth, {no_hazard}; check recovery_pct, or rate a defaulted name D",
        ),
        ("recovery_pct", is_running & (terms.recovery == 1), "leaves nothing to protect; it must be under 100"),
        (
            "price",
            is_running & (terms.price > 0) & (terms.price <= 100 * terms.recovery),
            f"is not above the recovery rate, {no_hazard}; write 100 less the points upfront, or lower recovery_pct",
        ),
        (
            "price",
            is_running & (terms.price > 100 + all_coupons),
            f"is above 100 and all the coupons to come, {no_hazard}; a quoted spread goes in spread_bp",
        ),
        ("price", is_triggered & (terms.price > 100), "is above 100; for a name rated D it is what will be recovered"),
        ("coupon_pct", is_live & (terms.coupon_pct < 0), "is below zero; protection bought has a negative quantity"),
        (
            "coupon_pct",
            is_live & (terms.coupon_pct > _HIGHEST_LIKELY_COUPON_PCT),
            "looks like basis points; a coupon of 100 basis points is written 1",
        ),
    ]


def warn_of_doubtful_spreads(reading: Reading, terms: Instruments) -> None:
    message = (
        f"A spread_bp under {_LOWEST_LIKELY_SPREAD_BP} is read as basis points, not as percent or a fraction; 1.4% "
        "is written 140"
    )
    is_doubtful = (terms.spread_bp > 0) & (terms.spread_bp < _LOWEST_LIKELY_SPREAD_BP)
    reading.warn("fractions_for_percent", message, terms.file_row[is_doubtful])


def warn_of_doubtful_estimates(reading: Reading, terms: Instruments) -> None:
    """A good issuer's PD in percent is as small as a poor one's fraction, so the rating helps to tell them apart."""
    message = "An lgd_pct of 1 or less is read as percent, not as a fraction; 45% is written 45"
    reading.warn("fractions_for_percent", message, terms.file_row[(terms.lgd_pct > 0) & (terms.lgd_pct <= 1)])
    if (terms.pd_pct > 1).any() or not (given := terms.pd_pct > 0).any():
        return
    is_investment_grade = among(terms.rating, ratings_from("AAA", "BBB-"))
    lowest_pct = np.where(is_investment_grade, _LOWEST_LIKELY_PD_PCT, _LOWEST_LIKELY_SPECULATIVE_PD_PCT)
    is_doubtful = given & ((terms.pd_pct < lowest_pct) | among(terms.rating, ratings_from("CCC+", "D")))
    message = (
        "No pd_pct is above 1, and these are low for their ratings. They are read as percent, not as fractions; "
        "2.5% is written 2.5"
    )
    reading.warn("fractions_for_percent", message, terms.file_row[is_doubtful])
