"""The scenarios of a tail. A run stores only their losses, so one that is asked about is revalued by position."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from capital_engine.calculation.approaches.frtb_ima import eligibility_on
from capital_engine.calculation.approaches.protocol import ValuedDay
from capital_engine.calculation.day_figures import valuation_to_measure
from capital_engine.domain.columns import Flags, Floats
from capital_engine.domain.errors import Refusal
from capital_engine.explanation.frtb_ima.modelled_book import ModelledBook
from capital_engine.explanation.hypothetical_pnl import not_reproduced
from capital_engine.explanation.phrases import Phrase
from capital_engine.explanation.steps import Step
from capital_engine.frtb_ima.measurement import Eligibility
from capital_engine.frtb_ima.modellable import ModellableFactors
from capital_engine.frtb_ima.non_modellable import FailedFactors, StressLoss
from capital_engine.frtb_ima.scenarios import Scenarios
from capital_engine.frtb_ima.shortfall import Shortfall, TailScenario
from capital_engine.standardised.specific_risk import specific_charges_per_unit

UnitLosses = Callable[[TailScenario], Floats]  # by instrument


class Tails:
    def __init__(self, book: ModelledBook) -> None:
        self._book = book

    def with_tail(self, step: Step, shortfall: Shortfall, unit_losses: UnitLosses, above: Sequence[str]) -> Step:
        """A scenario is opened if it is asked for, or if one instrument is, from `step` or a figure `above` it."""
        book = self._book
        all_open = book.tracer.only is not None and book.is_asked(step.figure, *above)

        def scenario(each: TailScenario) -> Step:
            label = Phrase(
                "Loss from {first} to {last}, weight {weight:.2f}",
                first=str(each.first_day),
                last=str(each.last_day),
                weight=each.weight,
            )
            heading = Step(label, each.loss, figure=f"{step.figure}.{each.last_day}")
            if all_open or book.is_asked(heading.figure):
                return replace(heading, parts=tuple(self._positions(each, unit_losses)))
            return replace(heading, parts_hidden=1)

        return book.on_request(step, len(shortfall.tail), lambda: map(scenario, shortfall.tail))

    def at_horizon(self, figure: str, risk_class: str | None, place: int, scenario: TailScenario) -> Floats:
        """`place` is among the horizons."""
        moving, scenarios = self._modellable.case_of(figure, risk_class)
        moves = _moves_of(scenario, scenarios)
        return self._eligibility.book.unit_losses(moving[[place]], moves, np.ones((1, len(moves))))

    def alone(self, factor: StressLoss, scenario: TailScenario) -> Floats:
        book, period = self._eligibility.book, self._failed.searched.get(factor.risk_class)
        columns = np.flatnonzero(book.factors.name == factor.factor)
        if period is None or not len(moves := _moves_of(scenario, period.scenarios)):
            return np.zeros(book.quantities.shape[1])
        return book.unit_losses_alone(columns, moves, [np.ones(1)] * len(columns))

    def _positions(self, scenario: TailScenario, unit_losses: UnitLosses) -> Iterator[Step]:
        tracer = self._book.tracer
        try:
            losses = tracer.quantity * unit_losses(scenario)
        except Refusal as refusal:
            label = Phrase("This version of the engine cannot value that book: {why}", why=str(refusal))
            yield Step(label, scenario.loss)
            return
        yield from tracer.by_position(losses)
        yield from not_reproduced(scenario.loss - float(np.nansum(losses)), losses)

    @cached_property
    def _eligibility(self) -> Eligibility:
        snapshot = self._book.of_bank.sources.whole_snapshot().netted
        valuation = valuation_to_measure(snapshot)
        specific = specific_charges_per_unit(valuation, snapshot.settings, snapshot.rulebook)
        return eligibility_on(ValuedDay(snapshot, valuation, specific))

    @property
    def _is_modelled(self) -> Flags:
        modelled = self._book.result.day.division.desks
        return np.array([desk in modelled for desk in self._eligibility.book.desks], np.bool_)

    @cached_property
    def _modellable(self) -> ModellableFactors:
        return self._eligibility.modellable(self._is_modelled)

    @cached_property
    def _failed(self) -> FailedFactors:
        return self._eligibility.failed(self._is_modelled)


def _moves_of(scenario: TailScenario, scenarios: Scenarios) -> Floats:
    """One row, or none if this version of the engine has no scenario that ends on its day."""
    return scenarios.moves[scenarios.last_day == np.datetime64(scenario.last_day)]
