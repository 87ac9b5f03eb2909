from pytest import approx

from tests.support.books import position, price_history, run
from tests.support.options import LARGE_CONSUMER


def test_the_medium_scenario_is_named_where_correlations_make_no_difference():
    # One share has one price, and nothing to be correlated with.
    rows = [position("S", "equity", 100, issuer="Foods", **LARGE_CONSUMER)]
    frtb = run(rows, {"price:S": price_history(10)}, rulebook="basel-3", approaches=["frtb"]).frtb
    by_scenario = [each.charge for each in frtb.measures["delta"].classes if each.risk_class == "equity"]
    assert by_scenario == approx([0.3 * 1000] * 3)  # MAR21.77: bucket 5 weighs 30%
    assert frtb.scenario == "medium"
