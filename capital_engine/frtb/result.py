"""The FRTB charge as it is stored: the bank's, and each desk's standing alone."""

from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

import numpy as np

from capital_engine.domain.columns import ADDED_LATER, Columns, Floats, Ints, Texts
from capital_engine.domain.sensitivities import MEASURES, RISK_CLASSES
from capital_engine.frtb.aggregation import SCENARIOS_BY_PRECEDENCE, ChargeLines
from capital_engine.frtb.correlations import SCENARIOS
from capital_engine.frtb.default_risk import DefaultLines, DeskIssuers, IssuerDefaults
from capital_engine.frtb.factors import Sensitivities
from capital_engine.frtb.jumps import SECURITISATION_BUCKET
from capital_engine.frtb.unweighted import Unweighted

AnyColumns = TypeVar("AnyColumns", bound=Columns)
# Every run lists these under delta, held or not.
_ALWAYS_LISTED = ("girr", "csr", "equity", "fx", "commodity")


@dataclass(frozen=True)
class BucketCharge:
    risk_class: str
    bucket: str
    weighted_sum: float  # S_b; for curvature, in the medium scenario
    low: float  # K_b in each scenario
    medium: float
    high: float
    upward: tuple[str, ...] = field(default=(), metadata=ADDED_LATER)  # where curvature's upward shock binds


@dataclass(frozen=True)
class ClassCharge:
    scenario: str
    risk_class: str
    charge: float
    clamped: bool  # the sum under the root was negative, so each S_b was held within ±K_b


@dataclass(frozen=True)
class MeasureCharge:
    """Delta, vega or curvature."""

    buckets: tuple[BucketCharge, ...] = ()
    classes: tuple[ClassCharge, ...] = ()

    def of(self, scenario: str, risk_class: str | None = None) -> float:
        """One correlation scenario's charge in the reporting currency: of one risk class, or of all."""
        own = (each for each in self.classes if each.scenario == scenario and risk_class in (None, each.risk_class))
        return float(sum(each.charge for each in own))


@dataclass(frozen=True)
class DefaultBucket:
    bucket: str
    weighted_long: float
    weighted_short: float
    hedge_ratio: float
    charge: float

    @property
    def is_securitisation(self) -> bool:
        return self.bucket.startswith(SECURITISATION_BUCKET)


@dataclass(frozen=True)
class ResidualBucket:
    bucket: str
    notional: float
    weight_pct: float
    charge: float


@dataclass(frozen=True, eq=False)
class ResidualLines(Columns):
    desk: Texts
    bucket: Texts
    notional: Floats
    weight_pct: Floats
    charge: Floats


@dataclass(frozen=True, eq=False)
class DeskSensitivities(Sensitivities):
    desk: Texts


@dataclass(frozen=True, eq=False)
class FrtbLegs(Columns):
    """What each leg adds, over all tenors."""

    instrument: Ints
    currency: Texts
    rate_sensitivity: Floats
    bucket: Texts
    issuer_sensitivity: Floats  # to its spread, or its share price
    jump_to_default: Floats


@dataclass(frozen=True, eq=False)
class DeskTables:
    """Each in order of desk."""

    lines: ChargeLines
    sensitivities: DeskSensitivities
    default_buckets: DefaultLines
    issuers: DeskIssuers
    residual_buckets: ResidualLines

    def parts_of(self, desk: str) -> dict[str, Any]:
        """The fields of one desk's `FrtbResult`, but for its legs."""
        lines, sensitivities, defaults, issuers, residual = (
            _rows_of(desk, getattr(self, each.name)) for each in fields(self)
        )
        measures = {measure: _measure_charge(lines.take(lines.measure == measure), measure) for measure in MEASURES}
        default_risk, residual_risk = float(defaults.charge.sum()), float(residual.charge.sum())
        largest = max(sum(each.of(scenario) for each in measures.values()) for scenario in SCENARIOS)
        return {
            "charge": largest + default_risk + residual_risk,
            "default_risk": default_risk,
            "residual_risk": residual_risk,
            **measures,
            "sensitivities": _without_desk(sensitivities, Sensitivities),
            "issuers": _without_desk(issuers, IssuerDefaults),
            "default_buckets": tuple(DefaultBucket(*row[1:]) for row in _records(defaults)),
            "residual_buckets": tuple(ResidualBucket(*row[1:]) for row in _records(residual)),
        }


@dataclass(frozen=True)
class FrtbResult:
    charge: float
    default_risk: float  # securitisations included
    delta: MeasureCharge
    sensitivities: Sensitivities
    default_buckets: tuple[DefaultBucket, ...]
    issuers: IssuerDefaults
    legs: FrtbLegs
    vega: MeasureCharge = MeasureCharge()
    curvature: MeasureCharge = MeasureCharge()
    residual_risk: float = 0.0
    residual_buckets: tuple[ResidualBucket, ...] = ()
    desks: DeskTables | None = field(default=None, metadata=ADDED_LATER)
    unweighted: Unweighted | None = field(default=None, metadata=ADDED_LATER)  # only the bank's result has them

    @property
    def measures(self) -> dict[str, MeasureCharge]:
        return {measure: getattr(self, measure) for measure in MEASURES}

    def of(self, scenario: str, risk_class: str | None = None) -> float:
        """Delta, vega and curvature together in one correlation scenario: of one risk class, or of all."""
        return sum(each.of(scenario, risk_class) for each in self.measures.values())

    @property
    def scenario(self) -> str:
        """MAR21.7: the classes and measures are added in each scenario first, and then the largest total is taken."""
        return max(SCENARIOS_BY_PRECEDENCE, key=self.of)

    def of_desk(self, desk: str) -> "FrtbResult":
        """That desk standing alone, in a run that has `desks`."""
        assert self.desks is not None
        return FrtbResult(**self.desks.parts_of(desk), legs=self.legs.take(slice(0)))


def _rows_of(desk: str, table: Any) -> Any:
    return table.take(slice(np.searchsorted(table.desk, desk, "left"), np.searchsorted(table.desk, desk, "right")))


def _without_desk(table: Columns, kind: type[AnyColumns]) -> AnyColumns:
    return kind(**{name: array for name, array in table.arrays().items() if name != "desk"})


def _records(table: Columns) -> list[tuple[Any, ...]]:
    return list(zip(*(array.tolist() for array in table.arrays().values()), strict=True))


def _measure_charge(lines: ChargeLines, measure: str) -> MeasureCharge:
    buckets, charges = [], {name: ((0.0, 0.0, 0.0), "") for name in _ALWAYS_LISTED if measure == "delta"}
    for _, risk_class, _, bucket, weighted_sum, low, medium, high, clamped, upward in _records(lines):
        if bucket:
            buckets.append(BucketCharge(risk_class, bucket, weighted_sum, low, medium, high, tuple(upward.split())))
        else:
            charges[risk_class] = (low, medium, high), clamped
    classes = (
        ClassCharge(scenario, name, charge, scenario in charges[name][1])
        for name in RISK_CLASSES
        if name in charges
        for scenario, charge in zip(SCENARIOS, charges[name][0], strict=True)
    )
    return MeasureCharge(tuple(buckets), tuple(classes))
