import numpy as np
import pytest
from pytest import approx

from capital_engine.cli.views.studies import show_backtest
from fixtures.simulate import history_file
from tests.support.banks import DAYS, Bank
from tests.support.books import TENORS, TODAY, curve_history

CORRECTING = "self_correcting=true,floor_at_equal_weights=false"
RIVALS = [CORRECTING, "window=100"]
OFTEN_PASSED = ["internal_model.confidence=0.6"]  # so that a few days hold exceptions


@pytest.fixture(scope="module")
def bank(tmp_path_factory):
    bank = Bank(tmp_path_factory.mktemp("bank"), settings="floor_at_equal_weights = true")
    rates_pct = 100 * curve_history(300).values
    rates_pct[-30:] += 0.1 * np.arange(30)[:, None]  # so that the bonds lose nearly every day
    bank.write("curve.csv", history_file("SIMULATED", TENORS, rates_pct, str(TODAY), 4))
    return bank.loaded(DAYS[0])


@pytest.fixture(scope="module")
def compared(bank):
    return bank.backtest(DAYS[0], days=25, overrides=OFTEN_PASSED, compare=RIVALS, workers=1)


def test_each_model_has_its_series_and_the_price_of_its_caution(compared):
    for model in compared.to_json()["methods"].values():
        misses = [-day["hypothetical_pnl"] - day["var_1d"] for day in model["series"]]
        assert model["mean_var_1d"] == approx(sum(day["var_1d"] for day in model["series"]) / 25)
        assert model["pinball_loss"] == approx(sum(max(0.6 * miss, -0.4 * miss) for miss in misses) / 25)


def test_a_model_is_the_same_compared_or_alone_and_on_any_number_of_workers(bank, compared):
    overrides = [*OFTEN_PASSED, *(f"internal_model.{part}" for part in CORRECTING.split(","))]
    alone = bank.backtest(DAYS[0], days=25, overrides=overrides, workers=2).to_json()
    beside = compared.to_json()["methods"][CORRECTING]
    assert max(day["self_correction_factor"] for day in alone["series"]) > 1
    assert (alone["series"], alone["self_correction"]) == (beside["series"], beside["self_correction"])


def test_an_inherited_floor_is_named(compared, capsys):
    assert [model["inherited"] for model in compared.to_json()["methods"].values()] == [
        [],
        [],
        ["floor_at_equal_weights"],
    ]
    show_backtest(compared)
    shown = capsys.readouterr().out
    assert "`window=100` inherits floor_at_equal_weights" in shown
    assert "Self-correction, last factor" in shown


def test_a_runs_warning_is_passed_on_with_the_model_that_it_is_about(compared):
    [message] = [notice.message for notice in compared.warnings if notice.code == "short_window"]
    assert message.startswith("With `window=100`: The window of 100")
