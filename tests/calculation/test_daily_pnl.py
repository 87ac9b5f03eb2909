"""The day's profit and loss by cause, against arithmetic, QuantLib and the valuation of the next day's book."""

import datetime as dt
import math
from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql
from pytest import approx

from capital_engine.calculation.daily_pnl.by_instrument import CAUSES, unit_pnl
from capital_engine.calculation.daily_pnl.market_causes import MARKET_CAUSES
from capital_engine.domain.errors import Refusal
from capital_engine.domain.market import Series
from capital_engine.domain.schedules import Schedules
from capital_engine.domain.series import SeriesKey
from capital_engine.internal_model.backtesting.hypothetical_pnl import next_day_pnl
from capital_engine.revaluation.portfolio import portfolio_of
from tests.calculation import equal_books_credit, equal_books_linear, equal_books_options  # noqa: F401 (they add rows)
from tests.calculation.equal_books import MARKET, TABLE, forward, one_of_every_type
from tests.support.books import TODAY, bill, bond, position, series, snapshot, warned
from tests.support.options import after, black_scholes, flat_market, share_option

FRIDAY, MONDAY = after(1), after(4)
MILLION = 1_000_000
FLAT = flat_market() | {"spread:CORP": series([0.01]), "volatility:ACME": series([25])}
FIRM = {"issuer": "Firm", "issuer_type": "corporate", "rating": "BBB", "sector": "consumer"}


def moved(market, date, moves=()):
    """With a quote for `date`: rates and spreads move by adding, and the rest by a share of their level."""
    longer = {}
    for key, old in market.items():
        move, last = dict(moves).get(key, 0), old.values[-1]
        new = last + move if SeriesKey(key).kind.is_rate else last * (1 + move)
        longer[key] = Series(np.append(old.dates, np.datetime64(date)), np.vstack([old.values, new]), old.tenors)
    return longer


def shaken(market, date, seed):
    random = np.random.default_rng(seed)
    sizes = {key: 0.001 if SeriesKey(key).kind.is_rate else 0.02 for key in market}
    moves = {key: random.normal(0, size, market[key].values.shape[1]) for key, size in sizes.items()}
    return moved(market, date, moves | {"curve:XAG": 0} | dict.fromkeys(("fx:XAG", "price:XAG"), 0.03))


class Day:
    """`rows` held from today, and `later_rows` as the next book has them."""

    def __init__(self, rows, later_rows=None, date=FRIDAY, moves=(), market=FLAT, later_market=None, **others):
        later_market, tables = later_market or moved(market, date, moves), others.pop("tables", {})
        self.held = replace(snapshot(rows, market, **others), tables=tables)
        self.later = later_rows and replace(snapshot(later_rows, later_market, date, **others), tables=tables)
        self.history = {SeriesKey(key): each for key, each in later_market.items()}
        self.units = unit_pnl(self.held, date, self.history, self.held.settings, self._book_of)
        self.by_position = self.held.book.quantity[:, None] * self.units.by_cause
        self.causes = dict(zip(CAUSES, self.by_position.sum(axis=0).tolist(), strict=True))
        self.total = self.by_position.sum()

    def _book_of(self, date):
        if not self.later:
            raise Refusal("no_positions", f"No positions are loaded for {date}.")
        return self.later

    @property
    def change_in_value(self):
        return value_of(self.later) - value_of(self.held)


def value_of(book):
    return float(book.book.quantity @ book.valuation(need_all_sources=False).unit_value)


def only(**causes):
    return approx(dict.fromkeys(CAUSES, 0) | causes, abs=1e-5)


def grown(days, rate=0.04):
    return math.exp(rate * days / 365)


def test_a_foreign_bill_splits_into_rates_fx_and_carry_at_the_new_exchange_rate():
    day = Day([bill("B", MILLION, after(365), currency="EUR")], date=MONDAY, moves={"curve:EUR": 0.001, "fx:EUR": 0.02})
    value, by_rates = 1.1 * MILLION * math.exp(-0.025), math.expm1(-0.001)
    carry = 1.1 * 1.02 * MILLION * math.exp(-0.026) * (grown(4, 0.026) - 1)
    assert day.causes == only(rates=value * by_rates * 1.01, fx=value * 0.02 * (1 + by_rates / 2), time=carry)


