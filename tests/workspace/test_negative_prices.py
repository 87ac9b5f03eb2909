"""Crude oil below zero: a quote can be withdrawn, and a price can take absolute changes. The prices are invented."""

import json
import math

import numpy as np
import pytest
from pytest import approx

from capital_engine import Refusal
from capital_engine.cli.main import execute
from tests.support.banks import DAYS, Bank, workbooks_skipped
from tests.support.books import TODAY, position, warned
from tests.support.options import after, oil_option

DAY, LENGTH, BARRELS = DAYS[-1], 300, 1000
DATES = np.busday_offset(TODAY, np.arange(1 - LENGTH, 1)).astype(str).tolist()
PRICES = (20 + np.random.default_rng(1).normal(0, 0.5, LENGTH)).round(2)
PRICES[-11:-8], PRICES[-1] = (18.31, -36.98, 8.91), 20
CRASH, FALL, CHANGES = DATES[-10], 18.31 + 36.98, np.diff(PRICES)
RULES = '[rules]\nrulebook = "basel-3"\napproaches = ["internal_model"]\n'
PERIOD = f"[stress.crash]\nfrom = {DATES[-11]}\nto = {CRASH}\n"
ABSOLUTE, HISTORICAL = 'internal_model.absolute_changes=["OIL"]', "internal_model.method=historical"
OIL = position("OIL", "commodity", BARRELS)


def bank_with(folder, rows=(OIL,), url=None, days=(DAY,), prices=PRICES):
    bank = Bank(folder, url, RULES + PERIOD)
    for day in days:
        bank.write(f"positions-{day}.csv", list(rows))
    oil = bank.write("oil.csv", "date,OIL\n" + "".join(map("{},{}\n".format, DATES, prices)))
    return bank.loaded(*days).once("oil", lambda: bank.load_prices(oil))


@pytest.fixture(scope="module")
def long_oil(tmp_path_factory):
    return bank_with(tmp_path_factory.mktemp("oil"))


def var(run):
    return run.stored.result.internal_model.var


def crash(run):
    return next(each for each in run.stored.result.stress.outcomes if each.name == "crash")


def quantile(losses):
    return np.quantile(losses, 0.99, method="weibull")


def test_the_refusal_names_both_remedies(long_oil):
    with pytest.raises(Refusal, match=f"OIL.*{CRASH}.*internal_model.absolute_changes.*load withdraw-quote"):
        long_oil.run(DAY)


@pytest.mark.parametrize("returns", ["simple", "log"])
def test_historical_var_and_stresses_apply_each_days_difference_to_the_barrels(long_oil, returns):
    run = long_oil.run(DAY, overrides=[ABSOLUTE, HISTORICAL, f"internal_model.price_returns={returns}"])
    losses, [factor] = -BARRELS * CHANGES, var(run).factors
    assert var(run).model_var_1d == approx(quantile(losses))
    assert var(run).stress.var_1d == approx(max(quantile(losses[first : first + 250]) for first in range(50)))
    assert [factor.standalone_var, factor.component_var, factor.exposure * factor.marginal_var] == approx(
        [var(run).var_1d] * 3
    )
    assert crash(run).pnl == approx(-BARRELS * FALL)  # of a position worth 20,000
    assert run.stored.result.stress.worst_spells[0].pnl == approx(BARRELS * (PRICES[10:] - PRICES[:-10]).min())
    assert long_oil.audit.replay(run.run_id).ok


@pytest.mark.parametrize("method", ["variance-covariance", "monte-carlo", "filtered-historical"])
def test_every_method_scales_by_the_deviation_of_the_differences(long_oil, method):
    model = [f"internal_model.{each}" for each in (f"method={method}", "volatility=sample", "tail=normal")]
    normal = 2.326348 * CHANGES.std(ddof=1)
    expected = quantile(-CHANGES) if method == "filtered-historical" else normal
    assert var(long_oil.run(DAY, overrides=[ABSOLUTE, *model])).model_var_1d == approx(BARRELS * expected, rel=2e-3)


def test_a_backtest_passes_through_the_day_below_zero(long_oil):
    model = ["internal_model.volatility=sample", "internal_model.tail=normal"]
    series = long_oil.backtest(DAY, days=12, overrides=[ABSOLUTE, *model]).to_json()["series"]
    assert [day["hypothetical_pnl"] for day in series] == approx(BARRELS * CHANGES[-12:])
    assert series[3]["var_1d"] == approx(BARRELS * 2.326348 * CHANGES[:-9].std(ddof=1))  # forecast at −36.98


