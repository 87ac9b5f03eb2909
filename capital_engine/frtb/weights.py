"""The risk weight of each factor, in percent."""

import numpy as np

from capital_engine.domain.columns import Floats, Texts, among, group
from capital_engine.frtb.buckets import GOLD_BUCKET, GOLD_NAME, delta_tenors, numbered_buckets
from capital_engine.frtb.factors import Sensitivities
from capital_engine.rules.frtb_rules import FrtbRules


def weights_pct(risk_class: str, measure: str, factors: Sensitivities, reporting: str, rules: FrtbRules) -> Floats:
    """For factors of one class and measure."""
    if measure == "curvature":
        return np.full(len(factors), 100.0)  # the shock has weighted it already
    if measure == "vega":
        return _vega(risk_class, factors, rules)
    if risk_class == "girr":
        return _rates(factors, reporting, rules)
    weight = price_weights_pct(risk_class, factors.bucket, factors.name, reporting, rules)
    if risk_class == "equity":  # MAR21.77
        return np.where(factors.kind == "repo", weight / rules.equity.repo_weight_divisor, weight)
    return weight


def price_weights_pct(risk_class: str, bucket: Texts, name: Texts, reporting: str, rules: FrtbRules) -> Floats:
    """Delta's weight for a price or a spread, which is also its curvature shock (MAR21.98–21.99)."""
    if risk_class == "fx":  # MAR21.87–21.88
        is_liquid_pair = among(bucket, rules.fx.relief_currencies) & (reporting in rules.fx.relief_currencies)
        return rules.fx.weight_pct / np.where(is_liquid_pair, rules.fx.relief_divisor, 1.0)
    (names, place), buckets = group(bucket), numbered_buckets(risk_class, rules)
    weight = np.array([buckets[each].weight_pct for each in names.tolist()], np.float64)[place]
    if risk_class == "commodity":
        return np.where((bucket == GOLD_BUCKET) & (name == GOLD_NAME), rules.commodity.gold_weight_pct, weight)
    return weight


def _rates(factors: Sensitivities, reporting: str, rules: FrtbRules) -> Floats:
    """MAR21.42–21.44."""
    girr = rules.girr
    weight = np.interp(factors.tenor_years, delta_tenors("girr", rules), girr.weight_pct)
    weight[factors.kind == "inflation"] = girr.inflation_weight_pct
    weight[factors.kind == "basis"] = girr.basis_weight_pct
    return weight / np.where(among(factors.bucket, (*girr.relief_currencies, reporting)), girr.relief_divisor, 1.0)


def _vega(risk_class: str, factors: Sensitivities, rules: FrtbRules) -> Floats:
    """MAR21.92."""
    buckets = numbered_buckets(risk_class, rules).values() if risk_class == "equity" else ()
    liquid = [bucket.name for bucket in buckets if bucket.number in rules.vega.liquid_equity_buckets]
    return np.where(among(factors.bucket, liquid), rules.vega.liquid_equity_weight_pct, rules.vega.weight_pct)
