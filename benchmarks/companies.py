"""A group's nightly batch, against that of the same book with no companies declared."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import books
from benchmarks.timing import Figure, engine, require

BONDS = 20_000
COMPANIES = ("BANK", "SECURITIES", "FINANCE", "LEASING", "OFFSHORE")


def measure(scratch: Path) -> Iterator[Figure]:
    positions = books.bonds(BONDS).assign(entity=np.array(COMPANIES)[np.arange(BONDS) % len(COMPANIES)])
    batches = []
    for name, companies in (("bank", ()), ("group", COMPANIES)):
        folder = books.new_workspace(scratch / name)
        positions.to_csv(folder / "positions.csv", index=False)
        (folder / "capital.toml").write_text(books.SETTINGS + "".join(f"\n[entities.{each}]" for each in companies))
        batches.append(engine(folder, "batch", "--date", str(books.DATE), "--json"))
    bank, group = batches

    undeclared, declared = (json.loads(batch.output) for batch in batches)
    for approach in ("standardised", "internal_model"):
        require(declared[approach]["charge"] == undeclared[approach]["charge"], "the group's charge has moved")
    held = sum(len(own["internal_model"]["positions"]) for own in declared["entities"].values())
    require(held == BONDS, "bonds are missing from the companies' runs")
    yield Figure.within("`batch` for five companies, against none declared", group.cpu_seconds, bank.cpu_seconds, 2)
