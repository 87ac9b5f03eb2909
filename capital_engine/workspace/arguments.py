"""The forms in which callers may give dates and overrides."""

import datetime as dt
import json
from collections.abc import Mapping, Sequence

from capital_engine.domain.errors import Refusal

DateLike = dt.date | str
# `["internal_model.tail=normal"]`, or `{"internal_model.tail": "normal"}`.
Overrides = Sequence[str] | Mapping[str, object] | None

_YEARS = range(1900, 2201)


def as_date(value: DateLike) -> dt.date:
    """The date of a date, datetime or ISO text; refused outside 1900 to 2200."""
    try:
        date = dt.date.fromisoformat(value) if isinstance(value, str) else dt.date(value.year, value.month, value.day)
    except (ValueError, TypeError, AttributeError):  # such as NaT, or None
        date = dt.date.min
    if date.year not in _YEARS:
        raise Refusal("usage", f"{value!r} is not a date from {_YEARS[0]} to {_YEARS[-1]}, written as 2007-12-28.")
    return date


def as_overrides(overrides: Overrides) -> list[str]:
    if isinstance(overrides, Mapping):
        return [
            f"{key}={value if isinstance(value, str | dt.date) else json.dumps(value)}"
            for key, value in overrides.items()
        ]
    return [overrides] if isinstance(overrides, str) else list(() if overrides is None else overrides)
