"""The default risk charge: jump-to-default, netted by issuer, weighted by rating."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from capital_engine.domain.columns import Columns, Floats, Texts, among, group, group_rows, look_up, sum_by, texts
from capital_engine.domain.dates import DAYS_A_YEAR, day, days_between
from capital_engine.domain.errors import Notice, name_some
from capital_engine.domain.ratings import UNRATED, without_notch
from capital_engine.domain.settings import Settings
from capital_engine.frtb.sensitivities import sectors_of
from capital_engine.pricing.valuation import Valuation
from capital_engine.rules.frtb_rules import RANKS, DefaultRiskRules


@dataclass(frozen=True, eq=False)
class IssuerDefaults(Columns):
    """Net long and net short jump-to-default, both positive."""

    bucket: Texts
    issuer: Texts
    weight_pct: Floats
    net_long: Floats
    net_short: Floats


@dataclass(frozen=True)
class DefaultBucket:
    bucket: str
    weighted_long: float
    weighted_short: float
    hedge_ratio: float
    charge: float


def default_buckets_of(sectors: Texts) -> Texts:
    local = np.where(sectors == "local_government", "local governments", "corporates")
    return np.where(sectors == "sovereign", "sovereigns", local).astype(object)


class DefaultExposures:
    """Each issuer leg's loss on default per unit held, and the netting set that it belongs to."""

    def __init__(self, valuation: Valuation, settings: Settings, rules: DefaultRiskRules) -> None:
        legs = valuation.legs
        self.legs = np.flatnonzero(legs.issuer_risk | legs.share_risk)
        self._instrument = legs.instrument[self.legs]
        terms, is_share = valuation.book.instruments.take(self._instrument), legs.share_risk[self.legs]
        ranks = np.where(is_share, "equity", np.where(terms.seniority == "", "senior", terms.seniority))
        self._rank = look_up(ranks, {name: float(place) for place, name in enumerate(RANKS)}).astype(np.int64)

        value = (valuation.unit_face * valuation.dirty_price)[self.legs]
        face = np.where(is_share, value, valuation.unit_face[self.legs])
        years = np.where(is_share, np.inf, days_between(day(valuation.book.date), terms.maturity) / DAYS_A_YEAR)
        scale = np.clip(years, rules.shortest_years, rules.longest_years) / rules.longest_years
        # A short is the mirror of a long, so one floor at zero serves both.
        self._per_unit = np.maximum(look_up(ranks, rules.loss_given_default_pct) / 100 * face + value - face, 0) * scale

        bucket = default_buckets_of(sectors_of(terms))
        exempt = (
            among(terms.issuer, settings.standardised.zero_risk_issuers)
            & (terms.currency == settings.bank.currency)
            & ~is_share
        )
        first, self._netting_set = group_rows(bucket, terms.issuer, exempt)
        self._bucket, self._issuer = bucket[first], terms.issuer[first]

        # An issuer has one weight: that of its worst rating, or the unrated one if it has none.
        weights = look_up(texts([without_notch(rating) for rating in terms.rating.tolist()]), rules.weight_pct)
        rated = np.where(terms.rating == UNRATED, np.nan, weights)
        worst = np.full(len(first), np.nan)
        np.fmax.at(worst, self._netting_set, rated)
        self._weight_pct = np.where(exempt[first], 0.0, np.nan_to_num(worst, nan=rules.weight_pct[UNRATED]))
        self._mixed = sorted(set(terms.issuer[(weights != self._weight_pct[self._netting_set]) & ~exempt].tolist()))

    def jump_to_default(self, quantity: Floats) -> Floats:
        """For each of `legs`: signed, and scaled by maturity."""
        return self._per_unit * quantity[self._instrument]

    def netted(self, quantity: Floats) -> IssuerDefaults:
        """A short offsets only a long that ranks the same or higher."""
        count = len(self._issuer)
        by_rank = sum_by(
            self._rank * count + self._netting_set, self.jump_to_default(quantity), len(RANKS) * count
        ).reshape(len(RANKS), count)
        long, short = np.zeros(count), np.zeros(count)
        for from_the_top, from_the_bottom in zip(by_rank, by_rank[::-1], strict=True):
            long, short = np.maximum(long + from_the_top, 0), np.maximum(short - from_the_bottom, 0)
        return IssuerDefaults(self._bucket, self._issuer, self._weight_pct, long, short).take(long + short > 0)

    def notices(self) -> Iterator[Notice]:
        if self._mixed:
            message = (
                "Positions of one issuer differ in rating; default risk takes the worst that is given: "
                f"{name_some(self._mixed)}."
            )
            yield Notice("frtb_mixed_ratings", message)


def charge_buckets(issuers: IssuerDefaults) -> tuple[DefaultBucket, ...]:
    charges = []
    for name in group(issuers.bucket)[0]:
        own = issuers.take(issuers.bucket == name)
        hedge_ratio = float(own.net_long.sum() / (own.net_long.sum() + own.net_short.sum()))
        long, short = float(own.net_long @ own.weight_pct) / 100, float(own.net_short @ own.weight_pct) / 100
        charges.append(DefaultBucket(name, long, short, hedge_ratio, max(long - hedge_ratio * short, 0.0)))
    return tuple(charges)
