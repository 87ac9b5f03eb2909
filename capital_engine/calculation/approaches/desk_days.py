"""The rows of a desk's record, or of the bank's: the loaded track record, joined to what the engine's runs recorded.

The engine's VaR and revaluation come first. Its VaR belongs to the row of the next market day. Only the front office
can give profit and loss, so the rows run from its first day to its last. A day between them that the engine ran and
the front office left out gets a row with blanks, which is an exception (MAR32.5, 32.18). A later day is only awaited.
"""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from capital_engine.calculation.approaches.loaded_var import day_before
from capital_engine.calculation.track_record import PriorRun, Recorded
from capital_engine.domain.columns import repeated
from capital_engine.domain.market import MarketHistory
from capital_engine.domain.own_record import actual_pnl_in, actual_pnl_keys, by_date
from capital_engine.domain.series import OUTCOMES, SeriesKey, record_key
from capital_engine.frtb_ima.desks.standing import RecordDays

APPROACH = "frtb_ima"
VAR_99, VAR_975, RISK_THEORETICAL = "var_99", "var_975", "risk_theoretical"
OF_A_DESK = (VAR_99, VAR_975, *OUTCOMES)
OF_THE_BANK = (VAR_99, "hypothetical", "actual")
ByDate = Mapping[dt.date, float]


def series_of_record(entity: str | None, desks: Sequence[str]) -> set[SeriesKey]:
    of_desks = {record_key(column, entity, desk) for desk in desks for column in OF_A_DESK}
    return of_desks | {record_key(column, entity) for column in OF_THE_BANK} | set(actual_pnl_keys(entity))


def has_desks_var(run: PriorRun) -> bool:
    return any((line.approach, line.figure) == (APPROACH, VAR_99) and line.desk for line in run.record)


@dataclass(frozen=True, eq=False)
class EngineRecord:
    figures: Mapping[tuple[str | None, str], ByDate]  # by desk and figure; a VaR is under the date of its run
    run_dates: frozenset[dt.date]  # today's too
    market_days: frozenset[dt.date]  # those of them on which some desk was revalued
    unmodelled: frozenset[dt.date]  # those of them on which no desk was eligible, so that the bank had no VaR

    @classmethod
    def of(cls, runs: Sequence[PriorRun], today: dt.date, new_lines: Iterable[Recorded]) -> "EngineRecord":
        """A day that was skipped and run later is revalued by its own run and by the next. Its own counts."""
        figures: defaultdict[tuple[str | None, str], dict[dt.date, float]] = defaultdict(dict)
        for line in (*(line for run in runs for line in run.record), *new_lines):
            if line.approach == APPROACH and line.figure in OF_A_DESK:
                figures[line.desk, line.figure].setdefault(line.date, line.value)
        run_dates = frozenset({today, *(run.date for run in runs)})
        revalued = {date for (_, figure), own in figures.items() if figure == RISK_THEORETICAL for date in own}
        unmodelled = frozenset(
            run.date for run in runs if has_desks_var(run) and VAR_99 not in run.figures_of(APPROACH)
        )
        return cls(dict(figures), run_dates, run_dates & revalued, unmodelled)


@dataclass(frozen=True, eq=False)
class JoinedDays:
    rows: RecordDays
    awaited: tuple[dt.date, ...]  # market days after the last row, for which the engine made a forecast


def joined_days(engine: EngineRecord, market: MarketHistory, entity: str | None, desk: str | None) -> JoinedDays:
    """With no desk, the bank's own."""
    loaded = {
        name: by_date(market.get(record_key(name, entity, desk))) for name in (OF_A_DESK if desk else OF_THE_BANK)
    }
    dates = {date for column in loaded.values() for date in column}
    forecast_on = engine.figures.get((desk, VAR_99), {})
    if desk is None:
        # `load pnl` may go back to long before there was a VaR of this model to set it against.
        loaded["actual"] = actual_pnl_in(market, entity)
        first_row, first_run = min(dates, default=dt.date.max), min(forecast_on, default=dt.date.max)
        dates |= {date for date in loaded["actual"] if date >= first_row or date > first_run}

    known = sorted(dates | engine.run_dates)
    made_on = {date: day_before(date, known) for date in known}
    unreported = sorted(date for date in engine.market_days - dates if made_on[date] in forecast_on)
    first, last = min(dates, default=dt.date.max), max(dates, default=dt.date.min)
    rows = sorted(dates.union(date for date in unreported if first < date < last))
    if desk is None:  # with no model in use, the lack of its VaR is no failure
        rows = [date for date in rows if made_on[date] not in engine.unmodelled or date in loaded[VAR_99]]

    def column(name: str) -> list[float]:
        own, given = engine.figures.get((desk, name), {}), loaded.get(name, {})
        return [own.get(date if name in OUTCOMES else made_on[date], given.get(date, np.nan)) for date in rows]

    columns = {name: np.array(column(name), np.float64) for name in OF_A_DESK}
    days = RecordDays(repeated(desk or "", len(rows)), np.array(rows, "datetime64[D]"), **columns)
    return JoinedDays(days, tuple(date for date in unreported if date > last))
