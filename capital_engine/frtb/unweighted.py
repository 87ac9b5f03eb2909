"""The bank's sensitivities and jumps to default before any weight, as supervisors' forms ask for them."""

from dataclasses import dataclass

import numpy as np

from capital_engine.domain.columns import Floats, among, group, places_in, sum_by
from capital_engine.domain.sensitivities import RISK_CLASSES
from capital_engine.frtb.factors import Sensitivities
from capital_engine.frtb.jumps import SECURITISATION_BUCKET, Jumps

DEFAULT_KINDS = ("ordinary", "securitised")


@dataclass(frozen=True)
class Unweighted:
    """In the reporting currency."""

    # By risk class, after netting each factor. The negative sums keep their sign.
    positive_delta: dict[str, float]
    negative_delta: dict[str, float]
    # By each of DEFAULT_KINDS, before an issuer's positions net (MAR22.11). Both are positive.
    gross_long: dict[str, float]
    gross_short: dict[str, float]


def unweighted_sums(sensitivities: Sensitivities, jumps: Jumps, quantity: Floats) -> Unweighted:
    """`quantity` is by source."""
    is_delta = among(sensitivities.measure, ["delta"])
    risk_class, delta = places_in(RISK_CLASSES, sensitivities.risk_class[is_delta]), sensitivities.sensitivity[is_delta]
    buckets, bucket = group(jumps.bucket)
    kind = np.array([name.startswith(SECURITISATION_BUCKET) for name in buckets], np.int64)[bucket]
    jump = jumps.gross * quantity[jumps.source]

    def by_class(amounts: Floats) -> dict[str, float]:
        return dict(zip(RISK_CLASSES, sum_by(risk_class, amounts, len(RISK_CLASSES)).tolist(), strict=True))

    def by_kind(amounts: Floats) -> dict[str, float]:
        return dict(zip(DEFAULT_KINDS, sum_by(kind, amounts, len(DEFAULT_KINDS)).tolist(), strict=True))

    return Unweighted(
        positive_delta=by_class(np.maximum(delta, 0)),
        negative_delta=by_class(np.minimum(delta, 0)),
        gross_long=by_kind(np.maximum(jump, 0)),
        gross_short=by_kind(np.maximum(-jump, 0)),
    )
