"""Which codes are currencies."""

# ISO 4217 has codes for four metals. The ladder takes gold for a currency and these for commodities (MAR40.63).
COMMODITY_METALS = ("XAG", "XPD", "XPT")
# FRTB takes all four for commodities (MAR21.82).
METALS = ("XAU", *COMMODITY_METALS)
PRECIOUS_METAL = "precious_metal"  # their sector


def is_currency_code(code: str) -> bool:
    """In ISO 4217, now or formerly; or the offshore yuan."""
    from babel.core import get_global

    return code in get_global("all_currencies") or code == "CNH"
