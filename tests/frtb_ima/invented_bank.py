"""A seeded bank with every class of risk, on a simulated market that has one stormy year."""

import datetime as dt
from dataclasses import replace
from functools import cache
from unittest import mock

import numpy as np

from capital_engine.calculation.conclusion import conclude
from capital_engine.calculation.day_figures import measure_day
from capital_engine.calculation.track_record import TrackRecord
from capital_engine.domain.market import Series
from capital_engine.frtb_ima.default_risk.figures import DefaultRisk, DefaultsMeasured, Obligors
from tests.support.books import TENORS, TODAY, bill, bond, position, series, snapshot, swap

DAYS = 640
SEARCH_FROM = np.busday_offset(TODAY, 10 - DAYS).item()
DESKS = ("Credit", "Markets", "Rates")
DEFAULT_MODEL = {
    "global_pct": 12,
    "region_pct": 4,
    "sector_pct": 4,
    "recovery_sensitivity": 0,
    "pd_pct": {"AAA": 0, "AA": 0.02, "A": 0.05, "BBB": 0.15, "BB": 0.6, "B": 3, "CCC": 26, "NR": 1},
}
_CURVES = {"USD-GOVT": 0.04, "EUR-GOVT": 0.03, "PLN-GOVT": 0.06}
_SPREADS = {"IG": 0.012, "HY": 0.04, "YOUNG": 0.02}
_PRICES = {
    "price:BIG": 50,
    "price:SMALL": 8,
    "price:NEW": 20,
    "price:OIL": 70,
    "price:CORN": 5,
    "fx:EUR": 1.1,
    "fx:PLN": 0.24,
    "fx:XAU": 1900,
    "volatility:SHARES": 25,
    "volatility:OTHERS": 10,
}
_YOUNG = ("spread:YOUNG", "price:NEW")


@cache
def market(seed):
    """PLN lacks a few dates, and two series have only the last 300."""
    random = np.random.default_rng(seed)
    storm = np.where((np.arange(DAYS) > 90) & (np.arange(DAYS) < 260), 2.5, 1)[:, None]

    def walk(daily, columns=1):
        steps = 0.8 * random.standard_t(5, (DAYS, 1)) + 0.6 * random.standard_normal((DAYS, columns))
        path = np.cumsum(daily * storm * steps, axis=0)
        return path - path[-1]

    found = {f"curve:{name}": series(rate + walk(2e-4, len(TENORS)), TENORS) for name, rate in _CURVES.items()}
    found |= {f"spread:{name}": series(spread + walk(spread / 150)) for name, spread in _SPREADS.items()}
    found |= {key: series(level * np.exp(walk(0.008))) for key, level in _PRICES.items()}
    for key, kept in (("fx:PLN", np.arange(DAYS) % 97 != 40), *((key, slice(-300, None)) for key in _YOUNG)):
        found[key] = Series(found[key].dates[kept], found[key].values[kept], ())
    return found


