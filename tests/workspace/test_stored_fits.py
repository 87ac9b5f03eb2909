"""A month's fits are stored once. They are reused for the very same sample and model, and never by a replay."""

import pytest

from capital_engine.internal_model.factors import known_fits
from tests.support.banks import DAYS, Bank

EARLIER, LATER = DAYS[-2:]


@pytest.fixture
def fits(monkeypatch):
    """The setting of each fit that is asked for."""
    asked, fit = [], known_fits.fit_volatilities

    def counted(setting, samples):
        asked.extend([setting] * len(samples))
        return fit(setting, samples)

    monkeypatch.setattr(known_fits, "fit_volatilities", counted)
    return asked


@pytest.fixture
def bank(tmp_path, fits):
    bank = Bank(tmp_path, curve_days=330).loaded()
    bank.edit('volatility = "ewma"', 'volatility = "garch"')
    bank.edit('quote = "zero"', 'quote = "zero"\nvertices = ["2Y", "10Y"]')
    bank.run(EARLIER, carry_positions=True)
    assert fits == ["garch", "garch"]
    fits.clear()
    return bank


def test_a_later_night_fits_nothing_and_its_replay_fits_afresh(bank, fits):
    run = bank.run(LATER, carry_positions=True)
    assert fits == []
    assert bank.audit.replay(run.run_id, tolerance=0).ok
    assert fits == ["garch", "garch"]


@pytest.mark.parametrize("change", ["window=260", "refit=daily", "yield_changes=log", "volatility=auto"])
def test_another_sample_or_model_is_fitted_again(bank, fits, change):
    bank.run(LATER, carry_positions=True, overrides=[f"internal_model.{change}"])
    assert len(fits) == 2
