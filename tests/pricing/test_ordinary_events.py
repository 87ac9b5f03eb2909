"""Invented positions on the days that they end, expire and reset. The dollar curve is flat at 4%, continuous."""

import datetime as dt
import math

import numpy as np
import pytest
from pytest import approx

from capital_engine.domain.errors import Refusal
from tests.support.books import (
    TODAY,
    bill,
    bond,
    book_of,
    curve_history,
    position,
    price_history,
    run,
    swap,
    values,
    warned,
)
from tests.support.options import (
    after,
    bachelier,
    black_scholes,
    cap,
    flat_market,
    future,
    fx_option,
    oil_option,
    share_option,
    swaption,
)

MARKET = flat_market()
BOTH = {"rulebook": "basel-3", "approaches": ["standardised", "frtb"]}
STAYS = bond("STAYS", 1e6, "2030-05-15")


def charges(result):
    return [result.market_value, *(each.charge for each in result.adequacy)]


def ending_on(date):
    """Each with as little as a system may still show for it."""
    return [
        bond("BOND", 1e6, date, price=0, factor=0),
        bond("CALLED", 1e6, date, call_date=after(180), next_reset=after(900)),
        bond("LINKER", 1e6, date, type="linker", index_ratio=1.2),
        bill("BILL", 1e6, date),
        bond("FRN", 1e6, date, None, type="frn"),
        swap("SWAP", 1e6, date, next_reset=after(-90), floating_rate_pct=None),
        position("LEG", "swap_leg", 1e6, maturity=date),
        position("FRA", "fra", 1e6, coupon_pct=4, delivery=date, maturity=after(90)),
        position("RATE", "rate_future", 1e6, delivery=date, maturity=after(90)),
        bond("BUND", 1e6, "2033-02-15", type="bond_future", delivery=date),
        position("FX", "fx_forward", 1e6, currency="CHF", counter_currency="USD", forward_rate=1.1, maturity=date),
        position("REPO", "repo", 1e6, coupon_pct=4, issue_date=after(-30), maturity=date),
        future("OIL", 1e3, 0, maturity=date, underlying="UNQUOTED"),
        future("INDEX", 1e3, 0, maturity=date, underlying="DELISTED", type="equity_future"),
        cap("CAP", 1e6, issue_date="2022-06-15", maturity=date, volatility_bp=None),
    ]


def expiring_on(date):
    return [
        share_option("SHARE", 1e3, expiry=date, strike=90, volatility_pct=None),
        oil_option("CRUDE", -1e3, expiry=date, call_put="put", volatility_pct=None, price=70),
        fx_option("EURO", 1e6, expiry=date, strike=1.05, price=0.001),
        swaption("PAYER", 1e6, expiry=date, maturity="2024-06-15", coupon_pct=3, volatility_bp=None),
    ]


@pytest.mark.parametrize("days", [0, 1, 5])
def test_a_position_that_has_just_ended_is_worth_nothing_and_bears_no_charge(days):
    gone = ending_on(after(-days)) + (expiring_on(after(-days)) if days else [])
    result, alone = (run(rows, MARKET, stress={}, **BOTH) for rows in ([STAYS, *gone], [STAYS]))
    assert charges(result) == approx(charges(alone))
    assert set(warned(result)) - set(warned(alone)) == {"matured"}
    assert f"and {len(gone) - 10} more" in warned(result)["matured"]


@pytest.mark.parametrize("row", ending_on(after(-6)) + expiring_on(after(-6)), ids=lambda row: row["id"])
def test_after_five_days_it_is_a_faulty_row(row):
    with pytest.raises(Refusal, match="by over 5 days"):
        book_of([row])


def test_debt_in_default_does_not_end():
    assert values([bond("D", 100, after(-2), price=30, rating="D")]).market_value == approx([30])


def test_a_two_digit_year_just_before_the_new_year_is_not_a_century_ahead():
    rows = [bill("A", 1, "31/12/24"), bond("B", 1, "15/06/24"), bond("C", 1, "15/06/25")]
    maturities = book_of(rows, dt.date(2025, 1, 2)).instruments.maturity
    assert maturities.astype(str).tolist() == ["2024-12-31", "2124-06-15", "2025-06-15"]


