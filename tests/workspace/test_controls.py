"""What a rerun, a correction or an approval must bring to light."""

import math

import pytest
from pytest import approx

from capital_engine import Refusal
from capital_engine.domain.version import CORRECTIONS, ENGINE_VERSION, corrections_since
from tests.support.banks import BOOK, CAPITAL, DAYS, Bank
from tests.support.books import scaled, warned
from tests.support.workbooks import opened


@pytest.fixture
def bank(tmp_path):
    return Bank(tmp_path, settings="[limits]\nvar_1d = 1000\n").loaded()


def words(path, sheet=0):
    rows = opened(path, formulas=True).worksheets[sheet].values
    return " ".join(str(value) for row in rows for value in row if value)


def test_a_rerun_that_lifts_a_limit_over_an_approved_run_is_on_record(bank):
    bank.with_runs(DAYS[0])
    signed = bank.acting_as("checker").audit.approve(1)
    assert [breach["code"] for breach in signed.to_json()["breaches"]] == ["limit_exceeded"]
    assert "LIMIT EXCEEDED: one-day VaR" in words(bank.report(DAYS[0]).path)

    bank.edit("var_1d = 1000", "var_1d = 9e9")
    change = "limits.var_1d from 1000 to 9000000000"
    rerun = bank.run(DAYS[0], reason="new mandate")
    assert "which checker approved" in warned(rerun)["supersedes_approved_run"]
    assert change in warned(rerun)["supersedes_approved_run"]
    entry = bank.audit.log().entries[-1]
    assert (change in entry.summary, entry.reason) == (True, "new mandate")
    assert bank.audit.diff(1, 2).to_json()["settings"] == {"limits.var_1d": {"before": 1000, "after": 9e9}}
    assert "new mandate" in words(bank.report(DAYS[0]).path, -1)


def test_a_setting_changed_between_days_is_logged_too(bank):
    bank.with_runs(DAYS[0])
    bank.edit('"ewma"', '"sample"')
    bank.run(DAYS[1])
    assert "internal_model.volatility from ewma to sample" in bank.audit.log().entries[-1].summary


def test_a_load_keeps_its_reason(bank):
    bank.load_positions(bank.write("late.csv", BOOK[:1]), DAYS[0], reason="a late trade")
    assert bank.audit.log().to_json()["entries"][-1]["reason"] == "a late trade"


def test_a_difference_explains_ratios_capital_and_quantities(bank):
    old = bank.run(DAYS[0]).to_json()["adequacy"]["standardised"]
    bank.load_capital(bank.write("c.csv", CAPITAL.replace("2000000", "2300000").replace("15000", "16000")), DAYS[0])
    bank.load_positions(bank.write("p.csv", [BOOK[0], *scaled(BOOK[1:], 2)]), DAYS[0])
    new = bank.run(DAYS[0]).to_json()["adequacy"]["standardised"]
    diff = bank.audit.diff(1, 2).to_json()
    assert diff["capital"] == {"cet1": {"before": 2e6, "after": 2.3e6}, "credit_rwa": {"before": 15e6, "after": 16e6}}
    assert diff["movers"]["quantity"] == [{"id": "SHORT", "before": -4e6, "after": -8e6}]
    parts = diff["ratios"]["standardised"]["car_pct"]["parts"]
    assert parts["capital"] == approx(100 * 300_000 / old["total_rwa"])
    assert parts["other_rwa"] == approx(100 * 2.8e6 * (1 / (old["total_rwa"] + 1e6) - 1 / old["total_rwa"]))
    assert sum(parts.values()) == approx(new["car_pct"] - old["car_pct"])


def test_a_what_if_also_gives_the_charge_had_its_setting_held_throughout(bank):
    official = bank.with_runs(DAYS[0], DAYS[-1]).audit.show(4).to_json()["internal_model"]
    what_if = bank.run(DAYS[-1], overrides=["internal_model.volatility=sample"])
    model = what_if.to_json()["internal_model"]
    before, after = (3 * math.sqrt(10) * each["var_1d"] + each["specific_risk"] for each in (official, model))
    assert model["charge_if_held_throughout"] == approx(after)
    assert f"{after / before - 1:+.1%}" in warned(what_if)["what_if_average"]
    assert "Had these settings held throughout" in words(bank.report(run_id=what_if.run_id).path)


def test_workbooks_that_a_correction_overtakes_are_named_until_written_again(bank):
    bank.with_runs(DAYS[0], DAYS[2])
    assert len(bank.report_range(DAYS[0], DAYS[-1]).reports) == 3
    bank.report(DAYS[1], language="id")

    named = warned(bank.load_positions(bank.write("more.csv", scaled(BOOK, 2)), DAYS[1]))["stale_workbook"]
    for name in (f"capital-{DAYS[1]}.xlsx", f"capital-{DAYS[1]}-id.xlsx", f"capital-{DAYS[2]}.xlsx"):
        assert name in named
    assert DAYS[0] not in named
    assert f"`report --from {DAYS[1]} --to {DAYS[2]}`" in warned(bank.run_range(DAYS[1], DAYS[2]))["stale_workbook"]
    for language in ("en", "id"):
        bank.report_range(DAYS[1], DAYS[2], language=language)
    assert "stale_workbook" not in warned(bank.run_range(DAYS[1], DAYS[2]))


def test_a_range_with_no_official_run_has_no_workbook(bank):
    with pytest.raises(Refusal, match="no official run"):
        bank.report_range(DAYS[0], DAYS[1])


def test_both_counts_stand_over_the_list_of_exceptions(bank):
    bank.load_pnl(bank.write("pnl.csv", f"date,pnl\n{DAYS[1]},-9000000\n"))
    run = bank.run_range(DAYS[0], DAYS[1]).last
    assert "0 hypothetical and 1 actual exceptions in 1 day" in warned(run)["backtest_exception"]
    assert run.to_json()["internal_model"]["backtest"]["exception_days"][0]["exception_on"] == ["actual"]
    assert "hypothetical exceptions: 0; actual: 1" in words(bank.report(DAYS[1]).path)


def test_a_stress_period_that_is_too_short_is_not_blamed_on_the_history(bank):
    period = [
        "rules.rulebook=basel-2.5",
        "internal_model.stress_from=2023-01-02",
        "internal_model.stress_to=2023-03-01",
    ]
    with pytest.raises(Refusal, match="is too short: it holds 43 daily changes"):  # the weekdays from one to the other
        bank.run(DAYS[0], overrides=period)


def test_only_later_versions_corrections_are_named():
    assert corrections_since("0.1.0") == [each for made in CORRECTIONS.values() for each in made]
    assert corrections_since(ENGINE_VERSION) == corrections_since("0.10.0") == []