def test_a_bond_through_its_coupon_agrees_with_quantlib():
    def dirty(date, rate, spread):
        today = ql.Settings.instance().evaluationDate = ql.Date.from_date(date)
        dates = ql.MakeSchedule(ql.Date(17, 6, 2022), ql.Date(17, 6, 2030), ql.Period("6M"), backwards=True)
        priced = ql.FixedRateBond(0, 100, dates, [0.06], ql.ActualActual(ql.ActualActual.ISMA), ql.Unadjusted)
        curve = ql.FlatForward(today, rate + spread, ql.Actual365Fixed(), ql.Continuous)
        priced.setPricingEngine(ql.DiscountingBondEngine(ql.YieldTermStructureHandle(curve)))
        return priced.NPV() * MILLION / 100, priced.cleanPrice()

    def row(price):
        return [bond("B", MILLION, "2030-06-17", 6, price, spread_series="CORP", **FIRM)]

    (before, price), (model, _) = dirty(TODAY, 0.04, 0.015), dirty(MONDAY, 0.041, 0.017)
    marked, later_price = dirty(MONDAY, 0.041, 0.0175)
    rates_alone, spread_alone, both = (
        dirty(TODAY, *each)[0] for each in ((0.041, 0.015), (0.04, 0.017), (0.041, 0.017))
    )

    day = Day(row(price), row(later_price), MONDAY, {"curve:USD": 0.001, "spread:CORP": 0.002})

    assert day.causes == only(
        rates=(rates_alone - before + both - spread_alone) / 2,
        spreads=(spread_alone - before + both - rates_alone) / 2,
        time=model + 30_000 - both,
        marks=marked - model,
    )


def test_an_option_decays_as_black_scholes_says_and_its_own_volatility_is_a_mark():
    def worth(spot=100, volatility=0.25, days=365):
        return 1000 * black_scholes(spot, 105, days / 365, volatility, dividend=0.02)[0]

    call = share_option("C", 1000, dividend_pct=2, volatility_series="ACME")
    day = Day([call], [call | {"volatility_pct": 28}], MONDAY, {"price:ACME": 0.03, "volatility:ACME": 0.08})
    assert day.causes == only(
        prices=(worth(103) - worth() + worth(103, 0.27) - worth(100, 0.27)) / 2,
        volatility=(worth(100, 0.27) - worth() + worth(103, 0.27) - worth(103)) / 2,
        time=worth(103, 0.27, 361) - worth(103, 0.27),
        marks=worth(103, 0.28, 361) - worth(103, 0.27, 361),
    )


@pytest.mark.parametrize("exercise", ["european", "american"])
def test_an_option_that_expired_made_its_payoff_less_its_value(exercise):
    put = share_option("P", 1000, call_put="put", expiry=FRIDAY, exercise=exercise)
    day = Day([put], [position("CASH", "cash", 1)], MONDAY, {"price:ACME": -0.03})
    assert day.total == approx(1000 * (105 - 97) - value_of(day.held))


@pytest.mark.parametrize(
    ("row", "paid"),
    [
        (bond("B", MILLION, after(2), 6, 100.01), 1_030_000),
        (bill("B", MILLION, after(2)), MILLION),
        (bond("B", MILLION, after(2), None, 99.99, type="frn", next_reset=after(2), floating_rate_pct=5), 1_025_000),
        (
            position(
                "R", "repo", MILLION, coupon_pct=3.6, issue_date=after(-8), maturity=after(2), day_count="ACT/360"
            ),
            1_001_000,
        ),
        (forward("F", MILLION, after(2), "EUR", 1.05), 50_000),
        (bond("B", MILLION, "2030-06-17", 9, 101.01, call_date=after(2), call_price=101), 1_055_000),
    ],
    ids=["bond", "bill", "note", "repo", "forward", "called"],
)
def test_what_ended_over_a_weekend_made_what_it_paid_less_its_value(row, paid):
    day = Day([row], [position("CASH", "cash", 1)], MONDAY, {"curve:USD": 0.002, "curve:EUR": 0.001})
    assert day.total == approx(paid - value_of(day.held), abs=1e-5)


