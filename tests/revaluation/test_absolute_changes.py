import numpy as np
from pytest import approx
from scipy import sparse

from capital_engine.revaluation.pnl import Revaluation


def test_a_foreign_commodity_moves_by_its_difference_at_the_new_exchange_rate():
    barrels, price, rate = 1000, 20, 1.1
    revaluation = Revaluation(sparse.csr_array([[1.0, 1.0]]), return_per_move=np.array([1 / price, 0]))
    holding = np.array([barrels * price * rate])
    for move in np.random.default_rng(1).normal(0, [40, 0.1], (50, 2)):
        rise, log_return = move
        pnl = barrels * ((price + rise) * rate * np.exp(log_return) - price * rate)
        of_price = barrels * rise * rate * np.expm1(log_return) / log_return  # at the path's mean exchange rate
        assert revaluation.pnl(holding, move[None]) == approx([pnl])
        assert revaluation.pnl_by_factor(holding, move) == approx([of_price, pnl - of_price])
