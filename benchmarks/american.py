"""2,000 American options repriced in 500 scenarios, against QuantLib's fast scheme of the same method."""

import tracemalloc
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import QuantLib as ql

from benchmarks.options import SPOTS, QuantLibBook, options, repricing
from benchmarks.quantlib_peer import TODAY
from benchmarks.timing import MEGABYTE, Figure, best_in_turns, require, seconds_of

OPTIONS, SAMPLE = 2_000, 40
TOLERANCE = 0.0003  # of the underlying's price


def measure(scratch: Path) -> Iterator[Figure]:
    table = options(2 * OPTIONS).query("underlying != ''").assign(exercise="american", dividend_pct=3)
    ours, factors, moves = repricing(scratch / "whole", table)
    sample = table.head(SAMPLE)
    of_sample, peer = repricing(scratch / "sample", sample)[0], _AmericanBook(sample, factors)
    gap = np.abs(of_sample() - peer.pnl(moves)).max()
    require(gap < TOLERANCE * _mean_holding(sample), "the sample's P&L differs from QuantLib's")
    seconds, theirs = best_in_turns(lambda: seconds_of(ours), lambda: seconds_of(lambda: peer.pnl(moves)), rounds=2)
    yield Figure.faster("2,000 American options in 500 scenarios", seconds, theirs * OPTIONS / SAMPLE, 20)

    tracemalloc.start()
    ours()
    peak = tracemalloc.get_traced_memory()[1] / MEGABYTE
    tracemalloc.stop()
    yield Figure("The memory that it allocates", f"{peak:,.0f} MB", target="≤ 1,000 MB", is_met=peak <= 1000)


def _mean_holding(table: pd.DataFrame) -> float:
    """So that the whole sample may be out by no more than one option is allowed to be."""
    return float((table.quantity.abs() * table.underlying.map(SPOTS)).mean())


class _AmericanBook(QuantLibBook):
    def _option(self, row: Any) -> ql.Instrument:
        payoff = ql.PlainVanillaPayoff(ql.Option.Call if row.call_put == "call" else ql.Option.Put, row.strike)
        option = ql.VanillaOption(payoff, ql.AmericanExercise(TODAY, ql.DateParser.parseISO(row.expiry)))
        process = self._process(row, row.dividend_pct / 100)
        option.setPricingEngine(ql.QdFpAmericanEngine(process, ql.QdFpAmericanEngine.fastScheme()))
        return option
