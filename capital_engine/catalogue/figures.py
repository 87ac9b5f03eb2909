"""The catalogue as views read it: each figure by its path."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from capital_engine.catalogue.entries import Entry, Unit, for_each
from capital_engine.catalogue.run import RUN


@dataclass(frozen=True)
class Figure:
    path: str  # with its members in braces
    unit: Unit
    label: str
    route: tuple[Entry, ...]  # from the run down to the figure

    def of(self, record: Any, depth: int = 0) -> Any:
        """Its value in a run, or None. With members, a dictionary of values, nested in the order of the path."""
        if depth == len(self.route):
            return record
        entry = self.route[depth]
        return for_each(entry.members, entry.read(record), partial(self.of, depth=depth + 1))


def _figures_in(entries: Sequence[Entry], above: tuple[Entry, ...] = ()) -> Iterator[Figure]:
    for entry in entries:
        route = (*above, entry)
        if isinstance(entry.content, str):
            yield Figure(".".join(each.name for each in route if each.name), entry.content, entry.label, route)
        else:
            yield from _figures_in(entry.content, route)


FIGURES = {figure.path: figure for figure in _figures_in(RUN)}


def figure_at(keys: Sequence[str]) -> Figure | None:
    """The one that these keys lead to in a run's JSON. They come apart, since a desk's name can hold a dot."""
    for path, figure in FIGURES.items():
        names = path.split(".")
        if len(names) == len(keys) and all(name == key or "{" in name for name, key in zip(names, keys, strict=True)):
            return figure
    return None
