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
        "zero_risk_issuers never frees a corporate (MAR40.7)",
        "CET1 and Tier 1 ratios are held to their own minimums (RBC20.1)",
    ),
    "0.3.0": ("historical expected shortfall is the mean of the worst 2.5% of days, however many are tied",),
}


def corrections_since(version: str) -> list[str]:
    """Those made by later versions, oldest first."""
    return [each for later, made in CORRECTIONS.items() if _numbers(later) > _numbers(version) for each in made]


def _numbers(version: str) -> tuple[int, ...]:
    return tuple(int(part) for part in version.split(".") if part.isdigit())
