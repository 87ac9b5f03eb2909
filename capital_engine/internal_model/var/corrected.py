"""A method whose VaR is raised by the factor of self-correction."""

from dataclasses import dataclass, replace

from scipy import sparse

from capital_engine.domain.columns import Floats
from capital_engine.internal_model.var.method import Breakdown, VarMethod


@dataclass(frozen=True, eq=False)
class Corrected:
    """Every share of VaR rises with it. The tail, the scenarios and expected shortfall stay the method's own."""

    method: VarMethod
    factor: float

    def var(self, holding: Floats, confidence: float) -> float:
        return self.factor * self.method.var(holding, confidence)

    def var_of_each(self, holdings: sparse.csr_array, confidence: float, beside: Floats | None = None) -> Floats:
        return self.factor * self.method.var_of_each(holdings, confidence, beside)

    def shortfall(self, holding: Floats, confidence: float) -> float:
        return self.method.shortfall(holding, confidence)

    def breakdown(self, holding: Floats, confidence: float) -> Breakdown:
        own = self.method.breakdown(holding, confidence)
        raised = ("var", "per_unit_value", "standalone", "marginal", "component")
        return replace(own, **{name: self.factor * getattr(own, name) for name in raised})
