"""What `audit verify` reports."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Finding:
    table: str  # or the view or function
    entry_id: int | None
    problem: str  # changed, deleted, inserted or unlinked
    message: str
    subject: str = "data"  # data, view, trigger or function
