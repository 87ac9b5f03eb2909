"""The engine's version, which is part of every run's fingerprint, and the figures that each version corrected."""

ENGINE_VERSION = "0.3.0"

# A replay of an older run names these, since they are why its figures may differ.
CORRECTIONS = {
    "0.2.0": (
        "a derivative's legs enter the ladder at market value and at their own yields, not at notional (MAR40.32)",
        "a bond future offsets default risk only until its delivery (MAR22.17)",
        "gold forwards keep their tenors under FRTB, and have no interest-rate delta (MAR21.13)",
        "a net short in an issuer with several ratings takes the best of them, not the worst (MAR22.24)",
        "debt rated D trades flat, with no yield and no rate or spread sensitivity",
        "a bill of over a year has the yield and duration of a semiannual bond",
        "a share index takes 2% for specific risk, not 8% (MAR40.47)",
        "a share index bears no default risk of its own under FRTB (MAR22.5)",
        "zero_risk_issuers never frees a corporate (MAR40.8)",
        "CET1 and Tier 1 ratios are held to their own minimums (RBC20.1)",
    ),
    "0.3.0": (
        "both legs of a caplet, or of any swap of one payment, are zeros in the ladder (MAR40.78)",
        "the start of a swaption or a forward swap is in the same column of the ladder as its fixed leg",
        "under the duration method a derivative's single payment has a bill's duration (MAR40.29)",
        "under the duration method a rate option's gamma and vega go by its duration's band (MAR40.80)",
        "an option's legs keep their own yields when other derivatives enter at notional",
        "FX forwards, FX options and swap legs have a cross-currency basis delta under FRTB (MAR21.8)",
        "futures and options on shares have a repo delta under FRTB (MAR21.12)",
        "XAG, XPT and XPD are commodities, not currencies, in the charges and in a stress of all prices (MAR40.63)",
        "options on gold are one underlying for gamma and vega, whatever the pair (MAR40.80)",
        "a net long takes its default weight from the issuer's longs alone, and a net short from its shorts (MAR22.24)",
        "futures and options take the book's price of their underlying, where it gives one",
        "the commodity ladder carries only as much as later bands can offset (MAR40.70)",
        "a simulation's expected shortfall is the mean of the worst 2.5% of its scenarios, however many are tied",
        "variance-covariance VaR is floored only for a bank, desk or position that holds an option",
        "zero_risk_issuers frees only government paper (MAR40.8)",
        "an option on the day of its expiry is cash at its intrinsic value, with no delta",
        "a tenor that is blank on the valuation date takes its last quote plus its neighbours' change since",
        "expected shortfall is the equal-weights floor's when that floor binds",
        "desks share the internal model's average by the average of their components",
        "a day that was skipped, and run later, is in the backtest once",
        # These change a figure only once its file is loaded again.
        "a bond, a bill or an instalment is repaid at its redemption_price",
        "a frequency is read under other headings, and as a period such as 3 MONTHS",
        "an option that is priced at 0 takes its stated volatility",
        "a history with a column of dates for each series is read on those dates",
        "a swap's margin_bp is paid on top of its floating rate",
        "a settlement price is read before a close or a last trade",
    ),
}


def corrections_since(version: str) -> list[str]:
    """Those made by later versions, oldest first."""
    return [each for later, made in CORRECTIONS.items() if is_before(version, later) for each in made]


def is_before(version: str, other: str) -> bool:
    return _numbers(version) < _numbers(other)


def _numbers(version: str) -> tuple[int, ...]:
    return tuple(int(part) for part in version.split(".") if part.isdigit())
