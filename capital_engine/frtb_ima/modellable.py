"""The charge for modellable factors, IMCC: MAR33.4 to MAR33.15."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from capital_engine.domain.columns import Flags, Floats
from capital_engine.domain.dates import as_date
from capital_engine.domain.errors import Notice, Refusal, name_some
from capital_engine.domain.series import keys_in
from capital_engine.frtb_ima.approved_book import ApprovedBook
from capital_engine.frtb_ima.horizons import CLASSES
from capital_engine.frtb_ima.scenarios import Period, Scenarios
from capital_engine.frtb_ima.shortfall import (
    Adjusted,
    adjusted_for_liquidity,
    calibrated_to_stress,
    es_of_each_period,
    imcc_of,
    worst_periods,
)
from capital_engine.internal_model.factors.history_checks import suspension_notices
from capital_engine.rules.ima_rules import ImaShortfallRules

FIGURES = ("full_current", "reduced_current", "reduced_stress")


@dataclass(frozen=True)
class Calibrated:
    """Of the whole book, or of one class."""

    full_current: Adjusted
    reduced_current: Adjusted
    reduced_stress: Adjusted
    stressed: float
    is_scaled_as_book: bool = False  # a class with nothing in the reduced set to scale by


@dataclass(frozen=True)
class PeriodSearched:
    first_day: dt.date
    es: float


@dataclass(frozen=True)
class Modellable:
    imcc: float
    whole: Calibrated
    classes: dict[str, Calibrated]
    # The first and last daily change. A book with no modellable factor has none.
    current_from: dt.date | None = None
    current_to: dt.date | None = None
    stress_from: dt.date | None = None
    stress_to: dt.date | None = None
    search: tuple[PeriodSearched, ...] = ()  # the worst of those that start in each month
    not_in_reduced_set: tuple[str, ...] = ()  # the series

    @classmethod
    def nil(cls, rules: ImaShortfallRules) -> "Modellable":
        nil = Calibrated(Adjusted.nil(rules), Adjusted.nil(rules), Adjusted.nil(rules), 0.0)
        return cls(0.0, nil, dict.fromkeys(CLASSES, nil))


class ModellableFactors:
    """Those of a book, with their current scenarios and the reduced set's long history."""

    def __init__(self, book: ApprovedBook, factors: Flags) -> None:
        self.book, self.rules = book, book.rules.shortfall
        self.full, self.reduced = factors, factors & book.past.is_long_enough

    @cached_property
    def current(self) -> Period:
        return self.book.past.latest(self.full, self.rules.scenarios, self.rules.horizons[0], "Expected shortfall")

    @cached_property
    def searched(self) -> Period:
        if not self.reduced.any():
            raise self._no_reduced_set("None of the modellable factors has")
        return self.book.past.searched(self.reduced, "The search for expected shortfall's stress period")

    def has_scenarios_of(self, fewer: "ModellableFactors") -> bool:
        """Whether a book with only some of these factors has the same scenarios, and so can be measured with them."""
        if (fewer.full & ~self.full).any() or not fewer.reduced.any():
            return False
        try:
            periods = (self.current, fewer.current, fewer.full), (self.searched, fewer.searched, fewer.reduced)
        except Refusal:
            return False
        return all(
            np.array_equal(own.scenarios.moves[:, factors], other.scenarios.moves[:, factors])
            for own, other, factors in periods
        )

    def case_of(self, figure: str, risk_class: str | None = None) -> tuple[Flags, Scenarios]:
        """For one of FIGURES: what moves at each horizon, and the scenarios that the figure is drawn from."""
        moving = self.book.pairs.moving(self.full if figure == "full_current" else self.reduced, risk_class)
        return moving, (self.searched if figure == "reduced_stress" else self.current).scenarios

    def current_es(self, combinations: Flags, figure: str, risk_class: str | None = None) -> list[Adjusted]:
        """By combination."""
        if not self.full.any():
            return [Adjusted.nil(self.rules)] * len(combinations)
        moving, scenarios = self.case_of(figure, risk_class)
        losses = self.book.losses(combinations, moving, scenarios.moves)
        return [Adjusted.of(own, scenarios, self.rules) for own in losses.swapaxes(0, 1)]

    def measured(self, combinations: Flags) -> list[Modellable]:
        """By combination. Each has its own stress period."""
        if not self.full.any():
            return [Modellable.nil(self.rules)] * len(combinations)
        moving, searched = self.case_of("reduced_stress")
        in_search = self.book.losses(combinations, moving, searched.moves)
        by_period = adjusted_for_liquidity(es_of_each_period(in_search, self.rules), self.rules)
        periods = worst_periods(by_period, self.rules)  # MAR33.7
        in_a_period = np.unique(periods)

        def figures_of(risk_class: str | None) -> Iterator[tuple[Adjusted, Adjusted, Adjusted]]:
            full = reduced = self.current_es(combinations, "full_current", risk_class)
            if (self.full != self.reduced).any():
                reduced = self.current_es(combinations, "reduced_current", risk_class)
            losses = in_search
            if risk_class:  # MAR33.15: a class is measured in the whole book's period
                of_class, losses = self.case_of("reduced_stress", risk_class)[0], np.zeros(in_search.shape)
                losses[..., in_a_period] = self.book.losses(combinations, of_class, searched.moves[in_a_period])
            for row, period in enumerate(periods):
                yield full[row], reduced[row], Adjusted.of(losses[:, row, period], searched.take(period), self.rules)

        found, current = [], self.current.scenarios
        for row, (of_whole, *of_classes) in enumerate(zip(*map(figures_of, (None, *CLASSES)), strict=True)):
            whole = self._whole(*of_whole)
            classes = {name: _class(whole, *figures) for name, figures in zip(CLASSES, of_classes, strict=True)}
            found.append(
                Modellable(
                    imcc=imcc_of(whole.stressed, [each.stressed for each in classes.values()], self.rules),
                    whole=whole,
                    classes=classes,
                    current_from=as_date(current.first_day[0]),
                    current_to=as_date(current.last_day[-1]),
                    stress_from=as_date(searched.first_day[periods[row, 0]]),
                    stress_to=as_date(searched.last_day[periods[row, -1]]),
                    search=_worst_of_each_month(by_period[row], searched),
                    not_in_reduced_set=self._not_in_reduced_set,
                )
            )
        return found

    def notices(self, found: Modellable) -> Iterator[Notice]:
        if not (found.stress_from and found.stress_to):
            return
        yield from self.current.notices("expected shortfall's current year")
        yield from suspension_notices(self.current.changes, "expected shortfall")
        yield from self.searched.notices("expected shortfall's stress period", found.stress_from, found.stress_to)
        if scaled := [name for name, each in found.classes.items() if each.is_scaled_as_book]:
            yield Notice(
                "ima_class_not_in_reduced_set",
                "The reduced set has none of the current risk of these classes, so each is scaled to stress as the "
                f"whole book is: {', '.join(scaled)}. Load history from {self.book.past.search_from}, or name a proxy.",
            )

    def _whole(self, full: Adjusted, reduced: Adjusted, stress: Adjusted) -> Calibrated:
        if full.es and not reduced.es:
            raise self._no_reduced_set("The book loses nothing through the factors that have")
        return Calibrated(full, reduced, stress, calibrated_to_stress(stress.es, full.es, reduced.es))

    @property
    def _not_in_reduced_set(self) -> tuple[str, ...]:
        return tuple(key.label for key in keys_in(self.book.factors.source[self.full & ~self.reduced].tolist()))

    def _no_reduced_set(self, which_have: str) -> Refusal:
        return Refusal(
            "no_reduced_set",
            f"Expected shortfall cannot be calibrated to stress (MAR33.5). {which_have} a quote by "
            f"{self.book.past.latest_start}. Load more history of {name_some(self._not_in_reduced_set)}, name a proxy "
            "under [internal_model.proxies], or set a later frtb_ima.search_from.",
        )


def _class(whole: Calibrated, full: Adjusted, reduced: Adjusted, stress: Adjusted) -> Calibrated:
    """MAR33.6 has no answer where the reduced set has no current risk. Ours is never under `reduced_stress`."""
    own = Calibrated(full, reduced, stress, stress.es)
    if reduced.es or not full.es:
        return replace(own, stressed=calibrated_to_stress(stress.es, full.es, reduced.es))
    as_book = full.es * (whole.stressed / whole.full_current.es if whole.full_current.es else 1)
    return replace(own, stressed=as_book, is_scaled_as_book=True) if as_book > stress.es else own


def _worst_of_each_month(by_period: Floats, searched: Scenarios) -> tuple[PeriodSearched, ...]:
    _, starts = np.unique(searched.first_day[: len(by_period)].astype("datetime64[M]"), return_index=True)
    worst = (start + np.argmax(own) for start, own in zip(starts, np.split(by_period, starts[1:]), strict=True))
    return tuple(PeriodSearched(as_date(searched.first_day[row]), float(by_period[row])) for row in worst)
