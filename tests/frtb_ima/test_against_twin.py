"""The whole calculation against its plain twin, on seeded books with options, swaps, shares and several currencies."""

import datetime as dt
import math
from functools import cache

import numpy as np
import pytest

from capital_engine.frtb_ima.modellable import FIGURES
from tests.frtb_ima import plain_defaults
from tests.frtb_ima.invented_bank import (
    DEFAULT_MODEL,
    DESKS,
    SEARCH_FROM,
    calculated,
    calculated_without_defaults,
    day,
    market,
    rows,
)
from tests.frtb_ima.plain_shortfall import CLASSES, PlainModel, Position
from tests.support.books import TODAY, run, values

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
    return calculated_without_defaults(snapshot_of(seed))


@cache
def positions(seed):
    return [Position(row, market(seed)) for row in rows(seed) if row["book"] in DESKS]


def twin(seed, desks=DESKS):
    own = [each for each in positions(seed) if each.row["book"] in desks]
    return PlainModel(own, market(seed), SEARCH_FROM, FAILING[seed], IDIOSYNCRATIC)


@cache
def twins_modellable(seed):
    return twin(seed).modellable()


def standardised(seed, desks):
    own = [row for row in rows(seed) if row["book"] in desks]
    return run(own, market(seed), approaches=["frtb"], rulebook="basel-3").frtb.charge


@each_seed
def test_every_expected_shortfall_and_the_stress_period_are_the_twins(seed):
    found, (imcc, expected, period) = result(seed).frtb_ima.day.modellable, twins_modellable(seed)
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


def able_to_default(seed):
    """The modelled book as the plain default model takes it. Only values come from the engine."""
    own, levels = [row for row in rows(seed) if row["book"] in DESKS], market(seed)
    found = values(own, levels)
    net = dict(zip(found.id, zip(found.quantity, found.market_value, strict=True), strict=True))
    for row in {row["id"]: row for row in own if "issuer" in row}.values():
        (quantity, value), currency = net[row["id"]], row["currency"]
        end = row.get("expiry") or row.get("maturity")
        years = (dt.date.fromisoformat(str(end)) - TODAY).days / 365 if end else 1
        terms = {"years": years, "rating": row.get("rating", "NR"), "region": row.get("market", currency)}
        terms["sector"] = row.get("sector", "sovereign")
        if row["type"].startswith("equity"):
            rate = levels["curve:USD-GOVT"].values[-1, 0]
            left = quantity * row["strike"] * math.exp(-rate * years) if row.get("call_put") == "put" else 0
            yield plain_defaults.Position(row["issuer"], "share", value - left, **terms)
        else:
            face = quantity * (1 if currency == "USD" else levels[f"fx:{currency}"].values[-1, 0])
            yield plain_defaults.Position(
                row["issuer"], "cds" if row["type"] == "cds" else "debt", value, face, **terms
            )


@each_seed
def test_the_charge_is_the_twins(seed):
    found, plain = calculated(snapshot_of(seed)), twin(seed)
    least, _, most = plain_defaults.plain_default_risk(list(able_to_default(seed)), DEFAULT_MODEL, paths=400_000)
    default_risk = found.frtb_ima.day.default_risk.quantile
    assert least * (1 - 1e-6) <= default_risk <= most * (1 + 1e-6)
    model = 1.5 * twins_modellable(seed)[0] + plain.non_modellable()[0] + default_risk
    modelled, others, whole = (standardised(seed, own) for own in (DESKS, ["Treasury"], [*DESKS, "Treasury"]))
    charge = min(model + others, whole) + max(0, model - modelled)
    assert [found.frtb_ima.charge, found.frtb_ima.day.var_99] == close([charge, plain.var(0.99)])

    shares = {name: own.sum() for name, own in found.frtb_ima.day.shares.arrays().items()}
    assert shares == close(vars(found.frtb_ima.terms.division.today))
    assert found.allocation.of_positions("frtb_ima", found.positions.quantity).sum() == close(charge)
    assert sum(found.allocation.by_approach["frtb_ima"].books.values()) == close(charge)


@pytest.mark.parametrize("desk", ["Credit", "Rates"])
def test_what_the_bank_would_pay_if_a_desk_failed_is_what_it_pays_when_it_does(desk):
    before, after = result(2).frtb_ima, calculated_without_defaults(snapshot_of(2, ineligible=(desk,))).frtb_ima
    for own in (before, after):
        [choice] = (each for each in own.choices if each.desk == desk)
        assert [choice.charge_if_modelled, choice.charge_if_failed] == close([before.charge, after.charge])


@pytest.mark.parametrize(
    ("seed", "chosen"), [(1, ("T10", "POLBILL", "FRESH", "NEW")), (2, ("BIG-CALL", "CDS", "PAPER"))]
)
def test_a_positions_share_is_what_a_little_more_of_it_adds(seed, chosen):
    found, step = result(seed), 1e-5
    more = [row | {"quantity": row["quantity"] * (1 + step)} if row["id"] in chosen else row for row in rows(seed)]
    grown, own = calculated_without_defaults(snapshot_of(seed, more)).frtb_ima, np.isin(found.positions.id, chosen)
    shares = vars(found.frtb_ima.day.shares)
    for figure in ("imcc", "ses"):
        now, before = (getattr(each.terms.division.today, figure) for each in (grown, found.frtb_ima))
        assert shares[figure][own].sum() == pytest.approx((now - before) / step, rel=1e-3, abs=1)
    in_charge = found.allocation.of_positions("frtb_ima", found.positions.quantity)[own].sum()
    assert in_charge == pytest.approx((grown.charge - found.frtb_ima.charge) / step, rel=1e-3)
