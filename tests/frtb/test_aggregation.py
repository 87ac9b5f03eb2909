import itertools
import tracemalloc

import numpy as np
import pytest
from pytest import approx

from capital_engine.domain.columns import texts
from capital_engine.frtb.aggregation import SCENARIOS, ClassCharge, Delta, Sensitivities, across_buckets, aggregate
from capital_engine.frtb.buckets import correlations
from capital_engine.rules.loading import load_rulebook

RULES = load_rulebook("basel-3").frtb
BUCKETS = {
    "girr": (["USD", "EUR", "IDR"], [0.25, 1, 2, 10, 30]),
    "csr": (
        ["sovereign, investment grade", "sovereign, high yield", "financial, investment grade", "other"],
        [0.5, 3, 10],
    ),
    "equity": (["1 large emerging", "5 large advanced", "12 large advanced indices", "13 other indices", "other"], [0]),
    "fx": (["EUR", "JPY", "IDR"], [0]),
}
STRESS = {"low": lambda x: max(2 * x - 1, 0.75 * x), "medium": lambda x: x, "high": lambda x: min(1.25 * x, 1)}


def table(rows):
    """Each row is a class, bucket, name, tenor and weighted sensitivity."""
    kinds, buckets, names, tenors, amounts = zip(*rows, strict=True)
    return Sensitivities(
        texts(kinds),
        texts(buckets),
        texts(names),
        np.array(tenors, float),
        np.array(amounts, float),
        np.full(len(rows), 100.0),
    )


def rho(kind, bucket, one, other):
    (name, tenor), (other_name, other_tenor) = one, other
    if kind == "girr":
        return max(np.exp(-0.03 * abs(tenor - other_tenor) / min(tenor, other_tenor)), 0.4) * (
            1 if name == other_name else 0.999
        )
    if kind == "csr":
        return (1 if name == other_name else 0.35) * (1 if tenor == other_tenor else 0.65)
    return 1 if name == other_name else {"1": 0.15, "5": 0.25, "12": 0.8, "13": 0.8}[bucket.split()[0]]


def gamma(kind, one, other):
    if "other" in (one, other):
        return 0
    if kind == "csr":
        (sector, grade), (other_sector, other_grade) = one.split(", "), other.split(", ")
        return (1 if sector == other_sector else 0.10) * (1 if grade == other_grade else 0.5)
    return {"girr": 0.5, "fx": 0.6, "equity": (0.15, 0.45, 0.75)[("indices" in one) + ("indices" in other)]}[kind]


def plain_double_sum(rows, kind, stress):
    within, sums = {}, {}
    for bucket in BUCKETS[kind][0]:
        net = {}
        for _, _, name, tenor, amount in (row for row in rows if row[:2] == (kind, bucket)):
            net[name, tenor] = net.get((name, tenor), 0) + amount
        sums[bucket] = sum(net.values())
        pairs = (stress(rho(kind, bucket, a, b)) * net[a] * net[b] for a in net for b in net)
        within[bucket] = sum(map(abs, net.values())) if bucket == "other" else np.sqrt(max(sum(pairs), 0))

    def total(sums):
        return sum(k**2 for k in within.values()) + sum(
            stress(gamma(kind, a, b)) * sums[a] * sums[b] for a, b in itertools.permutations(sums, 2)
        )

    return np.sqrt(
        total(sums) if total(sums) >= 0 else total({b: np.clip(s, -within[b], within[b]) for b, s in sums.items()})
    )


@pytest.mark.parametrize("seed", range(12))
def test_the_fast_aggregation_agrees_with_a_plain_double_sum(seed):
    random, rows = np.random.default_rng(seed), []
    for kind, (buckets, tenors) in BUCKETS.items():
        for _ in range(15):
            bucket, amount = str(random.choice(buckets)), random.normal(0, 100)
            for signed in (amount, -amount * random.uniform(0.8, 1.2)):  # each with its hedge
                rows.append(
                    (
                        kind,
                        bucket,
                        bucket if kind == "fx" else f"N{random.integers(4)}",
                        float(random.choice(tenors)),
                        signed,
                    )
                )
    found = aggregate(table(rows), RULES)
    for scenario, kind in itertools.product(SCENARIOS, BUCKETS):
        assert found.of(scenario, kind) == approx(plain_double_sum(rows, kind, STRESS[scenario]))


def test_mar21s_worked_correlations():
    assert correlations("girr", RULES).between_tenors(np.array([1.0, 5]))[0, 1] == approx(0.8869, abs=5e-5)
    # MAR21's 22.73% has a further 99.9% for another kind of curve. All spreads here are of bonds.
    spread = correlations("csr", RULES)
    assert spread.between_names("") * spread.between_tenors(np.array([5.0, 10]))[0, 1] * 0.999 == approx(
        0.2273, abs=5e-5
    )


def test_classes_are_added_within_a_scenario_before_the_largest_is_taken():
    charges = {"girr": (10, 9, 8), "csr": (8, 9, 10)}
    delta = Delta(
        (),
        tuple(
            ClassCharge(s, kind, c, False)
            for kind, each in charges.items()
            for s, c in zip(SCENARIOS, each, strict=True)
        ),
    )
    assert delta.of(delta.scenario) == 18


def test_a_negative_sum_clamps_each_bucket_and_is_recorded():
    assert across_buckets(np.sqrt([10, 10]), np.array([10, -10]), np.array([[0, 0.5], [0.5, 0]])) == (
        approx(3.162278),
        True,
    )


def test_20_000_issuers_in_one_bucket_need_no_large_matrix():
    count = 20_000
    rows = table(
        [
            ("csr", "financial, investment grade", f"N{n}", tenor, 1)
            for n in range(count)
            for tenor in (0.5, 1, 3, 5, 10)
        ]
    )
    tracemalloc.start()
    found, peak = aggregate(rows, RULES), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.of("medium") == approx(np.sqrt((5 + 20 * 0.65) * (count + 0.35 * count * (count - 1))))
    assert peak < 50e6
