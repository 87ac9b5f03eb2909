"""The risk class and liquidity horizon of each pair of a position and a factor: MAR33.12. Horizons are in days."""

from dataclasses import dataclass

import numpy as np

from capital_engine.domain.columns import Flags, Ints, among, group_rows
from capital_engine.domain.currencies import METALS
from capital_engine.domain.dates import days_between
from capital_engine.domain.instruments import COMMODITIES, SHARES, Instruments
from capital_engine.domain.series import CURVE, FX, PRICE, SPREAD, SeriesKey
from capital_engine.domain.settings import Settings
from capital_engine.frtb.buckets import INDEX
from capital_engine.frtb_ima.rules import rules_of
from capital_engine.revaluation.factors import Factors
from capital_engine.rules.ima_rules import LiquidOrNot
from capital_engine.rules.rulebook import Rulebook

CLASSES = ("rates", "spread", "equity", "fx", "commodity")
_RATES, _SPREAD, _EQUITY, _FX, _COMMODITY = range(len(CLASSES))


@dataclass(frozen=True, eq=False)
class Pairs:
    """Instruments that are alike in all their horizons form a cohort. The matrices are cohorts × factors."""

    cohort: Ints  # by instrument
    risk_class: Ints  # a place in CLASSES
    horizon: Ints
    cap: Ints  # by cohort: its life, rounded up to a horizon
    horizons: tuple[int, ...]

    @classmethod
    def of(
        cls, terms: Instruments, today: np.datetime64, factors: Factors, settings: Settings, rulebook: Rulebook
    ) -> "Pairs":
        horizons = rules_of(rulebook).shortfall.horizons
        of_price, of_volatility, own_class = _of_underlyings(terms, rulebook)
        of_spread, cap = _of_spreads(terms, rulebook), _caps(terms, today, horizons)
        example, cohort = group_rows(own_class, of_price, of_volatility, of_spread, cap)

        risk_class, horizon = (np.empty((len(example), len(factors)), np.int64) for _ in range(2))
        for column, key in enumerate(map(SeriesKey, factors.source.tolist())):
            if key.kind is CURVE or key.kind is FX:
                risk_class[:, column], horizon[:, column] = _of_rate_or_currency(key, settings, rulebook)
            elif key.kind is SPREAD:
                risk_class[:, column], horizon[:, column] = _SPREAD, of_spread[example]
            else:
                risk_class[:, column] = own_class[example]
                horizon[:, column] = (of_price if key.kind is PRICE else of_volatility)[example]
        return cls(cohort, risk_class, horizon, cap[example], horizons)

    def moving(self, factors: Flags, risk_class: str | None = None) -> Flags:
        """Horizons × cohorts × factors: the pairs of these factors, in one class or all, that last at least so long."""
        chosen = factors if risk_class is None else factors & (self.risk_class == CLASSES.index(risk_class))
        capped = np.minimum(self.horizon, self.cap[:, None])
        return np.array([chosen & (capped >= days) for days in self.horizons])


def _of_rate_or_currency(key: SeriesKey, settings: Settings, rulebook: Rulebook) -> tuple[int, int]:
    """Its class and horizon, which are the same for every position."""
    assert rulebook.frtb is not None
    rules, reporting = rules_of(rulebook).liquidity, settings.bank.currency
    if key.kind is CURVE:
        currency = settings.curves[key.name].currency
        return _RATES, int(_either(rules.rates, currency in (*rules.liquid_rate_currencies, reporting)))
    if key.name in METALS:
        return _COMMODITY, rules.commodity.liquid
    return _FX, int(_either(rules.fx, {key.name, reporting} <= set(rulebook.frtb.fx.relief_currencies)))


def _of_underlyings(terms: Instruments, rulebook: Rulebook) -> tuple[Ints, Ints, Ints]:
    """By instrument: the horizon of its price series, that of its volatility, and the class of both."""
    rules, is_fx_option = rules_of(rulebook).liquidity, among(terms.type, ["fx_option"])
    is_on_metal = is_fx_option & (among(terms.currency, METALS) | among(terms.counter_currency, METALS))
    is_share, is_commodity = among(terms.type, SHARES), among(terms.type, COMMODITIES) | is_on_metal
    is_large = among(terms.size, ["large"]) | among(terms.sector, [INDEX])
    is_liquid = among(terms.sector, rules.liquid_commodity_sectors) | among(terms.priced_as, METALS) | is_on_metal

    kinds = [is_share, is_commodity, is_fx_option]
    of_price = np.select(kinds[:2], [_either(rules.equity, is_large), _either(rules.commodity, is_liquid)])
    of_volatility = np.select(
        kinds,
        [
            _either(rules.equity_volatility, is_large),
            _either(rules.commodity_volatility, is_liquid),
            rules.fx_volatility,
        ],
        rules.rate_volatility,
    )
    return of_price, of_volatility, np.select(kinds, [_EQUITY, _COMMODITY, _FX], _RATES)


def _of_spreads(terms: Instruments, rulebook: Rulebook) -> Ints:
    rules, is_investment_grade = (
        rules_of(rulebook).liquidity,
        among(terms.rating, rulebook.specific_risk.investment_grades),
    )
    return np.where(
        among(terms.issuer_type, ["government"]),
        _either(rules.government_spread, is_investment_grade),
        _either(rules.other_spread, is_investment_grade),
    )


def _caps(terms: Instruments, today: np.datetime64, horizons: tuple[int, ...]) -> Ints:
    """An option ends at its expiry. Debt in default has no end."""
    end = np.where(np.isnat(terms.expiry), terms.maturity, terms.expiry)
    life = np.where(np.isnat(end) | terms.is_defaulted, horizons[-1], days_between(today, end))
    return np.array(horizons)[np.searchsorted(horizons[:-1], life)]


def _either(days: LiquidOrNot, is_liquid: Flags | bool) -> Ints:
    return np.where(is_liquid, days.liquid, days.other)
