"""Stored rows that differ from their seals, or cannot be read back, were changed by something other than the engine."""

from collections.abc import Iterator
from contextlib import contextmanager

from capital_engine.domain.errors import Refusal

DAMAGED_DATA = "damaged_data"


class DamagedData(Refusal):
    """What was read is not what was stored. The command line exits 3, as for any failed audit check."""


def damaged(what_is_wrong: str) -> DamagedData:
    return DamagedData(DAMAGED_DATA, f"{what_is_wrong}. `audit verify` shows what was changed.")


@contextmanager
def reading_back(what: str) -> Iterator[None]:
    """Also a decorator."""
    try:
        yield
    except (ValueError, TypeError, LookupError, ArithmeticError, AttributeError) as error:
        raise damaged(f"{what} cannot be read back") from error
