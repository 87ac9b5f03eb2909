"""The two ways the engine objects: a refusal stops the work, a notice travels with its result."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

FAULTS_SHOWN = 20
Named = TypeVar("Named")


class Refusal(Exception):
    """Work that was not done because of its settings, inputs or surroundings.

    `code` is stable, for programs. `faults` holds the first few separate things to mend, out of
    `fault_count`. `of_instruments` gives, by id, every fault that is one instrument's own: a book without those
    instruments would not have them.
    """

    def __init__(
        self,
        code: str,
        message: str,
        faults: Sequence[str] = (),
        fault_count: int = 0,
        *,
        of_instruments: Mapping[str, str] | None = None,
    ) -> None:
        self.code = code
        self.message = message
        self.faults = tuple(faults[:FAULTS_SHOWN])
        self.fault_count = max(fault_count, len(faults))
        self.of_instruments = dict(of_instruments or {})
        super().__init__(code, message, self.faults, self.fault_count)

    def __str__(self) -> str:
        lines = [self.message, *(f"  - {fault}" for fault in self.faults)]
        if self.fault_count > len(self.faults):
            lines.append(f"  ... and {self.fault_count - len(self.faults):,} more ({self.fault_count:,} in all)")
        return "\n".join(lines)


@dataclass(frozen=True)
class Notice:
    """A warning: something that was assumed, left out or looks wrong."""

    code: str
    message: str


def name_some(names: Iterable[Named], limit: int = 10, name_of: Callable[[Named], str] = str) -> str:
    """`A, B, C and 4 more`, so that a message about a large book stays readable."""
    listed = list(names)
    shown = ", ".join(map(name_of, listed[:limit]))
    return shown if len(listed) <= limit else f"{shown} and {len(listed) - limit:,} more"


def count_of(number: int, noun: str) -> str:
    """`1 day`, `2 days`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
