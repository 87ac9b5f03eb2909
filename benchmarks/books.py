"""Seeded, simulated books and curves."""

import datetime as dt
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import engine
from fixtures.simulate import history_file, simulate_levels

DATE = dt.date(2024, 12, 31)
# Whole years, so that each vertex falls on a day and QuantLib can build the very same curve.
VERTEX_YEARS = (1, 2, 3, 5, 7, 10, 15, 20, 30)
SETTINGS = """
[bank]
name = "Benchmark bank (simulated data)"
currency = "USD"

[curves.USD]
currency = "USD"
quote = "zero"
compounding = "continuous"

[batch]
positions = "positions.csv"
curves.USD = "curve.csv"
"""
DEFAULT_MODEL = """
[frtb_ima.default]
global_pct = 12
region_pct = 4
sector_pct = 4
recovery_sensitivity = 0.3
pd_pct = { AAA = 0, AA = 0.02, A = 0.05, BBB = 0.15, BB = 0.6, B = 3, CCC = 26, NR = 1 }
"""


def new_workspace(folder: Path, curve_days: int = 600) -> Path:
    folder.mkdir(exist_ok=True)
    (folder / "capital.toml").write_text(SETTINGS)
    count = len(VERTEX_YEARS)
    correlation = 0.95 ** np.abs(np.subtract.outer(np.arange(count), np.arange(count)))
    levels = simulate_levels(np.linspace(4.1, 4.8, count), np.full(count, 0.012), correlation, curve_days, seed=1)
    (folder / "curve.csv").write_text(
        history_file("SIMULATED", [f"{years}Y" for years in VERTEX_YEARS], levels, str(DATE), 4)
    )
    return folder


def new_real_curve(folder: Path, curve_days: int = 600) -> Path:
    levels = simulate_levels(np.array([1.9, 2.1, 2.4]), np.full(3, 0.012), 0.1 * np.eye(3) + 0.9, curve_days, seed=2)
    path = folder / "real-curve.csv"
    path.write_text(history_file("SIMULATED", ["5Y", "10Y", "30Y"], levels, str(DATE), 4))
    return path


def bonds(count: int) -> pd.DataFrame:
    """Distinct semiannual bonds of up to 30 years, priced near the curve. One in five is held short."""
    random = np.random.default_rng(count)
    days = random.integers(30, 30 * 365, count)
    coupon, issuer = random.integers(4, 65, count) / 8, random.integers(0, max(count // 20, 1), count)
    rate = 0.045 + random.uniform(0, 0.02, count)
    discount = (1 + rate / 2) ** (-2 * days / 365)
    return pd.DataFrame(
        {
            "id": [f"XS{number:010d}" for number in range(count)],
            "type": "bond",
            "currency": "USD",
            "quantity": random.integers(1, 5000, count) * 1000 * random.choice([1, 1, 1, 1, -1], count),
            "coupon_pct": coupon,
            "maturity": (np.datetime64(DATE) + days).astype(str),
            "price": (coupon / rate * (1 - discount) + 100 * discount).round(4),
            "issuer": [f"Issuer {number}" for number in issuer],
            "issuer_type": "corporate",
            "rating": np.array(["AA", "A", "BBB", "BB"])[issuer % 4],
        }
    )


def trades(rows: int, instruments: int) -> pd.DataFrame:
    """Rows of those bonds in a random order, over ten desks."""
    random = np.random.default_rng(rows)
    book = bonds(instruments).iloc[random.permutation(rows) % instruments]
    quantity = random.integers(1_000, 5_000_000, rows) * random.choice([1, 1, 1, 1, -1], rows)
    return book.assign(quantity=quantity, book=np.array([f"Desk {n}" for n in range(10)])[random.integers(0, 10, rows)])


def loaded(folder: Path, positions: pd.DataFrame) -> Path:
    """A new workspace with the curve and that book loaded."""
    positions.to_csv(new_workspace(folder) / "positions.csv", index=False)
    engine(folder, "load", "curve", "curve.csv", "--curve", "USD")
    engine(folder, "load", "positions", "positions.csv", "--date", str(DATE))
    return folder
