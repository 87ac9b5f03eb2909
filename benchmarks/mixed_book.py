"""A seeded, simulated book of every type of instrument, in two currencies, with the market that it needs."""

import json
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import books
from capital_engine.domain.columns import Floats
from fixtures.simulate import history_file, simulate_levels

DAYS = 1000
DESKS = [f"Desk {number}" for number in range(10)]
SHARES = np.array([f"SHARE-{number:03d}" for number in range(200)])
FUNDS = np.array([f"FUND-{number}" for number in range(5)])
COMMODITIES = {"OIL": "liquid_fuel", "GAS": "gas", "COPPER": "base_metal", "WHEAT": "grain"}
PRICE, EURO = 50.0, 1.1  # of every share, fund and commodity; and of a euro
# Positions in each thousand, by the desks that hold them.
MIX = {
    (0, 1, 2): {"bond": 380, "bill": 30, "frn": 40, "linker": 20},
    (3, 4): {"swap": 120, "ois": 40, "swap_leg": 20, "fra": 20, "rate_future": 5, "bond_future": 3},
    (5,): {"swaption": 14, "cap": 6, "floor": 3, "bond_option": 2},
    (6,): {"fx_forward": 100, "fx_option": 30, "repo": 50, "cash": 2},
    (7,): {"equity": 30, "fund": 2, "equity_future": 5, "equity_option": 35},
    (8,): {"commodity": 1, "commodity_future": 7, "commodity_option": 5},
    (9,): {"cds": 30},
}
AMERICAN = 0.25  # of the options on shares and commodities
SETTINGS = f"""{books.SETTINGS}curves.EUR = "curve-eur.csv"
curves.REAL = "real-curve.csv"
prices = "prices.csv"
fx = "fx.csv"
volatilities = "volatilities.csv"
spreads = "spreads.csv"

[curves.EUR]
currency = "EUR"
quote = "zero"

[curves.REAL]
currency = "USD"
quote = "zero"
real = true

[rules]
rulebook = "basel-3"
approaches = ["standardised", "internal_model", "frtb", "frtb_ima"]

[stress.crash]
rates_bp = {{ USD = 200, EUR = 150 }}
spreads_bp = {{ all = 200 }}
prices_pct = {{ all = -30 }}
volatility_pct = {{ all = 50 }}

[frtb_ima]
desks = {json.dumps(DESKS)}
search_from = {np.busday_offset(books.DATE, 1 - DAYS)}

{books.DEFAULT_MODEL}
"""
_SECTORS = np.array(["financial", "materials", "consumer", "technology", "health"])
_OF_THE_ISSUER = ["issuer", "issuer_type", "rating", "sector", "spread_series"]


def new_workspace(folder: Path, positions: pd.DataFrame) -> Path:
    """With every file that its batch loads."""
    books.new_real_curve(books.new_workspace(folder, DAYS), DAYS)
    (folder / "capital.toml").write_text(SETTINGS)
    priced = [*SHARES, *FUNDS, *COMMODITIES]
    files = {  # the last levels, their daily volatility, and their correlation
        "curve-eur": ({f"{years}Y": 2.4 + years / 50 for years in books.VERTEX_YEARS}, 0.012, 0.9),
        "prices": (dict.fromkeys(priced, PRICE), 0.02, 0.3),
        "fx": ({"EUR": EURO}, 0.005, 0),
        "volatilities": ({"SHARES": 25, "COMMODITIES": 25, "EURUSD": 8, "RATES": 90}, 0.025, 0.3),
        "spreads": ({"IG": 1, "HY": 3}, 0.015, 0.7),
    }
    for seed, (name, (last, volatility, correlation)) in enumerate(files.items(), start=10):
        correlations = correlation + (1 - correlation) * np.eye(len(last))
        levels = simulate_levels(np.array([*last.values()]), np.full(len(last), volatility), correlations, DAYS, seed)
        (folder / f"{name}.csv").write_text(history_file("SIMULATED", list(last), levels, str(books.DATE), 4))
    positions.to_csv(folder / "positions.csv", index=False)
    return folder


def bonds_alone(count: int) -> pd.DataFrame:
    bonds = books.bonds(count)
    issuer = bonds.issuer.str.removeprefix("Issuer ").astype(int)
    return bonds.assign(
        sector=_SECTORS[issuer % len(_SECTORS)],
        spread_series=np.where(bonds.rating == "BB", "HY", "IG"),
        book=np.random.default_rng(count).choice(DESKS, count),
    )


def every_type(count: int) -> pd.DataFrame:
    """Each position takes the place of one of the bonds. Only spot positions share an id."""
    bonds, random, tables = bonds_alone(count), np.random.default_rng(count + 1), []
    kind = np.resize([name for types in MIX.values() for name, share in types.items() for _ in range(share)], count)
    for desks, types in MIX.items():
        for name in types:
            table = _Terms(bonds[kind == name], random).of(name)
            tables.append(table.assign(type=name, book=np.array(DESKS)[random.choice(desks, len(table))]))
    return pd.concat(table.astype(dict.fromkeys(table.select_dtypes("datetime"), str)) for table in tables)


