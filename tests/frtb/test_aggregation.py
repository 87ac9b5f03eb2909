import itertools
import tracemalloc
from dataclasses import replace
from math import sqrt
from random import Random

import numpy as np
import pytest
from pytest import approx

from tests.frtb import double_sum
from tests.frtb.test_charge import EVERY_TYPE, FLAT
from tests.support.books import warned
from tests.support.sensitivities import charged, row, run_with, snapshot_with, sources_of

CLASSES = ("girr", "csr", "securitisation", "equity", "commodity", "fx")
MEASURES, SCENARIOS = ("delta", "vega", "curvature"), ("low", "medium", "high")
KINDS = {
    "girr": ("rate", "rate", "inflation", "basis"),
    "csr": ("bond", "cds"),
    "securitisation": ("bond", "cds"),
    "equity": ("spot", "repo"),
    "commodity": ("", "Rotterdam", "Houston"),
}
YEARS = (0.1, 0.25, 0.5, 1, 1.5, 2, 3, 4, 5, 7, 10, 15, 20, 30, 40)


def random_factor(random, risk_class, measure, bucket):
    is_by_currency = risk_class == "fx" or (risk_class == "girr" and measure != "delta")
    made = row(risk_class, measure, bucket, "" if is_by_currency else random.choice("ABC"), random.gauss(0, 1000))
    if measure == "curvature":
        return made | {"amount_down": random.gauss(0, 1000)}
    if risk_class == "girr" or (measure == "delta" and risk_class != "fx"):
        made["kind"] = random.choice(KINDS[risk_class])
    if measure == "vega" or made.get("kind") == "rate" or risk_class in ("csr", "securitisation", "commodity"):
        made["tenor"] = random.choice(YEARS)
    if measure == "vega" and made.get("kind") == "rate":
        made["underlying_tenor"] = random.choice(YEARS)
    return made


def random_book(seed):
    """Signed rows of every class and measure, in a few buckets or in all of them."""
    random, rows = Random(seed), []
    for risk_class, measure in itertools.product(CLASSES, MEASURES):
        buckets = range(1, len(double_sum.WEIGHTS.get(risk_class, ())) + 1) or ("EUR", "JPY", "IDR", "THB")
        if (risk_class, measure) == ("fx", "vega"):
            buckets = ("EURUSD", "EURJPY", "IDRUSD")
        for bucket in random.sample(buckets, len(buckets) if seed % 2 else 3):
            rows += [random_factor(random, risk_class, measure, bucket) for _ in range(random.randint(1, 6))]
    for number, rating in enumerate(list(double_sum.DEFAULT_WEIGHTS) * 5):
        amount, term = random.gauss(0, 1000), random.choice([{}, {"maturity": 0.1}, {"maturity": 0.6}, {"maturity": 4}])
        bucket, rank = ("corporate", "sovereign", "local_government")[number % 3], random.choice(double_sum.RANKS)
        rows.append(row("default", "", bucket, f"Issuer {rating}", amount, rating=rating, seniority=rank, **term))
        bucket, tranche = ("RMBS", "CLO")[number % 2], number % 10
        amount = random.gauss(0, 1000)
        rows.append(row("securitisation_default", "", bucket, f"T{tranche}", amount, weight_pct=8 * tranche, **term))
    return rows + [row("residual", "", bucket, "", random.gauss(0, 1e5)) for bucket in ("exotic", "other") * 3]


def assert_agrees(rows):
    found, totals = charged(rows), dict.fromkeys(SCENARIOS, 0)
    for case in itertools.product(CLASSES, MEASURES, SCENARIOS):
        (risk_class, measure, scenario), expected = case, double_sum.class_charge(rows, *case)
        assert found.measures[measure].of(scenario, risk_class) == approx(expected, rel=1e-9, abs=1e-9), case
        totals[scenario] += expected
    default_risk, add_on = double_sum.default_risk(rows), double_sum.add_on(rows)
    assert (found.default_risk, found.residual_risk) == approx((default_risk, add_on), rel=1e-9)
    assert found.charge == approx(max(totals.values()) + default_risk + add_on, rel=1e-9)
    return found


def hedged_across_buckets(seed, measure="delta"):
    """Many names long in one bucket and short in a close one, so that the sum under the root is negative."""
    random = Random(seed)
    return [
        row("csr", measure, bucket, f"N{n}", size * random.uniform(0.9, 1.1), tenor=random.choice([0.5, 3, 10]))
        for bucket, size in ((1, 2000 if measure == "delta" else 1000), (2, -1000))
        for n in range(20)
    ]


@pytest.mark.parametrize("seed", range(16))
def test_the_fast_aggregation_agrees_with_a_plain_double_sum(seed):
    assert_agrees(random_book(seed))


@pytest.mark.parametrize(("seed", "measure"), list(itertools.product(range(3), ["delta", "vega"])))
def test_a_negative_sum_clamps_each_bucket_and_is_warned_of(seed, measure):
    rows = hedged_across_buckets(seed, measure)
    assert all(each.clamped for each in assert_agrees(rows).measures[measure].classes if each.risk_class == "csr")
    assert f"csr {measure} (low)" in warned(run_with(rows))["frtb_clamped"]