def test_an_fra_stops_earning_when_it_is_settled():
    fra = position("F", "fra", MILLION, coupon_pct=5, delivery=FRIDAY, maturity=after(91), day_count="ACT/360")
    day = Day([fra], date=MONDAY)
    assert day.causes == only(time=MILLION * (1.0125 / grown(90) - 1) * (1 - 1 / grown(1)))


@pytest.mark.parametrize(
    "terms", [{"type": "ois"}, {"type": "swap", "next_reset": after(2)}], ids=["overnight", "reset on Saturday"]
)
def test_a_floating_leg_earns_on_every_day(terms):
    """On a flat curve, anything that has paid nothing out has grown at that rate."""
    day = Day(
        [position("S", "", MILLION, coupon_pct=7, maturity="2028-09-15", floating_rate_pct=4) | terms], date=MONDAY
    )
    assert day.causes == only(time=value_of(day.held) * (grown(4) - 1))


def test_an_open_deposit_earns_through_the_weekend():
    rows = [position("D", "repo", MILLION, coupon_pct=3.6, issue_date=after(-8), maturity="open", day_count="ACT/360")]
    day = Day(rows, rows, MONDAY)
    assert day.causes == only(time=400 / grown(1))


def test_a_note_at_a_discount_earns_its_yield_through_a_reset_and_not_its_whole_discount():
    note = bond("N", MILLION, "2028-06-17", None, 95, type="frn", frequency=4, **FIRM)
    later = note | {"next_reset": "2023-09-17", "floating_rate_pct": 5.2}
    day = Day([note | {"next_reset": after(2), "floating_rate_pct": 5}], [later], MONDAY)
    interest = 12_500 * 2 / 92 + 13_000 * 2 / 92
    assert day.total == approx(interest)
    assert day.causes["time"] == approx(960_000 * 0.061 * 4 / 365, rel=0.02)  # it yields about 5/0.95 + 0.9 percent


@pytest.mark.parametrize("days", [4, 5, 6])
def test_protection_sold_earns_its_spread_through_a_premium_date(days):
    swap = position("S", "cds", MILLION, coupon_pct=1, maturity="2028-06-20", spread_bp=100, **FIRM)
    day = Day([swap], [swap | {"spread_bp": 120}], after(days))
    assert day.causes["time"] == approx(MILLION * 0.01 * days / 360, abs=1e-5)
    assert day.total == approx(day.change_in_value + (days >= 5) * MILLION * 0.01 * 92 / 360)


def test_indexation_is_time():
    linker = bond("L", MILLION, "2030-06-17", 2, None, type="linker", index_ratio=1.2)
    day = Day([linker], [linker | {"index_ratio": 1.2035}], MONDAY)
    assert day.causes == only(time=day.change_in_value + 10_000 * 1.2035)


def test_what_a_pool_repaid_at_par_is_no_loss():
    pool = bond("P", MILLION, "2040-06-16", 6, 98, factor=0.8, frequency=12, **FIRM)
    day = Day([pool], [pool | {"factor": 0.75}])
    assert day.total == approx(day.change_in_value + 800_000 * 0.005 + 50_000)
    assert day.causes["time"] == approx(50_000 * 0.02 + 784_000 * 0.062 / 365, rel=0.01)


@pytest.mark.parametrize(
    "terms", [{}, {"type": "frn", "coupon_pct": None, "floating_rate_pct": 6}], ids=["bond", "note"]
)
def test_a_scheduled_repayment_is_cash(terms):
    blank = {name: np.array([np.nan]) for name in Schedules.empty().arrays()}
    stated = {
        "id": np.array(["B"], object),
        "date": np.array([FRIDAY], "datetime64[D]"),
        "repayment_pct": np.array([25.0]),
    }
    row = bond("B", MILLION, "2030-06-16", 6, 98) | terms
    held, later = ([row | ({"next_reset": date} if terms else {})] for date in (FRIDAY, "2023-12-16"))
    day = Day(held, later, tables={"schedules": Schedules(**blank | stated)})
    assert day.total == approx(day.change_in_value + 30_000 + 250_000)


def test_a_default_loses_the_coupon_that_was_due():
    row = bond("B", MILLION, "2030-06-16", 6, 80, **FIRM)
    day = Day([row], [row | {"rating": "D", "price": 35}])
    assert day.total == approx(350_000 - value_of(day.held))


