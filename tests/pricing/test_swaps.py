"""Overnight swaps, margins and notionals that amortise."""

import datetime as dt
import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from capital_engine import Refusal
from capital_engine.calculation.conclusion import calculate
from capital_engine.calculation.track_record import TrackRecord
from capital_engine.inputs.schedules import read_schedules
from capital_engine.inputs.tables.file_format import FileFormat
from capital_engine.pricing.position_values import position_values
from capital_engine.standardised.charge import PARTS
from tests.calculation.equal_books import MARKET, months_ahead
from tests.support.books import TENORS, TODAY, as_csv, position, series, snapshot, standardised, swap, values

FLAT = {"curve:USD": series([0.04] * len(TENORS), TENORS)}


def discount(date):
    return math.exp(-0.04 * (date - TODAY).days / 365)


def worth(*rows):
    return values(list(rows), FLAT).total_market_value


def overnight(**terms):
    return position("O", "ois", 1e6, coupon_pct=4, frequency=1, maturity="2025-03-20", floating_rate_pct=5) | terms


@pytest.fixture
def scheduled(tmp_path):
    def with_schedule(day, rows):
        (tmp_path / "schedules.csv").write_text(as_csv(rows))
        return replace(day, tables={"schedules": read_schedules(tmp_path / "schedules.csv", FileFormat(), TODAY).table})

    return with_schedule


def test_an_overnight_leg_is_worth_its_notional_and_the_interest_so_far():
    fixed = 0.04 * discount(dt.date(2024, 3, 20)) + 1.04 * discount(dt.date(2025, 3, 20))
    assert worth(overnight()) == approx(1e6 * (fixed - 1 - 0.05 * 87 / 360))  # 87 days since 20 March


def test_an_overnight_rate_compounds_from_the_start_of_a_short_or_long_first_period():
    for start, days in (
        ({"issue_date": "2023-06-05"}, 10),
        ({"issue_date": "2023-03-10", "first_coupon": "2024-03-20"}, 97),
    ):
        one_point_more = worth(overnight(**start, floating_rate_pct=6)) - worth(overnight(**start))
        assert one_point_more == approx(-1e6 * 0.01 * days / 360)


def test_an_overnight_swaps_margin_accrues_on_actual_360_for_whole_periods():
    annuity = 366 / 360 * discount(dt.date(2024, 3, 20)) + 365 / 360 * discount(dt.date(2025, 3, 20))
    assert worth(overnight(margin_bp=25)) - worth(overnight()) == approx(-1e6 * 0.0025 * annuity)


@pytest.mark.parametrize("seed", range(12))
def test_a_margin_is_worth_as_much_as_that_much_less_fixed_rate(seed):
    """Running, in the last period, resetting today, and not yet started."""
    random = np.random.default_rng(seed)
    margin_bp, reset = int(random.integers(-300, 300)), (2, 2, 0, 8)[seed % 4]
    periods = 0 if seed % 4 == 1 else random.integers(1, 40)
    terms = {"frequency": 4, "next_reset": months_ahead(reset), "issue_date": months_ahead(8) if reset == 8 else None}
    terms["day_count"] = ("ACT/ACT", "ACT/360", "30/360")[seed % 3]
    end = months_ahead(reset + 3 * periods)
    assert worth(swap("A", 1e6, end, 5, margin_bp=margin_bp, **terms)) == approx(
        worth(swap("B", 1e6, end, 5 - margin_bp / 100, **terms))
    )


def test_a_margin_is_slotted_at_maturity_and_not_at_the_reset():
    def net_by_band(row):
        return {band.band: band.weighted_long - band.weighted_short for band in standardised([row], FLAT).bands}

    with_margin, lower_rate = swap("A", 1e6, "2033-06-15", 5, margin_bp=100), swap("B", 1e6, "2033-06-15", 4)
    assert net_by_band(with_margin) == approx(net_by_band(lower_rate))


def figures_of(day):
    result = calculate(day, TrackRecord())
    figures = {part: getattr(result.standardised, part) for part in PARTS}
    figures |= {name: charge.of("medium", "girr") for name, charge in result.frtb.measures.items()}
    figures |= {each.name: each.pnl for each in result.stress.scenarios}
    return figures | {"var": result.internal_model.var.var_1d, "value": result.market_value, "pv01": result.pv01}


