"""What one more unit of each instrument adds to IMCC and to SES, while the same scenarios stay in each tail."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from capital_engine.domain.columns import Floats
from capital_engine.frtb_ima.modellable import Calibrated, Modellable, ModellableFactors
from capital_engine.frtb_ima.non_modellable import FailedFactors, NonModellable
from capital_engine.frtb_ima.scenarios import Scenarios
from capital_engine.frtb_ima.shortfall import Adjusted, Shortfall, horizon_weights


def imcc_gradients(factors: ModellableFactors, found: Modellable) -> Floats:
    """A stressed figure is a product of powers of adjusted ones, so each adds its power times its relative gradient."""
    rules = factors.rules
    of_whole = rules.diversified_weight * found.whole.stressed
    in_imcc: defaultdict[tuple[str | None, str], float] = defaultdict(float)
    for name, own in found.classes.items():
        part = (1 - rules.diversified_weight) * own.stressed
        for figure, power in ({"full_current": 1} if own.is_scaled_as_book else _powers(own)).items():
            in_imcc[name, figure] += power * part
        if own.is_scaled_as_book and found.whole.full_current.es:
            of_whole += part
            in_imcc[None, "full_current"] -= part
    for figure, power in _powers(found.whole).items():
        in_imcc[None, figure] += power * of_whole

    gradients = np.zeros(factors.book.quantities.shape[1])
    for (risk_class, figure), part in in_imcc.items():
        adjusted: Adjusted = getattr(found.classes[risk_class] if risk_class else found.whole, figure)
        if part and adjusted.es:
            gradients += part / adjusted.es * adjusted_gradients(factors, adjusted, figure, risk_class)
    return gradients


def adjusted_gradients(factors: ModellableFactors, adjusted: Adjusted, figure: str, risk_class: str | None) -> Floats:
    """Of one adjusted figure that is above zero."""
    moving, scenarios = factors.case_of(figure, risk_class)
    by_es = horizon_weights(factors.rules) * [each.es for each in adjusted.by_horizon] / adjusted.es
    return factors.book.unit_losses(moving, scenarios.moves, by_es[:, None] * _weights(adjusted.by_horizon, scenarios))


def ses_gradients(failed: FailedFactors, found: NonModellable) -> Floats:
    book, column_of = failed.book, {name: column for column, name in enumerate(failed.book.factors.name.tolist())}
    gradients = np.zeros(book.quantities.shape[1])
    for risk_class, period in failed.searched.items():
        losing = [each for each in found.factors if each.risk_class == risk_class and each.loss]
        if losing:
            columns = np.array([column_of[each.factor] for each in losing])
            weights = [each.share / each.alone.es * _weights([each.alone], period.scenarios)[0] for each in losing]
            gradients += book.unit_losses_alone(columns, period.scenarios.moves, weights)
    return gradients


def _powers(figures: Calibrated) -> dict[str, int]:
    is_scaled_up = figures.full_current.es > figures.reduced_current.es > 0
    return {"reduced_stress": 1} | ({"full_current": 1, "reduced_current": -1} if is_scaled_up else {})


def _weights(shortfalls: Sequence[Shortfall], scenarios: Scenarios) -> Floats:
    """Shortfalls × scenarios."""
    weights = np.zeros((len(shortfalls), len(scenarios)))
    for row, each in enumerate(shortfalls):
        weights[row, scenarios.ending_on([own.last_day for own in each.tail])] = [own.weight for own in each.tail]
    return weights
