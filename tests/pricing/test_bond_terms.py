"""Bonds that are not plain bullets, against published figures, QuantLib and arithmetic."""

import datetime as dt
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
import pytest
import QuantLib as ql
from pytest import approx

from capital_engine import Refusal
from capital_engine.calculation.conclusion import calculate
from capital_engine.calculation.track_record import TrackRecord
from capital_engine.inputs.schedules import read_schedules
from capital_engine.inputs.tables.file_format import FileFormat
from capital_engine.pricing.position_values import position_values
from tests.pricing.test_bonds import DAY_COUNTS
from tests.support.books import (
    TODAY,
    ZERO_CURVE,
    as_csv,
    bill,
    bond,
    position,
    run,
    series,
    snapshot,
    standardised,
    swap,
    values,
    warned,
)

NOW = ql.Date.from_date(TODAY)
FLAT = {"curve:USD": series([0.04], ["1Y"])}
SETTLEMENT = dt.date(2023, 12, 4)


@pytest.fixture
def scheduled(tmp_path):
    """A snapshot of a book with schedules, given as (id, date, repayment_pct, coupon_pct) and perhaps a price."""

    def make(rows, steps, market=None, **options):
        plain = snapshot(rows, market, approaches=["standardised"], **options)
        if not steps:
            return plain
        path, names = tmp_path / "schedules.csv", ("id", "date", "repayment_pct", "coupon_pct", "redemption_price")
        path.write_text(as_csv([dict(zip(names, step, strict=False)) for step in steps]))
        return replace(plain, tables={"schedules": read_schedules(path, FileFormat(), TODAY).table})

    return make


def valued(day):
    return position_values(day.valuation(need_all_sources=False))


def test_the_index_linked_gilt_of_2032_is_as_tradeweb_published_it():
    found = values(
        [bond("TR32", 100, "2032-11-22", 1.25, 106.037, type="linker", index_ratio=1.74245)], date=SETTLEMENT
    )
    published = (184.835975, 0.558802, 8.500338)
    assert (found.market_value[0], found.yield_pct[0], found.modified_duration[0]) == approx(published, abs=1e-6)


@pytest.mark.parametrize("name", ["strip", "zero", "bill"])
def test_the_gilt_strip_of_2049_is_as_tradeweb_published_it(name):
    found = values([bill("S49", 100, "2049-12-07", price=29.208979, type=name)], date=SETTLEMENT)
    assert found.modified_duration[0] == approx(25.400072, abs=1e-6)


def months(count):
    return ql.Period(int(count), ql.Months)


