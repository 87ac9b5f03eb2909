"""Options in a workspace: from the loads to VaR, the backtest and the audit."""

import math

import numpy as np
import pytest
from pytest import approx

from capital_engine import Refusal
from fixtures.simulate import history_file
from tests.support.banks import DAYS, Bank
from tests.support.books import TENORS, TODAY, curve_history, position, price_history, warned
from tests.support.options import RATES, SPOTS, after, black_scholes, every_type, oil_option, share_option

DAY, LENGTH = DAYS[-1], 560
LEVELS = {
    key: price_history(level, LENGTH, 10 + seed).values[:, 0].round(6)
    for seed, (key, level) in enumerate(SPOTS.items())
}
VOLATILITIES = price_history(25, LENGTH, 20).values[:, 0].round(6)
ALL_APPROACHES = '[rules]\nrulebook = "basel-3"\napproaches = ["standardised", "internal_model", "frtb"]\n'
LADDER_ALONE = "rules.approaches=standardised"
FOREIGN = [code for code in RATES if code != "USD"]
CURVES = "".join(
    f'[curves.{code}]\ncurrency = "{code}"\nquote = "zero"\ncompounding = "continuous"\n' for code in FOREIGN
)


def history(bank, name, columns):
    return bank.write(name, history_file("SIMULATED", list(columns), np.column_stack(list(columns.values())), DAY, 6))


def of_kind(kind):
    return {key.split(":")[1]: levels for key, levels in LEVELS.items() if key.startswith(kind)}


def bank_with(folder, rows, url=None, days=(DAY,)):
    bank = Bank(folder, url, ALL_APPROACHES + CURVES, LENGTH)
    bank.once("every market", lambda: load_markets(bank))
    for day in days:
        bank.load_positions(bank.write(f"positions-{day}.csv", rows), day)
    return bank


def load_markets(bank):
    bank.load_curve(bank.folder / "curve.csv", "USD")
    bank.load_capital(bank.folder / f"capital-{DAYS[0]}.csv", DAYS[0])
    bank.load_prices(history(bank, "prices.csv", of_kind("price")))
    bank.load_fx(history(bank, "fx.csv", of_kind("fx")))
    bank.load_volatilities(history(bank, "volatility.csv", {"Close": VOLATILITIES}), id="ACME")
    for seed, code in enumerate(FOREIGN):
        rates = 100 * curve_history(LENGTH, 30 + seed, RATES[code]).values
        bank.load_curve(history(bank, f"{code}.csv", dict(zip(TENORS, rates.T, strict=True))), code)


def one_year_rates():
    return curve_history(LENGTH).values[:, TENORS.index("1Y")].round(6)


def var(run):
    return run.stored.result.internal_model.var


def steps(parts):
    for step in parts:
        yield step
        yield from steps(step.parts)


# A month's straddle, whose strike leaves it with no delta.
SHORT_RATE, MONTH = curve_history(LENGTH).values[-1, 0].round(6), 30 / 365
STRIKE = 80 * math.exp((SHORT_RATE + 0.25**2 / 2) * MONTH)
STRADDLE = [
    oil_option(side, -10_000, call_put=side, strike=STRIKE, expiry=after(30), book="Options")
    for side in ("call", "put")
]
LOSS_AT_ONE_PERCENT = 10_000 * black_scholes(80, STRIKE, MONTH, rate=SHORT_RATE)[2] * 0.8**2  # a day's move is 1.2%


@pytest.fixture(scope="module")
def straddled(tmp_path_factory):
    return bank_with(tmp_path_factory.mktemp("straddle"), [*STRADDLE, position("CASH", "cash", 1, book="Treasury")])


METHODS = [
    "method=variance-covariance",
    "tail=normal",
    "volatility=sample",
    "method=historical",
    "method=filtered-historical",
    "method=monte-carlo",
]


@pytest.mark.parametrize("setting", METHODS)
def test_a_written_straddle_with_no_delta_never_has_a_var_near_zero(straddled, setting):
    overrides = [f"internal_model.{setting}"]
    found = var(straddled.run(DAY, overrides=overrides))
    desk = {each.desk: each for each in found.desks}["Options"]
    daily = [
        day["var_1d"] for day in straddled.backtest(DAY, days=5, overrides=overrides, workers=1).to_json()["series"]
    ]
    figures = [found.var_1d, found.var_95_1d, found.es_1d, found.stress.var_1d, desk.standalone_var, *daily]
    assert min(figures) > 2 * LOSS_AT_ONE_PERCENT
    assert (found.positions.component_var.sum(), sum(each.component_var for each in found.factors)) == approx(
        [found.var_1d] * 2
    )


def test_the_result_says_that_the_floor_binds_and_what_vega_is_left_out(straddled):
    run = straddled.run(DAY)
    assert var(run).option_floor.variance_covariance < LOSS_AT_ONE_PERCENT / 10
    assert "filtered-historical" in warned(run)["option_floor_applied"]
    vega = -20_000 * black_scholes(80, STRIKE, MONTH, rate=SHORT_RATE)[3] * 0.25 / 100
    assert f"a vega of {vega:,.0f}" in warned(run)["vega_left_out"]


def test_a_desks_straddle_is_floored_when_the_banks_var_is_not(tmp_path):
    bank = bank_with(tmp_path, [*STRADDLE, share_option("BOUGHT", 1e6, expiry=after(10), book="Shares")])
    found = var(bank.run(DAY))
    assert found.option_floor.binds == "variance-covariance"
    assert {each.desk: each.standalone_var for each in found.desks}["Options"] > 2 * LOSS_AT_ONE_PERCENT


def written_call(spot, rate, volatility):
    return -1000 * black_scholes(spot, 105, rate=rate, volatility=volatility)[0]


