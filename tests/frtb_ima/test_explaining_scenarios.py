"""What is worked out afresh from a run's stored inputs, when it is asked for."""

import re

import numpy as np
import pytest

from capital_engine.explanation.frtb_ima.scenarios import Tails
from tests.frtb_ima.invented_bank import market
from tests.support.modelled_bank import ROWS, modelled_bank


@pytest.fixture(scope="module")
def bank(tmp_path_factory):
    return modelled_bank(tmp_path_factory.mktemp("modelled"))


def worst_scenario(bank, figure):
    [tail] = bank.audit.explain(2, figure=f"frtb_ima.{figure}").steps
    [scenario] = bank.audit.explain(2, figure=tail.parts[0].figure, top=0).steps
    return scenario


@pytest.mark.parametrize(
    ("figure", "share"), [("es.by_horizon.10.reduced_stress", "BIG"), ("failed_factors.SMALL.es", "SMALL")]
)
def test_a_share_loses_its_ten_days_fall_and_the_positions_add_up_to_the_stored_loss(bank, figure, share):
    scenario, prices = worst_scenario(bank, figure), market(1)[f"price:{share}"]
    [last] = np.flatnonzero(prices.dates == np.datetime64(re.findall(r"\d{4}-\d\d-\d\d", scenario.label)[1]))
    [quantity] = (row["quantity"] for row in ROWS if row["id"] == share)
    fall = 1 - prices.values[last, 0] / prices.values[last - 10, 0]
    losses = {step.instrument: step.value for step in scenario.parts}
    assert losses[share] == pytest.approx(quantity * prices.values[-1, 0] * fall, rel=1e-3)
    assert ("" in losses, sum(losses.values())) == (False, pytest.approx(scenario.value))


def test_only_what_has_so_long_a_horizon_loses_in_a_scenario(bank):
    """A large company's price has 10 days, and its volatility 20."""
    scenario = worst_scenario(bank, "classes.equity.by_horizon.20.full_current")
    assert [step.label for step in scenario.parts] == ["BIG-CALL"]


def test_a_stored_loss_that_is_not_reproduced_is_not_put_down_to_positions(bank, monkeypatch):
    alone = Tails.alone
    monkeypatch.setattr(Tails, "alone", lambda *given: 0.75 * alone(*given))
    scenario = worst_scenario(bank, "failed_factors.SMALL.es")
    assert "not reproduced" in scenario.parts[-1].label
    assert scenario.parts[-1].value == pytest.approx(0.25 * scenario.value)


def test_one_instrument_is_followed_through_a_whole_tail(bank):
    [tail] = bank.audit.explain(2, figure="frtb_ima.es.by_horizon.10.full_current", instrument="T10").steps
    assert [[step.instrument for step in each.parts] for each in tail.parts] == [["T10"]] * 7


def test_each_real_price_of_a_failed_factor_has_its_row(bank):
    """Its 99 are the file's last, after nine factors with 100 and one with 97."""
    [days] = bank.audit.explain(2, figure="frtb_ima.failed_factors.SMALL.observations").steps
    assert [day.origin.rows for day in days.parts] == [(row,) for row in range(999, 1098)]
