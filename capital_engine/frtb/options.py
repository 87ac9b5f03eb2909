"""Vega and curvature of the book's options. Their delta is that of their legs."""

import numpy as np

from capital_engine.domain.columns import Flags, Floats, Texts, among, repeated
from capital_engine.domain.currencies import METALS, PRECIOUS_METAL
from capital_engine.domain.dates import DAYS_A_YEAR, days_between
from capital_engine.frtb.buckets import commodity_names, tenor_years
from capital_engine.frtb.factors import DOWN, UP, FactorAmounts
from capital_engine.frtb.sensitivities import commodity_buckets, has_rate_delta
from capital_engine.frtb.weights import price_weights_pct
from capital_engine.pricing.option_formulas import option_values
from capital_engine.pricing.valuation import Valuation
from capital_engine.rules.frtb_rules import FrtbRules

_SHOCKS = ((UP, 1.0), (DOWN, -1.0))


class OptionRisks:
    """Amounts are for one unit of each option's position. `bucket` is by leg, from `issuer_buckets`."""

    def __init__(self, valuation: Valuation, bucket: Texts, reporting: str, rules: FrtbRules) -> None:
        assert valuation.options is not None
        self._valuation, self._options, self._reporting, self._rules = valuation, valuation.options, reporting, rules
        legs, terms, first = valuation.legs, valuation.book.instruments, valuation.options.underlying_leg
        instrument = valuation.options.instrument
        # By option.
        self._base, self._counter = legs.currency[first], legs.currency[valuation.options.numeraire_leg]
        self._is_on_a_pair = self._base != self._counter
        self._on_prices = {
            "equity": (legs.share_risk[first], bucket[first], terms.issuer[instrument]),
            "commodity": (
                legs.commodity_risk[first],
                commodity_buckets(terms)[instrument],
                terms.priced_as[instrument],
            ),
        }

    def vegas(self) -> list[FactorAmounts]:
        """MAR21.25: vega times volatility, at the option's maturity and, for rates, its underlying's term."""
        options, legs, maturities = self._options, self._valuation.legs, tenor_years(self._rules.vega.maturities)

        def vega(
            risk_class: str, chosen: Flags, bucket: Texts, name: Texts, kind: str = "", term: Floats | float = 0.0
        ) -> FactorAmounts:
            source, amount = options.instrument[chosen], options.vega_times_volatility[chosen]
            return FactorAmounts.of(
                risk_class,
                "vega",
                source,
                amount,
                bucket=bucket[chosen],
                name=name[chosen],
                kind=kind,
                tenor_years=options.years[chosen],
                underlying_years=term,
            ).shared_among(maturities)

        swaps = options.numeraire_leg[options.is_normal]
        term = days_between(legs.option_expiry[swaps], legs.repricing[swaps]) / DAYS_A_YEAR
        pair = np.minimum(self._base, self._counter) + np.maximum(self._base, self._counter)
        metal = np.where(among(self._base, METALS), self._base, self._counter)
        is_on_a_metal = self._is_on_a_pair & among(metal, METALS)
        return [
            vega("girr", options.is_normal, self._base, self._base, "rate", term).shared_among(
                maturities, "underlying_years"
            ),
            vega("fx", self._is_on_a_pair & ~is_on_a_metal, pair, pair),
            vega("commodity", is_on_a_metal, *_bucket_and_name(metal)),
            *(vega(risk_class, *placed) for risk_class, placed in self._on_prices.items()),
        ]

    def curvatures(self) -> list[FactorAmounts]:
        """MAR21.5(2): the loss under each shock, beyond what delta already charges."""
        parts = []
        for risk_class, (chosen, bucket, name) in self._on_prices.items():
            parts += self._price_shocks(risk_class, chosen, bucket, name, moves_underlying=True)
        for currency, is_base in ((self._base, True), (self._counter, False)):
            is_foreign, is_metal = self._is_on_a_pair & (currency != self._reporting), among(currency, METALS)
            parts += self._price_shocks("fx", is_foreign & ~is_metal, currency, currency, moves_underlying=is_base)
            parts += self._price_shocks(
                "commodity", is_foreign & is_metal, *_bucket_and_name(currency), moves_underlying=is_base
            )
        parts += self._rate_shocks(self._base, np.ones(len(self._base), np.bool_))
        return parts + self._rate_shocks(self._counter, self._is_on_a_pair)

    def _price_shocks(
        self, risk_class: str, chosen: Flags, bucket: Texts, name: Texts, *, moves_underlying: bool
    ) -> list[FactorAmounts]:
        """A relative shock of delta's weight: MAR21.98 for currencies and shares, and MAR21.99 for commodities."""
        options, weight = self._options, np.zeros(len(chosen))
        weight[chosen] = price_weights_pct(risk_class, bucket[chosen], name[chosen], self._reporting, self._rules) / 100
        parts = []
        for shock, direction in _SHOCKS:
            moves = (
                direction * weight * options.underlying * moves_underlying,
                direction * weight * options.numeraire * (not moves_underlying),
            )
            parts.append(self._curvature(risk_class, chosen, bucket, name, shock, moves, moves))
        return parts

    def _rate_shocks(self, currency: Texts, chosen: Flags) -> list[FactorAmounts]:
        """MAR21.99: all of a currency's curves move in parallel.

        Every option has this risk, through its discounting.
        """
        valuation, options, legs = self._valuation, self._options, self._valuation.legs
        is_moved = np.zeros(len(legs))
        is_moved[options.legs] = legs.currency[options.legs] == currency[options.option]
        rate = valuation.exchange_rate * is_moved * has_rate_delta(legs)
        parts = []
        for shock, direction in _SHOCKS:
            log_growth = -direction * self._rules.curvature.rate_shock_pct / 100 * valuation.flows.years
            in_full, to_first_order = (
                options.sides(valuation.by_leg(valuation.present_value * gain) * rate)
                for gain in (np.expm1(log_growth), log_growth)
            )
            parts.append(
                self._curvature(
                    "girr", chosen & ~among(currency, METALS), currency, currency, shock, in_full, to_first_order
                )
            )
        return parts

    def _curvature(
        self,
        risk_class: str,
        chosen: Flags,
        bucket: Texts,
        name: Texts,
        shock: str,
        in_full: tuple[Floats, Floats],
        to_first_order: tuple[Floats, Floats],
    ) -> FactorAmounts:
        """The two pairs are what the shock adds to each option's underlying and to its numeraire."""
        options, greeks = self._options, self._options.greeks
        shocked = option_values(
            options.underlying + in_full[0],
            options.numeraire + in_full[1],
            options.deviation,
            options.sign,
            options.is_normal,
        )
        through_delta = greeks.by_underlying * to_first_order[0] + greeks.by_numeraire * to_first_order[1]
        loss = -(shocked - options.values - through_delta)
        return FactorAmounts.of(
            risk_class,
            "curvature",
            options.instrument[chosen],
            loss[chosen],
            bucket=bucket[chosen],
            name=name[chosen],
            kind=shock,
        )


def _bucket_and_name(metal: Texts) -> tuple[Texts, Texts]:
    return repeated(PRECIOUS_METAL, len(metal)), commodity_names(metal)
