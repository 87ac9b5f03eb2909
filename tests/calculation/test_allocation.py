"""Each share of a charge is the position's size times the charge's derivative, found here by finite differences."""

import datetime as dt
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from pytest import approx

from capital_engine.calculation.conclusion import calculate
from capital_engine.calculation.track_record import TrackRecord
from capital_engine.domain.instruments import TYPES
from capital_engine.workspace.api import Workspace
from capital_engine.workspace.context import Context
from capital_engine.workspace.questions.studies import snapshot_of
from tests.support.banks import STARTER_DAY
from tests.support.books import bond, position, run, snapshot
from tests.support.credit import BBB_RULE, ISSUER, mixed_book, moving_market
from tests.support.options import flat_market

STEP = 1e-6
DAY = dt.date.fromisoformat(STARTER_DAY)


@pytest.fixture(scope="module")
def day_with(tmp_path_factory):
    """The `init` book, which has every type of instrument, with its sample sensitivities."""
    folder = tmp_path_factory.mktemp("allocation")
    workspace = Workspace.init(folder)
    for kind in ("schedules", "prices", "volatilities", "spreads", "fx"):
        workspace.load(kind, folder / f"samples/{kind}.csv")
    for curve, name in {"IDR-GOVT": "idr", "USD-GOVT": "usd", "USD-REAL": "usd-real"}.items():
        workspace.load_curve(folder / f"samples/curve-{name}.csv", curve)
    for kind in ("positions", "sensitivities"):
        workspace.load(kind, folder / f"samples/{kind}-{DAY}.csv", DAY)

    @cache
    def snapshot_with(*overrides):
        day = snapshot_of(Context(folder, folder / "capital.db", None), DAY, ["rules.rulebook=basel-3", *overrides])
        return replace(day, settings=day.settings.model_copy(update={"stress": None}))

    return snapshot_with


def resized(day, factors):
    book, held = day.book, day.book.desk_positions
    held = replace(held, quantity=held.quantity * factors[held.instrument])
    return replace(day, book=replace(book, quantity=book.quantity * factors, desk_positions=held))


def check_against_differences(day, approach, directions, tolerance=1e-6):
    """A direction is each instrument's relative growth."""
    result = calculate(day, TrackRecord())
    charge, shares = result.by_approach[approach].charge, result.allocation.by_approach[approach]
    by_position = result.allocation.of_positions(approach, day.book.quantity)
    assert by_position.sum() + shares.loaded_sensitivities == approx(charge)
    assert shares.unallocated == 0
    if shares.books:
        assert sum(shares.books.values()) == approx(charge)
    for direction in directions:
        up, down = (
            calculate(resized(day, 1 + step * direction), TrackRecord()).by_approach[approach].charge
            for step in (STEP, -STEP)
        )
        assert by_position @ direction == approx((up - down) / (2 * STEP), abs=tolerance * charge)
    return by_position


CASES = [
    ("standardised", ()),
    ("standardised", ("standardised.method=duration", "standardised.commodity_method=ladder")),
    ("standardised", ("standardised.derivative_legs=notional", "standardised.include_accrued=false")),
    ("frtb", ()),
    ("internal_model", ("internal_model.method=historical", "internal_model.volatility=ewma")),
    ("internal_model", ("internal_model.tail=normal", "internal_model.volatility=ewma")),
]


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize(("approach", "overrides"), CASES)
def test_shares_match_finite_differences_on_seeded_books_of_every_type(day_with, approach, overrides, seed):
    """An error in any one position's share would show in a random direction."""
    day, random = day_with(f"rules.approaches={approach}", *overrides), np.random.default_rng(seed)
    count = len(day.book.quantity)
    assert set(day.book.instruments.type) == set(TYPES)
    day = resized(day, random.choice([-1, 1], count) * random.uniform(0.2, 3, count))
    check_against_differences(day, approach, random.standard_normal((1, count)))


def test_linear_var_is_shared_by_its_derivative():
    rows = [row for row in mixed_book() if "call_put" not in row and row["type"] not in ("cap", "floor")]
    model = {"spreads": [BBB_RULE], "volatility": "ewma", "tail": "normal"}
    day = snapshot(rows, moving_market(), approaches=["internal_model"], internal_model=model)
    check_against_differences(day, "internal_model", np.eye(len(rows)))


def test_a_hedges_share_is_negative_and_the_default_risk_hedge_ratio_is_differentiated():
    rows = [bond("LONG", 3e6, "2030-05-15", **ISSUER), bond("HEDGE", -1e6, "2029-05-15", **ISSUER | {"issuer": "Mine"})]
    day = snapshot(rows, flat_market(), approaches=["frtb"], rulebook="basel-3")
    shares = dict(zip(day.book.instruments.id, check_against_differences(day, "frtb", np.eye(2)), strict=True))
    assert shares["HEDGE"] < 0 < shares["LONG"]


def test_at_a_band_that_nets_to_nothing_each_side_counts_half():
    """Each is weighted at 3.25%. Growing either adds all of it; shrinking adds it too, less the 10% on what matched."""
    rows = [bond("LONG", 1e6, "2029-06-15"), bond("SHORT", -1e6, "2029-06-15")]
    day = snapshot(rows, flat_market(), approaches=["standardised"])
    shares = check_against_differences(day, "standardised", np.eye(2))
    assert shares == approx([32_500 * (1 - 0.9) / 2] * 2)


@pytest.mark.parametrize("approach", ["standardised", "frtb", "internal_model"])
def test_shares_add_up_where_desks_and_currencies_net_to_nothing(approach):
    rows = [
        bond("CROSSED", 1e6, "2029-06-15", book="A", **ISSUER),
        bond("CROSSED", -1e6, "2029-06-15", book="B", **ISSUER),
        position("EUROS", "cash", 1e6, currency="EUR", book="A"),
        position("OWED", "cash", -1e6, currency="EUR", book="B"),
        position("POUNDS", "cash", 1e6, currency="GBP", book="B"),
    ]
    result = run(rows, moving_market(), approaches=[approach], internal_model={"volatility": "ewma"})
    assert sum(result.allocation.by_approach[approach].books.values()) == approx(result.by_approach[approach].charge)
