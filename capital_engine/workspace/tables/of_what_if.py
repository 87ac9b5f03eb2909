"""A what-if as tables: the whole change first, and then each trade alone, by rank."""

from collections.abc import Iterator, Sequence
from typing import Any

from capital_engine.calculation.limits import RED
from capital_engine.calculation.what_if import Standing
from capital_engine.workspace.tables.table import NamedColumns, table_of_rows

WHOLE_CHANGE = "the whole change"


def changes(before: Standing, after: Standing, each: Sequence[Standing]) -> NamedColumns:
    """A row for each trade and approach."""
    return table_of_rows(
        trade
        | {"approach": old.approach}
        | _compared("charge", old.charge, new.charge)
        | _compared("car_pct", old.car_pct, new.car_pct)
        | _compared("var_1d", before.var_1d, standing.var_1d)
        | {"limits_passed": sum(use.status == RED for use in standing.limits)}
        for trade, standing in _trades(after, each)
        for old, new in zip(before.adequacy, standing.adequacy, strict=True)
    )


def limits(before: Standing, after: Standing, each: Sequence[Standing]) -> NamedColumns:
    """A row for each trade and limit."""
    was = {use.setting: use.figure for use in before.limits}
    rows = (
        trade
        | {"key": use.key, "desk": use.desk, "limit": use.limit}
        | _compared("figure", was.get(use.setting), use.figure)
        | {"use_pct": use.use_pct, "status": use.status}
        for trade, standing in _trades(after, each)
        for use in standing.limits
    )
    return table_of_rows(rows, ["trade", "rank", "key", "desk", "limit"])


def _trades(after: Standing, each: Sequence[Standing]) -> Iterator[tuple[dict[str, Any], Standing]]:
    yield {"trade": WHOLE_CHANGE, "rank": 0}, after
    for rank, standing in enumerate(each, start=1):
        yield {"trade": standing.name, "rank": rank}, standing


def _compared(figure: str, before: float | None, after: float | None) -> dict[str, float | None]:
    change = None if before is None or after is None else after - before
    return {f"{figure}_before": before, f"{figure}_after": after, f"{figure}_change": change}
