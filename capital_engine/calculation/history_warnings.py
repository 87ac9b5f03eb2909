"""Carrying a warning about a history into each calculation that rests on those quotes."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from capital_engine.calculation.snapshot import Snapshot
from capital_engine.domain.columns import Flags
from capital_engine.domain.dates import day
from capital_engine.domain.errors import Notice, name_some
from capital_engine.domain.quote_checks import QUOTE_WITHDRAWN, Doubt
from capital_engine.internal_model.charge import InternalModelResult
from capital_engine.stress.testing import StressResult

_FINDINGS = {
    QUOTE_WITHDRAWN: "a history from which a quote was withdrawn",
    "shifted_column": "rates that look like the day before's, shifted by one column",
    "rate_jump": "a jump that looks like a shifted column or a wrong unit",
    "price_jump": "a jump that looks like a split, a shifted column or a wrong unit",
    "cut_number": "a number that looks cut short",
    "fractions_for_percent": "rates that look like fractions",
    "no_losses": "P&L from a file that shows no loss",
}
_LOADS_QUOTED = 3


@dataclass(frozen=True)
class Period:
    """Daily changes, by the days on which the first and the last of them end."""

    first: dt.date
    last: dt.date
    names_price_jumps: bool = False  # the model has looked for them here, and says so itself


def run_warnings(
    snapshot: Snapshot, model: InternalModelResult | None, stress: StressResult | None
) -> tuple[Notice, ...]:
    """About the day's quotes and, with an internal model, its windows, stress period and backtested P&L."""
    periods = periods_stressed(stress) if stress else []
    if model is None:
        return history_warnings(snapshot, periods)
    var = model.var
    if var.window:
        periods.append(Period(var.window.first_day, var.window.last_day, names_price_jumps=True))
    if var.fit_window:
        periods.append(Period(var.fit_window.first_day, var.fit_window.last_day))
    if var.stress and var.stress.observations:
        periods.append(Period(var.stress.first_day, var.stress.last_day, names_price_jumps=True))
    return history_warnings(snapshot, periods, [tested.date for tested in model.backtest.series])


def periods_stressed(stress: StressResult) -> list[Period]:
    return [Period(each.first_day, each.last_day) for each in stress.outcomes if each.first_day and each.last_day]


def history_warnings(
    snapshot: Snapshot, periods: Sequence[Period] = (), pnl_dates: Sequence[dt.date] = ()
) -> tuple[Notice, ...]:
    """One notice a code, for doubts about the day's own quotes, those of the periods, or the P&L of these dates."""
    held: defaultdict[str, list[tuple[Doubt, Flags]]] = defaultdict(list)
    for doubt in snapshot.doubts:
        if not doubt.series.kind.is_market:
            used = np.isin(doubt.dates, np.array(pnl_dates, "datetime64[D]"))
        elif doubt.code == QUOTE_WITHDRAWN:
            used = _missed(doubt, snapshot, periods)
        else:
            used = _used(doubt, snapshot, periods)
        if used.any():
            held[doubt.code].append((doubt, used))
    return tuple(Notice(code, _message(code, found)) for code, found in held.items())


def _missed(doubt: Doubt, snapshot: Snapshot, periods: Sequence[Period]) -> Flags:
    """A withdrawn quote counts outside the periods too, as a search for the worst of them might have chosen it."""
    is_past = doubt.dates <= day(snapshot.date)
    series = snapshot.market.get(doubt.series)
    if periods or series is None:
        return is_past
    at_valuation = (snapshot.book_market or {}).get(doubt.series, series)
    return is_past & (doubt.dates >= min(series.dates[-1], at_valuation.dates[-1]))


def _used(doubt: Doubt, snapshot: Snapshot, periods: Sequence[Period]) -> Flags:
    series = snapshot.market.get(doubt.series)
    if series is None or (doubt.tenor and doubt.tenor not in series.tenors):
        return np.zeros(len(doubt.dates), np.bool_)
    used: Flags = doubt.dates == series.dates[-1]
    if snapshot.book_market and doubt.series in snapshot.book_market:
        used |= doubt.dates == snapshot.book_market[doubt.series].dates[-1]
    for period in periods:
        # The first change starts from the quote before the period.
        start = series.dates[max(int(np.searchsorted(series.dates, day(period.first))) - 1, 0)]
        used |= (doubt.dates >= start) & (doubt.dates <= day(period.last))
    for period in periods:
        if doubt.code == "price_jump" and period.names_price_jumps:
            used &= (doubt.dates < day(period.first)) | (doubt.dates > day(period.last))
    return used


def _message(code: str, found: list[tuple[Doubt, Flags]]) -> str:
    message = f"The figures rest on {_FINDINGS[code]}: {name_some(_quotes_named(found))}."
    said = list(dict.fromkeys(doubt.said_at_load for doubt, _ in found if doubt.said_at_load))
    return " ".join([message, *said[-_LOADS_QUOTED:]])


def _quotes_named(found: Iterable[tuple[Doubt, Flags]]) -> Iterator[str]:
    dates: defaultdict[str, set[dt.date]] = defaultdict(set)
    for doubt, used in found:
        # A file in the wrong unit is so in every tenor.
        tenor = None if doubt.code == "fractions_for_percent" else doubt.tenor
        dates[f"{doubt.series.label} {tenor or ''}".strip()].update(doubt.dates[used].tolist())
    for name, days in dates.items():
        yield f"{name} on {name_some(sorted(days, reverse=True))}"
