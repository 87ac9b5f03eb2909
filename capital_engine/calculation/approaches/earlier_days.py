"""What the internal model takes from before today: its own runs, any loaded track record, and their backtest."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace

from capital_engine.calculation.approaches.loaded_var import LoadedDays, loaded_days
from capital_engine.calculation.approaches.var_record import Horizon, PriorVar, prior_vars
from capital_engine.calculation.snapshot import Snapshot
from capital_engine.calculation.track_record import TrackRecord
from capital_engine.domain.own_record import actual_pnl_in
from capital_engine.internal_model.backtesting.hypothetical_pnl import next_day_pnl
from capital_engine.internal_model.backtesting.official import BacktestDay, OfficialBacktest, official_backtest
from capital_engine.internal_model.charge import AveragedDay
from capital_engine.internal_model.self_correction import SelfCorrection


@dataclass(frozen=True, eq=False)
class EarlierDays:
    runs: list[PriorVar]  # at today's confidence and holding period
    tested: BacktestDay | None  # the outcome of the last run's VaR
    loaded: LoadedDays
    actual_pnl: dict[dt.date, float]
    backtest: OfficialBacktest
    correction: SelfCorrection | None

    @classmethod
    def of(cls, snapshot: Snapshot, record: TrackRecord) -> "EarlierDays":
        """They owe nothing to today's book."""
        settings, rules = snapshot.settings.internal_model, snapshot.rulebook.internal_model
        horizon = Horizon(settings.confidence or rules.confidence, settings.holding_days or rules.holding_days)
        runs = [each for each in prior_vars(record.runs) if each.is_comparable_with(horizon)]
        tested = _outcome_of_last_var(runs, snapshot, record)
        # A day that was skipped and run later is tested by its own run and by the next. It counts once, as its own.
        own_tests = {day.date: day for day in (tested, *(each.tested for each in reversed(runs))) if day}
        loaded = loaded_days(record.market, snapshot.entity, runs, set(own_tests), horizon)
        actual = actual_pnl_in(record.market, snapshot.entity)
        series = [replace(day, actual_pnl=actual.get(day.date)) for day in (*own_tests.values(), *loaded.tested)]
        backtest = official_backtest(sorted(series, key=lambda day: day.date), snapshot.rulebook)
        correction = SelfCorrection.after(backtest.series, horizon.confidence) if settings.self_correcting else None
        return cls(runs, tested, loaded, actual, backtest, correction)

    @property
    def averaged(self) -> list[AveragedDay]:
        own = (AveragedDay(each.run.date, each.run.run_id, each.var_10d, each.stressed_var_10d) for each in self.runs)
        return sorted((*own, *self.loaded.averaged), key=lambda day: day.date)


def _outcome_of_last_var(earlier: Sequence[PriorVar], snapshot: Snapshot, record: TrackRecord) -> BacktestDay | None:
    if not earlier or earlier[-1].run is not record.runs[-1] or record.portfolio is None:
        return None
    last = earlier[-1]
    outcome = next_day_pnl(record.portfolio, last.run.date, snapshot.date, record.market, snapshot.settings)
    return None if outcome is None else BacktestDay(outcome[0], last.var_1d, outcome[1])
