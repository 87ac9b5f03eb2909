"""What a run goes on without. Once a bank names its official approach, only that one's refusal costs it the night."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from capital_engine.domain.errors import Notice, Refusal
from capital_engine.rules.rulebook import Rulebook

STRESS = "stress"


@dataclass(frozen=True)
class NotCalculated:
    name: str  # of an approach, or STRESS
    code: str  # the refusal's, as is the message
    message: str

    @classmethod
    def because_of(cls, refusal: Refusal, name: str) -> "NotCalculated":
        message, *faults = (" ".join(line.split()) for line in str(refusal).split("\n  - "))
        return cls(name, refusal.code, f"{message} {'; '.join(faults)}".strip())

    def notice(self, rulebook: Rulebook) -> Notice:
        what = "The stress tests are" if self.name == STRESS else f"The {rulebook.title_of(self.name)} charge is"
        return Notice("approach_not_calculated", f"{what} not calculated ({self.code}). {self.message}")


@contextmanager
def going_on_without(name: str, official: str | None, not_calculated: list[NotCalculated]) -> Iterator[None]:
    """A refusal of the named work is added to the list, unless that work is official or no approach is."""
    try:
        yield
    except Refusal as refusal:
        if official in (None, name):
            raise
        not_calculated.append(NotCalculated.because_of(refusal, name))
