"""A run with FRTB's internal models, against one with its standardised approach alone."""

import json
import shutil
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import books
from benchmarks.timing import Figure, Process, engine, require
from fixtures.simulate import history_file, simulate_levels

BONDS, OBLIGORS, DAYS = 100_000, 2_000, 4_700
DESKS = [f"Desk {number}" for number in range(10)]
SETTINGS = f"""
[rules]
rulebook = "basel-3"
approaches = ["frtb", "frtb_ima"]

[frtb_ima]
desks = {json.dumps(DESKS)}

{books.DEFAULT_MODEL}
"""
_SECTORS = ("financial", "materials", "consumer", "technology", "health")


def loaded(folder: Path, obligors: int) -> Path:
    random, number = np.random.default_rng(obligors), np.arange(BONDS) % obligors
    books.bonds(BONDS).assign(
        issuer=[f"Issuer {each}" for each in number],
        rating=np.array(["AA", "A", "BBB", "BB"])[number % 4],
        sector=np.array(_SECTORS)[number % len(_SECTORS)],
        spread_series=np.where(number % 4 == 3, "HY", "IG"),
        book=random.choice(DESKS, BONDS),
    ).to_csv(books.new_workspace(folder, DAYS) / "positions.csv", index=False)
    spreads = simulate_levels(np.array([1.0, 3.0]), np.full(2, 0.015), 0.3 * np.eye(2) + 0.7, DAYS, seed=3)
    (folder / "spreads.csv").write_text(history_file("SIMULATED", ["IG", "HY"], spreads, str(books.DATE), 4))
    (folder / "capital.toml").write_text(books.SETTINGS + SETTINGS)
    engine(folder, "load", "curve", "curve.csv", "--curve", "USD")
    engine(folder, "load", "spreads", "spreads.csv")
    engine(folder, "load", "positions", "positions.csv", "--date", str(books.DATE))
    return folder


def measure(scratch: Path) -> Iterator[Figure]:
    def run(folder: Path, *arguments: str) -> Process:
        return engine(folder, "run", "--date", str(books.DATE), "--json", *arguments)

    folder = loaded(scratch / "modelled", OBLIGORS)
    alone = run(shutil.copytree(folder, scratch / "alone"), "--set", "rules.approaches=frtb")
    modelled, larger = run(folder), run(loaded(scratch / "larger", 10 * OBLIGORS))

    found = json.loads(modelled.output)["frtb_ima"]
    require(found["imcc"] > 0 and found["default_risk"] > 0, "nothing was modelled")
    standardised = json.loads(alone.output)["frtb"]["charge"]
    require(np.isclose(found["standardised"]["all"], standardised), "the standardised charge has moved")
    work = f"`run` with FRTB's models: {BONDS:,} bonds, ten desks, {OBLIGORS:,} obligors, 18 years"
    yield Figure.within(f"{work}, against `frtb` alone", modelled.seconds, alone.seconds, 4)
    yield Figure.memory(modelled)
    yield Figure.within("The same with ten times the obligors", larger.seconds, modelled.seconds, 11)
