"""100,000 distinct priced bonds, against QuantLib."""

import json
import shutil
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import books, quantlib_peer
from benchmarks.nightly import with_fits_stored
from benchmarks.timing import Figure, Process, best_in_turns, engine, require, seconds_of
from capital_engine.calculation.snapshot import Snapshot
from capital_engine.domain.book import Book
from capital_engine.domain.columns import Floats
from capital_engine.internal_model.measurement import day_model
from capital_engine.internal_model.model import DayModel
from capital_engine.pricing.instruments import resolve
from capital_engine.pricing.valuation import Valuation
from capital_engine.pricing.yields import yield_and_duration_from_price
from capital_engine.revaluation.portfolio import portfolio_of
from capital_engine.workspace.context import Context
from capital_engine.workspace.questions.studies import snapshot_of

BONDS, SAMPLE = 100_000, 200


def measure(scratch: Path) -> Iterator[Figure]:
    table = books.bonds(BONDS)
    folder, snapshot = _loaded(scratch / "whole", table)
    theirs = quantlib_peer.analytics(table)
    require(np.allclose(_analytics(snapshot.book), theirs, rtol=0, atol=1e-7), "the analytics differ from QuantLib's")

    later = with_fits_stored(shutil.copytree(folder, scratch / "later"))

    def run(workspace: Path) -> Process:
        return engine(
            shutil.copytree(workspace, scratch / "copy", dirs_exist_ok=True), "run", "--date", str(books.DATE), "--json"
        )

    first_night, later_night = (json.loads(run(each).output) for each in (folder, later))
    market_value = table.quantity @ (table.price + theirs[:, 0]) / 100
    require(np.isclose(first_night["market_value"], market_value, rtol=1e-10), "the run's market value differs")
    require(
        first_night["internal_model"]["factors"] == later_night["internal_model"]["factors"],
        "stored fits changed the VaR",
    )
    peer, analytics, first, whole = best_in_turns(
        lambda: seconds_of(lambda: quantlib_peer.analytics(table)),
        lambda: seconds_of(lambda: _analytics(snapshot.book)),
        lambda: run(folder).seconds,
        lambda: run(later).seconds,
    )
    yield Figure.faster("Cash flows, accrued, yield and duration", analytics, peer, 10)
    yield Figure.faster("The whole `run --json` process, with the month's fits stored", whole, peer, 3)
    yield Figure.faster("The same on the month's first night", first, peer, 2)

    valuation = snapshot.valuation(need_all_sources=True)
    ours = seconds_of(lambda: _historical_var(valuation, snapshot), 3)
    yield Figure.faster(
        "Historical VaR, 500 scenarios", ours, _repricing_seconds(scratch, table.head(SAMPLE)) * BONDS / SAMPLE, 500
    )


def _loaded(folder: Path, table: pd.DataFrame) -> tuple[Path, Snapshot]:
    books.loaded(folder, table)
    return folder, snapshot_of(
        Context(folder, folder / "capital.db", None), books.DATE, ["internal_model.method=historical"]
    )


def _analytics(book: Book) -> Floats:
    resolved = resolve(book)
    legs = resolved.legs
    return np.column_stack(
        [
            100 * legs.accrued,
            *yield_and_duration_from_price(resolved.flows, legs.frequency, legs.clean_price + legs.accrued),
        ]
    )


def _historical_var(valuation: Valuation, snapshot: Snapshot) -> tuple[float, DayModel]:
    portfolio, _ = portfolio_of(valuation, snapshot.settings)
    model = day_model(portfolio, valuation.market, snapshot.market, snapshot.settings, snapshot.rulebook)
    return model.method.var(portfolio.holding, model.confidence), model


def _repricing_seconds(scratch: Path, sample: pd.DataFrame) -> float:
    _, snapshot = _loaded(scratch / "sample", sample)
    valuation = snapshot.valuation(need_all_sources=True)
    var, model = _historical_var(valuation, snapshot)
    repricer, moves = (
        quantlib_peer.Repricer(sample, valuation.spread.tolist(), model.factors.level),
        model.window.observations.move,
    )
    require(len(moves) == 500, "the window is not full")
    require(
        np.isclose(np.quantile(repricer.losses(moves), 0.99, method="weibull"), var, rtol=1e-8),
        "the VaR differs from QuantLib's",
    )
    return seconds_of(lambda: repricer.losses(moves), 3)
