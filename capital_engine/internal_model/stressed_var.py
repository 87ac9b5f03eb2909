"""Stressed VaR: historical VaR of today's book over its worst year, or over a period that the settings name."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from capital_engine.domain.columns import Floats
from capital_engine.domain.dates import as_date, day
from capital_engine.domain.errors import Notice, Refusal
from capital_engine.internal_model.factors.history import FactorHistory
from capital_engine.internal_model.factors.history_checks import (
    history_notices,
    require_length,
    without_non_positive_prices,
)
from capital_engine.internal_model.model import DayModel
from capital_engine.internal_model.var.simulation import var_from_losses
from capital_engine.rules.rulebook import StressRules

# Series that start within this of each other are taken to start together.
_SAME_START = dt.timedelta(days=31)


@dataclass(frozen=True)
class StressedVar:
    var_1d: float
    first_day: dt.date
    last_day: dt.date
    observations: int


def stressed_var(model: DayModel, rules: StressRules) -> tuple[StressedVar, Floats, tuple[Notice, ...]]:
    """BCBS 158 para 718(Lxxvi)(i): today's book over twelve months of stress.

    The figure is for one day. It comes with its component for a unit of each part of a holding.
    """
    first, last = model.settings.stress_from, model.settings.stress_to
    if first and last:
        period = _named_period(model, first, last, rules)
        notices = tuple(_short_period(period, rules))
    else:
        usable, notices = without_non_positive_prices(model.history, model.factors, "The search for a stress period")
        period = _worst_period(model, usable, rules)
        notices += tuple(_search_cut_short(model.history))
    ends = period.observations.end
    var, components = model.historical(period).var_and_components(model.holding, model.confidence)
    notices += tuple(history_notices(period, model.factors, "the stress period"))
    return StressedVar(var, as_date(ends[0]), as_date(ends[-1]), len(ends)), components, notices


def stressed_var_of_each(model: DayModel, holdings: sparse.csr_array, rules: StressRules) -> Floats:
    """The same figure for each row, over its own worst period."""
    first, last = model.settings.stress_from, model.settings.stress_to
    if first and last:
        return model.historical(_named_period(model, first, last, rules)).var_of_each(holdings, model.confidence)
    history, _ = without_non_positive_prices(model.history, model.factors, "")
    require_length(history, rules.days, "Stressed VaR")
    losses = -model.revaluation.pnl(holdings, model.historical(history).moves)
    return np.array([var_from_losses(sliding_window_view(row, rules.days), model.confidence).max() for row in losses])


def _worst_period(model: DayModel, history: FactorHistory, rules: StressRules) -> FactorHistory:
    require_length(history, rules.days, "Stressed VaR")
    losses = model.historical(history).losses(model.holding)
    first = int(np.argmax(var_from_losses(sliding_window_view(losses, rules.days), model.confidence)))
    return replace(history, observations=history.observations.take(slice(first, first + rules.days)))


def _named_period(model: DayModel, first: dt.date, last: dt.date, rules: StressRules) -> FactorHistory:
    if last > model.date:
        raise Refusal(
            "bad_stress_period", f"internal_model.stress_to is {last}, after the valuation date {model.date}."
        )
    seen = model.history.up_to(last).observations
    period = replace(model.history, observations=seen.take(seen.end >= day(first)))
    fewest, weekdays = rules.days // 2, int(np.busday_count(first, day(last) + 1))
    history_covers_it = len(seen) > 0 and seen.start[0] <= day(first)
    if len(period.observations) < fewest and (history_covers_it or weekdays < fewest):
        raise Refusal(
            "bad_stress_period",
            f"The stress period {first} to {last} is too short: it holds {len(period.observations)} daily changes. "
            f"The rulebook's has {rules.days}, and fewer than {fewest} are refused. "
            "Move internal_model.stress_from and stress_to further apart.",
        )
    require_length(period, fewest, f"The stress period {first} to {last}")
    return period


def _short_period(period: FactorHistory, rules: StressRules) -> Iterator[Notice]:
    if len(period.observations) < rules.days:
        message = f"The named stress period has {len(period.observations)} changes; the rulebook's has {rules.days}."
        yield Notice("short_stress_period", message)


def _search_cut_short(history: FactorHistory) -> Iterator[Notice]:
    starts = {key: first for key, (first, _) in history.spans.items()}
    if not starts:
        return
    latest = max(starts, key=starts.__getitem__)
    if starts[latest] - min(starts.values()) > _SAME_START:
        yield Notice(
            "stress_search_cut_short",
            f"The search for a stress period starts on {starts[latest]}, with {latest.label}, "
            "though other series "
            f"go back to {min(starts.values())}. Load more of it, or name a proxy.",
        )