@pytest.mark.parametrize(("up", "down"), [(-10, -40), (-40, -10)])
def test_a_tie_in_curvature_takes_the_larger_sum(up, down):
    rows = [
        row("fx", "curvature", "EUR", "", up, amount_down=down),
        row("fx", "curvature", "JPY", "", 100, amount_down=0),
    ]
    assert assert_agrees(rows).curvature.of("medium") == approx(sqrt(100**2 - 2 * 0.6**2 * 100 * 10))


def test_each_scenario_chooses_its_own_curvature_shock():
    # Up, K² is 200 × (1 + ρ), with ρ 0.48, 0.64 or 0.8. Down, it is 324.
    rows = [row("equity", "curvature", 12, name, 10, amount_down=down) for name, down in (("A", 18), ("B", 0))]
    assert [assert_agrees(rows).curvature.of(each) ** 2 for each in SCENARIOS] == approx([324, 328, 360])


def test_basels_example():
    """Example 1 of the Basel Committee's explanatory note on d457."""
    rows = []
    for name, bucket, amount, rating in (("A", 6, 200, "BBB"), ("B", 6, -100, "B"), ("C", 9, 100, "B")):
        rows.append(row("equity", "delta", bucket, name, amount))
        rows.append(row("default", "", "corporate", name, amount, rating=rating, seniority="equity"))
    found = charged(rows)
    assert (found.scenario, found.of("low"), found.default_risk) == ("low", approx(103.2, abs=0.05), approx(19.5))


def test_mar21s_worked_correlations():
    def correlation(one, other):
        first, second, both = (charged(rows).delta.of("medium") for rows in ([one], [other], [one, other]))
        return (both**2 - first**2 - second**2) / (2 * first * second)

    rate, spread = row("girr", "delta", "USD", "A", 1, tenor=1), row("csr", "delta", 6, "Apple", 1, tenor=5)
    assert correlation(rate, rate | {"tenor": 5}) == approx(0.8869, abs=5e-5)
    assert correlation(spread, spread | {"name": "Google", "tenor": 10, "kind": "cds"}) == approx(0.2273, abs=5e-5)


@pytest.mark.parametrize("seed", range(4))
def test_each_desks_figure_is_that_of_its_rows_alone(seed):
    random = Random(seed)
    rows = [each | {"book": random.choice(["Rates", "credit", "Émergents"])} for each in random_book(seed)]
    rows += [each | {"book": "Clamped"} for each in hedged_across_buckets(seed)]
    result = run_with(rows)
    by_desk = {each.desk: each.figures["frtb"] for each in result.desks}
    for desk in {each["book"] for each in rows}:
        alone, within = assert_agrees([each for each in rows if each["book"] == desk]), result.frtb.of_desk(desk)
        assert by_desk[desk] == approx(alone.charge) == within.charge
        assert within.sensitivities.sensitivity == approx(alone.sensitivities.sensitivity)


def test_a_desks_default_weight_is_from_its_own_ratings():
    rows = [row("default", "", "corporate", "Firm", 100, rating=rating, book=rating) for rating in ("A", "B")]
    found = charged(rows)
    assert [found.of_desk(desk).charge for desk in "AB"] == approx([3, 30])


@pytest.mark.parametrize("rows", [random_book(0), random_book(1), random_book(2), hedged_across_buckets(0)])
def test_gradients_add_up_to_the_charge_and_match_finite_differences(rows):
    day = snapshot_with(rows, EVERY_TYPE if len(rows) > 40 else EVERY_TYPE[-1:], FLAT)
    sources, loaded = sources_of(day), day.tables["sensitivities"]
    found = sources.charges()
    parts = found.gradients * sources.quantities()
    assert parts.sum() == approx(found.result.charge)

    def charge(scale):
        of_book, of_rows = np.split(scale, [sources.first_row])
        table = replace(loaded, amount=loaded.amount * of_rows, amount_down=loaded.amount_down * of_rows)
        book = replace(day.book, quantity=day.book.quantity * of_book)
        return sources_of(replace(day, book=book, tables={"sensitivities": table})).charges().result.charge

    for direction in np.random.default_rng(0).normal(size=(3, sources.count)):
        moved = (charge(1 + 1e-6 * direction) - charge(1 - 1e-6 * direction)) / 2e-6
        assert parts @ direction == approx(moved, rel=1e-6)


def test_20_000_issuers_in_one_bucket_need_no_large_matrix():
    count = 20_000
    day = snapshot_with([row("csr", "delta", 3, f"N{n}", 20, tenor=tenor) for n in range(count) for tenor in (1, 5)])
    tracemalloc.start()
    found, peak = sources_of(day).charges().result, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.of("medium") == approx(sqrt((2 + 2 * 0.65) * (count + 0.35 * count * (count - 1))))
    assert peak < 50e6
