"""From a valued book to the default risk of some holdings of it."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from capital_engine.domain.columns import Flags, sum_by
from capital_engine.domain.errors import Notice
from capital_engine.domain.settings import Settings
from capital_engine.frtb.jumps import book_claims, legs_on_share_indices
from capital_engine.frtb_ima.default_risk.figures import DefaultRisk, DefaultsMeasured, Obligors
from capital_engine.frtb_ima.default_risk.loss_table import LossTable
from capital_engine.frtb_ima.default_risk.model import DefaultModel
from capital_engine.frtb_ima.default_risk.obligors import Issuers
from capital_engine.frtb_ima.default_risk.quantile import PLAIN_PATHS, Estimate
from capital_engine.frtb_ima.default_risk.simulation import simulate
from capital_engine.pricing.valuation import Valuation
from capital_engine.rules.rulebook import Rulebook

_WIDE_INTERVAL = 0.2  # as a share of its upper end


def measure_defaults(
    valuation: Valuation, holdings: sparse.csr_array, approved: sparse.csr_array, settings: Settings, rulebook: Rulebook
) -> DefaultsMeasured:
    """MAR33.20: the quantile of a year's losses from default, for each row of `holdings`.

    Both matrices have a quantity for each instrument. The first holding is the modelled book. `approved` has a row for
    each approved desk, and what they hold describes the obligors, whichever of them are eligible.
    """
    assert settings.frtb_ima is not None
    assert rulebook.frtb is not None
    assert rulebook.frtb_ima is not None
    calibration, rules = settings.frtb_ima.default, rulebook.frtb_ima.default_risk
    instruments = valuation.book.instruments
    is_held = abs(approved).sum(axis=0) + abs(holdings).sum(axis=0) > 0
    claims = book_claims(valuation)
    claims = claims.take(is_held[claims.instrument])
    notices = tuple(_index_notices(valuation, is_held))
    if not len(claims):
        nothing = DefaultRisk(0.0, 0.0, 0.0, 0, Obligors.empty())
        return DefaultsMeasured(nothing, np.zeros(len(instruments)), np.zeros(holdings.shape[0]), notices)

    quantities = holdings[:, claims.instrument].T.toarray()
    modelled = quantities[:, 0]
    # The modelled book's obligors come first, so that no others can change their random numbers.
    issuers = Issuers(claims, instruments, approved.sum(axis=0)[claims.instrument], is_first=modelled != 0)
    pd_pct = issuers.pd_pct(calibration, rules.pd_floor_pct)
    mean_lgd = issuers.mean_lgd(dict(rulebook.frtb.default_risk.loss_given_default_pct))
    model = DefaultModel.of(pd_pct / 100, issuers.region, issuers.sector, calibration)
    simulated = simulate(model, LossTable(model, claims, issuers.of_claim, mean_lgd), quantities, 1 - rules.confidence)

    obligors = Obligors(
        issuer=issuers.name,
        region=issuers.region,
        sector=issuers.sector,
        rating=issuers.rating,
        pd_pct=pd_pct,
        jump_to_default=sum_by(issuers.of_claim, modelled * claims.loss(mean_lgd), len(pd_pct)),
        contribution=sum_by(issuers.of_claim, modelled * simulated.gradients, len(pd_pct)),
    )
    first = simulated.estimates[0]
    return DefaultsMeasured(
        first=DefaultRisk(first.quantile, first.low, first.high, simulated.paths, obligors.take(issuers.leads)),
        gradients=sum_by(claims.instrument, simulated.gradients, len(instruments)),
        quantiles=np.array([each.quantile for each in simulated.estimates]),
        notices=(*notices, *issuers.notices(mean_lgd), *_precision_notices(first)),
    )


def _index_notices(valuation: Valuation, is_held: Flags) -> Iterator[Notice]:
    on_indices = valuation.legs.instrument[legs_on_share_indices(valuation)]
    if len(held := on_indices[is_held[on_indices]]):
        yield Notice(
            "ima_default_no_look_through",
            "A share index's members are not known, so the default model leaves it out, though MAR33.21 covers them: "
            f"{valuation.book.instruments.named(held)}.",
        )


def _precision_notices(estimate: Estimate) -> Iterator[Notice]:
    interval = f"Its 95% interval is from {estimate.low:,.0f} to {estimate.high:,.0f}."
    if estimate.plain_paths < PLAIN_PATHS:
        reached = f"as precise as {estimate.plain_paths:,.0f} plain paths, not {PLAIN_PATHS:,}"
        yield Notice("ima_default_imprecise", f"The default simulation reached its limit when {reached}. {interval}")
    elif estimate.low < (1 - _WIDE_INTERVAL) * estimate.high:
        cause = "lies at a jump between losses, so a slight change in a PD could move it far"
        yield Notice("ima_default_imprecise", f"The default quantile {cause}. {interval}")
