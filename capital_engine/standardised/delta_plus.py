"""The delta-plus method's charges for gamma and vega (MAR40.80). An option's delta is in its legs."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from capital_engine.domain.columns import Columns, Floats, Ints, Texts, group_rows, look_up, sum_by, texts
from capital_engine.domain.instruments import GOLD
from capital_engine.pricing.greeks import Options
from capital_engine.pricing.valuation import Valuation
from capital_engine.rules.rulebook import LadderRules, Rulebook
from capital_engine.standardised.cells import netting
from capital_engine.standardised.ladder_method import LadderMethod
from capital_engine.standardised.slotting import bands_by_maturity
from capital_engine.standardised.time_bands import band_of_duration


@dataclass(frozen=True, eq=False)
class OptionImpacts(Columns):
    """One row an option or caplet. Gains in the reporting currency."""

    instrument: Ints
    risk_class: Texts  # as under the rulebook's [scaling]
    underlying: Texts
    gamma: Floats  # ½ × gamma × move²
    vega: Floats  # for the rulebook's relative rise in volatility


@dataclass(frozen=True)
class OptionUnderlying:
    """The net impacts of the options on what Basel counts as one underlying."""

    risk_class: str
    underlying: str
    gamma_impact: float
    vega_impact: float

    @property
    def gamma(self) -> float:
        """Only a net loss is charged."""
        return max(0.0, -self.gamma_impact)

    @property
    def vega(self) -> float:
        return abs(self.vega_impact)


class DeltaPlus:
    def __init__(self, valuation: Valuation, method: str, rulebook: Rulebook) -> None:
        self._per_unit = impacts = _impacts_per_unit(valuation, method, rulebook)
        first, place = group_rows(impacts.risk_class, impacts.underlying)
        self._classes, self._names = impacts.risk_class[first], impacts.underlying[first]
        self._scaling = look_up(self._classes, rulebook.scaling.model_dump())
        count = len(valuation.book.instruments)
        self._gamma, self._vega = (
            netting(count, impacts.instrument, place, len(first), each) for each in (impacts.gamma, impacts.vega)
        )

    def impacts(self, quantity: Floats) -> OptionImpacts | None:
        each, held = self._per_unit, quantity[self._per_unit.instrument]
        impacts = OptionImpacts(each.instrument, each.risk_class, each.underlying, each.gamma * held, each.vega * held)
        return impacts.take(held != 0) if held.any() else None

    def underlyings(self, quantity: Floats) -> tuple[OptionUnderlying, ...]:
        rows = zip(
            self._classes, self._names, (quantity @ self._gamma).tolist(), (quantity @ self._vega).tolist(), strict=True
        )
        return tuple(OptionUnderlying(*row) for row in rows if any(row[2:]))

    def charges(self, holdings: sparse.csr_array) -> tuple[Floats, Floats, Floats]:
        """By holder: gamma, vega, and the two together after each has been scaled with its own risk class."""
        gamma, vega = (-(holdings @ self._gamma)).maximum(0), abs(holdings @ self._vega)
        return gamma.sum(axis=1), vega.sum(axis=1), (gamma + vega) @ self._scaling

    def scaled_gradients(self, quantity: Floats) -> Floats:
        by_gamma, by_vega = (np.sign(quantity @ self._gamma) - 1) / 2, np.sign(quantity @ self._vega)
        gradients: Floats = self._gamma @ (by_gamma * self._scaling) + self._vega @ (by_vega * self._scaling)
        return gradients


def _impacts_per_unit(valuation: Valuation, method: str, rulebook: Rulebook) -> OptionImpacts:
    if not (options := valuation.options):
        return OptionImpacts.empty()
    rules, terms = rulebook.options, valuation.book.instruments.take(options.instrument)
    first, other = valuation.legs.take(options.underlying_leg), valuation.legs.take(options.numeraire_leg)

    # MAR40.80(3): one underlying is a band of a ladder, a national market, a commodity, a currency pair, or gold.
    # A method with no bands of its own takes those of maturity (Delegated Regulation 528/2014, Article 5(3)).
    slotted_by = method if LadderMethod.of(method, rulebook).has_bands else "maturity"
    band = _bands_of_rate_options(valuation, options, slotted_by, rulebook.ladder)
    of_rates = first.currency + texts([f" band {number + 1}" for number in band.tolist()])
    is_on_a_metal = first.in_commodity_metal | other.in_commodity_metal
    metal = np.where(first.in_commodity_metal, first.currency, other.currency)
    commodity = np.where(first.commodity_risk, terms.priced_as, metal)
    pair = np.minimum(first.currency, other.currency) + "/" + np.maximum(first.currency, other.currency)
    pair = np.where((first.currency == GOLD) | (other.currency == GOLD), GOLD, pair)

    # MAR40.80(2): a bond's value moves by its band's weight, and a rate by its band's change in yield.
    cases = [options.is_on_a_rate | first.issuer_risk, first.share_risk, first.commodity_risk | is_on_a_metal]
    weight_pct, yield_shift_pct = np.array([rulebook.ladder.weight_pct, rulebook.ladder.yield_shift_pct])[:, band]
    of_band_pct = np.where(options.is_on_a_rate, yield_shift_pct, weight_pct)
    move = np.select(cases, [of_band_pct, rules.equity_move_pct, rules.commodity_move_pct], rules.fx_move_pct) / 100
    return OptionImpacts(
        instrument=options.instrument,
        risk_class=np.select(cases, ["interest_rate", "equity", "commodity"], "fx").astype(object),
        underlying=np.select(cases, [of_rates, terms.market, commodity], pair),
        gamma=options.gamma * move**2 / 2,
        vega=options.vega_times_volatility * rules.volatility_shift_pct / 100,
    )


def _bands_of_rate_options(valuation: Valuation, options: Options, method: str, rules: LadderRules) -> Ints:
    """By option, from 0: its bond's band, or by our choice that of its swap's end, with the strike as the coupon.

    Under the duration method it is that of the bond's or the fixed leg's duration (the footnote to MAR40.80(3)).
    """
    legs = valuation.legs
    if method == "maturity":
        slotted = np.where(options.is_on_a_rate, options.numeraire_leg, options.underlying_leg)
        return bands_by_maturity(legs.take(slotted), rules, valuation.book.date)
    fixed = np.flatnonzero(((legs.name == "fixed") | legs.issuer_risk) & ~legs.is_linear)
    duration = sum_by(valuation.contract[fixed], valuation.yield_and_duration[1][fixed], len(valuation.contracts))
    return band_of_duration(duration[options.contract], rules.low_coupon_limits)
