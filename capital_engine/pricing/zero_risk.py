"""Which paper a supervisor has freed of specific and default risk. Both approaches that charge those ask here."""

from collections.abc import Iterator

from capital_engine.domain.columns import Flags, among
from capital_engine.domain.errors import Notice, name_some
from capital_engine.domain.instruments import Instruments
from capital_engine.domain.settings import Settings


def is_zero_risk(instruments: Instruments, settings: Settings) -> Flags:
    """By instrument. MAR40.8 allows it only for government paper in the domestic currency.

    MAR22.7 would also free public bodies of default risk, but `qualifying` does not tell them from banks and companies.
    """
    is_listed = among(instruments.issuer, settings.standardised.zero_risk_issuers)
    is_at_home = instruments.currency == settings.bank.currency
    return is_listed & is_at_home & (instruments.issuer_type == "government")


def zero_risk_notices(instruments: Instruments, settings: Settings) -> Iterator[Notice]:
    """Names in the list that free less than their reader would think."""
    listed = settings.standardised.zero_risk_issuers
    is_listed = among(instruments.issuer, listed)
    message = "standardised.zero_risk_issuers frees only government paper (MAR40.8), so these are charged in full"
    if (companies := is_listed & (instruments.issuer_type == "corporate")).any():
        yield Notice("zero_risk_issuer_corporate", f"{message}: {instruments.named(companies)}.")
    if (others := is_listed & (instruments.issuer_type == "qualifying")).any():
        yield Notice("zero_risk_issuer_not_government", f"{message}: {instruments.named(others)}.")
    matched = instruments.issuer[is_zero_risk(instruments, settings) | companies | others]
    if unmatched := sorted(set(listed) - set(matched.tolist())):
        yield Notice(
            "zero_risk_issuer_unmatched",
            f"No debt in {settings.bank.currency} has this issuer of standardised.zero_risk_issuers; "
            f"check its spelling: {name_some(unmatched)}.",
        )
