"""`pillar-3` and `ojk-2020`, on seeded books with every type of position."""

from functools import cache

import numpy as np
import pytest
from pytest import approx

from capital_engine import Refusal
from capital_engine.frtb.buckets import GOLD_NAME
from tests.calculation.equal_books import MARKET, one_of_every_type
from tests.calculation.test_capital import capital
from tests.support.books import position
from tests.support.returns import filled, on, stored, table, values, warnings_of

SEEDS = (1, 2, 3)
SCALING = {"interest_rate": 1.3, "equity": 3.5, "commodity": 1.9, "fx": 1.2}  # MAR40.2


@cache
def run_of(seed, rulebook, *approaches):
    rows = one_of_every_type(np.random.default_rng(seed))
    return stored(rows, MARKET, ("standardised", *approaches), rulebook=rulebook)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_2015_mr1_is_twelve_and_a_half_times_each_part(tmp_path, seed):
    run = run_of(seed, "basel-2.5")
    own, found = run.result.standardised, filled(tmp_path, "pillar-3", run)
    parts = {1: own.specific + own.general, 2: own.equity, 3: own.fx, 4: own.commodity, 6: own.gamma + own.vega}
    assert all(parts.values())
    expected = {f"{row}:a": 12.5 * charge for row, charge in (parts | {9: own.charge}).items()}
    assert found.cells() == {"MR1": {"all": approx(expected)}}
    assert found.left_out == {"MR2": "frtb_ima was not run", "MR3": "internal_model was not run"}


@pytest.mark.parametrize("seed", SEEDS)
def test_todays_mr1_and_mr3_add_up_to_their_charges(tmp_path, seed):
    run = run_of(seed, "basel-3", "frtb")
    own, frtb, cells = run.result.standardised, run.result.frtb, filled(tmp_path, "pillar-3", run).cells()
    mr1, mr3 = cells["MR1"]["all"], cells["MR3"]["all"]
    assert (mr1.pop("12:a"), sum(mr1.values())) == approx((frtb.charge, frtb.charge))
    assert mr1["8:a"] == approx(frtb.default_risk)
    outright = (own.specific + own.general, own.equity, own.commodity, own.fx)
    assert [mr3[f"{row}:a"] for row in range(1, 5)] == approx(np.multiply(outright, list(SCALING.values())))
    assert sum(mr3[f"{row}:c"] / factor for row, factor in enumerate(SCALING.values(), 1)) == approx(
        own.gamma + own.vega
    )
    assert mr3["6:a"] + mr3["6:c"] == approx(own.charge)


def test_the_2015_mr3_covers_the_period_and_has_no_stressed_var_under_basel_2(tmp_path):
    def holding(shares):
        rows = [position("ACME", "equity", shares)]
        return stored(rows, MARKET, ["internal_model"], internal_model={"volatility": "ewma"})

    runs = [on(f"2023-06-{day}", holding(shares)) for day, shares in ((13, 900), (14, 300), (15, 100))]
    today = runs[-1].result.internal_model.var.var_10d
    expected = {"1:a": 3 * today, "2:a": 2 * today, "3:a": today, "4:a": today}
    assert filled(tmp_path, "pillar-3", runs[-1], runs[:-1], "2023-06-14").cells()["MR3"]["all"] == approx(expected)


@pytest.mark.parametrize("rules", [("basel-2.5",), ("basel-3", "frtb")])
def test_the_indonesian_table_ties_to_the_charge_now_and_a_year_before(tmp_path, rules):
    now, then = run_of(1, *rules), on("2022-06-15", run_of(2, *rules))
    cells = filled(tmp_path, "ojk-2020", now, [then]).cells()["Risiko pasar"]["all"]
    for column, run in ((3, now), (5, now), (7, then), (9, then)):
        charge = run.result.standardised.charge
        assert sum(cells[f"{row}:{column}"] for row in ("1a", "1b", 2, 3, 4, 5)) == approx(charge)
        assert (cells[f"total:{column}"], cells[f"total:{column + 1}"]) == approx((charge, 12.5 * charge))
    first_year = filled(tmp_path, "ojk-2020", now).cells()["Risiko pasar"]["all"]
    assert {value for name, value in first_year.items() if int(name.partition(":")[2]) >= 7} == {None}


@pytest.mark.parametrize("name", ["ojk-2020", "corep"])
def test_a_total_that_lacks_the_capital_files_other_charge_says_so(tmp_path, name):
    def said(**items):
        figures = capital(cet1=100, credit_rwa=1000, **items) if items else None
        run = stored([position("E", "cash", 1000, currency="EUR")], MARKET, rulebook="crr", capital=figures)
        return warnings_of(filled(tmp_path, name, run)).get("return_caution", "")

    assert "other_market_charge" in said(other_market_charge=5)
    assert said(tier2=5) == said() == ""


def test_every_member_that_a_run_has_is_one_that_a_return_may_name(tmp_path):
    run = run_of(1, "basel-3", "frtb")
    buckets = [
        f"frtb.{name}.{each.risk_class}.'{each.bucket}'.low"
        for name, measure in (("buckets", "delta"), ("vega_buckets", "vega"), ("curvature_buckets", "curvature"))
        for each in run.result.frtb.measures[measure].buckets
    ]
    assert len(buckets) > 10
    assert not warnings_of(filled(tmp_path, table(*buckets), run))
    with pytest.raises(Refusal, match="basel-3 has no bucket 'sovreign'"):
        filled(tmp_path, table("frtb.buckets.csr.sovreign.low"), run)


def test_golds_two_names_are_one_bucket_in_a_sum(tmp_path):
    run = stored([position("GOLD", "cash", 100, currency="XAU")], MARKET, ["frtb"], rulebook="basel-3")
    buckets = [each for each in run.result.frtb.delta.buckets if each.risk_class == "commodity"]
    found = filled(tmp_path, table("frtb.buckets.commodity.*.low", f"frtb.buckets.commodity.{GOLD_NAME!r}.low"), run)
    assert values(found)[1] > 0
    assert values(found)[0] == approx(sum(each.low for each in buckets))
