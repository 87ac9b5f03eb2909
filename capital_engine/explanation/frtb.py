"""The FRTB charge of the bank or of one desk, step by step."""

from collections.abc import Iterable, Iterator
from functools import cache, cached_property, partial

import numpy as np

from capital_engine.calculation.stored_run import StoredRun
from capital_engine.domain.columns import Floats, among
from capital_engine.domain.sensitivities import RISK_CLASSES
from capital_engine.explanation.frtb_cells import Cells
from capital_engine.explanation.phrases import Phrase, joined
from capital_engine.explanation.steps import Step
from capital_engine.explanation.tracing import Tracer
from capital_engine.frtb.buckets import numbered_buckets
from capital_engine.frtb.correlations import SCENARIOS
from capital_engine.frtb.factors import DOWN, UP, Sensitivities
from capital_engine.frtb.jumps import SECURITISATION_BUCKET
from capital_engine.frtb.result import BucketCharge, DefaultBucket, FrtbResult, ResidualBucket

CLASS_NAMES = {
    "girr": Phrase("Interest rates"),
    "csr": Phrase("Credit spreads"),
    "equity": Phrase("Equity"),
    "fx": Phrase("Foreign exchange"),
    "commodity": Phrase("Commodities"),
    "securitisation": Phrase("Securitisations' spreads"),
}
_BUCKET_KEYS = {"delta": "buckets", "vega": "vega_buckets", "curvature": "curvature_buckets"}