def test_hypothetical_pnl_reaches_the_day_below_zero_which_cannot_itself_be_run(tmp_path):
    prices = np.append(PRICES[:-3].clip(15), (18.31, -36.98, 8.91))
    bank = bank_with(tmp_path, days=DAYS[1:], prices=prices)
    bank.edit("[internal_model]", '[internal_model]\nabsolute_changes = ["OIL", "OLI"]')
    assert "OLI" in warned(bank.run(DAYS[1]))["setting_without_effect"]
    with pytest.raises(Refusal, match="must be above zero"):
        bank.run(DAYS[2])
    assert bank.run(DAY).stored.result.tested.hypothetical_pnl == approx(-BARRELS * FALL)


@pytest.mark.parametrize("exercise", ["european", "american"])
def test_below_zero_a_call_loses_its_premium_and_a_put_gains_one_for_one(tmp_path, exercise):
    terms = {"strike": 20, "expiry": after(1), "exercise": exercise}
    bank = bank_with(tmp_path, [oil_option(side, 1, call_put=side, book=side, **terms) for side in ("call", "put")])
    run = bank.run(DAY, overrides=[ABSOLUTE, HISTORICAL])
    premium = 20 * 0.25 * math.sqrt(1 / 365 / (2 * math.pi))  # at the money
    assert crash(run).books == approx({"call": -premium, "put": FALL - premium}, abs=0.01)
    assert sum(factor.component_var for factor in var(run).factors) == approx(var(run).var_1d)
    with pytest.raises(Refusal, match=r"underlying is below zero: OIL at -36\.98"):
        bank.backtest(DAY, days=12, overrides=[ABSOLUTE, HISTORICAL])


def test_a_proxy_must_lend_absolute_changes_too(long_oil):
    with pytest.raises(Refusal, match="name BRENT there too"):
        long_oil.run(DAY, overrides=[ABSOLUTE, 'internal_model.proxies={OIL="BRENT"}'])


def test_a_withdrawn_quote_leaves_later_runs_and_stays_in_earlier_ones(tmp_path, database_url):
    bank = bank_with(tmp_path, url=database_url)
    bank.edit("[internal_model]", '[internal_model]\nabsolute_changes = ["OIL"]')
    before = bank.run(DAY)
    assert bank.withdraw_quote("OIL", CRASH, reason="Not our contract").quotes == {"OIL": "-36.98"}
    assert "Not our contract" in bank.audit.log().entries[-1].summary
    assert bank.audit.runs().runs[0].is_out_of_date
    bank.edit('absolute_changes = ["OIL"]', "")
    run, rest = bank.run(DAY, overrides=[HISTORICAL]), np.delete(PRICES, -10)
    assert var(run).model_var_1d == approx(quantile(BARRELS * 20 * (1 - rest[1:] / rest[:-1])))
    assert f"OIL on {CRASH}" in warned(run)["quote_withdrawn"]
    assert bank.audit.replay(before.run_id).ok
    assert bank.audit.verify().ok

    assert "Withdrawn before" in warned(bank.load_prices(bank.folder / "oil.csv"))["quote_revised"]
    assert "quote_withdrawn" not in warned(bank.run(DAY, overrides=[ABSOLUTE]))
    assert bank.audit.replay(run.run_id).ok


@workbooks_skipped()
def test_the_nightly_file_of_all_history_does_not_bring_a_withdrawn_quote_back(tmp_path, capsys):
    bank = Bank(tmp_path)
    whole = (bank.folder / "curve.csv").read_text()
    bank.write("curve.csv", "\n".join(whole.splitlines()[:-2]))
    bank.batch(DAYS[1])
    execute(["-C", str(tmp_path), *f"--json load withdraw-quote USD --date {DAYS[0]} --tenor 10y --reason x".split()])
    assert list(json.loads(capsys.readouterr().out)["quotes"]) == ["USD 10Y"]
    bank.write("curve.csv", whole)
    said = warned(bank.batch(DAYS[2]))
    assert f"USD 10Y on {DAYS[0]}" in said["correction_kept"]
    assert f"USD 10Y on {DAYS[0]}" in said["quote_withdrawn"]


def test_a_withdrawal_can_itself_be_withdrawn(tmp_path):
    bank = bank_with(tmp_path)
    done = bank.withdraw_quote("OIL", CRASH, reason="A slip")
    with pytest.raises(Refusal, match="withdrawn already"):
        bank.withdraw_quote("OIL", CRASH, reason="Again")
    bank.withdraw(done.entry_id, reason="It was true")
    with pytest.raises(Refusal, match="has no return"):
        bank.run(DAY)


@pytest.mark.parametrize(
    ("series", "tenor", "reason", "said"),
    [
        ("OIL", None, " ", "needs a --reason"),
        ("OLI", None, "x", "OLI has no quote"),
        ("OIL", "1Y", "x", "Only a curve has tenors"),
        ("USD", "ten", "x", "not a tenor"),
    ],
)
def test_a_withdrawal_that_names_no_quote_or_no_reason_is_refused(long_oil, series, tenor, reason, said):
    with pytest.raises(Refusal, match=said):
        long_oil.withdraw_quote(series, CRASH, tenor=tenor, reason=reason)
