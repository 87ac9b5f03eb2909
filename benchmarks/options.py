"""10,000 options on shares, commodities, a currency and swaps, repriced in 500 scenarios, against QuantLib."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import QuantLib as ql

from benchmarks import books
from benchmarks.quantlib_peer import TODAY, zero_curve
from benchmarks.timing import Figure, best_in_turns, engine, require, seconds_of
from capital_engine.domain.columns import Floats
from capital_engine.revaluation.factors import Factors
from capital_engine.revaluation.pnl import Revaluation
from capital_engine.revaluation.portfolio import portfolio_of
from capital_engine.workspace.context import Context
from capital_engine.workspace.questions.studies import snapshot_of
from fixtures.simulate import history_file

OPTIONS, SAMPLE, SCENARIOS = 10_000, 100, 500
SPOTS = {"SHARE": 50.0, "OIL": 80.0, "FX:EUR": 1.1}
_EURO_CURVE = '[curves.EUR]\ncurrency = "EUR"\nquote = "zero"\ncompounding = "continuous"\n'
_DAYS = ql.Actual365Fixed()


def measure(scratch: Path) -> Iterator[Figure]:
    table = options(OPTIONS)
    ours, factors, moves = repricing(scratch / "whole", table)
    of_sample, peer = repricing(scratch / "sample", table.head(SAMPLE))[0], QuantLibBook(table.head(SAMPLE), factors)
    require(np.allclose(of_sample(), peer.pnl(moves), rtol=1e-6, atol=1e-2), "the sample's P&L differs from QuantLib's")
    seconds, theirs = best_in_turns(lambda: seconds_of(ours), lambda: seconds_of(lambda: peer.pnl(moves)))
    yield Figure.faster("10,000 mixed options in 500 scenarios", seconds, theirs * OPTIONS / SAMPLE, 100)


def options(count: int) -> pd.DataFrame:
    """The four types in turn."""
    random = np.random.default_rng(count)
    kind = np.resize(["equity_option", "commodity_option", "fx_option", "swaption"], count)
    is_swaption, is_call = kind == "swaption", random.random(count) < 0.5
    month = np.datetime64(books.DATE, "M") + random.integers(1, 36, count)
    end = (month + 12 * random.integers(1, 11, count)).astype("datetime64[D]") + 14
    return pd.DataFrame(
        {
            "id": [f"O{number:05d}" for number in range(count)],
            "type": kind,
            "currency": np.where(kind == "fx_option", "EUR", "USD"),
            "counter_currency": np.where(kind == "fx_option", "USD", ""),
            "underlying": np.resize(["SHARE", "OIL", "", ""], count),
            "quantity": random.integers(1, 100, count)
            * random.choice([-1, 1], count)
            * np.resize([100, 100, 10_000, 100_000], count),
            "call_put": np.where(is_swaption, np.where(is_call, "payer", "receiver"), np.where(is_call, "call", "put")),
            "strike": (np.resize([*SPOTS.values(), np.nan], count) * random.uniform(0.8, 1.2, count)).round(3),
            "coupon_pct": np.where(is_swaption, random.uniform(3.5, 5.5, count).round(2), np.nan),
            "expiry": (month.astype("datetime64[D]") + 14).astype(str),
            "maturity": np.where(is_swaption, end.astype(str), ""),
            "day_count": np.where(is_swaption, "30/360", ""),
            "volatility_pct": np.where(is_swaption, np.nan, random.integers(10, 40, count)),
            "volatility_bp": np.where(is_swaption, random.integers(70, 120, count), np.nan),
        }
    )


def repricing(folder: Path, table: pd.DataFrame) -> tuple[Callable[[], Floats], Factors, Floats]:
    """From valued options to the book's P&L in each scenario."""
    with (books.new_workspace(folder) / "capital.toml").open("a") as settings:
        settings.write(_EURO_CURVE)
    for kind, names in (("prices", ["SHARE", "OIL"]), ("fx", ["FX:EUR"])):
        levels = np.array([[SPOTS[name] for name in names]])
        (folder / "levels.csv").write_text(
            history_file("SIMULATED", [name.removeprefix("FX:") for name in names], levels, str(books.DATE), 4)
        )
        engine(folder, "load", kind, "levels.csv")
    table.to_csv(folder / "positions.csv", index=False)
    for curve in ("USD", "EUR"):
        engine(folder, "load", "curve", "curve.csv", "--curve", curve)
    engine(folder, "load", "positions", "positions.csv", "--date", str(books.DATE))

    snapshot = snapshot_of(Context(folder, folder / "capital.db", None), books.DATE, [])
    valuation = snapshot.valuation(need_all_sources=True)
    portfolio, _ = portfolio_of(valuation, snapshot.settings)
    factors = Factors.on(valuation.market, portfolio.exposures.series("USD"), snapshot.settings.internal_model)
    moves = np.random.default_rng(1).standard_normal((SCENARIOS, len(factors))) * np.where(
        factors.is_rate, 0.0007, 0.02
    )
    return lambda: Revaluation.of(portfolio, factors).pnl(portfolio.holding, moves), factors, moves