@dataclass
class Case:
    """A random bullet, which each kind below turns into its own: our row, and QuantLib's ways for it to end."""

    row: dict
    dates: list
    steps: list = field(default_factory=list)
    face: float = 1

    @classmethod
    def random(cls, random, number):
        # QuantLib cuts an odd period's notional dates at a short month, so days stop at the 28th.
        apart = int(random.choice([3, 6, 12]))
        end = ql.Date(int(random.integers(1, 29)), int(random.integers(1, 13)), int(random.integers(2029, 2050)))
        issue = NOW - int(random.integers(0, 1500))
        regular = [end - months(apart * back) for back in range(396 // apart, -1, -1)]
        terms = {
            "frequency": 12 // apart,
            "day_count": str(random.choice(["ACT/ACT"] * 3 + list(DAY_COUNTS))),
            "issue_date": issue.ISO(),
            "end_of_month": False,
        }
        coupon, price = int(random.integers(1, 80)) / 8, round(random.uniform(85, 115), 3)
        row = bond(f"B{number:03}", 100, end.ISO(), coupon, price, **terms)
        return cls(row, [issue, *(date for date in regular if date > issue)])

    @property
    def ahead(self):
        """The regular dates still to come, short of maturity."""
        return [date for date in self.dates[:-1] if date > NOW + 90]

    def theirs(self, dates=None, coupons=None, notionals=(100,), redemption=100):
        dates, tenor = dates or self.dates, months(12 // self.row["frequency"])
        is_regular = [start + tenor == end for start, end in pairwise(dates)]
        rule = ql.DateGeneration.Backward
        schedule = ql.Schedule(dates, ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, tenor, rule, False, is_regular)
        counter = DAY_COUNTS.get(self.row["day_count"]) or ql.ActualActual(ql.ActualActual.ISMA)
        rates = [pct / 100 for pct in coupons or [self.row["coupon_pct"]]]
        if len(notionals) > 1:
            return ql.AmortizingFixedRateBond(0, notionals, schedule, rates, counter, ql.Unadjusted), counter
        return ql.FixedRateBond(0, 100, schedule, rates, counter, ql.Unadjusted, redemption), counter


def sinker(case, random, **bond_terms):
    repaid = {int(place): int(random.integers(1, 20)) for place in random.integers(1, len(case.dates) - 1, 5)}
    case.steps += [(case.row["id"], case.dates[place].ISO(), pct, None) for place, pct in repaid.items()]
    case.face = 1 - sum(pct for place, pct in repaid.items() if case.dates[place] <= NOW) / 100
    left = [100 - sum(pct for place, pct in repaid.items() if place <= start) for start in range(len(case.dates) - 1)]
    return [case.theirs(notionals=left, **bond_terms)]


def stepped_coupons(case, random, days_early):
    steps = {case.dates[place] - days_early: int(random.integers(0, 80)) / 8 for place in random.integers(0, 6, 3)}
    case.steps += [(case.row["id"], date.ISO(), None, pct) for date, pct in steps.items()]
    steps = {ql.Date.minDate(): case.row["coupon_pct"]} | steps
    return [steps[max(date for date in steps if date <= start)] for start in case.dates[:-1]]


def step_up(case, random):
    return [case.theirs(coupons=stepped_coupons(case, random, int(random.choice([0, 20]))))]


def sinking_step_up(case, random):
    return sinker(case, random, coupons=stepped_coupons(case, random, 1))


def factor(case, random):
    case.row["factor"] = case.face = round(random.uniform(0.05, 1), 6)
    return [case.theirs()]


def callable_bond(case, random):
    """Half are called between coupon dates."""
    date = case.ahead[random.integers(1, len(case.ahead))] - int(random.choice([0, 40]))
    price = int(random.choice([100, 101, 104]))
    case.row |= {"call_date": date.ISO(), "call_price": price}
    return [case.theirs(), case.theirs([*(each for each in case.dates if each < date), date], redemption=price)]


def redeemed_off_par(case, random):
    case.row["redemption_price"] = price = round(random.uniform(90, 125), 3)
    return [case.theirs(redemption=price)]


def callable_and_redeemed_off_par(case, random):
    return [*redeemed_off_par(case, random), callable_bond(case, random)[1]]


def fixed_then_floating(case, random):
    reset = case.dates[-1]
    case.row |= {"next_reset": reset.ISO(), "maturity": (reset + int(random.integers(1, 4000))).ISO()}
    return [case.theirs()]


def resetting_perpetual(case, random):
    case.row |= {"next_reset": case.row["maturity"], "call_date": case.row["maturity"], "maturity": "perp"}
    return [case.theirs()]


def callable_perpetual(case, random):
    call, frequency = case.dates[-1], case.row["frequency"]
    case.row |= {"call_date": call.ISO(), "maturity": "Perpetual"}
    century = [call + months(12 // frequency * number) for number in range(1, 100 * frequency + 1)]
    return [case.theirs(), case.theirs(case.dates + century)]


def odd_last_coupon(case, random):
    """Short and long."""
    maturity = case.dates[-1] + int(random.integers(1, 700 // case.row["frequency"]))
    case.row |= {"last_coupon": case.row["maturity"], "maturity": maturity.ISO()}
    return [case.theirs([*case.dates, maturity])]


def linker(case, random):
    case.face = round(random.uniform(0.95, 3), 5)
    case.row |= {"type": "linker", "index_ratio": case.face}
    return [case.theirs()]


def long_zero(case, random):
    case.row |= {"coupon_pct": 0, "frequency": 2, "day_count": "ACT/ACT"}
    theirs = case.theirs([case.dates[-1] - months(6 * back) for back in range(60, -1, -1)])
    case.row = bill(case.row["id"], 100, case.row["maturity"], price=round(random.uniform(20, 99), 3))
    return [theirs]


def payments(theirs):
    """By days ahead, per unit of what is outstanding."""
    paid = {}
    for flow in theirs.cashflows():
        if flow.date() > NOW and flow.amount():
            paid[flow.date() - NOW] = paid.get(flow.date() - NOW, 0) + flow.amount() / theirs.notional(NOW)
    return paid


def own_payments(valuation, place):
    [leg] = np.flatnonzero((valuation.legs.instrument == place) & valuation.legs.rate_risk)
    flows = valuation.flows.take((valuation.flows.leg == leg) & (valuation.flows.amount != 0))
    return dict(zip(flows.days.tolist(), flows.amount, strict=True))


KINDS = (
    *(sinker, step_up, sinking_step_up, factor, callable_bond, fixed_then_floating),
    *(resetting_perpetual, callable_perpetual, odd_last_coupon, linker, long_zero),
    *(redeemed_off_par, callable_and_redeemed_off_par),
)


@pytest.mark.parametrize("kinds", [*([kind] for kind in KINDS), KINDS], ids=[*(k.__name__ for k in KINDS), "mixed"])
def test_random_bonds_of_each_kind_agree_with_quantlib(kinds, scheduled):
    ql.Settings.instance().evaluationDate = NOW
    random = np.random.default_rng(11)
    cases = [Case.random(random, number) for number in range(44)]
    endings = [kinds[number % len(kinds)](case, random) for number, case in enumerate(cases)]
    day = scheduled([case.row for case in cases], [step for case in cases for step in case.steps])
    valuation = day.valuation(need_all_sources=False)
    ours = position_values(valuation)
    for place, (case, ways) in enumerate(zip(cases, endings, strict=True)):
        row = case.row
        convention = (ways[0][1], ql.Compounded, row.get("frequency", 2))
        price = ql.BondPrice(row["price"], ql.BondPrice.Clean)
        rates = [way.bondYield(price, *convention, NOW, 1e-13, 200) for way, _ in ways]
        rate, (worst, _) = min(rates), ways[np.argmin(rates)]
        assert own_payments(valuation, place) == approx(payments(worst), abs=1e-12), row
        assert ours.accrued[place] == approx(worst.accruedAmount(), abs=1e-10), row
        assert ours.yield_pct[place] == approx(100 * rate, abs=1e-8), row
        duration = ql.BondFunctions.duration(worst, rate, *convention)
        assert ours.modified_duration[place] == approx(duration, abs=1e-7), row
        assert ours.market_value[place] == approx(case.face * (row["price"] + worst.accruedAmount())), row


def test_a_bond_redeemed_at_103_yields_its_premium_too():
    found = values([bond("B", 100, "2024-06-15", 6, 101, day_count="30/360", redemption_price=103)])
    # 101 = 3v + 106v², where v is half a year's discount factor.
    v = (-3 + np.sqrt(9 + 4 * 106 * 101)) / (2 * 106)
    assert found.yield_pct[0] == approx(200 * (1 / v - 1)) == approx(7.88, abs=0.005)
    assert found.modified_duration[0] == approx((0.5 * 3 * v + 106 * v**2) / 101 * v)


def test_each_instalment_is_paid_at_its_own_price_and_the_last_at_the_bonds(scheduled):
    row = bond("B", 100, "2026-06-15", 10, frequency=1, redemption_price=105)
    steps = [("B", "2022-06-15", 20, None, 110), ("B", "2024-06-15", 20, None, 102), ("B", "2025-06-15", 10, None)]
    # Of an original 100, 80 is left today, then 60, then 50.
    paid = {366: (8 + 20 * 1.02) / 80, 731: (6 + 10) / 80, 1096: (5 + 50 * 1.05) / 80}
    for last in ([], [("B", "2026-06-15", 50, None)], [("B", "2026-06-15", 50, None, 105)]):
        assert own_payments(scheduled([row], steps + last).valuation(need_all_sources=False), 0) == approx(paid)


def test_a_bill_and_a_futures_bond_are_redeemed_at_their_price_too(scheduled):
    future = bond("F", 100, "2024-06-15", 6, frequency=1, type="bond_future", delivery="2023-09-15")
    rows = [row | {"redemption_price": 103} for row in (bill("B", 100, "2024-06-15", price=99), future)]
    valuation = scheduled(rows, []).valuation(need_all_sources=False)
    assert valuation.flows.amount[valuation.flows.days == 366].tolist() == approx([1.03, 1.09])


@pytest.mark.parametrize(
    ("terms", "step", "problem"),
    [
        ({"redemption_price": 103}, ("B", "2026-06-15", 100, None, 101), "different redemption prices"),
        ({"next_reset": "2024-06-15"}, ("B", "2025-06-15", 10, None, 101), "only at 100"),
        ({}, ("B", "2025-06-15", None, 7, 101), "needs a repayment_pct"),
        ({}, ("B", "2025-06-15", 10, None, 1.01), "must be from 10"),
        ({"next_reset": "2024-06-15", "redemption_price": 103}, ("B", "2025-06-15", 10, None), "worth par"),
    ],
)
def test_a_redemption_price_that_cannot_be_honoured_is_refused(scheduled, terms, step, problem):
    with pytest.raises(Refusal, match=problem):
        valued(scheduled([bond("B", 100, "2026-06-15", **terms)], [step]))


def on_flat_curve(paid):
    return sum(amount * np.exp(-0.04 * days / 365) for days, amount in paid.items())


def test_random_fixed_swap_legs_agree_with_quantlib():
    ql.Settings.instance().evaluationDate = NOW
    random = np.random.default_rng(12)
    cases = [Case.random(random, number) for number in range(30)]
    of_issuer = dict.fromkeys(("price", "issuer", "issuer_type", "rating"))
    rows = [case.row | of_issuer | {"type": "swap_leg"} for case in cases]
    valuation = snapshot(rows, FLAT).valuation(need_all_sources=False)
    yields, durations = valuation.yield_and_duration
    for place, case in enumerate(cases):
        theirs, counter = case.theirs()
        convention, value = (counter, ql.Compounded, case.row["frequency"]), on_flat_curve(payments(theirs))
        rate = theirs.bondYield(ql.BondPrice(100 * value, ql.BondPrice.Dirty), *convention, NOW, 1e-13)
        assert own_payments(valuation, place) == approx(payments(theirs), abs=1e-12)
        assert (valuation.unit_value[place], 100 * valuation.legs.accrued[place]) == approx(
            (value, theirs.accruedAmount())
        )
        assert (yields[place], durations[place]) == approx((rate, ql.BondFunctions.duration(theirs, rate, *convention)))


def test_an_unpriced_callable_is_worth_the_less_of_its_two_endings():
    ql.Settings.instance().evaluationDate = NOW
    random = np.random.default_rng(13)
    cases = [Case.random(random, number) for number in range(30)]
    worth = np.array([[on_flat_curve(payments(way)) for way, _ in callable_bond(case, random)] for case in cases])
    assert set(worth.argmin(axis=1)) == {0, 1}
    assert values([case.row | {"price": None} for case in cases], FLAT).market_value == approx(100 * worth.min(axis=1))


def test_two_swap_legs_in_one_currency_are_a_swap_with_no_issuer():
    legs = [
        position("FIXED", "swap_leg", 1000, coupon_pct=5, maturity="2028-06-15"),
        position("FLOAT", "swap_leg", -1000, maturity="2028-06-15", next_reset="2023-12-15", floating_rate_pct=5),
    ]
    apart, whole = standardised(legs, FLAT), standardised([swap("S", 1000, "2028-06-15")], FLAT)
    assert values(legs, FLAT).market_value[1] == approx(-1025 * np.exp(-0.04 * 183 / 365))
    assert (apart.general, apart.specific) == approx((whole.general, 0))


def test_a_last_coupon_at_a_months_end_decides_the_month_end_rule():
    # Coupons fall on 31 May and 30 November, though it matures on the 15th.
    found = values([bond("B", 100, "2026-01-15", 6, last_coupon="2025-11-30")])
    assert found.accrued[0] == approx(3 * 15 / 183)


@pytest.mark.parametrize(
    ("terms", "weight_pct"),
    [
        ({"call_date": "2024-03-15", "price": 104}, 3.75),  # MAR40.26: 7 to 10 years
        ({"next_reset": "2024-03-15"}, 0.7),  # 6 to 12 months
        ({"next_reset": "2024-03-15", "maturity": "perp"}, 0.7),
        ({"call_date": "2024-03-15", "maturity": "perp"}, 6),  # over 20 years
        ({"type": "linker", "index_ratio": 1.5, "coupon_pct": 1}, 4.5),  # a low coupon, 7.3 to 9.3 years
    ],
)
def test_each_kind_takes_its_band_and_bears_issuer_risk_to_maturity(terms, weight_pct):
    rows = [bond("B", 1000, "2031-09-15", issuer_type="corporate", rating="A") | terms]
    # 92 days of a period of 184 have accrued.
    value = 10 * terms.get("index_ratio", 1) * (rows[0]["price"] + rows[0]["coupon_pct"] / 4)
    found = standardised(rows)
    assert (found.general, found.specific) == approx((value * weight_pct / 100, value * 0.016))


@pytest.mark.parametrize("method", ["maturity", "duration"])
@pytest.mark.parametrize(("maturity", "weight_pct"), [("2031-09-15", 3.75), ("2024-03-15", 0.7), ("2021-01-15", 0)])
def test_defaulted_debt_trades_flat_and_is_slotted_by_maturity(method, maturity, weight_pct):
    rows = [bond("B", 1000, maturity, 8, 25, issuer_type="corporate", rating="D")]
    charged, found = standardised(rows, standardised={"method": method}), values(rows, FLAT)
    assert (charged.general, charged.specific) == approx((250 * weight_pct / 100, 250 * 0.12))
    assert (found.market_value[0], found.accrued[0], found.pv01[0]) == (250, 0, 0)
    assert np.isnan(found.yield_pct[0])


@pytest.mark.parametrize("method", ["maturity", "duration"])
def test_defaulted_debt_may_be_worth_nothing(method):
    rows = [bond("B", 1000, "2031-09-15", 8, 0, rating="D"), bill("C", 1000, "2023-01-16", price=0, rating="D")]
    result = run(rows, approaches=["standardised"], standardised={"method": method})
    assert (result.market_value, result.standardised.general, result.standardised.specific) == (0, 0, 0)


def test_a_linker_takes_the_real_curve_and_nothing_else_does():
    curves = {"REAL": {"currency": "USD", "real": True} | ZERO_CURVE, "USD": {"currency": "USD"} | ZERO_CURVE}
    rows = [bond("B", 100, "2024-06-14", 0, None), bond("L", 100, "2024-06-14", 0, None, type="linker", index_ratio=2)]
    market = FLAT | {"curve:REAL": series([0.01], ["1Y"])}
    assert values(rows, market, curves=curves).market_value == approx([100 * np.exp(-0.04), 200 * np.exp(-0.01)])
    assert "linker_on_nominal_curve" not in warned(run(rows, market, curves=curves, approaches=["standardised"]))
    assert "L (row 3)" in warned(run(rows, FLAT, approaches=["standardised"]))["linker_on_nominal_curve"]


@pytest.mark.parametrize(
    ("terms", "codes"),
    [
        ({"factor": 0.5}, {"factor_without_schedule"}),
        ({"factor": 1}, set()),
        ({"call_date": "2025-06-15"}, {"call_near_the_money"}),
        ({"call_date": "2024-06-15", "price": 90}, set()),
        ({"call_date": "2023-06-15"}, {"call_date_passed"}),
        # Called at par or reset, its flows are the same, so its duration cannot jump.
        ({"call_date": "2025-06-15", "next_reset": "2025-06-15"}, set()),
        ({"call_date": "2027-06-15", "next_reset": "2025-06-15"}, {"call_after_reset"}),
    ],
)
def test_what_is_assumed_of_a_bond_is_warned_of(terms, codes):
    said = warned(run([bond("B", 100, "2030-06-15") | terms], approaches=["standardised"]))
    assert {code for code, message in said.items() if "B (row 2)" in message} == codes


def test_a_factor_that_agrees_with_its_schedule_is_counted_once(scheduled):
    # The repayment of the book's own date is gone, and a schedule for an id that the book lacks is no fault.
    steps = [("B", "2023-06-15", 25, None), ("B", "2025-06-15", 25, None), ("OTHER", "2024-01-02", 10, None)]
    result = calculate(scheduled([bond("B", 1000, "2030-06-15", factor=0.75)], steps), TrackRecord())
    assert result.market_value == approx(750)
    assert "factor_without_schedule" not in warned(result)


def test_a_floating_note_and_a_linker_sink_too(scheduled):
    note = bond("F", 1000, "2030-06-15", None, type="frn", next_reset="2023-12-15", floating_rate_pct=5)
    rows = [note, bond("L", 1000, "2030-06-15", type="linker", index_ratio=1.5)]
    assert valued(scheduled(rows, [(name, "2022-12-15", 40, None) for name in "FL"])).market_value == approx([600, 900])


@pytest.mark.parametrize(
    ("terms", "step", "problem"),
    [
        ({}, ("2025-06-16", 10, None), "the repayment of 2025-06-16 is not on a coupon date"),
        ({}, ("2030-12-15", 10, None), "2030-12-15 is after maturity"),
        ({}, ("2022-06-15", 100, None), "it is repaid in full"),
        ({"factor": 0.8}, ("2022-06-15", 25, None), "its factor is 0.8, and its schedule leaves 0.75"),
        ({"type": "bill", "coupon_pct": None}, ("2025-06-15", 10, None), "type bill takes no schedule"),
        (
            {"type": "frn", "next_reset": "2023-12-15", "floating_rate_pct": 5},
            ("2025-06-15", None, 6),
            "a floating-rate note's coupon has no steps",
        ),
    ],
)
def test_a_schedule_that_contradicts_its_bond_is_refused_by_both_rows(scheduled, terms, step, problem):
    rows = [bond("A", 100, "2030-06-15"), bond("B", 100, "2030-06-15") | terms]
    with pytest.raises(Refusal) as refusal:
        valued(scheduled(rows, [("A", "2025-06-15", 5, None), ("A", "2026-06-15", 5, None), ("B", *step)]))
    [fault] = refusal.value.faults
    assert fault.startswith(f"B (row 3 of the book; row 4 of its schedule): {problem}")
