"""One run's figures as a return reads them. What is nil, what has no value and what was not run are kept apart."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from capital_engine.calculation.not_calculated import STRESS
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.catalogue.entries import Entry, as_json
from capital_engine.catalogue.figures import FIGURES
from capital_engine.catalogue.forms import FORMS
from capital_engine.catalogue.run import RUN
from capital_engine.domain.settings import APPROACHES
from capital_engine.frtb.buckets import GOLD_NAME
from capital_engine.returns.paths import FigurePath, Key, OwnMember, Several

# A currency or a desk that a run lacks holds nothing. A limit or a scenario that it lacks was never measured.
_NEVER_NIL = ("key", "name", "place", "scenario", "tier")
# The JSON has this bucket under two names, and a sum must count it once.
_SECOND_NAMES: dict[tuple[str, ...], tuple[str, ...]] = {("frtb", "buckets", "commodity"): (GOLD_NAME,)}


@dataclass(frozen=True)
class Reading:
    """One figure of one run. `absent` is the kind and name of a member that the run lacks."""

    path: str
    value: Any
    absent: tuple[str, str] | None = None


class RunFigures:
    """It keeps only the figures that are `wanted`, so a period's runs need not all be held at once."""

    def __init__(self, run: StoredRun, wanted: Collection[str]) -> None:
        result = run.result
        self.record, self.currency = run.record, result.currency
        self.not_calculated = {each.name: each for each in result.not_calculated}
        self._was_run = {*result.by_approach, *([STRESS] if result.stress else [])}
        on_route = {id(entry) for path in wanted for entry in FIGURES[path].route}
        self._document = as_json(_pruned(RUN, on_route), run)
        of_forms = (FIGURES[path] for path in wanted if FIGURES[path].route[0] is FORMS)  # which a run's JSON lacks
        self._document[FORMS.key] = {figure.route[-1].key: figure.of(run) for figure in of_forms}

    def has(self, approach: str) -> bool:
        return approach in self._was_run

    def lacks(self, path: FigurePath) -> str | None:
        """The approach, or the stress tests, that the figure belongs to and the run is without."""
        named = (str(key) for key, kind in zip(path.keys, path.kinds, strict=True) if kind in ("", "approach"))
        needed = [*[name for name in named if name in APPROACHES][:1], *([STRESS] if path.keys[0] == STRESS else [])]
        return next((name for name in needed if not self.has(name)), None)

    def read(self, path: FigurePath, member: str | Several) -> list[Reading]:
        """Each figure that the path adds up. `member` stands for `{currency}` and the like."""
        keys = [member if isinstance(key, OwnMember) else key for key in path.keys]
        return list(self._read(path, self._document, keys, ()))

    def members(self, path: FigurePath) -> Iterator[str]:
        """Those that the run has where the path says `{currency}` or the like."""
        for place, key in enumerate(path.keys):
            if isinstance(key, OwnMember):
                above = [Several() if isinstance(each, OwnMember) else each for each in path.keys[:place]]
                for reading in self._read(path, self._document, above, ()):
                    yield from _items(reading.value)

    def _read(self, path: FigurePath, found: Any, keys: Sequence[Key], above: tuple[str, ...]) -> Iterator[Reading]:
        if found is None or not keys:
            yield Reading(".".join((*above, *map(str, keys))), found)
            return
        key, kind, items = keys[0], path.kinds[len(above)], _items(found)
        if not isinstance(key, Several):
            names: Sequence[str] = [str(key)]
        elif key.are_left_out:
            left_out = (*key.names, *_SECOND_NAMES.get(above, ()))
            names = [name for name in items if name not in left_out and (kind != "approach" or self.has(name))]
        else:
            names = key.names
        for name in names:
            if name in items:
                yield from self._read(path, items[name], keys[1:], (*above, name))
            else:
                is_nil = kind and path.figure.unit == "amount" and kind not in _NEVER_NIL
                yield Reading(".".join((*above, name, *map(str, keys[1:]))), 0.0 if is_nil else None, (kind, name))


def _items(found: Any) -> dict[str, Any]:
    if isinstance(found, list):
        return {str(place): each for place, each in enumerate(found)}
    return found if isinstance(found, dict) else {}


def _pruned(entries: Sequence[Entry], kept: Collection[int]) -> list[Entry]:
    return [
        entry if isinstance(entry.content, str) else replace(entry, content=_pruned(entry.content, kept))
        for entry in entries
        if id(entry) in kept
    ]
