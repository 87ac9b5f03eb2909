"""FRTB's standardised approach, as an approach."""

from capital_engine.calculation.approaches.protocol import Gradients, Measured, OneDayApproach, ValuedDay
from capital_engine.domain.columns import Floats, sum_by
from capital_engine.frtb.result import FrtbResult
from capital_engine.revaluation.trials import Trials
from capital_engine.rules.rulebook import Rulebook


class Frtb(OneDayApproach[FrtbResult]):
    name = "frtb"
    needs_all_sources = True
    desk_figures = (name,)

    def measure(self, day: ValuedDay) -> Measured[FrtbResult]:
        sources = day.frtb_sources
        found = sources.charges()
        gradients = Gradients(
            {"charge": found.gradients[: sources.first_row]}, {"charge": day.loaded_by_desk(found.gradients)}
        )
        return Measured(
            found.result, tuple(sources.notices(found.result)), {self.name: found.by_desk.tolist()}, gradients
        )

    def figures_of_each(self, day: ValuedDay, trials: Trials, like: FrtbResult) -> dict[str, Floats]:
        return {"frtb_charge": day.frtb_sources.charge_of_each(trials)}

    def parts(self, result: FrtbResult, rulebook: Rulebook) -> dict[str, float]:
        """The measures in the binding scenario, default risk and the add-on. The later ones are left out when nil."""
        delta, vega, curvature = (each.of(result.scenario) for each in result.measures.values())
        parts = {
            "delta": delta,
            "vega": vega,
            "curvature": curvature,
            "default_risk": result.default_risk,
            "residual_risk": result.residual_risk,
        }
        return {part: amount for part, amount in parts.items() if amount or part in ("delta", "default_risk")}

    def by_position(self, result: FrtbResult, instruments: int) -> dict[str, Floats]:
        return {"jump_to_default": sum_by(result.legs.instrument, result.legs.jump_to_default, instruments)}
