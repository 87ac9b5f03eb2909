"""How a figure's list of positions ends in files and rows."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import cached_property
from typing import Literal

import numpy as np

from capital_engine.domain.columns import Flags, Floats, Ints, Texts, among, group, sum_by
from capital_engine.domain.errors import Refusal
from capital_engine.explanation.phrases import Phrase
from capital_engine.explanation.sources import Sources
from capital_engine.explanation.steps import Origin, Step

_SIDES: tuple[Literal["left", "right"], ...] = ("left", "right")


class Tracer:
    """Lists the largest positions behind a figure and sums the rest, or lists only the one asked about."""

    def __init__(self, sources: Sources, only: int | None, top: int, desk: str | None = None) -> None:
        self.sources, self.instruments, self._top = sources, sources.instruments, top or None
        self.only = only  # the instrument that was asked about, if one was
        self._desk, self._rows = desk, sources.rows_of(desk)

    def positions(self, instrument: Ints, amounts: Floats, total: float | None = None) -> tuple[Step, ...]:
        """`total`, if given, is what the amounts would add up to had all been kept."""
        held, place = np.unique(instrument, return_inverse=True)
        sums = sum_by(place, amounts, len(held))
        shown = self._chosen(sums, held == self.only)
        steps = tuple(self._position(int(held[index]), float(sums[index])) for index in shown)
        rest = (float(sums.sum()) if total is None else total) - float(sums[shown].sum())
        is_more = len(shown) < len(held) or abs(rest) > 1e-9 * np.abs(sums).sum()
        return (*steps, Step(Phrase("the other positions"), rest)) if is_more else steps

    def of_desk(self, desk: str) -> "Tracer":
        """One that names only that desk's rows of the file."""
        return Tracer(self.sources, self.only, self._top or 0, desk)

    def of_desks(self, desks: Collection[str]) -> "Tracer":
        """The same for several desks taken as one book."""
        rows = self.sources.rows
        return Tracer(replace(self.sources, rows=rows.take(among(rows.desk, desks))), self.only, self._top or 0)

    @cached_property
    def netted(self) -> "Tracer":
        """One that leaves out the rows of the companies charged apart, as the approaches do."""
        return Tracer(self.sources.netted, self.only, self._top or 0, self._desk) if self.sources.apart else self

    @cached_property
    def quantity(self) -> Floats:
        """By instrument: the net of the rows that it names."""
        return sum_by(self._rows.instrument, self._rows.quantity.astype(np.float64), len(self.instruments))

    @cached_property
    def is_held(self) -> Flags:
        return np.not_equal(self.quantity, 0)

    def by_position(self, amounts: Floats, total: float | None = None) -> tuple[Step, ...]:
        """As `positions`, from one amount an instrument."""
        held = np.flatnonzero(np.abs(amounts) > 0)
        return self.positions(held, amounts[held], total)

    def holdings(self, source: Ints, amounts: Floats, total: float) -> tuple[Step, ...]:
        """As `positions`, where a source past the last instrument is a row of loaded sensitivities."""
        is_row = source >= len(self.instruments)
        rows, of_rows = source[is_row] - len(self.instruments), amounts[is_row]
        steps = (
            self.positions(source[~is_row], amounts[~is_row], total - float(of_rows.sum()))
            if not is_row.all() or not len(rows)
            else ()
        )

        def loaded_row(place: int) -> Step:
            [loaded] = self.sources.tables["sensitivities"]
            name, file_row = loaded.rows.name[rows[place]], int(loaded.rows.file_row[rows[place]])
            return Step(name or Phrase("Loaded"), float(of_rows[place]), origin=Origin.of(loaded.load, [file_row]))

        return steps + self.largest(of_rows, loaded_row, Phrase("the other rows"))

    def largest(self, amounts: Floats, explain: Callable[[int], Step], others: str) -> tuple[Step, ...]:
        """The steps of the largest amounts, by their places."""
        shown = _largest_first(amounts, self._top)
        steps = tuple(map(explain, shown.tolist()))
        rest = Step(others, float(amounts.sum() - amounts[shown].sum()))
        return (*steps, rest) if len(shown) < len(amounts) else steps

    def names(self, names: Texts, amounts: Floats, explain: Callable[[str, float], Step]) -> tuple[Step, ...]:
        """The same for issuers, each of which `explain` takes further."""
        distinct, place = group(names)
        sums = sum_by(place, amounts, len(distinct))
        shown = self._chosen(sums, distinct == (None if self.only is None else self.instruments.issuer[self.only]))
        steps = tuple(explain(distinct[index], float(sums[index])) for index in shown)
        others = Step(Phrase("the other issuers"), float(sums.sum() - sums[shown].sum()))
        return (*steps, others) if len(shown) < len(distinct) else steps

    def latest(self, steps: tuple[Step, ...]) -> tuple[Step, ...]:
        """The end of a list in order of date."""
        hidden = max(len(steps) - (self._top or len(steps)), 0)
        earlier = Step(Phrase("{count} earlier days; --top 0 lists them", count=hidden), None)
        return (earlier, *steps[hidden:]) if hidden else steps

    def _chosen(self, sums: Floats, asked_about: Flags) -> Ints:
        return _largest_first(sums, self._top) if self.only is None else np.flatnonzero(asked_about)

    def _position(self, index: int, amount: float) -> Step:
        first, end = self._rows.instrument.searchsorted([index, index + 1])
        rows = self._rows.file_row[first:end]
        name = self.instruments.id[index]
        schedule = tuple(
            Step(Phrase("with the schedule in"), None, instrument=name, origin=Origin.of(loaded.load, own.tolist()))
            for loaded in self.sources.tables.get("schedules", ())
            if len(
                own := loaded.rows.file_row[slice(*(np.searchsorted(loaded.rows.id, name, side) for side in _SIDES))]
            )
        )
        return Step(name, amount, schedule, instrument=name, origin=Origin.of(self.sources.book_load, rows.tolist()))


def place_of(instrument: str | None, sources: Sources, run_id: int) -> int | None:
    """Of the instrument that was asked about, if one was, in the run's book."""
    if instrument is None:
        return None
    if not len(places := np.flatnonzero(sources.instruments.id == instrument)):
        raise Refusal("unknown_instrument", f"The book of run {run_id} has no instrument {instrument!r}.")
    return int(places[0])


def _largest_first(amounts: Floats, top: int | None) -> Ints:
    """The places of the `top` largest in size. Of equals, the earlier comes first."""
    size = np.fmax(np.abs(amounts), -1.0)  # NaN comes last
    smallest_listed = np.partition(size, -top)[-top] if top and 0 < top < len(size) else -1.0
    places = np.flatnonzero(size >= smallest_listed)
    return places[np.argsort(-size[places], kind="stable")][:top]
