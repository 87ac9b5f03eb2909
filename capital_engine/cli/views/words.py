"""What the terminal calls things, in place of the keys that JSON and the input files use."""

from capital_engine.catalogue.figures import FIGURES
from capital_engine.domain import capital
from capital_engine.pages.step_labels import wordings
from capital_engine.reports import headlines
from capital_engine.reports.labels import Labels
from capital_engine.rules.rulebook import Rulebook

ENGLISH = Labels("en")
CAPITAL_ITEMS = {item: wordings("en")[item] for item in capital.CAPITAL_ITEMS}


def heading_of(path: str) -> str:
    """What the catalogue calls a figure."""
    return ENGLISH(FIGURES[path].heading)


def labels_under(rulebook: Rulebook | None) -> Labels:
    return Labels.under(rulebook) if rulebook else ENGLISH


def approach_heading(approach: str, labels: Labels = ENGLISH) -> str:
    return labels(f"approaches.{approach}")


def limit_name(key: str, desk: str | None = None, labels: Labels = ENGLISH) -> str:
    name = headlines.limit_name(key, labels)
    return name if desk is None else f"{name}, {desk_name(desk)}"


def of_company(entity: str | None) -> str:
    """Words to follow a noun; none for the group."""
    return f" of {entity}" if entity else ""


def book_name(entity: str | None) -> str:
    return f"{entity}'s book" if entity else "The book"


def desk_name(desk: str) -> str:
    return desk or "(no desk)"
