"""The standardised charge of a book: in detail for the bank, as totals for many holders at once, and its gradients."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from capital_engine.domain.book import Book
from capital_engine.domain.capital import CapitalFigures
from capital_engine.domain.columns import ADDED_LATER, Columns, Floats, Ints, Texts, repeated
from capital_engine.domain.settings import Settings
from capital_engine.domain.tabular import Rows
from capital_engine.pricing.valuation import Valuation
from capital_engine.rules.rulebook import Rulebook
from capital_engine.standardised.cells import LongAndShortCells, one_holder
from capital_engine.standardised.commodities import CommodityCharge, CommodityRisk
from capital_engine.standardised.delta_plus import DeltaPlus, OptionImpacts, OptionUnderlying
from capital_engine.standardised.equity import EquityMarket, EquityRisk
from capital_engine.standardised.foreign_exchange import FxRisk, OpenPosition
from capital_engine.standardised.ladder import Band, Ladder, fill_bands, ladder_charge, offset_bands
from capital_engine.standardised.ladder_method import LadderMethod
from capital_engine.standardised.sides import BookSides, Sides
from capital_engine.standardised.slotting import LadderLegs, is_slotted, ladder_legs_per_unit, values_in_ladder
from capital_engine.standardised.specific_risk import SpecificRates

PARTS = ("specific", "general", "equity", "fx", "commodity", "gamma", "vega")


@dataclass(frozen=True, eq=False)
class PriceLegs(Columns):
    """What each position adds to a national market or to a commodity, in the reporting currency."""

    instrument: Ints
    risk_class: Texts  # equity or commodity
    name: Texts
    band: Ints  # of a commodity's ladder, from 1; 0 for a share
    value: Floats


@dataclass(frozen=True)
class StandardisedResult:
    """The parts are before the rulebook's scaling factors; `charge` is after."""

    specific: float
    general: float
    equity: float
    fx: float
    charge: float
    ladders: tuple[Ladder, ...]
    bands: Rows[Band]
    legs: LadderLegs
    equity_markets: tuple[EquityMarket, ...]
    open_positions: tuple[OpenPosition, ...]
    commodity: float = 0.0
    gamma: float = 0.0
    vega: float = 0.0
    commodities: tuple[CommodityCharge, ...] = ()
    option_underlyings: tuple[OptionUnderlying, ...] = ()
    option_impacts: OptionImpacts | None = None
    price_legs: PriceLegs | None = field(default=None, metadata=ADDED_LATER)
    fx_threshold: float | None = field(default=None, metadata=ADDED_LATER)  # the largest open position that is free
    by_risk: dict[str, Any] | None = field(default=None, metadata=ADDED_LATER)  # see `by_risk.py`