class FrtbSteps:
    """Figures are the stored ones. Only the last link, from a factor to positions and rows, is traced afresh."""

    def __init__(self, stored: StoredRun, result: FrtbResult, tracer: Tracer, desk: str | None = None) -> None:
        assert stored.rulebook.frtb is not None
        self._rules, self._tracer, self._desk = stored.rulebook.frtb, tracer, desk
        self._result = result if desk is None else result.of_desk(desk)
        self._path = "frtb" if desk is None else f"frtb.books.{desk}"
        self._bucket = cache(self._traced_bucket)  # each is listed by scenario, and again by measure

    def charge(self) -> Step:
        result, rules, step = self._result, self._rules, self._step
        scenarios, binding = map(self._scenario, SCENARIOS), result.of(result.scenario)
        buckets, add_ons = map(self._default_bucket, result.default_buckets), map(self._add_on, result.residual_buckets)
        greeks, add_on = Phrase("Delta, vega and curvature"), Phrase("Residual risk add-on")
        parts = (
            step("sensitivities_based", greeks, binding, scenarios, rules.scenarios.reference),
            step("default_risk", Phrase("Default risk"), result.default_risk, buckets, rules.default_risk.reference),
            step("residual_risk", add_on, result.residual_risk, add_ons, rules.residual_risk.reference),
        )
        label = Phrase("FRTB standardised charge")
        if self._desk is not None:
            label = Phrase("FRTB standardised charge of desk {desk}, standing alone", desk=self._desk)
        return step("charge", label, result.charge, parts)

    def by_measure(self) -> Iterator[Step]:
        """The binding scenario again, by measure first."""
        scenario = self._result.scenario
        for measure, charge in self._result.measures.items():
            classes = tuple(
                self._measure(measure, name, scenario, CLASS_NAMES[name]) for name in self._classes_held(measure)
            )
            yield self._step(measure, Phrase(measure.capitalize()), charge.of(scenario), classes)

    def _step(self, path: str, label: str, amount: float, parts: Iterable[Step], rule: str = "") -> Step:
        """`path` is within the bank's FRTB figures, or the desk's."""
        return Step(label, amount, tuple(parts), f"{self._path}.{path}", rule)

    def _scenario(self, scenario: str) -> Step:
        result, classes = self._result, []
        for name in RISK_CLASSES:
            held = [measure for measure in result.measures if name in self._classes_held(measure)]
            measures = tuple(self._measure(measure, name, scenario, Phrase(measure.capitalize())) for measure in held)
            if measures:
                charge = result.of(scenario, name)
                classes.append(self._step(f"scenarios.{scenario}.{name}", CLASS_NAMES[name], charge, measures))
        correlations = Phrase("Correlations {scenario}", scenario=Phrase(scenario))
        label = joined(", ", correlations, Phrase("the largest") if scenario == result.scenario else "")
        return self._step(f"scenarios.{scenario}", label, result.of(scenario), classes)

    def _classes_held(self, measure: str) -> list[str]:
        return list(dict.fromkeys(each.risk_class for each in self._result.measures[measure].buckets))

    def _measure(self, measure: str, risk_class: str, scenario: str, label: str) -> Step:
        charge = self._result.measures[measure]
        # The sensitivities are the same in each scenario, so they are listed under the one that counts.
        listed = charge.buckets if scenario == self._result.scenario else ()
        buckets = tuple(self._bucket(measure, each, scenario) for each in listed if each.risk_class == risk_class)
        rule = getattr(self._rules, risk_class if measure == "delta" else measure).reference
        path = f"measures.{measure}.{scenario}.{risk_class}"
        return self._step(path, label, charge.of(scenario, risk_class), buckets, rule)

    def _traced_bucket(self, measure: str, bucket: BucketCharge, scenario: str) -> Step:
        table = self._result.sensitivities.take(
            self._stored_buckets.get((measure, bucket.risk_class, bucket.bucket), slice(0))
        )
        known = numbered_buckets(bucket.risk_class, self._rules).get(bucket.bucket)
        name = Phrase(bucket.bucket)
        if known and not name[0].isdigit():
            name = Phrase("{number} ({name})", number=known.number, name=name)
        weighted_sum = bucket.weighted_sum
        if measure == "curvature":
            shock = UP if scenario in bucket.upward else DOWN
            table, name = (
                table.take(table.kind == shock),
                Phrase("{name}, shocked {shock}", name=name, shock=Phrase(shock)),
            )
            weighted_sum = float(table.weighted.sum())
        if self._tracer.only is None:
            factors = self._tracer.largest(table.weighted, partial(self._factor, table), Phrase("the other factors"))
        else:
            its_own = among(table.name, self._names_asked_about)
            factors = tuple(self._factor(table, row) for row in np.flatnonzero(its_own).tolist())
        label = Phrase("K of bucket {name}, whose weighted sum is {total:,.2f}", name=name, total=weighted_sum)
        path = f"{_BUCKET_KEYS[measure]}.{bucket.risk_class}.{bucket.bucket}"
        return self._step(path, label, getattr(bucket, scenario), factors)

    def _factor(self, table: Sensitivities, row: int) -> Step:
        total = float(table.sensitivity[row])
        behind = self._holdings(self._tracer.sources.frtb.of_factor(table, row), total)
        if table.measure[row] == "curvature":
            return Step(_factor_name(table, row), total, behind)
        label = Phrase("{name}, weighted at {weight:.4g}%", name=_factor_name(table, row), weight=table.weight_pct[row])
        return Step(label, float(table.weighted[row]), (Step(Phrase("Sensitivity"), total, behind),))

    def _default_bucket(self, bucket: DefaultBucket) -> Step:
        issuers = self._result.issuers.take(self._result.issuers.bucket == bucket.bucket)

        def issuer(name: str, weighted: float) -> Step:
            own = issuers.take(issuers.issuer == name)
            total = float(own.net_long.sum() - own.net_short.sum())
            behind = self._holdings(self._tracer.sources.frtb.of_issuer(bucket.bucket, name), total)
            return Step(
                Phrase("{name}, weighted", name=name), weighted, (Step(Phrase("Jump to default"), total, behind),)
            )

        weighted = (issuers.net_long - bucket.hedge_ratio * issuers.net_short) * issuers.weight_pct / 100
        label = Phrase(
            "{name}: longs {longs:,.2f} less {hedge_ratio:.4f} × shorts {shorts:,.2f}",
            name=_default_bucket_name(bucket),
            longs=bucket.weighted_long,
            hedge_ratio=bucket.hedge_ratio,
            shorts=bucket.weighted_short,
        )
        rule = self._rules.securitisation_default.reference if bucket.is_securitisation else ""
        parts = self._tracer.names(issuers.issuer, weighted, issuer)
        return self._step(f"default_buckets.{bucket.bucket}", label, bucket.charge, parts, rule)

    def _add_on(self, bucket: ResidualBucket) -> Step:
        behind = self._holdings(self._tracer.sources.frtb.of_add_on(bucket.bucket), bucket.notional)
        notional = Step(Phrase("Gross notional"), bucket.notional, behind)
        label = Phrase("{name}, at {weight:g}%", name=Phrase(bucket.bucket), weight=bucket.weight_pct)
        return self._step(f"residual_buckets.{bucket.bucket}", label, bucket.charge, [notional])

    def _holdings(self, cells: Cells, total: float) -> tuple[Step, ...]:
        source, per_unit = cells
        held = np.flatnonzero(self._quantity[source] != 0)
        return self._tracer.holdings(source[held], per_unit[held] * self._quantity[source[held]], total)

    @cached_property
    def _names_asked_about(self) -> set[str]:
        assert self._tracer.only is not None
        return self._tracer.sources.frtb.factor_names(self._tracer.only)

    @cached_property
    def _quantity(self) -> Floats:
        return self._tracer.sources.frtb.quantities(self._desk)

    @cached_property
    def _stored_buckets(self) -> dict[tuple[str, str, str], slice]:
        return self._result.sensitivities.rows_by_bucket()


def _factor_name(table: Sensitivities, row: int) -> str:
    """What `Sensitivities.described` says, in words that can be translated."""
    tenor, underlying = float(table.tenor_years[row]), float(table.underlying_years[row])
    years = Phrase("{years:g} years", years=tenor) if tenor else ""
    if underlying > 0:
        years = Phrase("{expiry} into {underlying:g}", expiry=years, underlying=underlying)
    return joined(", ", table.name[row], Phrase(table.kind_worth_naming(row)), years)


def _default_bucket_name(bucket: DefaultBucket) -> str:
    if bucket.is_securitisation:
        return Phrase("securitisation: {label}", label=bucket.bucket.removeprefix(SECURITISATION_BUCKET))
    return Phrase(bucket.bucket)
