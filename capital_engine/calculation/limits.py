"""How much of each limit a run uses, for the bank and for each desk."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

from capital_engine.calculation.result import RunResult
from capital_engine.domain.settings import Limits, Settings

GREEN, AMBER, RED = "green", "amber", "red"
Figures = Mapping[str, float]  # by their keys under [limits]


@dataclass(frozen=True)
class LimitUse:
    key: str  # under [limits]
    figure: float
    limit: float
    desk: str | None  # None for the bank
    use_pct: float
    status: str

    @property
    def setting(self) -> str:
        return setting_of(self.key, self.desk)


def limit_uses(result: RunResult, limits: Limits) -> tuple[LimitUse, ...]:
    """Of each limit whose figure the run has."""
    return uses_of(limited_figures(result), limited_figures_by_desk(result) if limits.books else {}, limits)


def uses_of(of_bank: Figures, by_desk: Mapping[str, Figures], limits: Limits) -> tuple[LimitUse, ...]:
    """A limit is amber from `amber_pct`, and red once it is passed."""
    uses = []
    for desk, key, limit, figure in _beside_figures(of_bank, by_desk, limits):
        if figure is not None:
            use_pct = 100 * figure / limit
            status = AMBER if use_pct >= limits.amber_pct else GREEN
            uses.append(LimitUse(key, figure, limit, desk, use_pct, RED if figure > limit else status))
    return tuple(uses)


def limits_in_scope(settings: Settings, entity: str | None, desks: Collection[str]) -> Limits:
    """A company inherits the limits of only those desks that it holds. The group's run finds a misspelt one."""
    limits = settings.limits
    if entity not in settings.entities or settings.entities[entity].limits is not None:
        return limits
    return limits.model_copy(update={"books": {desk: own for desk, own in limits.books.items() if desk in desks}})


def limits_not_checked(result: RunResult, limits: Limits) -> list[str]:
    """The settings whose figure or desk the run lacks."""
    found = _beside_figures(limited_figures(result), limited_figures_by_desk(result) if limits.books else {}, limits)
    return [setting_of(key, desk) for desk, key, _, figure in found if figure is None]


def setting_of(key: str, desk: str | None) -> str:
    return f"limits.{key}" if desk is None else f"limits.books.{desk}.{key}"


def limited_figures(result: RunResult) -> dict[str, float]:
    """The bank's figures that can have a limit, by their keys under [limits]."""
    figures = {f"{each.approach}_charge": each.charge for each in result.adequacy}
    if model := result.internal_model:
        figures |= {"var_1d": model.var.var_1d, "var_10d": model.var.var_10d}
    figures["pv01"] = abs(result.net_pv01)
    return figures | ({"stress_loss": result.stress.largest_loss()} if result.stress else {})


def limited_figures_by_desk(result: RunResult) -> dict[str, dict[str, float]]:
    """The same for each desk standing alone."""
    model, approaches = result.internal_model, result.by_approach
    var_1d = {each.desk: each.standalone_var for each in model.var.desks} if model else {}
    by_desk = {}
    for each in result.desks:
        figures = {f"{name}_charge": each.figures[name] for name in approaches if name in each.figures}
        if model:
            one_day = var_1d.get(each.desk, 0.0)
            figures |= {"var_1d": one_day, "var_10d": one_day * math.sqrt(model.var.holding_days)}
        if "pv01" in each.figures:
            figures["pv01"] = abs(each.figures["pv01"])
        by_desk[each.desk] = figures | ({"stress_loss": result.stress.largest_loss(each.desk)} if result.stress else {})
    return by_desk


def _beside_figures(
    of_bank: Figures, by_desk: Mapping[str, Figures], limits: Limits
) -> Iterator[tuple[str | None, str, float, float | None]]:
    yield from ((None, key, limit, of_bank.get(key)) for key, limit in limits.by_key().items())
    for desk, own in limits.books.items():
        yield from ((desk, key, limit, by_desk.get(desk, {}).get(key)) for key, limit in own.by_key().items())
