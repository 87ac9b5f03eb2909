"""A backtest that needs no stored runs: one book, frozen, is valued on each earlier day's market."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from capital_engine.domain.columns import Dates, Floats
from capital_engine.domain.dates import as_date, day
from capital_engine.domain.errors import Notice, Refusal, count_of, name_some
from capital_engine.domain.market import MarketHistory, history_between
from capital_engine.domain.proxies import fallback_of
from capital_engine.domain.quote_timing import QuoteTiming, earliest_quote_read
from capital_engine.domain.series import SeriesKey
from capital_engine.domain.settings import Settings
from capital_engine.internal_model.backtesting import statistics
from capital_engine.internal_model.backtesting.holding_period import HoldingPeriodCheck, check_holding_period
from capital_engine.internal_model.backtesting.official import BacktestDay
from capital_engine.internal_model.backtesting.remedies import Corrections, Floors, own_var_and_floors, with_remedies
from capital_engine.internal_model.factors.history import FactorHistory, factor_history
from capital_engine.internal_model.factors.history_checks import history_notices, require_changes, suspension_notices
from capital_engine.internal_model.model import DayModel, changes_needed, fewest_changes
from capital_engine.pricing.market_day import MarketDay
from capital_engine.revaluation.factors import Factors
from capital_engine.revaluation.portfolio import Portfolio
from capital_engine.rules.rulebook import Rulebook


@dataclass(frozen=True, eq=False)
class Stretch:
    """A month of the backtest, with all that it needs; any process can work on it."""

    portfolio: Portfolio
    valued_at: Floats
    changes: FactorHistory  # the stretch's own are the last `days`
    days: int
    market: MarketHistory
    nearest_levels: dict[SeriesKey, Floats]  # by day, for each series that may have no quote to value with
    settings: Settings
    rulebook: Rulebook


@dataclass(frozen=True)
class StretchOutcome:
    series: tuple[BacktestDay, ...]  # with the method's own VaR, before any correction or floor
    floors: tuple[Floors, ...]  # by day
    fallbacks: tuple[str, ...]  # a factor's name for each day on which its fit was replaced


@dataclass(frozen=True)
class FrozenBacktest:
    confidence: float
    series: tuple[BacktestDay, ...]
    statistics: statistics.BacktestStatistics
    zone: str  # of the whole sample
    worst_year_zone: str | None  # of the worst 250 days, where there are so many at the rulebook's confidence
    plus_factor: float | None  # from the last year, where the confidence is the rulebook's
    mean_var_1d: float
    pinball_loss: float
    days_at_floor: dict[str, int]  # for each floor in force, the days on which it set VaR
    corrections: Corrections | None  # if the model corrects itself
    ten_day: HoldingPeriodCheck | None
    notices: tuple[Notice, ...]


def plan_stretches(
    portfolio: Portfolio, market: MarketDay, history: MarketHistory, days: int, settings: Settings, rulebook: Rulebook
) -> tuple[list[Stretch], tuple[Notice, ...]]:
    """Splits the last `days` daily changes into months that can be run apart, with warnings about them."""
    keys = portfolio.exposures.series(settings.bank.currency)
    if not keys:
        raise Refusal("nothing_to_backtest", "No rate or price moves this book, so there is nothing to backtest.")
    look_back = changes_needed(settings.internal_model, rulebook.internal_model)
    changes = factor_history(keys, history, settings, days + look_back, market)
    with_gaps = {key for key in keys if key in changes.suspended or fallback_of(key, settings)}
    quoted = {key: history[key] for key in keys if key not in with_gaps}
    _require_days(changes, days, fewest_changes(settings.internal_model, rulebook.internal_model), quoted, settings)

    seen = changes.observations
    first = len(seen) - days
    month_starts = first + np.unique(seen.start[first:].astype("datetime64[M]"), return_index=True)[1]
    valued_at = portfolio.exposures.unit_prices(market)
    stretches = []
    for begin, end in zip(month_starts.tolist(), [*month_starts[1:].tolist(), len(seen)], strict=True):
        own = replace(changes, observations=seen.take(slice(max(begin - look_back, 0), end)))
        first_day, last_day = as_date(seen.start[begin]), as_date(seen.start[end - 1])
        quotes = history_between(quoted, earliest_quote_read(first_day, settings), last_day)
        levels = {key: _nearest_levels(key, seen.start[begin:end], history, market, settings) for key in with_gaps}
        stretches.append(
            Stretch(
                portfolio=portfolio,
                valued_at=valued_at,
                changes=own,
                days=end - begin,
                market=quotes,
                nearest_levels=levels,
                settings=settings,
                rulebook=rulebook,
            )
        )
    factors = Factors.on(market, keys, settings.internal_model)
    notices = history_notices(changes.of_factors(factors.name).last(days), factors, "the backtest")
    return stretches, (*notices, *suspension_notices(changes, "the backtest"))


def _nearest_levels(
    key: SeriesKey, dates: Dates, history: MarketHistory, market: MarketDay, settings: Settings
) -> Floats:
    """The last quote, however old; the first, before the series begins; and today's level if it has no quotes."""
    if key not in history:
        return np.full(len(dates), market.levels[key])
    return history[key].values[np.maximum(QuoteTiming.of(key, settings).rows(history[key], dates), 0), 0]


