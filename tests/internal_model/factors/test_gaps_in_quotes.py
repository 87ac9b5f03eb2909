import datetime as dt
import re
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from capital_engine import Refusal
from capital_engine.calculation.studies import plan_backtest
from capital_engine.domain.market import Series
from capital_engine.domain.series import SeriesKey
from capital_engine.internal_model.backtesting.frozen import run_stretch
from capital_engine.internal_model.backtesting.hypothetical_pnl import next_day_pnl
from capital_engine.internal_model.factors.history import factor_history
from capital_engine.pricing.market_day import MarketDay
from capital_engine.revaluation.portfolio import portfolio_of
from tests.support.books import (
    TODAY,
    bond,
    curve_history,
    modelled,
    position,
    price_history,
    run,
    series,
    snapshot,
    var_of,
    warned,
)

BOND, SHARE = bond("B", 1e6, "2030-06-15"), position("S", "equity", 100)
PRICED, YESTERDAY = SHARE | {"price": 40}, TODAY - dt.timedelta(1)
FALLBACK = {"fallback_proxies": {"prices": "INDEX"}}
CURVE, INDEX, S = curve_history(), price_history(900, seed=9), price_history(50)


def part(history, rows):
    return Series(history.dates[rows], history.values[rows], history.tenors)


def market_day(market, date=TODAY, **sections):
    day = snapshot([BOND], market, **sections)
    return MarketDay.of(day.market, date, day.settings)


def changes_of(rows, market, name, **sections):
    day = snapshot(rows, market, **sections)
    valued = day.valuation(need_all_sources=True)
    keys = portfolio_of(valued, day.settings)[0].exposures.series("USD")
    found = factor_history(keys, day.market, day.settings, market=valued.market)
    return found.observations.change[:, found.names.index(name)]


def returns(history):
    return history.values[1:, 0] / history.values[:-1, 0] - 1


def test_a_blank_tenor_takes_its_last_quote_plus_its_neighbours_change():
    quotes = [[0.02, 0.035, 0.04, 0.05], [0.021, np.nan, 0.0448, np.nan]]
    day = market_day({"curve:USD": series(quotes, ["2Y", "5Y", "10Y", "30Y"])})
    # 5Y is 3/8 of the way from 2Y (+10 bp) to 10Y (+48 bp), and 30Y moves with 10Y.
    assert day.curves["curve:USD"].rates == approx([0.021, 0.035 + 0.001 + 0.0038 * 3 / 8, 0.0448, 0.0548])
    assert "USD 5Y, USD 30Y" in next(day.stale_notices(["curve:USD"])).message


@pytest.mark.parametrize(("stale_days", "vertices"), [(5, 1), (6, 2)])
def test_a_tenor_is_filled_only_while_its_last_quote_is_not_stale(stale_days, vertices):
    from_friday_to_thursday = series([[0.02, 0.03], *[[0.02, np.nan]] * 4], ["2Y", "5Y"])
    day = market_day({"curve:USD": from_friday_to_thursday}, market_data={"stale_days": stale_days})
    assert len(day.curves["curve:USD"].tenors) == vertices


def test_a_lagged_series_is_read_a_quote_late_and_without_a_warning():
    market, lagged = {"curve:USD": CURVE, "price:S": S}, {"market_data": {"lagged": ["S"]}}
    monday = market_day(market, dt.date(2023, 6, 12), **lagged)
    assert monday.levels["price:S"] == S.values[-5, 0]
    assert not list(monday.stale_notices(["price:S"]))
    assert changes_of([BOND, SHARE], market, "S", **lagged) == approx(returns(S)[:-1])
    assert changes_of([SHARE], market, "S", **lagged) == approx(returns(S)[:-1])


@pytest.mark.parametrize("seed", range(3))
def test_a_fallback_supplies_exactly_the_changes_that_lack_a_quote(seed):
    quoted = np.append(np.random.default_rng(seed).random(len(S.dates) - 1) < 0.6, True)
    market = {"curve:USD": CURVE, "price:S": part(S, quoted), "price:INDEX": INDEX}
    expected = np.where(quoted[1:] & quoted[:-1], returns(S), returns(INDEX))
    assert changes_of([BOND, SHARE], market, "S", internal_model=FALLBACK) == approx(expected)


def test_a_fallback_that_is_not_loaded_is_refused():
    with pytest.raises(Refusal, match=r"fallback_proxies\.prices gives INDEX"):
        modelled([SHARE], {"price:S": S}, **FALLBACK)