def test_an_expiring_option_is_its_intrinsic_value_in_cash_whatever_its_price():
    cross = fx_option("X", 1e6, expiry=TODAY, counter_currency="GBP", strike=0.8)
    result = run([*expiring_on(TODAY), cross, share_option("Z", 5, expiry=TODAY, price=3)], MARKET, **BOTH)
    payer = 1 - 1.03 * math.exp(-0.04 * 366 / 365)
    # In order of id: CRUDE, EURO, PAYER, SHARE, X, Z.
    assert result.positions.clean_price == approx([85 - 80, 1.1 - 1.05, 100 * payer, 100 - 90, 1.1 / 1.25 - 0.8, 0])
    assert np.isnan([result.positions.delta, result.positions.gamma, result.positions.vega]).all()
    cash = [position("USD", "cash", 55_000 + 1e6 * payer), position("GBP", "cash", 80_000, currency="GBP")]
    assert charges(result) == approx(charges(run(cash, MARKET, **BOTH)))
    assert "SHARE" in warned(result)["expires_today"]


def test_an_expiring_option_adds_nothing_to_var_and_one_at_no_volatility_can_be_simulated():
    market = {"curve:USD": curve_history(), "price:ACME": price_history(100), "volatility:V": price_history(25, seed=3)}
    deep = share_option("DEEP", 100, strike=50, price=51.9, volatility_pct=None, volatility_series="V")
    rows = [STAYS, deep, share_option("LAST", -1e5, expiry=TODAY, strike=99)]
    options = {"approaches": ["internal_model"], "internal_model": {"volatility": "ewma"}}
    with_it, without = run(rows, market, **options), run(rows[:2], market, **options)
    assert "DEEP" in warned(with_it)["option_under_bound"]
    assert with_it.internal_model.charge == approx(without.internal_model.charge)


def floating(**terms):
    return [
        bond("NOTE", 1e6, "2028-06-15", None, 99.5, type="frn", frequency=4, **terms),
        swap("SWAP", 3e6, "2028-06-15", floating_frequency=4, **terms),
        swap("STARTS", -2e6, "2030-06-15", floating_frequency=4, issue_date=TODAY, **terms),
        position("LEG", "swap_leg", 1e6, maturity="2028-06-15", floating_frequency=4, **terms),
    ]


def test_a_rate_that_resets_today_holds_for_one_period_more():
    today, rolled = (
        run(floating(next_reset=day, floating_rate_pct=5), MARKET, **BOTH) for day in (TODAY, "2023-09-15")
    )
    assert charges(today) == approx(charges(rolled))
    assert "NOTE" in warned(today)["reset_today"]
    assert "reset_at_forward_rate" not in warned(today)


@pytest.mark.parametrize(("day_count", "accrual"), [("ACT/ACT", 1 / 4), ("ACT/360", 92 / 360)])
def test_with_no_rate_it_takes_the_curves_forward_rate(day_count, accrual):
    forward_pct = 100 * math.expm1(0.04 * 92 / 365) / accrual
    blank = run(floating(next_reset=TODAY, floating_rate_pct=None, day_count=day_count), MARKET, **BOTH)
    stated = run(floating(next_reset="2023-09-15", floating_rate_pct=forward_pct, day_count=day_count), MARKET, **BOTH)
    assert charges(blank) == approx(charges(stated))
    assert "STARTS" in warned(blank)["reset_at_forward_rate"]


def test_a_leg_that_resets_at_the_forward_rate_is_worth_par_on_any_day():
    random, market = np.random.default_rng(7), flat_market()
    rows = [
        position(f"L{number}", "swap_leg", 1, next_reset=TODAY, maturity=after(int(random.integers(2, 900))))
        | {"floating_frequency": random.choice([1, 2, 4, 12]), "day_count": random.choice(["ACT/ACT", "30/360"])}
        for number in range(200)
    ]
    assert values(rows, market).market_value == approx(np.ones(200), abs=1e-12)


def test_a_reset_at_the_end_of_february_keeps_to_the_day_of_maturity():
    date = dt.date(2023, 2, 28)
    note = bond("N", 1, "2027-08-30", None, type="frn", frequency=4, next_reset=date, floating_rate_pct=4)
    found = values([note], date=date)
    assert (found.accrued, found.modified_duration) == (approx([0]), approx([91 / 365 / 1.01]))  # to 30 May


