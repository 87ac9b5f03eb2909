"""The maturity ladder and its companions, as an approach."""

from dataclasses import replace

from capital_engine.calculation.approaches.protocol import Gradients, Measured, OneDayApproach, ValuedDay
from capital_engine.calculation.by_risk import tree_by_risk
from capital_engine.domain.columns import Floats, sum_by
from capital_engine.revaluation.trials import Trials
from capital_engine.rules.rulebook import Rulebook
from capital_engine.standardised.by_risk import totals_of
from capital_engine.standardised.charge import PARTS, StandardisedApproach, StandardisedResult
from capital_engine.standardised.notices import standardised_notices


class Standardised(OneDayApproach[StandardisedResult]):
    name = "standardised"
    needs_all_sources = False
    desk_figures = (*PARTS, name)

    def measure(self, day: ValuedDay) -> Measured[StandardisedResult]:
        book, slotted = day.valuation.book, _slotted(day)
        by_desk = slotted.charges(book.holdings_by_desk()) if book.has_desks else {}
        named = {self.name if part == "charge" else part: column.tolist() for part, column in by_desk.items()}
        result = slotted.charge(book.quantity)
        by_risk = tree_by_risk(day.snapshot, slotted, result, day.specific_per_unit.for_quantity(book.quantity))
        return Measured(
            replace(result, by_risk=totals_of(by_risk)),
            tuple(standardised_notices(result, book, day.snapshot.rulebook)),
            by_desk=named,
            gradients=Gradients({"charge": slotted.gradients(book.quantity)}),
        )

    def figures_of_each(self, day: ValuedDay, trials: Trials, like: StandardisedResult) -> dict[str, Floats]:
        return {"standardised_charge": _slotted(day).charges(trials.holdings())["charge"]}

    def parts(self, result: StandardisedResult, rulebook: Rulebook) -> dict[str, float]:
        """The charge by risk, after scaling, in the reporting currency. Only rates are listed when nil."""
        scaling = rulebook.scaling
        rates = {"specific": scaling.interest_rate * result.specific, "general": scaling.interest_rate * result.general}
        others = {"equity": scaling.equity * result.equity, "fx": scaling.fx * result.fx}
        others["commodity"] = scaling.commodity * result.commodity
        for part in ("gamma", "vega"):
            others[part] = sum(
                getattr(scaling, each.risk_class) * getattr(each, part) for each in result.option_underlyings
            )
        return rates | {part: amount for part, amount in others.items() if amount}

    def by_position(self, result: StandardisedResult, instruments: int) -> dict[str, Floats]:
        return {"weighted_position": sum_by(result.legs.instrument, result.legs.weighted, instruments)}


def _slotted(day: ValuedDay) -> StandardisedApproach:
    snapshot = day.snapshot
    return StandardisedApproach(
        day.valuation, day.specific_per_unit, snapshot.settings, snapshot.rulebook, snapshot.capital
    )
