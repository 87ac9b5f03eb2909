"""Cross-currency basis and equity repo rates of positions (MAR21.8, 21.12)."""

import datetime as dt
import itertools
import math

from pytest import approx

from tests.support.books import TODAY, position, run, warned
from tests.support.options import (
    LARGE_CONSUMER,
    RATES,
    SPOTS,
    after,
    black_scholes,
    flat_market,
    fx_option,
    share_option,
)
from tests.support.sensitivities import row, run_with

EURO = SPOTS["fx:EUR"]
FORWARD = position(
    "F", "fx_forward", 1e6, currency="EUR", counter_currency="USD", forward_rate=1.2, maturity=after(730)
)
FUTURE = position("F", "equity_future", 1000, underlying="ACME", maturity=after(146), **LARGE_CONSUMER)


def deltas(kind, rows, **settings):
    table = run(rows, flat_market(), rulebook="basel-3", approaches=["frtb"], **settings).frtb.sensitivities
    own = table.take(table.kind == kind)
    return dict(zip(zip(own.bucket, own.name, strict=True), own.sensitivity, strict=True))


def test_a_forwards_foreign_leg_has_a_basis_over_the_dollar_and_its_dollar_leg_has_none():
    assert deltas("basis", [FORWARD]) == approx({("EUR", "USD"): -2 * 1e6 * EURO * math.exp(-2 * RATES["EUR"])})


def test_a_cross_has_a_basis_in_each_currency_and_gold_has_none():
    assert set(deltas("basis", [FORWARD | {"counter_currency": "GBP"}])) == {("EUR", "USD"), ("GBP", "USD")}
    assert set(deltas("basis", [FORWARD | {"currency": "XAU", "counter_currency": "GBP"}])) == {("GBP", "USD")}


def test_a_currency_options_basis_is_its_deltas():
    _, delta, _, _ = black_scholes(EURO, 1.12, dividend=RATES["EUR"])
    assert deltas("basis", [fx_option("A", 1e6)]) == approx({("EUR", "USD"): -1e6 * delta * EURO})


def test_a_floating_legs_basis_runs_to_maturity_with_its_coupons_projected():
    terms = {"currency": "EUR", "maturity": "2028-06-15", "next_reset": "2024-06-15", "floating_frequency": 1}
    years = [(dt.date(year, 6, 15) - TODAY).days / 365 for year in range(2024, 2029)]
    forwards = [math.expm1(RATES["EUR"] * (end - start)) for start, end in itertools.pairwise(years)]
    flows = [0.03, *forwards[:-1], 1 + forwards[-1]]
    rate_delta = -sum(flow * math.exp(-RATES["EUR"] * time) * time for flow, time in zip(flows, years, strict=True))
    leg = position("LEG", "swap_leg", 1e6, floating_rate_pct=3, **terms)
    assert deltas("basis", [leg]) == approx({("EUR", "USD"): 1e6 * EURO * rate_delta})


def test_a_future_or_option_on_a_share_has_a_repo_delta_of_minus_its_term_times_its_spot_delta():
    [((_, issuer), amount)] = deltas("repo", [FUTURE]).items()
    assert (issuer, amount) == ("ACME", approx(-0.4 * 1000 * 100))
    [amount] = deltas("repo", [share_option("A", 1000)]).values()
    assert amount == approx(-1000 * 100 * black_scholes(100, 105)[1])


def test_a_share_itself_has_no_repo_delta():
    assert deltas("repo", [position("ACME", "equity", 1000, **LARGE_CONSUMER)]) == {}


def test_a_factor_that_positions_and_loaded_rows_both_add_to_is_warned_of():
    rows = [row("girr", "delta", code, "XCCY", 100, kind="basis") for code in ("EUR", "GBP")]
    rows += [row("equity", "delta", 5, "ACME", 100, kind="repo")]
    book = [FORWARD, FUTURE | {"id": "G"}]
    assert ": ACME repo, EUR basis." in warned(run_with(rows, book, flat_market()))["frtb_factor_from_both"]
    off = {"basis_of_positions": False, "repo_of_positions": False}
    assert "frtb_factor_from_both" not in warned(run_with(rows, book, flat_market(), frtb=off))


def test_a_bank_that_loads_its_own_can_turn_each_off():
    rows = [FORWARD, FUTURE | {"id": "G"}]
    for off, kept in (("basis", "repo"), ("repo", "basis")):
        settings = {"frtb": {f"{off}_of_positions": False}}
        assert not deltas(off, rows, **settings)
        assert deltas(kept, rows, **settings)
