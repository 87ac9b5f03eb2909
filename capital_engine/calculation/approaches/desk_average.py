"""Each desk's part of the internal model's averages.

Today's components alone would move a desk's share of sixty days whenever another method or scenario came to bind.
"""

import datetime as dt
from collections import defaultdict
from collections.abc import Mapping, Sequence

from capital_engine.calculation.approaches.var_record import APPROACH
from capital_engine.calculation.track_record import PriorRun, Recorded
from capital_engine.internal_model.charge import InternalModelResult

VAR, STRESSED_VAR = "component_var_1d", "component_stressed_var_1d"
Components = Mapping[str, Mapping[str, float]]  # by those two figures, and then by desk


def desk_record(date: dt.date, today: Components) -> list[Recorded]:
    return [Recorded(APPROACH, desk, figure, date, part) for figure, own in today.items() for desk, part in own.items()]


def shifts_by_desk(model: InternalModelResult, today: Components, runs: Sequence[PriorRun]) -> dict[str, float]:
    """What sharing by the average adds to each desk's share by today's components.

    A day that has no components, such as a loaded one, is shared as those that have.
    """
    averaged = {day.run_id for day in model.averaged}
    earlier = [line for run in runs if run.run_id in averaged for line in run.record if line.approach == APPROACH]
    shifts: defaultdict[str, float] = defaultdict(float)
    for figure, term in ((VAR, model.var_term), (STRESSED_VAR, model.stressed_term)):
        if term is None or figure not in today or term.latest >= term.charge:  # the last has no average in it
            continue
        summed = defaultdict(float, today[figure])
        for line in earlier:
            if line.figure == figure and line.desk is not None:
                summed[line.desk] += line.value
        by_average, by_today = _fractions(summed), _fractions(today[figure])
        for desk in today[figure]:
            shifts[desk] += term.charge * (by_average[desk] - by_today[desk])
    return dict(shifts)


def _fractions(components: Mapping[str, float]) -> dict[str, float]:
    whole = sum(components.values())
    return {desk: part / whole if whole else 0.0 for desk, part in components.items()}
