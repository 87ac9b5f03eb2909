"""What the terminal calls things, in place of the keys that JSON and the input files use."""

from capital_engine.domain import capital
from capital_engine.pages.step_labels import wordings

# "Ladder" is true under every rulebook. Under basel-3, "standardised" alone would mean FRTB.
APPROACH_HEADINGS = {"standardised": "Ladder", "internal_model": "Internal model", "frtb": "FRTB"}

CAPITAL_ITEMS = {item: wordings("en")[item] for item in capital.CAPITAL_ITEMS}

_LIMITS = {
    "var_1d": "One-day VaR",
    "var_10d": "Ten-day VaR",
    "standardised_charge": "Ladder charge",
    "internal_model_charge": "Internal-model charge",
    "frtb_charge": "FRTB charge",
    "pv01": "PV01",
    "stress_loss": "Stress loss",
}


def limit_name(key: str, desk: str | None = None) -> str:
    name = _LIMITS.get(key, key)
    return name if desk is None else f"{name}, {desk_name(desk)}"


def of_company(entity: str | None) -> str:
    """Words to follow a noun; none for the group."""
    return f" of {entity}" if entity else ""


def book_name(entity: str | None) -> str:
    return f"{entity}'s book" if entity else "The book"


def desk_name(desk: str) -> str:
    return desk or "(no desk)"


def approach_heading(approach: str) -> str:
    return APPROACH_HEADINGS.get(approach, approach)
