"""The bands and rates that a rulebook gives the maturity or the duration method."""

from dataclasses import dataclass
from typing import Self

from capital_engine.rules.rulebook import Rulebook

ZONES = (1, 2, 3)


@dataclass(frozen=True)
class LadderMethod:
    """Where a rulebook has `duration_zones`, each zone stands as one band, and there is no vertical disallowance."""

    bands_reference: str
    rates_reference: str
    zone: tuple[int, ...]  # by band, as is the next
    weight_pct: tuple[float, ...]  # under the duration method, the shift in yield
    duration_limits: tuple[str, ...]
    vertical_pct: float | None
    within_zone_pct: tuple[float, ...]
    adjacent_zones_pct: float
    zones_1_3_pct: float
    net_pct: float

    @classmethod
    def of(cls, method: str, rulebook: Rulebook) -> Self:
        if method == "duration" and (zones := rulebook.duration_zones):
            return cls(
                bands_reference=zones.reference,
                rates_reference=zones.reference,
                zone=ZONES,
                weight_pct=zones.yield_shift_pct,
                duration_limits=zones.limits,
                vertical_pct=None,
                within_zone_pct=(zones.within_zone_pct,) * len(ZONES),
                adjacent_zones_pct=zones.adjacent_zones_pct,
                zones_1_3_pct=zones.zones_1_3_pct,
                net_pct=zones.net_pct,
            )
        bands, rates = rulebook.ladder, rulebook.disallowances
        return cls(
            bands_reference=bands.reference,
            rates_reference=rates.reference,
            zone=bands.zone,
            weight_pct=bands.yield_shift_pct if method == "duration" else bands.weight_pct,
            duration_limits=bands.low_coupon_limits,
            vertical_pct=rates.vertical_pct_for(method),
            within_zone_pct=rates.within_zone_pct,
            adjacent_zones_pct=rates.adjacent_zones_pct,
            zones_1_3_pct=rates.zones_1_3_pct,
            net_pct=rates.net_pct,
        )

    @property
    def has_bands(self) -> bool:
        return self.vertical_pct is not None
