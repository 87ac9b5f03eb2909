"""Stored rows that cannot be read back were changed by something other than the engine."""

from collections.abc import Iterator
from contextlib import contextmanager

from capital_engine.domain.errors import Refusal


@contextmanager
def reading_back(what: str) -> Iterator[None]:
    """Also a decorator."""
    try:
        yield
    except (ValueError, TypeError, LookupError, ArithmeticError, AttributeError) as error:
        raise Refusal("damaged_data", f"{what} cannot be read back. `audit verify` shows what was changed.") from error