def rows(seed):
    random = np.random.default_rng(seed)

    def after(days):
        return TODAY + dt.timedelta(days)

    def debt(issuer, rating, spread_series, kind="corporate"):
        sector = "sovereign" if kind == "government" else "consumer"
        terms = {"issuer": issuer, "issuer_type": kind, "rating": rating, "sector": sector}
        return terms | {"spread_series": spread_series, "book": "Credit"}

    def share(name, size):
        return {"issuer": name, "size": size, "economy": "advanced", "sector": "technology", "market": "US"}

    def option(id, type, quantity, days, strike, series="OTHERS", call_put="call", **terms):
        terms |= {"expiry": after(days), "strike": strike, "volatility_pct": 25, "volatility_series": series}
        return position(id, type, quantity, call_put=call_put, **terms)

    swaption = {"coupon_pct": 4, "maturity": after(2000), "expiry": after(200), "volatility_bp": 90}
    rates = [
        bond("T10", 9e6, after(3400), 4, None),
        bond("T2", 9e6, after(700), 4, None),
        bond("BUND", 5e6, after(2000), 3, None, currency="EUR", issuer="Germany"),
        bond("POLGB", 2e7, after(1500), 6, None, currency="PLN", issuer="Poland", rating="A"),
        bill("POLBILL", 5e7, after(9), currency="PLN", issuer="Poland", rating="A"),
        swap("IRS", 8e6, after(1800), 4),
        position("SWAPTION", "swaption", 2e7, call_put="payer", volatility_series="OTHERS", **swaption),
    ]
    credit = [
        bond("GOOD", 8e6, after(2500), 5, 99, **debt("Good", "A", "IG")),
        bond("WEAK", 4e6, after(1200), 8, 96, **debt("Weak", "BB", "HY")),
        bond("STATE", 6e6, after(2200), 5, 98, **debt("State", "BBB", "IG", "government")),
        bond("FRAIL", 3e6, after(1900), 8, 95, **debt("Frail", "B", "HY", "government")),
        bond("FRESH", 3e6, after(1700), 6, 99, **debt("Fresh", "BBB", "YOUNG")),
        bill("PAPER", 6e7, after(30), **debt("Paper", "BB", "HY")) | {"price": 99.3},
        position("CDS", "cds", 3e6, coupon_pct=5, maturity="2028-06-20", spread_bp=400, **debt("Weak", "BB", "HY")),
        bond("T10", 2e6, after(3400), 4, None, book="Credit"),
    ]
    markets = [
        position("BIG", "equity", 2e4, **share("BIG", "large")),
        position("SMALL", "equity", 5e4, **share("SMALL", "small")),
        position("NEW", "equity", 1e4, **share("NEW", "small")),
        option("BIG-CALL", "equity_option", 3e4, 180, 52, "SHARES", underlying="BIG", **share("BIG", "large")),
        option(
            "SMALL-PUT", "equity_option", 9e4, 35, 8, "SHARES", "put", underlying="SMALL", **share("SMALL", "small")
        ),
        position("OIL", "commodity", 1e4, sector="liquid_fuel"),
        option("CORN-CALL", "commodity_option", 2e5, 300, 5, underlying="CORN", sector="grain"),
        option("EUR-CALL", "fx_option", 3e6, 90, 1.1, currency="EUR", counter_currency="USD"),
        position("GOLD", "cash", 300, currency="XAU"),
    ]
    others = [bond("T30", 4e6, after(9000), 4, None), bond("T2", 3e6, after(700), 4, None)]
    by_desk = {"Rates": rates, "Credit": credit, "Markets": markets, "Treasury": others}
    return [
        row | {"book": desk, "quantity": round(row["quantity"] * random.uniform(0.5, 1.5) * random.choice([1, 1, -1]))}
        for desk, own in by_desk.items()
        for row in own
    ]


def calculated(snapshot, runs=()):
    """With the desks that the snapshot calls ineligible, whatever the record says."""
    return conclude(snapshot, measure_day(snapshot), TrackRecord(runs))


def calculated_without_defaults(snapshot, runs=()):
    """For a test of anything else, as the simulation takes most of the time."""

    def nothing(valuation, holdings, *_):
        nil = DefaultRisk(0.0, 0.0, 0.0, 0, Obligors.empty())
        return DefaultsMeasured(nil, np.zeros(holdings.shape[1]), np.zeros(holdings.shape[0]), ())

    with mock.patch("capital_engine.frtb_ima.default_risk.measurement.measure_defaults", nothing):
        return calculated(snapshot, runs)


def day(rows, market, *, ineligible=(), internal_model=None, **frtb_ima):
    settings = {"desks": DESKS, "search_from": SEARCH_FROM, "default": DEFAULT_MODEL} | frtb_ima
    sections = {"frtb_ima": settings, "internal_model": internal_model or {}}
    found = snapshot(rows, market, approaches=["frtb", "frtb_ima"], rulebook="basel-3", **sections)
    return replace(found, ineligible_desks=ineligible)
