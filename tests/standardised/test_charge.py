import pytest
from pytest import approx

from tests.support.books import bond, position, run, series, standardised, swap, warned

RATES = {
    "fx:EUR": series([1]),
    "fx:JPY": series([1]),
    "fx:GBP": series([1]),
    "fx:CHF": series([1]),
    "fx:XAU": series([1]),
}


@pytest.mark.parametrize(
    ("issuer_type", "rating", "maturity", "rate_pct"),
    [
        ("government", "AA-", "2030-06-15", 0),
        ("government", "A+", "2023-12-15", 0.25),
        ("government", "BBB-", "2025-06-15", 1),
        ("government", "Baa3", "2025-12-15", 1.6),
        ("government", "B-", "2030-06-15", 8),
        ("government", "CCC+", "2030-06-15", 12),
        ("government", "", "2030-06-15", 8),
        ("qualifying", "NR", "2024-06-15", 1),
        ("corporate", "AAA", "2030-06-15", 1.6),
        ("corporate", "BB-", "2023-12-15", 8),
        ("corporate", "B+", "2030-06-15", 12),
        ("corporate", "NR", "2030-06-15", 8),
    ],
)
def test_specific_risk_follows_mar40_6(issuer_type, rating, maturity, rate_pct):
    assert standardised([bond("B", -100, maturity, issuer_type=issuer_type, rating=rating)]).specific == approx(
        rate_pct
    )


def test_rows_of_one_issue_net_and_two_issues_do_not():
    rows = [bond(name, face, "2030-06-15", rating="B") for name, face in (("A", 300), ("A", -200), ("B", -100))]
    assert standardised(rows).specific == approx(0.08 * (100 + 100))


def test_a_notes_specific_risk_runs_to_its_final_maturity():
    note = bond("N", 100, "2030-06-15", None, type="frn", rating="A", next_reset="2023-12-15", floating_rate_pct=5)
    assert standardised([note]).specific == approx(1.6)


def test_a_zero_risk_issuer_is_exempt_only_in_the_reporting_currency():
    rows = [bond("HOME", 100, "2030-06-15", rating="B"), bond("ABROAD", 50, "2030-06-15", rating="B", currency="EUR")]
    assert standardised(rows, RATES, standardised={"zero_risk_issuers": ["Treasury"]}).specific == approx(4)


def test_a_misspelt_zero_risk_issuer_is_warned_of():
    result = run(
        [bond("B", 100, "2030-06-15")], approaches=["standardised"], standardised={"zero_risk_issuers": ["Tresury"]}
    )
    assert "Tresury" in warned(result)["zero_risk_issuer_unmatched"]


def test_accrued_interest_can_leave_the_ladder_but_never_the_fx_position():
    rows, accrued = [bond("B", 100, "2028-03-15", 8, currency="EUR")], 4 * 92 / 184
    dirty, clean = standardised(rows, RATES), standardised(rows, RATES, standardised={"include_accrued": False})
    assert (dirty.general, clean.general) == approx((0.0275 * (100 + accrued), 0.0275 * 100))
    assert dirty.fx == clean.fx == approx(0.08 * (100 + accrued))


def test_the_fx_charge_is_the_larger_side_plus_gold():
    nets = {"JPY": 50, "EUR": 100, "GBP": 150, "CHF": -200, "XAU": -35, "USD": 999}
    assert standardised([position(code, "cash", net, currency=code) for code, net in nets.items()], RATES).fx == approx(
        0.08 * (300 + 35)
    )


def test_shares_offset_only_within_a_national_market():
    held = (("A", 100, "US"), ("B", -60, "US"), ("C", -30, "CA"))
    rows = [position(name, "equity", count, price=1, market=market) for name, count, market in held]
    assert standardised(rows).equity == approx(0.08 * (160 + 40) + 0.08 * (30 + 30))


def test_basel_3_scales_the_charge_and_leaves_the_parts():
    rows = [
        bond("B", 100, "2028-06-15", rating="A"),
        position("S", "equity", 10, price=1),
        position("C", "cash", 50, currency="EUR"),
    ]
    found = standardised(rows, RATES, rulebook="basel-3")
    assert (found.specific, found.general, found.equity, found.fx) == approx((1.6, 2.75, 1.6, 4))
    assert found.charge == approx(1.3 * (1.6 + 2.75) + 3.5 * 1.6 + 1.2 * 4)


def test_each_desk_stands_alone_beside_the_bank():
    rows = [bond("B", 100, "2028-06-15", book="Long"), bond("B", -100, "2028-06-15", book="Short")]
    result = run(rows, approaches=["standardised"])
    assert {desk.desk: desk.figures["standardised"] for desk in result.desks} == approx({"Long": 2.75, "Short": 2.75})
    assert result.standardised.charge == 0


def test_a_derivative_without_a_curve_is_charged_but_left_out_of_the_value():
    result = run([bond("B", 100, "2028-06-15"), swap("S", 100, "2028-06-15")], approaches=["standardised"])
    assert result.market_value == approx(100)
    assert result.standardised.general == approx(0.4 + (5.5 - 0.4))  # zones 1 and 3 matched, and the net
    assert "S (row 3)" in warned(result)["derivative_not_valued"]


@pytest.mark.parametrize(
    ("issuer_type", "rate", "code"),
    [("corporate", 0.08, "zero_risk_issuer_corporate"), ("qualifying", 0.016, "zero_risk_issuer_not_government")],
)
def test_only_a_government_can_be_a_zero_risk_issuer(issuer_type, rate, code):
    rows = [bond("B", 1e6, "2033-06-15", issuer="Acme", issuer_type=issuer_type, rating="BB+", sector="consumer")]
    market = {"curve:USD": series([0.05], ["1Y"])}
    result = run(rows, market, approaches=["standardised", "frtb"], standardised={"zero_risk_issuers": ["Acme"]})
    assert (result.standardised.specific, result.frtb.default_risk) == approx((rate * 1e6, 0.15 * 0.75 * 1e6))
    assert "B (row 2)" in warned(result)[code]


def test_a_zero_risk_name_that_frees_nothing_is_warned_of():
    rows, market = [bond("B", 100, "2033-06-15", currency="EUR")], {"fx:EUR": series([1.1])}
    result = run(rows, market, approaches=["standardised"], standardised={"zero_risk_issuers": ["Treasury"]})
    assert "Treasury" in warned(result)["zero_risk_issuer_unmatched"]