class _Terms:
    """Draws the terms of as many positions of one type as there are `bonds`."""

    def __init__(self, bonds: pd.DataFrame, random: np.random.Generator) -> None:
        self._bonds, self._random = bonds, random
        self._held = bonds[["id", "currency"]].assign(quantity=bonds.quantity.abs() * self._either(-1, 1))

    def of(self, kind: str) -> pd.DataFrame:
        bonds, held, days, between = self._bonds, self._held, self._days, self._between
        of_rates = held.assign(currency=self._either("USD", "USD", "EUR"), coupon_pct=between(2.5, 5))
        floats = {"next_reset": days(1, 90), "floating_rate_pct": 4.2}
        in_units = held.assign(quantity=held.quantity // 1000)
        in_euros = held.assign(currency="EUR", counter_currency="USD")
        share, commodity = self._either(*SHARES), self._either(*COMMODITIES)
        start, on_a_bond = days(30, 700), bonds.assign(maturity=days(800, 10_000), coupon_pct=5, price=between(97, 100))
        rate_option = of_rates.assign(volatility_bp=between(70, 120), volatility_series="RATES")
        cap = rate_option.assign(frequency=4, issue_date=start, maturity=start + 365 * self._either(1, 2, 3, 5, 7))
        option = {"call_put": self._either("call", "put"), "expiry": start}
        price_option = in_units.assign(**option, strike=PRICE * between(0.8, 1.2), volatility_pct=between(15, 40))
        price_option["exercise"] = np.where(between(0, 1) < AMERICAN, "american", "european")
        tables: dict[str, Callable[[], pd.DataFrame]] = {
            "bond": lambda: bonds,
            "bill": lambda: bonds.assign(coupon_pct=np.nan, maturity=days(150, 210), price=between(97.3, 97.7)),
            "frn": lambda: bonds.assign(**floats, coupon_pct=np.nan, frequency=4, maturity=days(99, 2500), price=100),
            "linker": lambda: on_a_bond.assign(coupon_pct=2.5, index_ratio=between(1, 1.4)),
            "repo": lambda: of_rates.assign(issue_date=days(-30, 0), maturity=days(1, 90)),
            "cash": lambda: held.assign(id="CASH-EUR", currency="EUR"),
            "swap": lambda: of_rates.assign(**floats, maturity=days(100, 11_000)),
            "ois": lambda: of_rates.assign(frequency=1, floating_rate_pct=4.2, maturity=days(30, 3650)),
            "swap_leg": lambda: of_rates.assign(maturity=days(100, 3650)),
            "fra": lambda: of_rates.assign(delivery=start, maturity=start + 182),
            "rate_future": lambda: held.assign(delivery=start, maturity=start + 91),
            "bond_future": lambda: on_a_bond.assign(delivery=days(30, 180)),
            "fx_forward": lambda: in_euros.assign(maturity=days(2, 730), forward_rate=EURO * between(0.97, 1.05)),
            "equity": lambda: _shares(in_units, np.resize(np.arange(len(SHARES)), len(held))),
            "fund": lambda: in_units.assign(id=self._either(*FUNDS)),
            "equity_future": lambda: in_units.assign(underlying=share, maturity=start),
            "commodity": lambda: in_units.assign(id=commodity, sector=[COMMODITIES[each] for each in commodity]),
            "commodity_future": lambda: in_units.assign(underlying=commodity, maturity=start),
            "cds": lambda: held.join(bonds[_OF_THE_ISSUER]).assign(
                coupon_pct=1, maturity=self._standard_maturities(), spread_bp=between(30, 400)
            ),
            "equity_option": lambda: price_option.assign(underlying=share, dividend_pct=2, volatility_series="SHARES"),
            "commodity_option": lambda: price_option.assign(underlying=commodity, volatility_series="COMMODITIES"),
            "fx_option": lambda: in_euros.assign(
                **option, strike=EURO * between(0.9, 1.1), volatility_pct=between(6, 11), volatility_series="EURUSD"
            ),
            "swaption": lambda: rate_option.assign(
                call_put=self._either("payer", "receiver"), expiry=start, maturity=start + 365 * self._either(2, 5, 10)
            ),
            "cap": lambda: cap,
            "floor": lambda: cap,
            "bond_option": lambda: on_a_bond.assign(
                **option, strike=between(95, 102), volatility_pct=6, volatility_series="RATES"
            ),
        }
        return tables[kind]()

    def _either(self, *choices: object) -> np.ndarray:
        return self._random.choice(np.array(choices), len(self._bonds))

    def _between(self, least: float, most: float) -> Floats:
        return self._random.uniform(least, most, len(self._bonds)).round(3)

    def _days(self, least: int, most: int) -> np.ndarray:
        """Dates that many days after the book's."""
        return np.datetime64(books.DATE) + self._random.integers(least, most, len(self._bonds))

    def _standard_maturities(self) -> np.ndarray:
        """The 20th of June or December, for up to seven years."""
        return (np.datetime64(books.DATE, "M") + 6 * self._either(*range(1, 15))).astype("datetime64[D]") + 19


def _shares(held: pd.DataFrame, number: np.ndarray) -> pd.DataFrame:
    sector = _SECTORS[number % len(_SECTORS)]
    return held.assign(id=SHARES[number], issuer=SHARES[number], sector=sector, size="large", economy="advanced")