def run_stretch(stretch: Stretch) -> StretchOutcome:
    settings, rules = stretch.settings, stretch.rulebook.internal_model
    keys = stretch.portfolio.exposures.series(settings.bank.currency)
    tested = stretch.changes.last(stretch.days).observations
    markets = MarketDay.each_of(stretch.market, [as_date(start) for start in tested.start], settings)
    series, floors, fallbacks = [], [], []
    for place, (market, end) in enumerate(zip(markets, map(as_date, tested.end), strict=True)):
        market.levels.update({key: float(levels[place]) for key, levels in stretch.nearest_levels.items()})
        portfolio = stretch.portfolio.moved(stretch.valued_at, market)
        factors = Factors.on(market, keys, settings.internal_model)
        changes = stretch.changes.of_factors(factors.name)
        model = DayModel(
            date=market.date,
            portfolio=portfolio,
            factors=factors,
            history=changes.up_to(market.date),
            settings=settings.internal_model,
            rules=rules,
        )
        var, floors_of_day = own_var_and_floors(model)
        outcome = changes.up_to(end).last(1)
        require_changes(outcome, factors)
        [pnl] = model.revaluation.pnl(portfolio.holding, outcome.observations.move)
        series.append(BacktestDay(end, var, float(pnl) + 0.0))
        floors.append(floors_of_day)
        fallbacks += [
            name for name, fitted in zip(factors.name, model.volatility_models, strict=True) if fitted.fallback
        ]
    return StretchOutcome(tuple(series), tuple(floors), tuple(fallbacks))


def frozen_backtest(
    outcomes: Iterable[StretchOutcome], notices: tuple[Notice, ...], settings: Settings, rulebook: Rulebook
) -> FrozenBacktest:
    """From the stretches' daily VaR and P&L, in date order, to the tests, the zone and the plus factor."""
    outcomes = list(outcomes)
    rules, official = rulebook.backtesting, rulebook.internal_model.confidence
    confidence = settings.internal_model.confidence or official
    own = [tested for outcome in outcomes for tested in outcome.series]
    floors = [of_day for outcome in outcomes for of_day in outcome.floors]
    remedied = with_remedies(own, floors, settings.internal_model, confidence)
    series = remedied.series
    var, losses = np.array([(tested.var_1d, -tested.hypothetical_pnl) for tested in series]).T
    exceptions = np.array([tested.is_hypothetical_exception for tested in series])
    found = statistics.backtest_statistics(exceptions, confidence, rules)
    by_table = confidence == official and len(series) == rules.days
    zone = (
        statistics.zone_by_count(found.exceptions, rules) if by_table else statistics.zone_by_probability(found, rules)
    )
    has_a_year = confidence == official and len(series) >= rules.days
    plus = statistics.plus_factor(int(exceptions[-rules.days :].sum()), rules) if confidence == official else None
    if fallbacks := Counter(name for outcome in outcomes for name in outcome.fallbacks):
        listed = name_some(f"{name} on {count_of(count, 'day')}" for name, count in fallbacks.items())
        notices = tuple(notice for notice in notices if notice.code != "volatility_fallback")  # of one day only
        notices += (Notice("volatility_fallback", f"EWMA stood in for the fitted model of {listed}."),)
    holding_days = settings.internal_model.holding_days or rulebook.internal_model.holding_days
    ten_day = check_holding_period(series, holding_days, confidence)
    return FrozenBacktest(
        confidence=confidence,
        series=series,
        statistics=found,
        zone=zone,
        worst_year_zone=statistics.zone_by_count(found.worst_250_days, rules) if has_a_year else None,
        plus_factor=plus,
        mean_var_1d=float(var.mean()),
        pinball_loss=statistics.pinball_loss(losses, var, confidence),
        days_at_floor=remedied.days_at_floor,
        corrections=remedied.corrections,
        ten_day=ten_day,
        notices=notices + (ten_day.notices if ten_day else ()),
    )


def _require_days(changes: FactorHistory, days: int, warm_up: int, quoted: MarketHistory, settings: Settings) -> None:
    # A series' own proxy lends its changes but not its level, so the book cannot be valued before the series begins.
    starts = {key: as_date(QuoteTiming.of(key, settings).due(own.dates[:1])[0]) for key, own in quoted.items()}
    usable, limit = changes.observations.start[warm_up:], ""
    if youngest := max(starts, key=starts.__getitem__, default=None):
        usable, limit = usable[usable >= day(starts[youngest])], f", and {youngest.label} begins on {starts[youngest]}"
    available = len(usable)
    if available < days:
        raise Refusal(
            "short_history",
            f"The history allows a backtest of {count_of(available, 'day')}, not {days:,}: "
            f"the first VaR needs {warm_up} "
            f"earlier changes{limit}. Lower --days, or load more history.",
        )
