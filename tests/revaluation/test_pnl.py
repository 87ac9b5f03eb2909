from dataclasses import replace

import numpy as np
from pytest import approx
from scipy import sparse

from capital_engine.domain.columns import texts
from capital_engine.internal_model.var.simulation import Simulation
from capital_engine.pricing.contracts import ContractInputs, Contracts, HeldContracts
from capital_engine.pricing.pricers import PRICER_BY_NAME
from capital_engine.pricing.pricers.protocol import Pricer
from capital_engine.revaluation import cores, pnl
from capital_engine.revaluation.factors import Factors
from capital_engine.revaluation.pnl import Revaluation
from capital_engine.revaluation.portfolio import portfolio_of
from tests.support.books import bill, position, series, snapshot

MARKET = {"curve:USD": series([0.04, 0.04], ("1Y", "3Y")), "price:S": series([50])}
ROWS = [bill("B", 1000, "2025-06-14"), position("S", "equity", 10)]
BILL = 1000 * np.exp(-0.04 * 2)
MOVES = np.array([[0.01, 0.03, np.log(0.8)], [0.0, -0.02, np.log(1.5)]])  # 1Y, 3Y and the share


class Squares(Pricer):
    """A contract that is worth the square of its underlying."""

    def arguments_from(self, terms, years):
        return {}

    def value(self, arguments):
        return arguments["underlying"] ** 2

    def gradients(self, arguments):
        return {"underlying": 2 * arguments["underlying"]}

    jump_to_default = value


# A hundred of them, on an underlying of 1 that grows with the share, which is the second exposure.
SQUARES = Contracts(
    HeldContracts(texts(["squares"]), np.array([100.0])),
    ContractInputs(np.array([0]), texts(["underlying"]), np.array([1]), np.array([1.0])),
)


def revalued(**changes):
    day = snapshot(ROWS, MARKET)
    valuation = day.valuation(need_all_sources=True)
    portfolio, per_unit = portfolio_of(valuation, day.settings)
    portfolio = replace(portfolio, **changes)
    factors = Factors.on(valuation.market, portfolio.exposures.series("USD"), day.settings.internal_model)
    return Revaluation.of(portfolio, factors), portfolio.holding, sparse.diags_array(day.book.quantity) @ per_unit


def test_flows_are_revalued_in_full_for_the_book_and_for_each_position():
    revaluation, holding, by_position = revalued()
    expected = np.array([BILL * np.expm1([-2 * 0.02, 2 * 0.01]), [-100, 250]])
    assert revaluation.pnl(by_position, MOVES) == approx(expected)
    assert revaluation.pnl(holding, MOVES) == approx(expected.sum(axis=0))


def test_a_pricer_adds_what_is_not_linear(monkeypatch):
    monkeypatch.setitem(PRICER_BY_NAME, "squares", Squares())
    revaluation, holding, _ = revalued(contracts=SQUARES)
    of_bill, of_share = BILL * np.expm1(-2 * 0.02), -100 + 100 * (0.8**2 - 1)
    assert revaluation.pnl(holding, MOVES)[0] == approx(of_bill + of_share)
    assert revaluation.pnl_by_factor(holding, MOVES[0]) == approx([of_bill / 4, 3 * of_bill / 4, of_share])
    assert Simulation(revaluation, MOVES).breakdown(holding, 0.99).standalone[2] == approx(-of_share)


def test_many_scenarios_give_the_very_same_profits_on_any_number_of_cores(monkeypatch):
    monkeypatch.setitem(PRICER_BY_NAME, "squares", Squares())
    monkeypatch.setattr(pnl, "_CELLS_AT_ONCE", 30)
    monkeypatch.setattr(pnl, "_REPRICINGS_ON_ONE_THREAD", 10)
    revaluation, holding, _ = revalued(contracts=SQUARES)
    moves, found = np.random.default_rng(1).normal(0, 0.01, (101, 3)), []
    for count in (1, 3):
        monkeypatch.setattr(cores, "usable_cores", lambda count=count: count)
        found += [revaluation.pnl(holding, moves).tolist(), (-Simulation(revaluation, moves).losses(holding)).tolist()]
    of_share = 500 * np.expm1(moves[:, 2]) + 100 * np.expm1(2 * moves[:, 2])
    assert found[0] == approx(BILL * np.expm1(-moves[:, 0] - moves[:, 1]) + of_share)
    assert found == [found[0]] * 4
