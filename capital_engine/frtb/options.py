"""Vega and curvature of the book's options. Delta is that of their legs."""

import numpy as np

from capital_engine.domain.columns import Flags, Floats, Texts, among, repeated, sum_by
from capital_engine.domain.currencies import METALS, PRECIOUS_METAL
from capital_engine.domain.dates import DAYS_A_YEAR, days_between
from capital_engine.frtb.buckets import commodity_names, tenor_years
from capital_engine.frtb.factors import DOWN, UP, FactorAmounts
from capital_engine.frtb.sensitivities import commodity_buckets, has_rate_delta
from capital_engine.frtb.weights import price_weights_pct
from capital_engine.pricing.contracts import UNMOVED
from capital_engine.pricing.valuation import Valuation
from capital_engine.rules.frtb_rules import FrtbRules

_SHOCKS = ((UP, 1.0), (DOWN, -1.0))


class OptionRisks:
    """Amounts are for one unit of each option's position. `bucket` is by leg, from `issuer_buckets`."""

    def __init__(self, valuation: Valuation, bucket: Texts, reporting: str, rules: FrtbRules) -> None:
        self._valuation, self._options, self._reporting, self._rules = valuation, valuation.options, reporting, rules
        legs, terms, first = valuation.legs, valuation.book.instruments, valuation.options.underlying_leg
        instrument = valuation.options.instrument
        # By option.
        self._base, self._counter = legs.currency[first], legs.currency[valuation.options.numeraire_leg]
        self._is_on_a_pair = self._base != self._counter
        self._on_bonds = legs.issuer_risk[first], bucket[first], terms.issuer[instrument]
        self._on_prices = {
            "equity": (legs.share_risk[first], bucket[first], terms.issuer[instrument]),
            "commodity": (
                legs.commodity_risk[first],
                commodity_buckets(terms)[instrument],
                terms.priced_as[instrument],
            ),
        }
        # By input of the options that is a flow: its place among the inputs, its flow's leg and its option.
        inputs = valuation.contracts.inputs
        self._moved = np.flatnonzero((inputs.moved_by != UNMOVED) & np.isin(inputs.contract, self._options.contract))
        self._flows = valuation.flows.take(inputs.moved_by[self._moved])
        self._option = np.searchsorted(self._options.contract, inputs.contract[self._moved])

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

        is_on_rates = options.is_on_a_rate | legs.issuer_risk[options.underlying_leg]
        longest = np.where(options.is_on_a_rate, options.numeraire_leg, options.underlying_leg)[is_on_rates]
        term = days_between(legs.expiry[longest], legs.repricing[longest]) / DAYS_A_YEAR
        pair = np.minimum(self._base, self._counter) + np.maximum(self._base, self._counter)
        metal = np.where(among(self._base, METALS), self._base, self._counter)
        is_on_a_metal = self._is_on_a_pair & among(metal, METALS)
        return [
            vega("girr", is_on_rates, self._base, self._base, "rate", term).shared_among(
                maturities, "underlying_years"
            ),
            vega("fx", self._is_on_a_pair & ~is_on_a_metal, pair, pair),
            vega("commodity", is_on_a_metal, *_bucket_and_name(metal)),
            *(vega(risk_class, *placed) for risk_class, placed in self._on_prices.items()),
        ]

    def curvatures(self) -> list[FactorAmounts]:
        """MAR21.5(2): the loss under each shock, beyond what delta already charges."""
        parts, is_a_price = [], self._valuation.legs.price_risk[self._flows.leg]
        for risk_class, (chosen, bucket, name) in self._on_prices.items():
            parts += self._price_shocks(risk_class, chosen, bucket, name, is_a_price)
        for currency in (self._base, self._counter):
            is_foreign, is_metal = self._is_on_a_pair & (currency != self._reporting), among(currency, METALS)
            is_in_it = self._flows_in(currency)
            parts += self._price_shocks("fx", is_foreign & ~is_metal, currency, currency, is_in_it)
            parts += self._price_shocks("commodity", is_foreign & is_metal, *_bucket_and_name(currency), is_in_it)
        parts += self._spread_shocks(*self._on_bonds)
        parts += self._rate_shocks(self._base, np.ones(len(self._base), np.bool_))
        return parts + self._rate_shocks(self._counter, self._is_on_a_pair)

    def _price_shocks(
        self, risk_class: str, chosen: Flags, bucket: Texts, name: Texts, is_moved: Flags
    ) -> list[FactorAmounts]:
        """A relative shock of delta's weight: MAR21.98 for currencies and shares, and MAR21.99 for commodities."""
        weight = np.zeros(len(chosen))
        weight[chosen] = price_weights_pct(risk_class, bucket[chosen], name[chosen], self._reporting, self._rules) / 100
        rise = weight[self._option] * is_moved
        return [
            self._curvature(risk_class, chosen, bucket, name, shock, direction * rise, direction * rise)
            for shock, direction in _SHOCKS
        ]

    def _rate_shocks(self, currency: Texts, chosen: Flags) -> list[FactorAmounts]:
        """MAR21.99: all of a currency's curves move in parallel. Every option has this risk, in its discounting."""
        is_moved = self._flows_in(currency) & has_rate_delta(self._valuation.legs)[self._flows.leg]
        log_growth = -self._rules.curvature.rate_shock_pct / 100 * self._flows.years * is_moved
        chosen = chosen & ~among(currency, METALS)
        return [
            self._curvature("girr", chosen, currency, currency, shock, np.expm1(sign * log_growth), sign * log_growth)
            for shock, sign in _SHOCKS
        ]

    def _spread_shocks(self, chosen: Flags, bucket: Texts, issuer: Texts) -> list[FactorAmounts]:
        """MAR21.99: the issuer's spread moves in parallel, by its bucket's weight."""
        shift = np.zeros(len(chosen))
        shift[chosen] = price_weights_pct("csr", bucket[chosen], issuer[chosen], self._reporting, self._rules) / 100
        log_growth = -shift[self._option] * self._flows.years * self._valuation.legs.issuer_risk[self._flows.leg]
        return [
            self._curvature("csr", chosen, bucket, issuer, shock, np.expm1(sign * log_growth), sign * log_growth)
            for shock, sign in _SHOCKS
        ]

    def _flows_in(self, currency: Texts) -> Flags:
        """`currency` is by option."""
        return np.equal(self._valuation.legs.currency[self._flows.leg], currency[self._option])

    def _curvature(
        self, risk_class: str, chosen: Flags, bucket: Texts, name: Texts, shock: str, rise: Floats, linear_rise: Floats
    ) -> FactorAmounts:
        """The shock raises each flow's value by the share `rise`, or to first order by `linear_rise`."""
        contracts, options = self._valuation.contracts, self._options
        today, shocked = contracts.inputs.value[self._moved], contracts.inputs.value.copy()
        shocked[self._moved] += today * rise
        gain = (contracts.values_at(shocked) - contracts.values)[options.contract]
        through_delta = sum_by(self._option, contracts.gradients[self._moved] * today * linear_rise, len(options))
        loss = -(gain - through_delta)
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
