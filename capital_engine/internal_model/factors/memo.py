"""Remembering the results of pure functions of a series."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Sequence
from functools import update_wrapper
from typing import Generic, TypeVar

import numpy as np

from capital_engine.domain.columns import Floats
from capital_engine.internal_model.factors.fitters import spread_over_cores

Result = TypeVar("Result")

_MOST_REMEMBERED = 4096


class ByContent(Generic[Result]):
    """Every day of a month fits the same window. The key is the data itself, so no result can change."""

    def __init__(self, function: Callable[[Floats], Result]) -> None:
        update_wrapper(self, function)
        self._function, self._known, self._lock = function, OrderedDict[bytes, Result](), threading.Lock()

    def __call__(self, series: Floats) -> Result:
        return self.of_each([series], fits_each=0)[0]

    def __reduce__(self) -> str:
        """Another process knows it by name."""
        return self._function.__name__

    def of_each(self, samples: Sequence[Floats], fits_each: float) -> list[Result]:
        """In their order. `fits_each` is about what one costs, in GARCH(1,1) fits."""
        keys = [series.tobytes() for series in samples]
        with self._lock:
            found = {key: self._known[key] for key in keys if key in self._known}
        new = [key for key in dict.fromkeys(keys) if key not in found]
        found |= zip(new, spread_over_cores(self._of_bytes, new, fits_each), strict=True)
        with self._lock:
            self._known.update(found)
            while len(self._known) > max(_MOST_REMEMBERED, len(found)):
                self._known.popitem(last=False)
        return [found[key] for key in keys]

    def _of_bytes(self, content: bytes) -> Result:
        return self._function(np.frombuffer(content).copy())
