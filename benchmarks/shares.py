"""Books of shares, each of which is a factor with a fit of its own."""

import json
import shutil
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from arch import arch_model

from benchmarks import books
from benchmarks.timing import Figure, Process, best_in_turns, engine, growth, require, seconds_of
from capital_engine.domain.columns import Floats
from fixtures.simulate import history_file, simulate_levels

FEW, MANY, WINDOW = 600, 3000, 500


def measure(scratch: Path) -> Iterator[Figure]:
    for count, rounds in ((FEW, 2), (MANY, 1)):
        yield _against_arch(_with_shares(scratch / str(count), count), rounds)


def measure_growth(scratch: Path) -> Iterator[Figure]:
    done, stored = [], []
    for count in (MANY // 10, MANY):
        folder = _with_shares(scratch / str(count), count)
        before = (folder / "capital.db").stat().st_size
        done.append(_run(folder))
        stored.append((folder / "capital.db").stat().st_size - before)
        require(len(json.loads(done[-1].output)["internal_model"]["factors"]) == count, "factors are missing")
    yield from growth(f"`run --json`, {MANY:,} shares", done, stored)


def fit_with_arch(windows: Sequence[Floats]) -> list[float]:
    """The beta of each one's GARCH(1,1)."""
    models = (arch_model(changes / np.sqrt(np.mean(changes**2)), mean="zero", rescale=False) for changes in windows)
    return [model.fit(disp="off", show_warning=False).params["beta[1]"] for model in models]


def _against_arch(folder: Path, rounds: int) -> Figure:
    prices = pd.read_csv(folder / "prices.csv", skiprows=1, index_col="date")
    returns = prices[prices.index < str(books.DATE.replace(day=1))].pct_change().tail(WINDOW)
    runs, betas = [], []

    def first_night() -> float:
        runs.append(_run(shutil.copytree(folder, folder.with_name("copy"), dirs_exist_ok=True)))
        return runs[-1].seconds

    peer = partial(seconds_of, lambda: betas.append(fit_with_arch(returns.to_numpy().T)))
    ours, theirs = best_in_turns(first_night, peer, rounds=rounds)
    factors = json.loads(runs[-1].output)["internal_model"]["factors"]
    gaps = np.abs(np.array([factors[name]["beta_1"] for name in returns]) - betas[-1])
    # The two samples differ in their last bit, which is enough to send a rare fit to another optimum.
    require(np.mean(gaps < 1e-3) > 0.98, "the fits differ from arch's")
    return Figure.within(f"A month's first night on {len(gaps):,} shares, against arch's fits alone", ours, theirs, 1)


def _run(folder: Path) -> Process:
    return engine(folder, "run", "--date", str(books.DATE), "--json")


def _with_shares(folder: Path, count: int) -> Path:
    names = [f"S{number:04d}" for number in range(count)]
    levels = simulate_levels(np.full(count, 50.0), np.full(count, 0.02), 0.7 * np.eye(count) + 0.3, 560, seed=3)
    (books.new_workspace(folder) / "prices.csv").write_text(
        history_file("SIMULATED", names, levels, str(books.DATE), 4)
    )
    quantity = np.random.default_rng(count).integers(-2000, 10_000, count) | 1
    pd.DataFrame({"id": names, "type": "equity", "currency": "USD", "quantity": quantity}).to_csv(
        folder / "positions.csv", index=False
    )
    engine(folder, "load", "prices", "prices.csv")
    engine(folder, "load", "positions", "positions.csv", "--date", str(books.DATE))
    return folder
