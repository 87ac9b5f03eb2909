"""The commodity charge: each commodity alone, at spot, by the simplified method or the maturity ladder."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from capital_engine.domain.book import Book
from capital_engine.domain.columns import Columns, Floats, Ints, Texts, among, group, look_up
from capital_engine.domain.currencies import METALS
from capital_engine.pricing.valuation import Valuation
from capital_engine.rules.rulebook import CommodityChargeRules
from capital_engine.standardised.cells import LongAndShortCells, one_holder
from capital_engine.standardised.gradients import matched, positive_part, size, smaller
from capital_engine.standardised.sides import Sides
from capital_engine.standardised.time_bands import band_of_date

# The sectors in each group that forms ask for. Precious metals must come first, and those with no sector last.
GROUPS = {
    "precious_metals": ("precious_metal",),
    "base_metals": ("base_metal",),
    "agricultural": ("grain", "livestock", "softs"),
    "energy": ("solid_fuel", "liquid_fuel", "gas", "power"),
    "other": ("freight", "other"),
    "no_sector": ("",),
}


@dataclass(frozen=True)
class CommodityCharge:
    """The tuples are by band, and in the reporting currency. The simplified method matches and carries nothing."""

    commodity: str
    longs: tuple[float, ...]
    shorts: tuple[float, ...]
    matched: tuple[float, ...]  # one side of it
    carried: tuple[float, ...]  # from each band to the next, signed
    charge: float

    @property
    def net(self) -> float:
        return sum(self.longs) - sum(self.shorts)

    @property
    def gross(self) -> float:
        return sum(self.longs) + sum(self.shorts)


@dataclass(frozen=True, eq=False)
class CommodityLegs(Columns):
    """What one unit of each position holds of a commodity, at spot, in the reporting currency."""

    instrument: Ints
    name: Texts
    band: Ints  # from 0
    value: Floats


class CommodityRisk:
    def __init__(self, valuation: Valuation, method: str, rules: CommodityChargeRules) -> None:
        self._is_ladder, self._rules = method == "ladder", rules
        self.legs = legs = _commodity_legs(valuation, rules)
        count, bands = len(valuation.book.instruments), len(rules.band_limits) + 1
        self._cells = LongAndShortCells(count, legs.instrument, legs.name, legs.band, bands, legs.value)

    def commodities(self, quantity: Floats) -> tuple[CommodityCharge, ...]:
        long, short = (side[..., None] for side in self._cells.totals(one_holder(quantity)))
        offset, carried = _through_the_ladder(long, short) if self._is_ladder else (0 * long, 0 * long)
        by_band = ([tuple(row) for row in (each[..., 0] + 0.0).tolist()] for each in (long, short, offset, carried))
        rows = zip(self._cells.names, *by_band, self._charge(long, short)[:, 0].tolist(), strict=True)
        return tuple(each for each in (CommodityCharge(*row) for row in rows) if each.gross)

    def sides(self, book: Book) -> Sides:
        """A commodity is in one group, though only some of its positions may give a sector."""
        legs, last = self.legs, len(GROUPS) - 1
        places = {sector: place for place, sectors in enumerate(GROUPS.values()) for sector in sectors}
        stated = look_up(book.instruments.sector[legs.instrument], places, last).astype(np.int64)
        names, commodity = group(legs.name)
        own_group = np.where(among(names, METALS), 0, last)
        np.minimum.at(own_group, commodity, stated)
        return Sides.of(book, legs.instrument, legs.name, legs.value, own_group[commodity], nets_in=commodity)

    def charges(self, holdings: sparse.csr_array) -> Floats:
        """By holder."""
        return self._cells.charges(self._charge, holdings)

    def gradients(self, quantity: Floats) -> Floats:
        return self._cells.gradients(self._charge, quantity)

    def _charge(self, long: Floats, short: Floats) -> Floats:
        rules = self._rules
        charge: Floats = rules.net_pct * size((long - short).sum(axis=1))
        if self._is_ladder:  # MAR40.69–40.70
            offset, carried = _through_the_ladder(long, short)
            charge += rules.spread_pct * 2 * offset.sum(axis=1) + rules.carry_pct * size(carried).sum(axis=1)
        else:  # MAR40.72–40.73
            charge += rules.gross_pct * (long + short).sum(axis=1)
        return charge / 100


def _commodity_legs(valuation: Valuation, rules: CommodityChargeRules) -> CommodityLegs:
    """Commodities and their derivatives, and whatever is payable in a metal other than gold (MAR40.63)."""
    legs, value = valuation.legs, valuation.unit_currency_position
    band = band_of_date(legs.repricing, rules.band_limits, valuation.book.date)
    named = CommodityLegs(legs.instrument, valuation.book.instruments.priced_as[legs.instrument], band, value)
    # MAR40.71: a forward counts at its notional amount, as a future does, and is not discounted.
    metals = CommodityLegs(
        legs.instrument, legs.currency, band, np.where(legs.is_derivative, valuation.unit_face, value)
    )
    return CommodityLegs.concatenate(
        [named.take(legs.commodity_risk), metals.take(legs.held & legs.in_commodity_metal)]
    )


def _through_the_ladder(long: Floats, short: Floats) -> tuple[Floats, Floats]:
    """What each band matches, and what it carries on.

    MAR40.70 carries a remainder "to offset exposures" further out, so only as much moves as later bands can offset.
    """
    net, offset, carried = long - short, smaller(long, short), np.zeros(long.shape)
    brought = np.zeros(net[:, 0].shape)
    for band in range(net.shape[1]):
        offset[:, band] += matched(brought, net[:, band])
        remainder, later = brought + net[:, band], net[:, band + 1 :]
        long_carried = smaller(positive_part(remainder), positive_part(-later).sum(axis=1))
        short_carried = smaller(positive_part(-remainder), positive_part(later).sum(axis=1))
        carried[:, band] = brought = long_carried - short_carried
    return offset, carried
