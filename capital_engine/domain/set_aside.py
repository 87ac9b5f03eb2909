"""Rows of a book that were left out for their faults, so that the rest could be charged."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SetAsideRow:
    file_row: int
    id: str  # as the file has it, as is the next
    quantity: str
    fault: str