@pytest.mark.parametrize("model", [{}, FALLBACK, {"proxies": {"S": "INDEX"}}])
def test_a_suspended_share_moves_with_its_proxy_or_not_at_all(model):
    market = {"curve:USD": CURVE, "price:S": part(S, slice(-100)), "price:INDEX": INDEX}
    since = returns(INDEX)[-100:] if model else np.zeros(100)
    assert changes_of([BOND, PRICED], market, "S", internal_model=model) == approx([*returns(S)[:-100], *since])


@pytest.mark.parametrize("others", [[], [BOND]])
@pytest.mark.parametrize("quoted", [np.arange(460), np.r_[:460, 559], None], ids=["months", "back today", "never"])
def test_a_suspended_share_stops_neither_var_nor_the_stresses_nor_the_backtest(others, quoted):
    market = {"curve:USD": CURVE} | ({} if quoted is None else {"price:S": part(S, quoted)})
    options = {"rulebook": "basel-2.5", "internal_model": {"volatility": "ewma"}, "stress": {}}
    result = run([*others, PRICED], market, approaches=["internal_model"], **options)
    assert (result.internal_model.var.window.observations, result.internal_model.var.window.last_day) == (500, TODAY)
    assert "price_not_quoted" in warned(result)
    assert "history_cut_by_series" not in warned(result)
    stretches, _ = plan_backtest(snapshot([*others, PRICED], market, **options), 3)
    assert [day.date for each in stretches for day in run_stretch(each).series][-1] == TODAY


def test_a_suspended_share_with_no_price_in_the_book_is_refused():
    with pytest.raises(Refusal, match="the price of S has no quote"):
        modelled([SHARE], {"price:S": part(S, slice(-100))})


@pytest.mark.parametrize(
    ("last", "model", "growth"),
    [(-100, {}, 0), (-100, FALLBACK, returns(INDEX)[-1]), (-1, FALLBACK, returns(INDEX)[-1])],
)
def test_hypothetical_pnl_takes_the_proxys_move_where_a_quote_is_lacking(last, model, growth):
    day = snapshot([PRICED], {"price:S": part(S, slice(last)), "price:INDEX": INDEX}, YESTERDAY, internal_model=model)
    portfolio, _ = portfolio_of(day.valuation(need_all_sources=True), day.settings)
    assert next_day_pnl(portfolio, YESTERDAY, TODAY, day.market, day.settings) == (TODAY, approx(4000 * growth))


def test_a_carried_book_keeps_its_price_of_a_suspended_share():
    day = snapshot([PRICED], {"price:S": part(S, slice(-100))}, YESTERDAY)
    carried = replace(day, date=TODAY, book_market={SeriesKey("price:S"): part(S, slice(-100))})
    assert carried.valuation(need_all_sources=True).unit_value == approx([40])


def test_a_fallback_supplies_a_stress_period_from_before_the_share_listed():
    market = {"price:S": part(S, slice(-12, None)), "price:INDEX": INDEX}
    period = {"past": {"from": INDEX.dates[10].item(), "to": INDEX.dates[30].item()}}
    result = run([PRICED], market, approaches=["standardised"], internal_model=FALLBACK, stress=period)
    [pnl] = [each.pnl for each in result.stress.outcomes if each.name == "past"]
    assert pnl == approx(4000 * (INDEX.values[30, 0] / INDEX.values[10, 0] - 1))


def test_a_young_share_is_named_with_the_figures_of_the_book_without_it():
    market, options = {"curve:USD": CURVE, "price:S": part(S, slice(-300, None))}, {"rulebook": "basel-2.5"}
    message = warned(modelled([BOND, SHARE], market, **options))["history_cut_by_series"]
    alone = var_of([BOND], market, **options)
    assert "S removes 40% of the window's dates" in message  # 201 of 501
    assert f"VaR of {alone.var_1d:,.0f} and a stressed VaR of {alone.stress.var_1d:,.0f}" in message


def test_a_share_that_removes_only_the_stress_period_is_named():
    curve = curve_history(900)
    curve.values[20:100:2] += 0.01
    result = modelled([BOND, SHARE], {"curve:USD": curve, "price:S": S}, rulebook="basel-2.5")
    assert re.search("S removes the stress period 2020", warned(result)["history_cut_by_series"])
