import numpy as np
from pytest import approx
from scipy.stats import kurtosis

from capital_engine.internal_model.factors.series_tests import run_series_tests
from fixtures import ima_sample, simulate, wibowo


def test_the_shipped_histories_are_what_the_seeded_script_makes():
    for name, content in (simulate.demo_files() | simulate.starter_files() | ima_sample.sample_files()).items():
        assert (simulate.FOLDER / name).read_text() == content
        assert content.startswith("SIMULATED")


def test_the_demos_history_is_like_the_published_one_and_ends_on_it():
    rates = (
        np.loadtxt(simulate.FOLDER / "demo/curve-simulated.csv", delimiter=",", skiprows=2, usecols=range(1, 11)) / 100
    )
    changes = np.diff(np.log(rates), axis=0)
    assert rates[-1] == approx(wibowo.YIELDS)
    assert changes.std(axis=0) == approx(wibowo.VOLATILITIES, rel=0.02)
    assert np.corrcoef(changes.T) == approx(wibowo.CORRELATIONS, abs=0.2)
    assert (kurtosis(changes) > 1).all()
    assert sum(run_series_tests(series).arch_lm.rejects for series in changes.T) >= 8
