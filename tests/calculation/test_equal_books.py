"""Two ways to enter the same risk give the same charge, under every approach and method."""

from dataclasses import replace
from itertools import cycle

import numpy as np
import pytest
from pytest import approx

from capital_engine.calculation.changed_day import Day
from capital_engine.calculation.conclusion import calculate
from capital_engine.calculation.track_record import TrackRecord
from capital_engine.calculation.what_if import standings
from capital_engine.domain.book import PositionRows
from capital_engine.domain.book_change import BookChange
from capital_engine.domain.instruments import TYPES
from capital_engine.domain.sensitivities import RISK_CLASSES
from capital_engine.standardised.charge import PARTS
from tests.calculation import equal_books_credit, equal_books_linear, equal_books_options  # noqa: F401 (they add rows)
from tests.calculation.equal_books import MARKET, TABLE, a_plain_book, one_of_every_type
from tests.support.books import book_of, scaled, snapshot

CRASH = {
    "rates_bp": {"USD": {"2Y": -50, "10Y": 80}, "EUR": 100},
    "fx_pct": {"all": 10},
    "prices_pct": {"all": -30},
    "volatility_pct": {"all": 50},
}
MODEL = {"volatility": "ewma", "window": 250}
# Between them, these two have every approach, both ladder methods, both commodity methods and both kinds of VaR.
FIRST = {
    "standardised": {"method": "maturity", "commodity_method": "simplified"},
    "internal_model": MODEL | {"method": "historical"},
    "stress": {"crash": CRASH},
    "limits": {"stress_loss": 1e12, "pv01": 1e12},
}
SECOND = {
    "standardised": {"method": "duration", "commodity_method": "ladder"},
    "internal_model": MODEL | {"method": "variance-covariance"},
}
SETTINGS = {"first": FIRST, "second": SECOND}


def snapshot_of(rows, settings):
    return snapshot(rows, MARKET, rulebook="basel-3", **settings)


def figures_of(rows, settings):
    result = calculate(snapshot_of(rows, settings), TrackRecord())
    ladder, model = settings["standardised"]["method"], settings["internal_model"]["method"]
    found = {f"{ladder}.{part}": getattr(result.standardised, part) for part in PARTS}
    for band in result.standardised.bands:
        found[f"{ladder}.net.{band.currency}.{band.band}"] = band.weighted_long - band.weighted_short
    var = result.internal_model.var
    found |= {f"{model}.var": var.var_1d, f"{model}.var's shortfall": var.es_1d}
    found |= {f"{model}.stressed": var.stress.var_1d, f"{model}.specific": result.internal_model.specific_risk}
    found |= {f"stress.{each.name}": each.pnl for each in (result.stress.scenarios if result.stress else ())}
    for measure, charge in result.frtb.measures.items():
        found |= {f"frtb.{measure}.{name}": charge.of("medium", name) for name in RISK_CLASSES}
    return found | {"frtb.default": result.frtb.default_risk, "market_value": result.market_value}


@pytest.mark.parametrize("row", TABLE, ids=lambda row: row.name)
def test_equal_books_have_equal_figures_but_where_the_table_says_why(row):
    differing = set()
    for seed, settings in enumerate(SETTINGS.values(), start=1):
        one, other = (figures_of(rows, settings) for rows in row.books(np.random.default_rng(seed)))
        for name in one | other:
            if other.get(name, 0) != approx(row.times * one.get(name, 0), rel=1e-6, abs=1e-3):
                differing.add(name)
    assert {name for name in differing if not name.startswith(tuple(row.differs))} == set()
    reasons_that_held = {why for start, why in row.differs.items() if any(name.startswith(start) for name in differing)}
    assert reasons_that_held == set(row.differs.values())


def figures_in(standing):
    charges = {each.approach: each.charge for each in standing.adequacy}
    return charges | {"var_1d": standing.var_1d} | {use.key: use.figure for use in standing.limits}


# Rows take the settings in turn. Five in a row hold every type of position, so each type meets both.
@pytest.mark.parametrize(
    ("row", "settings"),
    [pytest.param(row, SETTINGS[name], id=f"{name}-{row.name}") for row, name in zip(TABLE, cycle(SETTINGS))],
)
def test_each_way_in_tried_as_one_of_many_trades_is_as_if_calculated_alone(row, settings):
    """The held book has the first way in, so the trades double it, replace it and close it."""
    random = np.random.default_rng(1)
    one, other = row.books(random)
    trades = {"one": one, "other": other, "closing": scaled(one, -1)}
    held = snapshot_of([*one, *(own | {"id": "HELD"} for own in a_plain_book(random))], settings)
    terms = book_of([*one, *other]).instruments
    parts = {name: rows_of(rows, terms) for name, rows in trades.items()}

    _, _, together = standings(
        Day(held, TrackRecord()), BookChange(terms, PositionRows.concatenate(list(parts.values()))), parts
    )

    for quick, rows in zip(together, parts.values(), strict=True):
        alone = calculate(replace(held, book=BookChange(terms, rows).applied_to(held.book)), TrackRecord())
        assert figures_in(quick) == approx(limited(alone, figures_in(quick)), rel=1e-6, abs=1e-3)


def limited(result, like):
    figures = {each.approach: each.charge for each in result.adequacy} | {"var_1d": result.internal_model.var.var_1d}
    figures |= {"pv01": abs(result.pv01), "stress_loss": result.stress and result.stress.largest_loss()}
    return {name: figures[name] for name in like}


def rows_of(rows, terms):
    instrument = np.searchsorted(terms.id, [row["id"] for row in rows])
    quantity, desk = ([str(row.get(name, "")) for row in rows] for name in ("quantity", "book"))
    entity = np.full(len(rows), "", object)
    return PositionRows(np.arange(len(rows)), instrument, np.array(quantity, object), np.array(desk, object), entity)


def test_every_type_of_position_is_in_the_table():
    assert {row["type"] for row in one_of_every_type(np.random.default_rng(1))} == set(TYPES)
