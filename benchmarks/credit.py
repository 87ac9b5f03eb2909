"""10,000 credit default swaps repriced in 500 scenarios, against QuantLib, which is timed on a sample and scaled up."""

import tracemalloc
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import QuantLib as ql

from benchmarks import books
from benchmarks.quantlib_peer import TODAY
from benchmarks.timing import MEGABYTE, Figure, best_in_turns, engine, require, seconds_of
from capital_engine.domain.columns import Floats
from capital_engine.revaluation.factors import Factors
from capital_engine.revaluation.pnl import Revaluation
from capital_engine.revaluation.portfolio import portfolio_of
from capital_engine.workspace.context import Context
from capital_engine.workspace.questions.studies import snapshot_of
from fixtures.simulate import history_file

SWAPS, SAMPLE, SCENARIOS = 10_000, 40, 500
MOST_MEGABYTES = 1000
_RECOVERY, _DAYS = 0.4, ql.Actual365Fixed()
_CURVE_DAYS = np.arange(0, 11 * 365, 91)  # QuantLib's ISDA engine needs flat forward rates between a curve's dates


def measure(scratch: Path) -> Iterator[Figure]:
    table = swaps(SWAPS)
    ours, factors, moves = _repricing(scratch / "whole", table)
    sample = table.head(SAMPLE)
    of_sample, peer = _repricing(scratch / "sample", sample)[0], _QuantLibBook(sample, factors)
    gap = np.abs(of_sample() - peer.pnl(moves)).max()
    require(gap < 1e-6 * sample.quantity.abs().sum(), "the sample's P&L differs from QuantLib's")
    seconds, theirs = best_in_turns(lambda: seconds_of(ours), lambda: seconds_of(lambda: peer.pnl(moves)), rounds=2)
    work = f"10,000 credit default swaps in 500 scenarios (QuantLib's time is scaled from {SAMPLE} of them)"
    yield Figure.faster(work, seconds, theirs * SWAPS / SAMPLE, 100)

    tracemalloc.start()
    ours()
    peak = tracemalloc.get_traced_memory()[1] / MEGABYTE
    tracemalloc.stop()
    yield Figure("The most memory that takes", f"{peak:,.0f} MB", "", "", "< 1 GB", peak < MOST_MEGABYTES)


def swaps(count: int) -> pd.DataFrame:
    """Each run of 40 has every standard maturity up to ten years."""
    random = np.random.default_rng(count)
    month = np.datetime64(books.DATE, "M") + 3 * np.resize(np.arange(1, 41), count)
    spread_bp = np.exp(random.uniform(np.log(20), np.log(1500), count)).round()
    return pd.DataFrame(
        {
            "id": [f"S{number:05d}" for number in range(count)],
            "type": "cds",
            "currency": "USD",
            "quantity": random.integers(1, 100, count) * random.choice([-100_000, 100_000], count),
            "coupon_pct": np.where(spread_bp < 300, 1, 5),
            "maturity": (month.astype("datetime64[D]") + 19).astype(str),
            "spread_bp": spread_bp,
            "issuer": [f"Issuer {number % 500}" for number in range(count)],
            "issuer_type": "corporate",
            "rating": "BBB",
            "spread_series": "CREDIT",
        }
    )


def _repricing(folder: Path, table: pd.DataFrame) -> tuple[Callable[[], Floats], Factors, Floats]:
    """From valued swaps to the book's P&L in each scenario."""
    books.new_workspace(folder)
    (folder / "spreads.csv").write_text(history_file("SIMULATED", ["CREDIT"], np.array([[1.5]]), str(books.DATE), 4))
    table.to_csv(folder / "positions.csv", index=False)
    engine(folder, "load", "spreads", "spreads.csv")
    engine(folder, "load", "curve", "curve.csv", "--curve", "USD")
    engine(folder, "load", "positions", "positions.csv", "--date", str(books.DATE))

    snapshot = snapshot_of(Context(folder, folder / "capital.db", None), books.DATE, [])
    valuation = snapshot.valuation(need_all_sources=True)
    portfolio, _ = portfolio_of(valuation, snapshot.settings)
    factors = Factors.on(valuation.market, portfolio.exposures.series("USD"), snapshot.settings.internal_model)
    moves = 0.0005 * np.random.default_rng(1).standard_normal((SCENARIOS, len(factors)))
    return lambda: Revaluation.of(portfolio, factors).pnl(portfolio.holding, moves), factors, moves


class _QuantLibBook:
    """Swaps built once. Each scenario resets the curve, and finds each one's hazard rate from its moved spread."""

    def __init__(self, table: pd.DataFrame, factors: Factors) -> None:
        ql.Settings.instance().evaluationDate = TODAY
        self._factors, self._rows = factors, list(table.itertuples())
        self._curve, self._hazard = ql.RelinkableYieldTermStructureHandle(), ql.SimpleQuote(0.01)
        survival = ql.FlatHazardRate(TODAY, ql.QuoteHandle(self._hazard), _DAYS)
        pricer = ql.IsdaCdsEngine(ql.DefaultProbabilityTermStructureHandle(survival), _RECOVERY, self._curve)
        self._schedules = [_schedule(row.maturity) for row in self._rows]
        self._swaps = [
            _swap(row.coupon_pct / 100, dates) for row, dates in zip(self._rows, self._schedules, strict=True)
        ]
        for swap in self._swaps:
            swap.setPricingEngine(pricer)

    def pnl(self, moves: Floats) -> Floats:
        return np.array([self._value(move) for move in moves]) - self._value(0 * moves[0])

    def _value(self, move: Floats) -> float:
        on_curve, years = self._factors.source == "curve:USD", _CURVE_DAYS / 365
        rates = np.interp(years, books.VERTEX_YEARS, (self._factors.level + move)[on_curve])
        dates = [TODAY + days for days in _CURVE_DAYS.tolist()]
        self._curve.linkTo(ql.DiscountCurve(dates, np.exp(-rates * years).tolist(), _DAYS))
        total = 0.0
        for row, schedule, swap in zip(self._rows, self._schedules, self._swaps, strict=True):
            at_par = _swap(max(row.spread_bp / 10_000 + move[~on_curve].item(), 1e-9), schedule)
            isda = ql.CreditDefaultSwap.ISDA
            self._hazard.setValue(at_par.impliedHazardRate(0.0, self._curve, _DAYS, _RECOVERY, 1e-9, isda))
            total += row.quantity * swap.NPV()
        return total


def _schedule(maturity: str) -> ql.Schedule:
    end, quarter = ql.DateParser.parseISO(maturity), ql.Period(ql.Quarterly)
    return ql.Schedule(
        TODAY, end, quarter, ql.WeekendsOnly(), ql.Following, ql.Unadjusted, ql.DateGeneration.CDS, False
    )


def _swap(rate: float, schedule: ql.Schedule) -> Any:
    days = ql.Actual360(len(schedule) == 2)  # QuantLib passes over the last period's day count if it is the only one
    terms = (ql.Following, days, True, True, TODAY, ql.FaceValueClaim(), ql.Actual360(True), True, TODAY)
    return ql.CreditDefaultSwap(ql.Protection.Seller, 1.0, rate, schedule, *terms)