def test_a_futures_causes_add_up_to_its_margin():
    period = {"delivery": after(90), "maturity": after(181)}
    rate = position("R", "rate_future", MILLION, price=95.9, **period)
    assert Day([rate], [rate | {"price": 95.87}], moves={"curve:USD": 0.0002}).total == approx(-3 * 25)

    future = bond("F", MILLION, "2033-06-15", 3.66, 97, type="bond_future", delivery=after(90))
    day = Day([future], [future | {"price": 97.5}])
    assert day.total == approx(5000 + 100 - 970_000 * (grown(1) - grown(0)))  # price, a day's coupon, and financing


def test_a_share_hedged_by_its_future_has_no_marks_and_earns_the_financing():
    def rows(price):
        future = position("F", "equity_future", -1000, underlying="ACME", maturity=after(100))
        return [position("ACME", "equity", 1000, price=price), future]

    day = Day(rows(100), rows(104), moves={"price:ACME": 0.03})
    assert day.causes == only(time=100_000 * (grown(1) - 1))
    assert day.by_position[:, CAUSES.index("marks")] == approx([1000, -1000])


@pytest.mark.parametrize("change", [{"maturity": "2035-06-15"}, {"coupon_pct": 9}, {"currency": "EUR"}])
def test_a_position_on_other_terms_is_named_and_has_no_marks(change):
    row = bond("B", MILLION, "2030-09-15")
    day = Day([row], [row | {"price": 90} | change])
    assert day.causes["marks"] == 0
    assert "B (row 2)" in warned(day.units)["pnl_not_marked"]


def test_a_call_that_was_not_made_is_not_taken_for_cash():
    row = bond("B", MILLION, "2030-06-17", 9, 100.02)
    day = Day([row | {"call_date": after(2)}], [row], MONDAY)
    assert abs(day.total) < 1000
    assert "B (row 2)" in warned(day.units)["pnl_not_marked"]


def test_what_was_sold_has_no_marks_and_what_was_cut_has_them_on_all_that_was_held():
    rows = [position("ACME", "equity", 1000, price=100), position("WIDE", "equity", 10, price=4000)]
    day = Day(rows, [rows[0] | {"quantity": 300, "price": 101}])
    assert day.causes == only(marks=1000)


def test_with_no_curve_a_priced_bond_earns_its_yield_and_its_hedge_still_counts():
    market = {"fx:EUR": series([1.1])}
    held = bond("B", MILLION, after(365), None, 95, type="bill", currency="EUR")
    rows = [held, forward("F", -950_000, after(30), "EUR", 1.1)]
    day = Day(rows, [held | {"price": 95.2}, rows[1]], moves={"fx:EUR": 0.02}, market=market)
    carry = 1.122 * 950_000 * (0.95 ** (-1 / 365) - 1)
    assert day.causes == only(time=carry, marks=1.122 * 2000 - carry)
    said = " ".join(notice.message for notice in day.units.notices if notice.code == "pnl_incomplete")
    assert "B (row 2)" in said
    assert "F (row 3)" in said


def test_a_curve_that_is_not_yet_loaded_is_held_still_if_there_is_a_book_and_otherwise_refused():
    rows, market = [bond("B", MILLION, "2030-09-15")], {"curve:USD": FLAT["curve:USD"]}
    day = Day(rows, [rows[0] | {"price": 99}], market=market, later_market=market)
    assert day.total == approx(day.change_in_value)
    assert "USD" in warned(day.units)["pnl_incomplete"]
    with pytest.raises(Refusal, match="curve USD has no quote for 2023-06-16"):
        Day(rows, market=market, later_market=market)


def test_a_carried_book_earns_the_day_alone_and_its_marks_leave_out_the_days_before():
    rows, market = [bill("B", MILLION, after(365), price=100 * math.exp(-0.04))], moved(FLAT, FRIDAY)
    day = Day(rows, [rows[0] | {"price": 100 / grown(361)}], MONDAY, market=market)
    carried = replace(day.held, date=FRIDAY, book_market=day.held.market)
    units = unit_pnl(carried, MONDAY, day.history, carried.settings, lambda _: day.later)
    assert dict(zip(CAUSES, MILLION * units.by_cause[0], strict=True)) == only(
        time=MILLION / grown(361) - MILLION / grown(364)
    )