class QuantLibBook:
    """Options built once, on quotes and curves that each scenario resets."""

    def __init__(self, table: pd.DataFrame, factors: Factors) -> None:
        ql.Settings.instance().evaluationDate = TODAY
        self._factors, self._quantity = factors, table.quantity.to_numpy()
        self._curves = {name: ql.RelinkableYieldTermStructureHandle() for name in ("USD", "EUR")}
        self._spots = {name: ql.SimpleQuote(spot) for name, spot in SPOTS.items()}
        self._options = [
            self._swaption(row) if row.type == "swaption" else self._option(row) for row in table.itertuples()
        ]

    def pnl(self, moves: Floats) -> Floats:
        return np.array([self._value(move) for move in moves]) - self._value(0 * moves[0])

    def _value(self, move: Floats) -> float:
        factors = self._factors
        for name, handle in self._curves.items():
            if (vertices := factors.source == f"curve:{name}").any():
                handle.linkTo(zero_curve((factors.level + move)[vertices]))
        for name, quote in self._spots.items():
            quote.setValue(SPOTS[name] * float(np.exp(move[factors.name == name].sum())))
        return float(self._quantity @ [option.NPV() for option in self._options])

    def _process(self, row: Any, dividend: float = 0.0) -> ql.BlackScholesMertonProcess:
        dividends = ql.YieldTermStructureHandle(ql.FlatForward(TODAY, dividend, _DAYS))
        volatility = ql.BlackVolTermStructureHandle(
            ql.BlackConstantVol(TODAY, ql.NullCalendar(), row.volatility_pct / 100, _DAYS)
        )
        spot, earns = (row.underlying, dividends) if row.underlying else ("FX:EUR", self._curves["EUR"])
        return ql.BlackScholesMertonProcess(ql.QuoteHandle(self._spots[spot]), earns, self._curves["USD"], volatility)

    def _option(self, row: Any) -> ql.Instrument:
        payoff = ql.PlainVanillaPayoff(ql.Option.Call if row.call_put == "call" else ql.Option.Put, row.strike)
        option = ql.VanillaOption(payoff, ql.EuropeanExercise(ql.DateParser.parseISO(row.expiry)))
        option.setPricingEngine(ql.AnalyticEuropeanEngine(self._process(row)))
        return option

    def _swaption(self, row: Any) -> ql.Instrument:
        curve, half_year, calendar = self._curves["USD"], ql.Period(ql.Semiannual), ql.NullCalendar()
        start, end = ql.DateParser.parseISO(row.expiry), ql.DateParser.parseISO(row.maturity)
        dates = ql.Schedule(
            start, end, half_year, calendar, ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False
        )
        index = ql.IborIndex("floating", half_year, 0, ql.USDCurrency(), calendar, ql.Unadjusted, False, _DAYS, curve)
        side = ql.Swap.Payer if row.call_put == "payer" else ql.Swap.Receiver
        swap = ql.VanillaSwap(
            side, 1.0, dates, row.coupon_pct / 100, ql.Thirty360(ql.Thirty360.BondBasis), dates, index, 0.0, _DAYS
        )
        swaption = ql.Swaption(swap, ql.EuropeanExercise(start))
        swaption.setPricingEngine(
            ql.BachelierSwaptionEngine(curve, ql.QuoteHandle(ql.SimpleQuote(row.volatility_bp / 10_000)), _DAYS)
        )
        return swaption
