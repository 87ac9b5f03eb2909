"""Naming a series that takes dates from the others, with the figures that the rest of the book has without it."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from capital_engine.domain.columns import Dates, Flags, among
from capital_engine.domain.dates import day
from capital_engine.domain.errors import Notice, Refusal, name_some
from capital_engine.domain.market import MarketHistory
from capital_engine.domain.series import SeriesKey, keys_in
from capital_engine.domain.settings import Settings
from capital_engine.internal_model.factors.history import factor_history, sources_of
from capital_engine.internal_model.factors.sources import Source
from capital_engine.internal_model.model import DayModel, changes_needed
from capital_engine.internal_model.stressed_var import stressed_var
from capital_engine.pricing.market_day import MarketDay, is_home_curve
from capital_engine.rules.rulebook import StressRules

LARGEST_SHARE_REMOVED = 0.05
# A series removes a period if it lacks this many of its dates in a row, which is more than any holiday.
_DATES_OF_A_GAP = 20


def history_cut_notices(
    model: DayModel, market: MarketDay, history: MarketHistory, settings: Settings, rules: StressRules | None
) -> Iterator[Notice]:
    """For series that remove over 5% of the window's dates, or the period that would be the stress period."""
    keys = keys_in(model.factors.source.tolist())
    sources = [each for each in sources_of(keys, history, settings, market) if not each.may_stand_still]
    if len(sources) < 2:
        return
    dates = _market_days(sources, model, settings)
    lacks = {source.key: ~source.covers(dates) for source in sources}
    in_window = {key: lacking[-model.settings.window - 1 :].mean() for key, lacking in lacks.items()}
    removed = {
        key: [f"{share:.0%} of the window's dates"] for key, share in in_window.items() if share > LARGEST_SHARE_REMOVED
    }

    def rest_without(cut: Collection[SeriesKey]) -> DayModel:
        most = None if rules else changes_needed(model.settings, model.rules)
        changes = factor_history(keys, history, settings, most, market, held_still=cut)
        exposures = model.portfolio.exposures
        kept = replace(exposures, value=np.where(among(exposures.source, cut), 0.0, exposures.value))
        portfolio = replace(model.portfolio, exposures=kept)
        return replace(model, portfolio=portfolio, history=changes.of_factors(model.factors.name))

    if rules and (with_gaps := [key for key, lacking in lacks.items() if _has_a_gap(lacking)]):
        with suppress(Refusal):  # quotes that the run itself does not use must not stop it
            period, _, _ = stressed_var(rest_without({*removed, *with_gaps}), rules)
            in_period = (dates >= day(period.first_day)) & (dates <= day(period.last_day))
            for key in with_gaps:
                if period.var_1d > 0 and _has_a_gap(lacks[key][in_period]):
                    removed.setdefault(key, []).append(f"the stress period {period.first_day} to {period.last_day}")
    if removed:
        named = name_some(f"{key.label} removes {' and '.join(what)}" for key, what in removed.items())
        yield Notice(
            "history_cut_by_series",
            f"Only dates that all the book's series share are used, and {named}. "
            f"{_figures_of(rest_without(removed), rules)} Load more history, or name a proxy under "
            "internal_model.proxies or internal_model.fallback_proxies.",
        )


def _market_days(sources: list[Source], model: DayModel, settings: Settings) -> Dates:
    """The weekdays of the longest home curve, or with none, of the longest series."""
    longest = max(sources, key=lambda source: (is_home_curve(source.key, settings), len(source.dates)))
    return longest.dates[np.is_busday(longest.dates) & (longest.dates <= day(model.date))]


def _has_a_gap(lacking: Flags) -> bool:
    quoted = np.flatnonzero(np.concatenate([[True], ~lacking, [True]]))
    return bool(np.diff(quoted).max() > _DATES_OF_A_GAP)


def _figures_of(rest: DayModel, rules: StressRules | None) -> str:
    try:
        var = rest.binding_method.var(rest.holding, rest.confidence)
        stressed = f" and a stressed VaR of {stressed_var(rest, rules)[0].var_1d:,.0f}" if rules else ""
    except Refusal as refusal:
        return f"The rest of the book cannot be measured on the full history. {refusal.message}"
    return f"On the full history, the rest of the book has a one-day VaR of {var:,.0f}{stressed}."