@pytest.mark.parametrize("rate_pct", [6.5, None])
def test_a_bond_that_starts_to_float_today_is_a_note(rate_pct):
    terms = {"next_reset": TODAY, "floating_rate_pct": rate_pct, "issuer_type": "corporate", "sector": "health"}
    as_bond, as_note = bond("B", 1e6, "2033-06-15", 9, **terms), bond("B", 1e6, "2033-06-15", None, type="frn", **terms)
    assert charges(run([as_bond], MARKET, **BOTH)) == approx(charges(run([as_note], MARKET, **BOTH)))


def test_a_reset_with_neither_a_rate_nor_a_curve_is_that_rows_fault():
    with pytest.raises(Refusal, match="fill in floating_rate_pct") as refusal:
        values([STAYS, swap("S", 1, "2028-06-15", next_reset=TODAY, floating_rate_pct=None)])
    assert list(refusal.value.of_instruments) == ["S"]


@pytest.mark.parametrize("price", [None, 0, 0.7])
@pytest.mark.parametrize("fixing_pct", [3, 5.25])
def test_a_cap_in_its_last_period_is_a_known_payment(price, fixing_pct):
    terms = {"issue_date": "2022-07-15", "maturity": "2023-07-15", "volatility_bp": None}
    result = run([cap("C", 1e6, floating_rate_pct=fixing_pct, price=price, **terms)], MARKET, stress={}, **BOTH)
    assert result.market_value == approx(1e6 * max(fixing_pct - 4.25, 0) / 400 * math.exp(-0.04 * 30 / 365))


@pytest.mark.parametrize("issue_date", ["2022-06-15", TODAY])
def test_a_cap_that_resets_today_with_no_fixing_takes_the_forward_rate(issue_date):
    row = cap("C", 1, issue_date=issue_date, maturity="2023-09-15", coupon_pct=3, volatility_bp=None, price=0.3)
    result = run([row], MARKET, **BOTH)
    assert result.market_value == approx(1 - 1.0075 * math.exp(-0.04 * 92 / 365))
    assert "C" in warned(result)["reset_at_forward_rate"]


ANNIVERSARIES = [dt.date(year, 6, 15) for year in range(2024, 2030)]
ANNUITY = sum(math.exp(-0.04 * (date - TODAY).days / 365) for date in ANNIVERSARIES[1:])


@pytest.mark.parametrize(
    ("row", "bound", "allowed"),
    [
        (share_option("A", 1, strike=50, volatility_pct=None), 100 - 50 * math.exp(-0.04), 0.5),
        (fx_option("A", 1, strike=0.8, volatility_pct=None), 1.1 * math.exp(-0.025) - 0.8 * math.exp(-0.04), 0.0055),
        (
            swaption("A", 100, coupon_pct=1, volatility_bp=None),
            100 * bachelier(ANNIVERSARIES, 0.01, volatility=1e-9)[0],
            0.05 * ANNUITY,
        ),
    ],
)
def test_a_price_just_under_the_lower_bound_takes_no_volatility_and_a_lower_one_is_refused(row, bound, allowed):
    result = run([row | {"price": bound - 0.99 * allowed}], MARKET, **BOTH)
    assert result.market_value == approx(bound)
    assert "A (row 2)" in warned(result)["option_under_bound"]
    with pytest.raises(Refusal, match="is not between"):
        values([row | {"price": bound - 1.01 * allowed}], MARKET)


def test_a_price_just_under_the_lower_bound_takes_the_stated_volatility():
    row = share_option("A", 1, strike=80, price=100 - 80 * math.exp(-0.04) - 0.2)
    assert values([row], MARKET).market_value == approx([black_scholes(100, 80)[0]])


@pytest.mark.parametrize(
    "row",
    [share_option("", 1, price=200), position("", "equity", 1), bond("", 1, "2030-05-15", curve="NONE")],
    ids=lambda row: row["type"],
)
def test_a_refusal_names_every_instrument_whose_own_fault_it_is(row):
    ids = [f"ODD{number:02}" for number in range(25)]
    with pytest.raises(Refusal) as refusal:
        values([STAYS, *(row | {"id": id} for id in ids)], MARKET)
    assert sorted(refusal.value.of_instruments) == ids


def test_a_missing_exchange_rate_is_no_instruments_own_fault():
    with pytest.raises(Refusal) as refusal:
        values([position("FRANCS", "cash", 1, currency="CHF")], MARKET)
    assert refusal.value.of_instruments == {}
