"""Variance-covariance VaR: σ = √(r′Cr), times a multiple for the tail."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from capital_engine.domain.columns import Floats
from capital_engine.domain.errors import Notice
from capital_engine.internal_model.var.cornish_fisher import Expansion, match_moments, skewness_and_kurtosis
from capital_engine.internal_model.var.method import Breakdown, TailFit
from capital_engine.internal_model.var.moments import moments_of_losses

_HOLDINGS_AT_ONCE = 8192


def diversified(standalone: Floats, correlation: Floats) -> Floats:
    """√(v′Cv) of signed standalone figures, for each row."""
    return np.sqrt(np.maximum(np.sum(standalone @ correlation * standalone, axis=-1), 0))


@dataclass(frozen=True, eq=False)
class VarianceCovariance:
    loadings: sparse.csr_array
    volatility: Floats  # the forecast, by factor
    standardised: Floats  # changes over their own day's volatility: days × factors
    correlation: Floats
    tail: str
    _tails_of_one: dict[bytes, Expansion] = field(default_factory=dict, init=False, repr=False)  # by risk

    def var(self, holding: Floats, confidence: float) -> float:
        return float(self._var(self._risk(holding @ self.loadings), confidence)[0])

    def var_of_each(self, holdings: sparse.csr_array, confidence: float, beside: Floats | None = None) -> Floats:
        exposure, shared = holdings @ self.loadings, 0 if beside is None else beside @ self.loadings
        chunks = (exposure[row : row + _HOLDINGS_AT_ONCE] for row in range(0, exposure.shape[0], _HOLDINGS_AT_ONCE))
        return np.concatenate([self._var(self._risk(chunk.toarray() + shared), confidence) for chunk in chunks])

    def shortfall(self, holding: Floats, confidence: float) -> float:
        risk = self._risk(holding @ self.loadings)
        return float(diversified(risk * np.maximum(self._tails(risk).shortfall(confidence), 0), self.correlation)[0])

    def breakdown(self, holding: Floats, confidence: float) -> Breakdown:
        """Euler's allocation, with the tail's multiple held where it is."""
        exposure = holding @ self.loadings
        risk = self._risk(exposure)
        multiples = self._multiples(risk, confidence)[0]
        scaled = risk[0] * multiples
        var = float(diversified(scaled, self.correlation))
        marginal = -self.volatility * multiples * (self.correlation @ scaled) / (var or np.inf)
        tail = self._describe_tail(risk, var, confidence)
        notices = tuple(self._notices(tail, np.any((multiples == 0) & (risk[0] != 0))))
        standalone = self._var(np.diag(risk[0]), confidence)
        return Breakdown(
            var=var,
            per_unit_value=self.loadings @ marginal,
            standalone=standalone,
            marginal=marginal,
            component=exposure * marginal,
            tail=tail,
            notices=notices,
        )

    def _risk(self, exposure: Floats) -> Floats:
        """Each factor's loss for a rise of one volatility; one row a holding."""
        return -np.atleast_2d(exposure) * self.volatility

    def _var(self, risk: Floats, confidence: float) -> Floats:
        return diversified(risk * self._multiples(risk, confidence), self.correlation)

    def _multiples(self, risk: Floats, confidence: float) -> Floats:
        return np.maximum(self._tails(risk).quantile(confidence), 0)

    def _tails(self, risk: Floats) -> Expansion:
        """One tail for each holding, or with `factor-skew` for each factor of each holding."""
        if self.tail == "normal":
            return Expansion.skew_only(np.zeros((1, 1)))
        if self.tail == "factor-skew":
            return Expansion.skew_only(np.sign(risk) * skewness_and_kurtosis(self.standardised.T)[0])
        if len(risk) > 1:
            return self._matched_tails(risk)
        if (key := risk.tobytes()) not in self._tails_of_one:  # a day's figures ask several times for the book's
            self._tails_of_one.clear()
            self._tails_of_one[key] = self._matched_tails(risk)
        return self._tails_of_one[key]

    def _matched_tails(self, risk: Floats) -> Expansion:
        s, k, _ = match_moments(*moments_of_losses(risk, self.standardised))
        return Expansion.of(s[:, None], k[:, None])

    def _describe_tail(self, risk: Floats, var: float, confidence: float) -> TailFit:
        losses = risk @ self.standardised.T
        sigma = float(diversified(risk, self.correlation)[0])
        skewness, kurtosis = skewness_and_kurtosis(losses)
        empirical = float(np.quantile(losses, confidence, method="weibull")) / (sigma or np.inf)
        figures = (sigma, float(skewness[0]), float(kurtosis[0]), var / (sigma or np.inf), empirical)
        if self.tail != "cornish-fisher":
            return TailFit(*figures)
        s, k, matched = match_moments(skewness, kurtosis)
        return TailFit(*figures, float(s[0]), float(k[0]), bool(matched[0]))

    def _notices(self, tail: TailFit, multiple_floored: np.bool_) -> Iterator[Notice]:
        if not tail.matched:
            yield Notice(
                "moments_not_matched",
                f"No valid Cornish-Fisher expansion has the losses' skewness of {tail.skewness:.2f} and "
                "excess kurtosis "
                f"of {tail.excess_kurtosis:.2f}. The nearest is used: a multiple of {tail.multiple:.2f}, against an "
                f"empirical {tail.empirical_multiple:.2f}.",
            )
        if multiple_floored:
            message = f"The {self.tail} tail gives a multiple below zero, taken as zero. It does not suit this data."
            yield Notice("tail_invalid", message)
