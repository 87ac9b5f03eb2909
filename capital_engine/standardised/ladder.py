"""General market risk of one currency: offsetting longs and shorts, and charging what was offset."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from capital_engine.domain.columns import Floats, Ints, sum_by
from capital_engine.rules.rulebook import Rulebook
from capital_engine.standardised.gradients import after_offset, matched, positive_part, size, smaller
from capital_engine.standardised.ladder_method import LadderMethod


@dataclass(frozen=True)
class Band:
    """Longs and shorts are both positive."""

    currency: str
    band: int
    zone: int
    weight_pct: float
    long: float
    short: float
    weighted_long: float
    weighted_short: float


@dataclass(frozen=True)
class Offset:
    """One step of the charge: an amount matched, or for `net` left unmatched, and the share of it charged."""

    step: str
    amount: float
    rate_pct: float

    @property
    def charge(self) -> float:
        """The charge, in the reporting currency."""
        return self.amount * self.rate_pct / 100


# The steps behind each published part of the charge, in the order they are taken.
PARTS = {
    "vertical": ("vertical",),
    "within_zones": ("zone_1", "zone_2", "zone_3"),
    "adjacent_zones": ("zones_1_2", "zones_2_3"),
    "zones_1_3": ("zones_1_3",),
    "net": ("net",),
}


@dataclass(frozen=True)
class Ladder:
    currency: str
    offsets: tuple[Offset, ...]

    def part(self, name: str) -> float:
        """The charge of one of `PARTS`, in the reporting currency."""
        return sum((offset.charge for offset in self.offsets if offset.step in PARTS[name]), 0.0)

    @property
    def charge(self) -> float:
        """The charge, in the reporting currency."""
        return sum(offset.charge for offset in self.offsets)


def fill_bands(currency: str, band: Ints, amount: Floats, method: str, rulebook: Rulebook) -> tuple[Band, ...]:
    """MAR40.26: each band's longs and shorts, weighted. `band` and `amount` have one entry a leg."""
    rules = LadderMethod.of(method, rulebook)
    weights = [float(weight) for weight in rules.weight_pct]
    longs = sum_by(band - 1, np.maximum(amount, 0), len(weights)).tolist()
    shorts = sum_by(band - 1, np.maximum(-amount, 0), len(weights)).tolist()
    rows = zip(rules.zone, weights, longs, shorts, strict=True)
    return tuple(
        Band(
            currency=currency,
            band=number,
            zone=zone,
            weight_pct=weight,
            long=long,
            short=short,
            weighted_long=long * weight / 100,
            weighted_short=short * weight / 100,
        )
        for number, (zone, weight, long, short) in enumerate(rows, start=1)
    )


def offset_bands(bands: tuple[Band, ...], method: str, rulebook: Rulebook) -> Ladder:
    """One currency's charge, step by step, from its weighted bands."""
    long, short = np.array([(band.weighted_long, band.weighted_short) for band in bands]).T[:, None, :, None]
    steps = _offsets(long, short, method, rulebook)
    return Ladder(bands[0].currency, tuple(Offset(step, amount.item() + 0.0, rate) for step, amount, rate in steps))


def ladder_charge(long: Floats, short: Floats, method: str, rulebook: Rulebook) -> Floats:
    """The same for many ladders at once, as a `gradients.Rule` on their weighted bands."""
    total: Floats = np.sum([amount * rate / 100 for _, amount, rate in _offsets(long, short, method, rulebook)], axis=0)
    return total


def _offsets(long: Floats, short: Floats, method: str, rulebook: Rulebook) -> Iterator[tuple[str, Floats, float]]:
    """Each step's name, amount and rate in percent."""
    rates = LadderMethod.of(method, rulebook)
    # MAR40.27: the vertical disallowance, on the smaller side of each band. CRR Article 340 has no bands to net in.
    if rates.vertical_pct is not None:
        yield "vertical", smaller(long, short).sum(axis=1), rates.vertical_pct
        long, short = positive_part(long - short), positive_part(short - long)

    # MAR40.28: the horizontal ones, within each zone and then between zones, neighbours first.
    left = {}
    for zone, rate in enumerate(rates.within_zone_pct, start=1):
        longs, shorts = (side[:, np.equal(rates.zone, zone)].sum(axis=1) for side in (long, short))
        yield f"zone_{zone}", smaller(longs, shorts), rate
        left[zone] = longs - shorts

    for one, other, rate in (
        (1, 2, rates.adjacent_zones_pct),
        (2, 3, rates.adjacent_zones_pct),
        (1, 3, rates.zones_1_3_pct),
    ):
        yield f"zones_{one}_{other}", matched(left[one], left[other]), rate
        left[one], left[other] = after_offset(left[one], left[other]), after_offset(left[other], left[one])

    yield "net", size(left[1] + left[2] + left[3]), rates.net_pct
