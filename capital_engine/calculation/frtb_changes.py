"""Where two runs' FRTB figures differ most: by class and measure, bucket, factor, issuer and desk."""

import numpy as np

from capital_engine.calculation.changes import Mover, largest_by_name
from capital_engine.calculation.result import RunResult
from capital_engine.domain.columns import among, group_rows, sum_by
from capital_engine.domain.sensitivities import KINDS
from capital_engine.frtb.factors import Sensitivities
from capital_engine.frtb.result import FrtbResult


def frtb_movers(old: RunResult, new: RunResult, count: int, desk: str | None = None) -> dict[str, tuple[Mover, ...]]:
    """Of the bank, or of one desk. Each run is taken in its own binding scenario. A `count` of 0 lists all."""
    if not (old.frtb and new.frtb):
        return {}
    before, after = (each if desk is None else each.of_desk(desk) for each in (old.frtb, new.frtb))
    was, now = _figures(before), _figures(after)
    movers = {name: largest_by_name(was[name], now[name], count) for name in was}
    movers["frtb_factors"] = _factors(before.sensitivities, after.sensitivities, count)
    if desk is None:
        old_desks, new_desks = ({each.desk: each.figures["frtb"] for each in run.desks} for run in (old, new))
        movers["frtb_desks"] = largest_by_name(old_desks, new_desks, count)
    return movers


def _figures(result: FrtbResult) -> dict[str, dict[str, float]]:
    scenario, measures = result.scenario, result.measures.items()
    classes = {
        f"{each.risk_class} {measure}": each.charge
        for measure, own in measures
        for each in own.classes
        if each.scenario == scenario
    }
    buckets = {
        f"{each.risk_class} {measure}, {each.bucket}": getattr(each, scenario)
        for measure, own in measures
        for each in own.buckets
    }
    buckets |= {f"default, {each.bucket}": each.charge for each in result.default_buckets}
    buckets |= {f"residual, {each.bucket}": each.charge for each in result.residual_buckets}
    issuers: dict[str, float] = {}
    for name, net in zip(
        result.issuers.issuer.tolist(), (result.issuers.net_long - result.issuers.net_short).tolist(), strict=True
    ):
        issuers[name] = issuers.get(name, 0.0) + net
    return {
        "frtb_classes": classes | {"default": result.default_risk, "residual": result.residual_risk},
        "frtb_buckets": buckets,
        "frtb_issuers": issuers,
    }


def _factors(old: Sensitivities, new: Sensitivities, count: int) -> tuple[Mover, ...]:
    """By weighted sensitivity. The first release stored no kind, and had only each class's first."""
    both = Sensitivities.concatenate([old, new])
    kind = np.where(among(both.kind, [kinds[0] for kinds in KINDS.values()]), "", both.kind)
    measure, underlying = both.measures, np.nan_to_num(both.underlying_years)
    first, factor = group_rows(measure, both.risk_class, both.bucket, both.name, kind, both.tenor_years, underlying)
    was, now = (
        sum_by(factor[: len(old)], old.weighted, len(first)),
        sum_by(factor[len(old) :], new.weighted, len(first)),
    )
    movers = []
    for place in np.argsort(-np.abs(now - was), kind="stable")[: count or None].tolist():
        row = first[place]
        name = f"{both.risk_class[row]} {measure[row]}, {both.bucket[row]}: {both.described(row)}"
        movers.append(Mover(name, float(was[place]), float(now[place])))
    return tuple(each for each in movers if each.before != each.after)