FLOATS = {"next_reset": months_ahead(2), "floating_rate_pct": 4.5}
AMORTISING = {
    "swap": {"type": "swap", "coupon_pct": 4, **FLOATS},
    "swap with a margin": {"type": "swap", "coupon_pct": 2.5, "floating_frequency": 4, "margin_bp": -40, **FLOATS},
    "overnight": {"type": "ois", "coupon_pct": 4, "floating_rate_pct": 4.5, "margin_bp": 15},
    "fixed leg": {"type": "swap_leg", "coupon_pct": 4, "currency": "EUR"},
    "floating leg": {"type": "swap_leg", "margin_bp": 30, "currency": "EUR", **FLOATS},
}


@pytest.mark.parametrize("method", ["maturity", "duration"])
@pytest.mark.parametrize("terms", AMORTISING.values(), ids=AMORTISING)
def test_an_amortising_swap_is_a_set_of_swaps_in_value_and_in_every_charge(scheduled, terms, method):
    def day(rows):
        model = {"volatility": "ewma", "window": 250, "method": "historical"}
        settings = {"standardised": {"method": method}, "stress": {"up": {"rates_bp": {"all": 100}}}}
        return snapshot(rows, MARKET, rulebook="basel-3", internal_model=model, **settings)

    repaid_pct = {-4: 10, 2: 15, 26: 30, 50: 5}  # by months ahead; the first is past, and 40% is left for maturity
    schedule = [{"id": "A", "date": months_ahead(n), "repayment_pct": pct} for n, pct in repaid_pct.items()]
    whole, other = (position(id, "", 1e7, maturity=months_ahead(86)) | terms for id in "AZ")
    bullets = [
        whole | {"id": f"B{months}", "quantity": 1e5 * pct, "maturity": months_ahead(months)}
        for months, pct in (repaid_pct | {86: 40}).items()
        if months > 0
    ]
    assert figures_of(scheduled(day([whole, other]), schedule)) == approx(figures_of(day([*bullets, other])))


def test_a_repayment_at_a_months_end_leaves_the_coupon_dates_where_they_were(scheduled):
    leg = position("A", "swap_leg", 100, coupon_pct=4, maturity="2025-03-30")
    day = scheduled(snapshot([leg], FLAT), [{"id": "A", "date": "2024-09-30", "repayment_pct": 50}])
    flows = {(2023, 9, 30): 2, (2024, 3, 30): 2, (2024, 9, 30): 52, (2025, 3, 30): 51}
    expected = sum(amount * discount(dt.date(*paid)) for paid, amount in flows.items())
    assert position_values(day.valuation(need_all_sources=False)).total_market_value == approx(expected)


@pytest.mark.parametrize(
    ("terms", "step", "problem"),
    [
        ({}, {"date": "2025-07-01"}, "is not on a coupon date"),
        ({"frequency": 4}, {"date": "2023-09-15"}, "is before the next reset"),
        ({"issue_date": "2026-06-15", "next_reset": "2026-06-15"}, {}, "is not after the swap's start"),
        ({}, {"coupon_pct": 6}, "a swap's rate has no steps"),
        ({}, {"redemption_price": 102}, "has no redemption price"),
        ({}, {"date": "2022-06-15", "repayment_pct": 100}, "repaid in full"),
    ],
)
def test_a_schedule_that_a_swap_cannot_follow_is_refused(scheduled, terms, step, problem):
    plain = snapshot([swap("A", 1e6, "2030-06-15", **terms)], FLAT)
    day = scheduled(plain, [{"id": "A", "date": "2025-06-15", "repayment_pct": 50} | step])
    with pytest.raises(Refusal, match=problem) as refusal:
        day.valuation(need_all_sources=False)
    assert list(refusal.value.of_instruments) == ["A"]


@pytest.mark.parametrize("method", ["maturity", "duration"])
def test_swaps_with_no_curve_are_still_charged(method):
    for row in (overnight(margin_bp=20), swap("A", 1e6, "2033-06-15", margin_bp=-50)):
        assert 0 < standardised([row], standardised={"method": method}).general < 1e5


def test_a_fund_pays_a_shares_charge_even_if_it_is_said_to_track_an_index():
    fund = position("F", "fund", 100, price=10, sector="index")
    assert standardised([fund]).equity == approx(1000 * (0.08 + 0.08))
