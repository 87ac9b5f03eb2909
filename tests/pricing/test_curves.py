import numpy as np
import pytest
from pytest import approx

from capital_engine.domain.settings import CurveSettings
from capital_engine.pricing.curves import zero_rates_from_quotes

VERTICES = np.array([0.25, 0.5, 1, 2, 5, 10, 30])
PAR = CurveSettings(currency="USD")


def random_quotes(level, days=20):
    random = np.random.default_rng(5)
    return level + np.cumsum(random.normal(0, 0.002, (days, len(VERTICES))), axis=1)


@pytest.mark.parametrize("level", [-0.005, 0.0, 0.045, 0.12])
@pytest.mark.parametrize(("compounding", "frequency"), [("annual", 1), ("semiannual", 2), ("quarterly", 4)])
def test_each_par_bond_is_worth_par_on_the_curve(level, compounding, frequency):
    quotes = random_quotes(level)
    curves = zero_rates_from_quotes(VERTICES, quotes, CurveSettings(currency="USD", compounding=compounding))
    for rates, coupons in zip(curves, quotes, strict=True):
        for years, coupon in zip(VERTICES, coupons, strict=True):
            times = np.arange(1, years * frequency + 1) / frequency if years > 1 / frequency else np.array([years])
            discount = np.exp(-np.interp(times, VERTICES, rates) * times)
            assert coupon * min(years, 1 / frequency) * discount.sum() + discount[-1] == approx(1, abs=1e-12)


@pytest.mark.parametrize(
    ("compounding", "continuous"),
    [("annual", np.log(1.08)), ("semiannual", 2 * np.log(1.04)), ("quarterly", 4 * np.log(1.02)), ("continuous", 0.08)],
)
def test_zero_quotes_become_continuous_rates(compounding, continuous):
    convention = CurveSettings(currency="USD", quote="zero", compounding=compounding)
    assert zero_rates_from_quotes(np.array([3.0]), np.array([[0.08]]), convention)[0, 0] == approx(continuous)


def test_solving_all_dates_at_once_gives_the_same_bits_as_one_at_a_time():
    quotes = random_quotes(0.03)
    quotes[::3, 4] = quotes[::5, 0] = np.nan
    alone = [zero_rates_from_quotes(VERTICES, row[None], PAR)[0] for row in quotes]
    assert np.array_equal(zero_rates_from_quotes(VERTICES, quotes, PAR), alone)


def test_quotes_that_no_curve_fits_give_no_rates():
    assert np.isnan(zero_rates_from_quotes(np.array([10.0, 11]), np.array([[0.01, 0.5]]), PAR)).all()