class StandardisedApproach:
    """Slots a valuation once. Amounts are in the reporting currency, and `quantity` is signed, by instrument."""

    def __init__(
        self,
        valuation: Valuation,
        specific_per_unit: SpecificRates,
        settings: Settings,
        rulebook: Rulebook,
        capital: CapitalFigures | None = None,
    ) -> None:
        self._valuation, self._method, self._rulebook = valuation, settings.standardised.method, rulebook
        count = len(valuation.book.instruments)
        self._specific, self._settings = specific_per_unit, settings
        self._legs_per_unit = legs = ladder_legs_per_unit(valuation, settings, rulebook)
        # MAR40.24: a ladder for each currency, with no offset between them.
        bands = len(LadderMethod.of(self._method, rulebook).zone)
        self._bands = LongAndShortCells(count, legs.instrument, legs.currency, legs.band - 1, bands, legs.weighted)
        self._ladder_charge = partial(ladder_charge, method=self._method, rulebook=rulebook)
        self._equity = EquityRisk(valuation, rulebook.equity)
        self._fx = FxRisk(valuation, settings.bank.currency, rulebook.fx, capital)
        self._commodities = CommodityRisk(valuation, settings.standardised.commodity_method, rulebook.commodity)
        self._options = DeltaPlus(valuation, self._method, rulebook)

    def charges(self, holdings: sparse.csr_array) -> dict[str, Floats]:
        """Each of PARTS and the `charge`, for each row of holders × instruments."""
        gamma, vega, scaled_options = self._options.charges(holdings)
        parts = {
            "specific": self._specific.charges(holdings),
            "general": self._bands.charges(self._ladder_charge, holdings),
            "equity": self._equity.charges(holdings),
            "fx": self._fx.charges(holdings),
            "commodity": self._commodities.charges(holdings),
        }
        return parts | {"gamma": gamma, "vega": vega, "charge": self._scaled(**parts) + scaled_options}

    def gradients(self, quantity: Floats) -> Floats:
        """The charge's derivative by each instrument's quantity."""
        return self._options.scaled_gradients(quantity) + self._scaled(
            specific=self._specific.gradients(quantity),
            general=self._bands.gradients(self._ladder_charge, quantity),
            equity=self._equity.gradients(quantity),
            fx=self._fx.gradients(quantity),
            commodity=self._commodities.gradients(quantity),
        )

    def charge(self, quantity: Floats) -> StandardisedResult:
        """One holder's charge, with every step."""
        legs = self._legs_per_unit.for_quantity(quantity)
        bands: list[Band] = []
        ladders = []
        for currency in sorted(set(legs.currency.tolist())):
            these = legs.currency == currency
            filled = fill_bands(currency, legs.band[these], legs.amount[these], self._method, self._rulebook)
            bands += filled
            ladders.append(offset_bands(filled, self._method, self._rulebook))
        return StandardisedResult(
            **{part: by_holder.item() + 0.0 for part, by_holder in self.charges(one_holder(quantity)).items()},
            ladders=tuple(ladders),
            bands=tuple(bands),
            legs=legs,
            equity_markets=self._equity.markets(quantity),
            open_positions=self._fx.open_positions(quantity),
            commodities=self._commodities.commodities(quantity),
            option_underlyings=self._options.underlyings(quantity),
            option_impacts=self._options.impacts(quantity),
            price_legs=self._price_legs(quantity),
            fx_threshold=self._fx.threshold,
            by_risk=None,  # only the bank's is worked out, from this result
        )

    def sides(self, book: Book) -> BookSides:
        """Of a book with the valuation's instruments."""
        legs, issues = self._legs_per_unit, self._specific
        values = values_in_ladder(self._valuation, self._settings)[is_slotted(self._valuation.legs)]
        currency = book.instruments.currency[issues.instrument]
        return BookSides(
            general=Sides.of(book, legs.instrument, legs.currency, values, legs.band),
            specific=Sides.of(book, issues.instrument, currency, issues.net_value, issues.rate_class),
            equity=self._equity.sides(book),
            fx=self._fx.sides(book),
            commodity=self._commodities.sides(book),
        )

    def _scaled(self, specific: Floats, general: Floats, equity: Floats, fx: Floats, commodity: Floats) -> Floats:
        """MAR40.2: the risk classes add up, each times its scaling factor."""
        scaling = self._rulebook.scaling
        return (
            scaling.interest_rate * (specific + general)
            + scaling.equity * equity
            + scaling.fx * fx
            + scaling.commodity * commodity
        )

    def _price_legs(self, quantity: Floats) -> PriceLegs | None:
        legs, value = self._valuation.legs, self._valuation.unit_currency_position
        shares, commodities = legs.instrument[legs.share_risk], self._commodities.legs
        instrument = np.append(shares, commodities.instrument)
        found = PriceLegs(
            instrument=instrument,
            risk_class=np.append(repeated("equity", len(shares)), repeated("commodity", len(commodities))),
            name=np.append(self._valuation.book.instruments.market[shares], commodities.name),
            band=np.append(np.zeros(len(shares), np.int64), commodities.band + 1),
            value=np.append(value[legs.share_risk], commodities.value) * quantity[instrument],
        )
        return found.take(quantity[instrument] != 0) if len(found) else None
