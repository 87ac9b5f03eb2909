"""Values as JSON can hold them: no NaN, dates as ISO text."""

import dataclasses
import datetime as dt
import math
from collections.abc import Iterable, Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from capital_engine.domain.columns import Columns, Texts, is_added_later, is_blank
from capital_engine.domain.errors import Notice
from capital_engine.domain.severity import gravest_first, severity_of

Json = dict[str, Any]


def plain(value: Any) -> Any:
    """`value` in JSON's own types; a float that is not finite becomes None, and warnings come gravest first."""
    if value is None or isinstance(value, int):
        return value
    if isinstance(value, str):
        return str(value)  # and not a subclass of it
    if isinstance(value, float):
        return float(value) + 0.0 if math.isfinite(value) else None
    if isinstance(value, dt.date | Path | Decimal):
        return str(value)
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, Notice):
        return fields_of(value) | {"severity": severity_of(value.code)}
    if isinstance(value, tuple | list):
        if value and all(isinstance(item, Notice) for item in value):
            value = gravest_first(value)
        return [plain(item) for item in value]
    return fields_of(value) if dataclasses.is_dataclass(value) else value


def fields_of(value: Any, *, without: Iterable[str] = ()) -> Json:
    return {
        field.name: plain(getattr(value, field.name))
        for field in dataclasses.fields(value)
        if field.name not in without
    }


def keyed(records: Iterable[Any], key: str) -> Json:
    return {getattr(record, key): fields_of(record, without=[key]) for record in records}


def rows_by_id(ids: Texts, columns: Columns) -> Json:
    """Each row's figures and dates. A column that was added later is left out while it is blank."""
    lists = {}
    for field in dataclasses.fields(columns):
        array = getattr(columns, field.name)
        if field.name == "id" or (is_added_later(field) and is_blank(array)):
            continue
        shown = array.astype(str) if array.dtype.kind == "M" else array + 0.0
        lists[field.name] = np.where(np.isfinite(array), shown, np.array(None)).tolist()
    rows = zip(*lists.values(), strict=True)
    return {name: dict(zip(lists, row, strict=True)) for name, row in zip(ids.tolist(), rows, strict=True)}
