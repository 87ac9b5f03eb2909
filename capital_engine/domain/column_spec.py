"""What the declaration of a position column says. Reading, checking and storing it all follow from that."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

from capital_engine.domain.columns import ADDED_LATER


class Form(Enum):
    """How a cell is read."""

    TEXT = auto()
    CHOICE = auto()  # one of some words, in any case and spacing
    ID = auto()  # quotes round it are dropped
    CODE = auto()  # in capitals
    CURRENCY = auto()
    RATING = auto()
    FREQUENCY = auto()
    YES_OR_NO = auto()
    NUMBER = auto()
    PRICE = auto()
    PERCENT = auto()
    DATE = auto()  # a two-digit year is taken to be past, or a few years ahead at most
    FUTURE_DATE = auto()  # a two-digit year is never past, but for the few days that a position takes to settle


@dataclass(frozen=True)
class ColumnSpec:
    form: Form
    also: tuple[str, ...] = ()  # other headings that it goes by
    required_for: tuple[str, ...] = ()  # instrument types
    optional_for: tuple[str, ...] | None = None  # None is every type, unless some require it
    choices: tuple[str, ...] = ()
    synonyms: Mapping[str, str] = field(default_factory=dict)  # other words for the choices
    within: tuple[float, float] | None = None  # a number outside these bounds is refused

    def is_read_for(self, instrument_type: str) -> bool:
        """Whether this column means anything for that type of instrument."""
        if self.optional_for is None and not self.required_for:
            return True
        return instrument_type in (*self.required_for, *(self.optional_for or ()))


def column(form: Form, *also: str, **rules: Any) -> Any:
    """A column of text, numbers or dates. A row without it, and a book stored before it, has "", NaN or NaT."""
    return field(metadata={"spec": ColumnSpec(form, also, **rules), **ADDED_LATER})


def first_schema_column(form: Form, *also: str, **rules: Any) -> Any:
    """One that is part of every book's hash. There can be no new ones."""
    return field(metadata={"spec": ColumnSpec(form, also, **rules)})
