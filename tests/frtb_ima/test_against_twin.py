"""The whole calculation against its plain twin, on seeded books with options, swaps, shares and several currencies."""

from functools import cache

import pytest

from capital_engine.frtb_ima.modellable import FIGURES
from tests.frtb_ima.invented_bank import DESKS, SEARCH_FROM, calculated, day, market, rows
from tests.frtb_ima.plain_shortfall import CLASSES, PlainModel, Position
from tests.support.books import run

FAILING = {
    1: (),
    2: ("SPREAD:HY", "SPREAD:YOUNG", "SMALL", "NEW", "USD-GOVT:10Y", "PLN-GOVT:5Y", "VOL:SHARES", "FX:PLN"),
}
IDIOSYNCRATIC = ("SPREAD:YOUNG", "SMALL", "NEW")
each_seed = pytest.mark.parametrize("seed", FAILING)


def close(expected):
    return pytest.approx(expected, rel=1e-8, abs=1e-5)


def snapshot_of(seed, own_rows=None, **options):
    return day(
        own_rows or rows(seed), market(seed), non_modellable=FAILING[seed], idiosyncratic=IDIOSYNCRATIC, **options
    )


@cache
def result(seed):
    return calculated(snapshot_of(seed))


@cache
def positions(seed):
    return [Position(row, market(seed)) for row in rows(seed) if row["book"] in DESKS]


def twin(seed, desks=DESKS):
    own = [each for each in positions(seed) if each.row["book"] in desks]
    return PlainModel(own, market(seed), SEARCH_FROM, FAILING[seed], IDIOSYNCRATIC)


def standardised(seed, desks):
    own = [row for row in rows(seed) if row["book"] in desks]
    return run(own, market(seed), approaches=["frtb"], rulebook="basel-3").frtb.charge


@each_seed
def test_every_expected_shortfall_and_the_stress_period_are_the_twins(seed):
    found, (imcc, expected, period) = result(seed).frtb_ima.day.modellable, twin(seed).modellable()
    for risk_class in (None, *CLASSES):
        own = found.classes[risk_class] if risk_class else found.whole
        assert [*(getattr(own, figure).es for figure in FIGURES), own.stressed] == close(list(expected[risk_class]))
        assert own.stressed > 0
    assert (found.imcc, (found.stress_from, found.stress_to)) == (close(imcc), period)


def test_each_failed_factors_stress_loss_is_the_twins():
    found, (ses, losses) = result(2).frtb_ima.day.non_modellable, twin(2).non_modellable()
    assert {each.factor: each.loss for each in found.factors} == close(losses)
    assert [found.ses, sum(each.share for each in found.factors)] == close([ses, ses])


@each_seed
def test_each_desk_is_measured_alone_on_its_own_series_dates(seed):
    for each in result(seed).frtb_ima.day.desks:
        plain = twin(seed, [each.desk])
        expected = [plain.full_current(), plain.var(0.99), plain.var(0.975), standardised(seed, [each.desk])]
        assert [each.es, each.var_99, each.var_975, each.standardised] == close(expected)


@each_seed
def test_the_charge_is_the_twins(seed):
    found, plain = result(seed).frtb_ima, twin(seed)
    model = 1.5 * plain.modellable()[0] + plain.non_modellable()[0] + found.day.default_risk.quantile
    modelled, others, whole = (standardised(seed, own) for own in (DESKS, ["Treasury"], [*DESKS, "Treasury"]))
    assert found.charge == close(min(model + others, whole) + max(0, model - modelled))
    assert found.day.var_99 == close(plain.var(0.99))


@pytest.mark.parametrize("desk", DESKS)
def test_what_the_bank_would_pay_if_a_desk_failed_is_what_it_pays_when_it_does(desk):
    before, after = result(2).frtb_ima, calculated(snapshot_of(2, ineligible=(desk,))).frtb_ima
    [foreseen], [looking_back] = ([each for each in own.choices if each.desk == desk] for own in (before, after))
    [otherwise] = (each.otherwise for each in before.day.desks if each.desk == desk)
    simulated = after.day.default_risk.quantile
    assert otherwise.today.default_risk == pytest.approx(simulated, rel=0.05)
    assert otherwise.today.imcc == close(after.day.modellable.imcc)
    assert otherwise.today.ses == close(after.day.non_modellable.ses)
    assert foreseen.charge_if_failed == pytest.approx(after.charge, rel=0.01)
    assert looking_back.charge_if_modelled == pytest.approx(before.charge, rel=0.01)


@each_seed
def test_a_positions_share_is_what_a_little_more_of_it_adds(seed):
    found, step = result(seed), 1e-5
    ids = found.positions.id.tolist()
    for chosen in (("T10", "POLBILL"), ("FRESH", "NEW"), ("BIG-CALL", "CDS", "PAPER", "GOLD")):
        more = [row | {"quantity": row["quantity"] * (1 + step)} if row["id"] in chosen else row for row in rows(seed)]
        grown, own = calculated(snapshot_of(seed, more)).frtb_ima.terms.division.today, [ids.index(id) for id in chosen]
        for figure in ("imcc", "ses"):
            added = (getattr(grown, figure) - getattr(found.frtb_ima.terms.division.today, figure)) / step
            assert getattr(found.frtb_ima.day.shares, figure)[own].sum() == pytest.approx(added, rel=1e-3, abs=1)


@each_seed
def test_the_shares_add_up_by_position_and_by_desk(seed):
    found = result(seed)
    today, allocation = found.frtb_ima.terms.division.today, found.allocation
    assert {name: own.sum() for name, own in found.frtb_ima.day.shares.arrays().items()} == close(vars(today))
    assert allocation.of_positions("frtb_ima", found.positions.quantity).sum() == close(found.frtb_ima.charge)
    assert sum(allocation.by_approach["frtb_ima"].books.values()) == close(found.frtb_ima.charge)