def every_type(seed):
    rows = one_of_every_type(np.random.default_rng(seed))
    series_of = {"SHARE-OPTION": {"volatility_series": "ACME"}, "AMERICAN": {"volatility_series": "ACME"}}
    series_of |= {name: {"spread_series": "CORP"} for name in ("BOND", "NOTE", "CDS", "BOND-OPTION")}
    return [row | series_of.get(row["id"], {}) for row in rows]


RECENT = {key: each.between(after(-3), TODAY) for key, each in (FLAT | MARKET).items()}


@pytest.mark.parametrize("seed", range(2))
def test_the_market_causes_add_up_to_the_backtests_figure(seed):
    day = Day(every_type(seed), date=MONDAY, market=RECENT, later_market=shaken(RECENT, MONDAY, seed))
    portfolio, _ = portfolio_of(day.held.valuation(need_all_sources=True), day.held.settings)
    _, backtested = next_day_pnl(portfolio, TODAY, MONDAY, day.history, day.held.settings)
    assert sum(day.causes[name] for name in MARKET_CAUSES) == approx(backtested, rel=1e-11)
    assert all(day.causes[name] for name in MARKET_CAUSES)


@pytest.mark.parametrize("seed", range(2))
def test_with_the_market_still_only_time_is_left(seed):
    rows = [row | {"price": None} for row in every_type(seed) if row["type"] != "bond_option"]
    day = Day(rows, rows, market=RECENT)
    assert day.causes == only(time=day.causes["time"])
    assert day.causes["time"]


@pytest.mark.parametrize("seed", range(2))
def test_a_positions_causes_add_up_to_its_change_in_value_and_the_cash_that_it_paid(seed):
    """A future's margin is in no value, and an overnight swap's accrued rate comes from its row."""
    rows = [row for row in every_type(seed) if not row["type"].endswith("future") and row["type"] != "ois"]
    rows += [bond("PAYS", MILLION, "2031-12-17", 5, 97, currency="GBP")]
    later = [row | {"price": row["price"] + 0.3} if row.get("price") else row for row in rows]
    day = Day(rows, later, MONDAY, market=RECENT, later_market=shaken(RECENT, MONDAY, seed))

    before, then = (each.valuation(need_all_sources=True) for each in (day.held, day.later))
    due = before.by_leg(before.flows.amount * ((before.flows.days > 0) & (before.flows.days <= 4)))
    rate = np.array([then.market.levels[f"fx:{code}"] for code in before.legs.currency])
    cash = before.by_instrument(due * before.legs.face * rate * (before.legs.held & before.legs.is_linear))
    assert cash.any()
    expected = day.held.book.quantity * (then.unit_value - before.unit_value + cash)
    assert day.by_position.sum(axis=1) == approx(expected, abs=1e-4)


@pytest.mark.parametrize("row", TABLE, ids=lambda row: row.name)
def test_two_ways_to_enter_the_same_risk_give_the_same_split(row):
    market = shaken(RECENT, MONDAY, 1)
    one, other = (
        Day(rows, None, MONDAY, market=RECENT, later_market=market) for rows in row.books(np.random.default_rng(1))
    )
    differing = {name for name in CAUSES if other.causes[name] != approx(row.times * one.causes[name], 1e-6, 1e-3)}
    # Cash earns nothing, and a floating leg does.
    assert differing == ({"time"} if row.name == "an_overnight_swap_is_its_fixed_leg_less_cash" else set())


def test_a_run_of_long_ago_explains_nothing():
    with pytest.raises(Refusal, match="no day within"):
        Day([bill("B", MILLION, after(365))], date=TODAY + dt.timedelta(60))


def test_a_flat_book_made_nothing():
    assert Day([bond("B", 0, "2030-09-15")], [bond("B", MILLION, "2030-09-15")]).causes == only()


def test_a_price_that_passes_through_zero_is_a_move_in_prices():
    rows, model = [position("OIL", "commodity", 1000)], {"absolute_changes": ["OIL"]}
    assert Day(rows, moves={"price:OIL": -1.25}, internal_model=model).causes == only(prices=-100_000)
