"""The charge for factors that cannot be modelled, SES: MAR33.16 and MAR33.17."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from capital_engine.domain.columns import Flags, Floats, Ints
from capital_engine.domain.dates import as_date
from capital_engine.domain.errors import Notice, name_some
from capital_engine.frtb_ima.approved_book import ApprovedBook
from capital_engine.frtb_ima.horizons import CLASSES
from capital_engine.frtb_ima.real_prices import RealPrices
from capital_engine.frtb_ima.scenarios import Period
from capital_engine.frtb_ima.shortfall import Shortfall, es_of_each_period, worst_periods
from capital_engine.internal_model.factors.history_checks import suspension_notices
from capital_engine.rules.ima_rules import NonModellableRules

MAY_BE_IDIOSYNCRATIC = ("spread", "equity")


@dataclass(frozen=True)
class StressLoss:
    factor: str
    risk_class: str
    horizon: int  # in days
    alone: Shortfall  # over one scenario's days, when nothing else moves
    loss: float  # over its horizon
    stress_from: dt.date
    stress_to: dt.date
    is_idiosyncratic: bool
    real_prices: RealPrices | None  # None if no observations are loaded. If it lacks none, the settings name it
    share: float = 0.0  # of SES: its loss times SES's derivative by that


@dataclass(frozen=True)
class NonModellable:
    ses: float
    factors: tuple[StressLoss, ...]


def ses_of(spreads: Floats, shares: Floats, others: Floats, rules: NonModellableRules) -> float:
    """MAR33.17, from the stress losses of idiosyncratic spreads, of idiosyncratic shares, and of all others."""
    rho = rules.correlation
    correlated = np.sqrt((rho * others.sum()) ** 2 + (1 - rho**2) * (others**2).sum())
    return float(np.linalg.norm(spreads) + np.linalg.norm(shares) + correlated)


def aggregated(factors: Sequence[StressLoss], rules: NonModellableRules) -> NonModellable:
    losses = np.array([each.loss for each in factors])
    terms = np.array([each.risk_class if each.is_idiosyncratic else "" for each in factors], object)
    spreads, shares, others = (terms == name for name in (*MAY_BE_IDIOSYNCRATIC, ""))
    ses = ses_of(losses[spreads], losses[shares], losses[others], rules)

    in_ses = np.zeros(len(losses))
    for own, rho in ((spreads, 0.0), (shares, 0.0), (others, rules.correlation)):
        in_square = losses[own] * (rho**2 * losses[own].sum() + (1 - rho**2) * losses[own])
        in_ses[own] = in_square / (np.sqrt(in_square.sum()) or 1)
    return NonModellable(ses, tuple(replace(each, share=float(own)) for each, own in zip(factors, in_ses, strict=True)))


class FailedFactors:
    """Those of a book that cannot be modelled, with the history of each class of them."""

    def __init__(
        self, book: ApprovedBook, factors: Flags, is_idiosyncratic: Flags, real_prices: Mapping[str, RealPrices]
    ) -> None:
        self.book, self._is_idiosyncratic, self._real_prices = book, is_idiosyncratic, real_prices
        self._of_class: dict[str, Flags] = {}
        if factors.any():
            _, risk_class = book.longest_horizons(np.ones(len(book.desks), np.bool_))
            of_class = {name: factors & (risk_class == number) for number, name in enumerate(CLASSES)}
            self._of_class = {name: own for name, own in of_class.items() if own.any()}

    @cached_property
    def searched(self) -> dict[str, Period]:
        """By class."""
        return {
            name: self.book.past.searched(own, f"The search for a stress period of non-modellable {name} factors")
            for name, own in self._of_class.items()
        }

    def measured(self, combinations: Flags) -> list[NonModellable]:
        """By combination."""
        by_factor = [each for name in self._of_class for each in self._stress_losses(combinations, name)]
        rules = self.book.rules.non_modellable
        return [aggregated([each[row] for each in by_factor], rules) for row in range(len(combinations))]

    def notices(self, found: NonModellable) -> Iterator[Notice]:
        for name, period in self.searched.items():
            one = next(each for each in found.factors if each.risk_class == name)
            span = f"the stress period of non-modellable {name} factors"
            yield from period.notices(span, one.stress_from, one.stress_to)
            yield from suspension_notices(period.changes, span)
            starts = {key.label: first for key, (first, _) in period.changes.spans.items()}
            earliest = max(min(starts.values(), default=dt.date.min), self.book.past.search_from)
            grace = self.book.past.latest_start - self.book.past.search_from
            if late := [f"{label} from {first}" for label, first in starts.items() if first > earliest + grace]:
                message = f"The search for {span} could start on {earliest}, but has only {name_some(late)}."
                yield Notice("stress_search_cut_short", f"{message} Load more history, or name a proxy.")
            elif earliest > self.book.past.latest_start:
                message = f"The search for {span} starts on {earliest}, with their history, and may miss a crisis."
                yield Notice("stress_search_cut_short", f"{message} Load more of it, or name a proxy.")

    def _stress_losses(self, combinations: Flags, risk_class: str) -> Iterator[list[StressLoss]]:
        """For each factor, by combination. MAR33.16: a class has one period, that of its largest summed losses."""
        book, rules, scenarios = self.book, self.book.rules.shortfall, self.searched[risk_class].scenarios
        factors = np.flatnonzero(self._of_class[risk_class])
        longest = np.array([book.longest_horizons(combination)[0] for combination in combinations])
        horizon = np.maximum(longest, book.rules.non_modellable.shortest_horizon)
        scaling = np.sqrt(horizon / rules.horizons[0])

        summed = np.zeros((len(combinations), len(scenarios) - rules.scenarios + 1))
        for factor, losses, row_of in self._losses(combinations, factors, scenarios.moves):
            summed += scaling[:, [factor]] * es_of_each_period(losses, rules)[row_of]
        places = worst_periods(summed, rules)
        in_a_period, place = np.unique(places, return_inverse=True)
        periods = [replace(scenarios, moves=scenarios.moves[:, :0]).take(own) for own in places]

        for factor, losses, row_of in self._losses(combinations, factors, scenarios.moves[in_a_period]):
            name = book.factors.name[factor]
            alone = [
                Shortfall.of(rules.horizons[0], losses[row_of[row], place[row]], own, rules)
                for row, own in enumerate(periods)
            ]
            yield [
                StressLoss(
                    factor=name,
                    risk_class=risk_class,
                    horizon=int(horizon[row, factor]),
                    alone=alone[row],
                    loss=float(scaling[row, factor] * alone[row].es),
                    stress_from=as_date(period.first_day[0]),
                    stress_to=as_date(period.last_day[-1]),
                    is_idiosyncratic=bool(self._is_idiosyncratic[factor]) and risk_class in MAY_BE_IDIOSYNCRATIC,
                    real_prices=self._real_prices.get(name),
                )
                for row, period in enumerate(periods)
            ]

    def _losses(self, combinations: Flags, factors: Ints, moves: Floats) -> Iterator[tuple[int, Floats, Ints]]:
        """Each factor, the losses of each distinct holding in it, and each combination's row among those."""
        for factor, (alone, holdings) in zip(factors, self.book.each_factor_alone(combinations, factors), strict=True):
            first_alike = {own.tobytes(): row for row, own in enumerate(holdings)}
            distinct, row_of = np.unique([first_alike[own.tobytes()] for own in holdings], return_inverse=True)
            yield int(factor), -alone.pnl(holdings[distinct], moves[:, [factor]]), row_of
