"""A step's label: English text that remembers how it was worded, so that a page can say it in another language."""

from functools import reduce
from typing import Any, Self

from capital_engine.rules.rulebook import Rulebook


class Phrase(str):
    """`Phrase("Band {band}", band=3)` is "Band 3". A plain string is a user's own name, and is never translated.

    pages/labels/steps has each wording in the other languages. One of those may use a value that the English does not.
    """

    wording: str
    values: dict[str, Any]

    def __new__(cls, wording: str, /, **values: float | str | None) -> Self:
        phrase = super().__new__(cls, wording.format(**values) if values else wording)
        phrase.wording, phrase.values = wording, values
        return phrase


def joined(mark: str, *parts: str) -> str:
    """Those that are not empty, with the mark between them."""
    given = [part for part in parts if part] or [""]
    return reduce(lambda first, rest: Phrase("{first}{mark}{rest}", first=first, mark=mark, rest=rest), given)


def approach_name(rulebook: Rulebook, approach: str) -> Phrase:
    """As the pages and the workbook name it, but for the capital letter."""
    return Phrase(rulebook.title_of(approach).replace("-", " "))


def charge_name(rulebook: Rulebook, approach: str) -> Phrase:
    name = approach_name(rulebook, approach)
    return Phrase("{capitalised} charge", capitalised=name[0].upper() + name[1:], approach=name)
