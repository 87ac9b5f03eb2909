"""Fits and tests that an earlier run made. Every night of a month has the same sample, and fitting is slow to start."""

import dataclasses
import json
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from typing import Any, TypeVar

from pydantic import TypeAdapter

from capital_engine.domain.columns import Floats
from capital_engine.domain.digest import digest
from capital_engine.domain.version import ENGINE_VERSION
from capital_engine.internal_model.factors.fitting import FITTED, fit_volatilities
from capital_engine.internal_model.factors.series_tests import SeriesTests, series_tests_of_each
from capital_engine.internal_model.factors.volatility import VolatilityModel

Found = TypeVar("Found", VolatilityModel, SeriesTests)


class KnownFits:
    """Each is JSON, under a hash of the sample, the model and the engine's version. So only the very same is reused."""

    def __init__(self, stored: Mapping[str, str] | None = None) -> None:
        self._stored = stored or {}
        self.made: dict[str, str] = {}

    def models(self, setting: str, samples: Sequence[Floats]) -> list[VolatilityModel]:
        if setting not in FITTED:
            return fit_volatilities(setting, samples)
        return self._found(VolatilityModel, setting, samples, partial(fit_volatilities, setting))

    def tests(self, samples: Sequence[Floats]) -> list[SeriesTests]:
        return self._found(SeriesTests, "tests", samples, series_tests_of_each)

    def _found(
        self, kind: Any, what: str, samples: Sequence[Floats], work: Callable[[Sequence[Floats]], list[Found]]
    ) -> list[Found]:
        keys = [digest(ENGINE_VERSION, what, changes) for changes in samples]
        unknown = {key: changes for key, changes in zip(keys, samples, strict=True) if key not in self._stored}
        new = dict(zip(unknown, work(list(unknown.values())), strict=True))
        self.made |= {key: json.dumps(dataclasses.asdict(found)) for key, found in new.items()}
        return [
            new[key] if key in new else _adapter(kind).validate_python(json.loads(self._stored[key])) for key in keys
        ]


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)
