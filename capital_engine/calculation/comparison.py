"""Comparing two results figure by figure, as a replay does."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from capital_engine.calculation.result import RunResult
from capital_engine.domain.columns import is_added_later, is_blank
from capital_engine.frtb.buckets import GOLD_BUCKET, GOLD_NAME
from capital_engine.internal_model.figures import VarFigures

TOLERANCE = 1e-6
# A figure that should be zero is judged against this share of 1, or of the largest in its column.
_NEAR_ZERO = 1e-3
# Wording may improve between releases; the figures behind it are compared.
_PROSE = ("notices", "provisional_because", "message", "fault")


@dataclass(frozen=True)
class Difference:
    figure: str
    stored: float | str | None
    recalculated: float | str | None


@dataclass(frozen=True)
class Comparison:
    figures: int
    largest_relative_difference: float
    differences: tuple[Difference, ...]  # the first in each column


def compare_results(stored: RunResult, recalculated: RunResult, tolerance: float) -> Comparison:
    """Where two results differ, figure by figure. `tolerance` is relative, as a fraction."""
    figures, largest, differences = 0, 0.0, []
    for path, one, other in _leaves("", stored, recalculated):
        if isinstance(one, float | str | None) and type(one) is type(other) and one == other:
            figures += 1  # most are so, and arrays of one are slow
            continue
        old, new = np.atleast_1d(one), np.atleast_1d(other)
        figures += old.size
        if old.shape != new.shape:
            differences.append(Difference(f"{path} (rows)", old.size, new.size))
            continue
        if old.dtype.kind == new.dtype.kind == "f":
            floor = _NEAR_ZERO * np.nanmax(np.abs(old), initial=1.0)
            gaps = np.nan_to_num(np.abs(old - new) / np.maximum(np.abs(old), floor))
            largest = max(largest, float(gaps.max(initial=0)))
            differs = (gaps > tolerance) | (np.isnan(old) != np.isnan(new))
        else:
            if path.startswith("frtb.") and path.endswith(".bucket"):
                old = np.where(old == GOLD_NAME, GOLD_BUCKET, old.astype(object))  # as the first release named it
            differs = old.astype(object) != new.astype(object)
        for row in np.flatnonzero(differs)[:1]:
            differences.append(
                Difference(f"{path}[{row}]" if np.ndim(one) else path, _shown(old[row]), _shown(new[row]))
            )
    return Comparison(figures, largest, tuple(differences))


def _leaves(path: str, one: Any, other: Any) -> Iterator[tuple[str, Any, Any]]:
    if isinstance(one, VarFigures) and isinstance(other, VarFigures) and len(one.correlation) > len(other.correlation):
        kept = np.ix_(other.correlated, other.correlated)  # the first release stored the whole matrix
        one = dataclasses.replace(one, correlation=tuple(map(tuple, np.array(one.correlation)[kept].tolist())))
    if isinstance(one, VarFigures) and isinstance(other, VarFigures) and len(one.tests) > len(other.tests):
        one = dataclasses.replace(one, tests=tuple(one.tests[place] for place in other.correlated))  # 0.2.0 tested all
    if dataclasses.is_dataclass(one) and dataclasses.is_dataclass(other):
        for field in dataclasses.fields(one):
            stored = getattr(one, field.name)
            # A run made before a figure existed has nothing to compare it with.
            predates_it = is_added_later(field) and is_blank(stored)
            if field.name not in _PROSE and not predates_it:
                yield from _leaves(f"{path}.{field.name}".lstrip("."), stored, getattr(other, field.name))
    elif isinstance(one, dict) and isinstance(other, dict):
        for key, stored in one.items():
            yield from _leaves(f"{path}.{key}", stored, other.get(key))
    elif isinstance(one, tuple) and isinstance(other, tuple):
        yield f"{path} (rows)", len(one), len(other)
        for index, (mine, theirs) in enumerate(zip(one, other, strict=False)):
            yield from _leaves(f"{path}[{index}]", mine, theirs)
    else:
        yield path, float(one) if type(one) is int else one, float(other) if type(other) is int else other


def _shown(value: Any) -> float | str | None:
    if value is None:
        return None
    return float(value) if isinstance(value, float) else str(value)[:80]