def test_a_volatility_series_is_a_factor_and_each_scenario_reprices_the_option(tmp_path):
    bank = bank_with(tmp_path, [share_option("A", -1000, volatility_series="ACME")])
    run, rates, prices = (
        bank.run(DAY, overrides=["internal_model.method=historical"]),
        one_year_rates(),
        LEVELS["price:ACME"],
    )
    exposures = {each.name: each.exposure for each in var(run).factors}
    assert exposures["VOL:ACME"] == approx(-1000 * black_scholes(100, 105, rate=rates[-1])[3] * 0.25)
    assert "vega_left_out" not in warned(run)
    assert "VOL:ACME" in bank.diagnose(DAY, overrides=["curves.USD.vertices=5Y"]).to_json()["factors"]
    shocked = [
        written_call(
            100 * prices[day] / prices[day - 1],
            rates[-1] + rates[day] - rates[day - 1],
            0.25 * VOLATILITIES[day] / VOLATILITIES[day - 1],
        )
        for day in range(-500, 0)
    ]
    losses = sorted(written_call(100, rates[-1], 0.25) - np.array(shocked))
    assert losses[-6] - 1e-6 <= var(run).var_1d <= losses[-5] + 1e-6  # 1% of 500


def test_a_volatility_series_that_is_not_loaded_is_refused_by_name(tmp_path):
    with pytest.raises(Refusal, match="ABSENT"):
        bank_with(tmp_path, [share_option("A", -1000, volatility_series="ABSENT")]).run(DAY)


def test_hypothetical_pnl_is_yesterdays_option_repriced_with_no_time_passing(tmp_path):
    bank = bank_with(tmp_path, [share_option("A", -1000, expiry=after(364), volatility_series="ACME")], days=DAYS[-2:])
    bank.run(DAYS[-2])
    rates, prices = one_year_rates(), LEVELS["price:ACME"]
    today = written_call(prices[-1], rates[-1], 0.25 * VOLATILITIES[-1] / VOLATILITIES[-2])
    assert bank.run(DAY).stored.result.tested.hypothetical_pnl == approx(
        today - written_call(prices[-2], rates[-2], 0.25)
    )


@pytest.mark.parametrize("price", [-37.63, 0])
@pytest.mark.parametrize("days_ago", [20, 530])
def test_a_price_at_or_below_zero_is_refused_in_the_window_and_skipped_by_the_stress_search(tmp_path, price, days_ago):
    bank, date = bank_with(tmp_path, STRADDLE), str(np.busday_offset(TODAY, -days_ago))
    loaded = bank.load_prices(bank.write("crash.csv", f"date,OIL\n{date},{price}\n"), reason="The true close")
    assert "row 2" in warned(loaded)["price_not_positive"]
    if days_ago < 500:
        with pytest.raises(Refusal, match=f"OIL.*{date}"):
            bank.run(DAY)
        return
    run = bank.run(DAY)
    assert any("stress period skips" in each.message and date in each.message for each in run.warnings)
    assert 0 < var(run).stress.var_1d < 30 * LOSS_AT_ONE_PERCENT


def test_postgresql_gives_back_the_runs_of_a_book_of_every_type(tmp_path, postgresql):
    bank = bank_with(tmp_path, every_type(), postgresql.new_database(), DAYS[1:3])
    other_methods = [LADDER_ALONE, "standardised.method=duration", "standardised.commodity_method=ladder"]
    for run in (bank.run(DAYS[1]), bank.run(DAYS[2], overrides=other_methods)):
        assert bank.audit.show(run.run_id).run.to_json()["standardised"] == run.to_json()["standardised"]
        assert bank.audit.replay(run.run_id).ok
    assert bank.audit.verify().ok


def test_a_book_of_every_type_from_its_value_to_its_audit(tmp_path):
    rows = every_type()
    bank = bank_with(tmp_path, rows, days=DAYS[1:3])
    valued = bank.value(DAYS[1]).to_json()
    runs = [bank.run(DAYS[1]), bank.run(DAYS[2]), bank.run(DAY, carry_positions=True)]
    assert runs[0].stored.result.market_value == approx(valued["market_value"])
    runs += [
        bank.run(DAYS[2], overrides=[LADDER_ALONE, f"standardised.{each}"])
        for each in ("method=duration", "derivative_legs=notional", "commodity_method=ladder")
    ]
    for run in runs:
        assert bank.audit.show(run.run_id).run.to_json()["standardised"] == run.to_json()["standardised"]
        assert bank.audit.replay(run.run_id).ok
        explained = {step.figure: step.value for step in steps(bank.audit.explain(run.run_id, top=0).steps)}
        for part in ("equity", "commodity", "gamma", "vega"):
            assert explained[f"standardised.{part}"] == approx(run.to_json()["standardised"][part])
    for id in {row["id"] for row in rows}:
        assert bank.audit.explain(runs[0].run_id, instrument=id).steps
    for other in runs[1:]:
        diff = bank.audit.diff(runs[0].run_id, other.run_id)
        assert diff.to_json()
        assert diff.charges["standardised"].after == approx(other.stored.result.standardised.charge)
    assert bank.audit.verify().ok


def test_a_carried_option_is_repriced_and_keeps_its_time_to_expiry(tmp_path):
    bank = bank_with(tmp_path, [share_option("A", -1000, expiry=after(364))], days=[DAYS[-2]])
    carried = bank.run(DAY, carry_positions=True).stored.result
    _, delta, _, _ = black_scholes(100, 105, rate=one_year_rates()[-1])
    assert (carried.market_value, carried.standardised.equity) == approx(
        (written_call(100, one_year_rates()[-1], 0.25), 0.16 * 1e5 * delta)
    )
