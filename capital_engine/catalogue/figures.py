"""The catalogue as views read it: each figure by its path."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from capital_engine.catalogue.entries import Entry, Unit, for_each
from capital_engine.catalogue.forms import FORMS
from capital_engine.catalogue.run import RUN


@dataclass(frozen=True)
class Figure:
    path: str  # with its members in braces
    unit: Unit
    label: str  # every number has one
    heading: str  # the label, or a shorter one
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
            path = ".".join(each.name for each in route if each.name)
            label = "" if entry.content == "text" else entry.label or f"figures.{entry.key}"
            yield Figure(path, entry.content, label, entry.heading or label, route)
        else:
            yield from _figures_in(entry.content, route)


FIGURES = {figure.path: figure for figure in _figures_in((*RUN, FORMS))}
CHARGE, CAR, VAR_1D = "adequacy.{approach}.charge", "adequacy.{approach}.car_pct", "internal_model.var_1d"


def figure_at(keys: Sequence[str]) -> Figure | None:
    """The one that these keys lead to in a run's JSON. They come apart, since a desk's name can hold a dot."""
    for path, figure in FIGURES.items():
        names = path.split(".")
        if len(names) == len(keys) and all(name == key or "{" in name for name, key in zip(names, keys, strict=True)):
            return figure
    return None
