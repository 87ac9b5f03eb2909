"""Delta sensitivities, from the legs of a valuation. Each source is one unit of an instrument."""

from collections.abc import Iterator

import numpy as np

from capital_engine.domain.columns import Flags, Floats, Ints, Texts, among, group, group_rows, repeated, sum_by, texts
from capital_engine.domain.currencies import METALS, PRECIOUS_METAL
from capital_engine.domain.dates import DAYS_A_YEAR, day, days_between
from capital_engine.domain.errors import Notice
from capital_engine.domain.instruments import Instruments
from capital_engine.domain.series import CURVE, SeriesKey
from capital_engine.domain.settings import Settings
from capital_engine.frtb.buckets import (
    INDEX,
    OTHER,
    commodity_names,
    credit_bucket,
    delta_tenors,
    equity_bucket,
    index_bucket,
)
from capital_engine.frtb.factors import FactorAmounts
from capital_engine.pricing.curves import interpolation_weights
from capital_engine.pricing.instruments.floating import periods_after_reset
from capital_engine.pricing.legs import Legs
from capital_engine.pricing.valuation import Valuation
from capital_engine.rules.frtb_rules import FrtbRules

INFLATION = "inflation"
BASIS_OVER = "USD"


def commodity_buckets(instruments: Instruments) -> Texts:
    """By instrument, for those that are on a commodity (MAR21.82)."""
    unsorted = np.where(among(instruments.priced_as, METALS), PRECIOUS_METAL, OTHER)
    return np.where(instruments.sector == "", unsorted, instruments.sector)


def has_rate_delta(legs: Legs) -> Flags:
    """By leg. A metal is a commodity here, whose tenors stand in for its lease rates (MAR21.13)."""
    return legs.rate_risk & ~among(legs.currency, METALS)


def has_spread_delta(legs: Legs) -> Flags:
    return legs.issuer_risk & ~legs.is_defaulted


def issuer_buckets(valuation: Valuation, investment_grades: tuple[str, ...], rules: FrtbRules) -> Texts:
    """By leg: the spread or equity bucket. Empty for a leg with neither risk."""
    legs, terms = valuation.legs, valuation.book.instruments
    sector, is_investment_grade = terms.sector_or_sovereign, among(terms.rating, investment_grades)
    examples, kind = group_rows(sector, is_investment_grade, terms.size, terms.economy)
    of_debt = texts([credit_bucket(sector[row], bool(is_investment_grade[row]), rules.csr) for row in examples])
    of_shares = texts(
        [equity_bucket(sector[row], terms.size[row], terms.economy[row], rules.equity) for row in examples]
    )
    kind = kind[legs.instrument]
    bucket = np.where(legs.share_risk, of_shares[kind], np.where(has_spread_delta(legs), of_debt[kind], ""))
    on_index = np.flatnonzero(legs.is_default_swap & has_spread_delta(legs))
    on_index = on_index[sector[legs.instrument[on_index]] == INDEX]
    bucket[on_index] = [index_bucket(each) for each in is_investment_grade[legs.instrument[on_index]].tolist()]
    bucket[among(terms.type, ["fund"])[legs.instrument]] = OTHER  # MAR21.36: with no look-through
    return bucket


def book_deltas(valuation: Valuation, bucket: Texts, settings: Settings, rules: FrtbRules) -> list[FactorAmounts]:
    """`bucket` is from `issuer_buckets`."""
    legs, flows = valuation.legs, valuation.flows
    issuer = valuation.book.instruments.issuer[legs.instrument]
    position, is_metal = valuation.unit_currency_position, among(legs.currency, METALS)
    is_foreign = legs.held & (legs.currency != settings.bank.currency)
    rate_delta = -valuation.present_value * flows.years  # MAR21.19–21.20: a flow's gain per unit rise in its rate

    def at_spot(risk_class: str, chosen: Flags, amount: Floats, bucket: Texts, name: Texts, kind: str) -> FactorAmounts:
        source = legs.instrument[chosen]
        return FactorAmounts.of(
            risk_class, "delta", source, amount[chosen], bucket=bucket[chosen], name=name[chosen], kind=kind
        )

    def by_tenor(
        risk_class: str, chosen: Flags, by_flow: Floats, bucket: Texts, name: Texts, kind: str
    ) -> FactorAmounts:
        rows, tenors = np.flatnonzero(chosen), delta_tenors(risk_class, rules)
        first, curve = group_rows(bucket[rows], name[rows])
        examples = np.repeat(rows[first], len(tenors))
        factors = FactorAmounts.of(
            risk_class,
            "delta",
            examples,
            np.zeros(len(examples)),
            bucket=bucket[examples],
            name=name[examples],
            kind=kind,
            tenor_years=np.tile(tenors, len(first)),
        ).factors
        amounts = _shared_among(tenors, valuation, by_flow)[rows] if len(rows) else np.zeros((0, len(tenors)))
        row, tenor = np.nonzero(amounts)
        return FactorAmounts(factors, legs.instrument[rows[row]], curve[row] * len(tenors) + tenor, amounts[row, tenor])

    # MAR21.8(2): a real rate is the nominal one less inflation, which has one factor for all tenors.
    is_indexed = legs.is_real & has_rate_delta(legs)
    to_inflation = -valuation.by_leg(rate_delta) * valuation.unit_face
    # MAR21.8(3): every currency but the dollar has a basis over it, with one factor for all tenors.
    has_basis = legs.is_cross_currency & has_rate_delta(legs) & (legs.currency != BASIS_OVER)
    has_basis &= settings.frtb.basis_of_positions
    to_basis = (valuation.by_leg(rate_delta) + _delta_of_later_coupons(valuation, has_basis)) * valuation.unit_face
    # MAR21.12, 21.22: a share that is delivered in T years loses T times its value for a unit rise in its repo rate.
    to_delivery = days_between(day(valuation.book.date), legs.repricing) / DAYS_A_YEAR
    has_repo = legs.share_risk & (to_delivery > 0) & settings.frtb.repo_of_positions
    metal_bucket, metal = repeated(PRECIOUS_METAL, len(legs)), commodity_names(legs.currency)
    return [
        by_tenor("girr", has_rate_delta(legs), rate_delta, legs.currency, _nominal_curves(valuation, settings), "rate"),
        at_spot("girr", is_indexed, to_inflation, legs.currency, repeated(INFLATION, len(legs)), INFLATION),
        at_spot("girr", has_basis, to_basis, legs.currency, repeated(BASIS_OVER, len(legs)), "basis"),
        by_tenor("csr", has_spread_delta(legs) & ~legs.is_default_swap, rate_delta, bucket, issuer, "bond"),
        by_tenor("csr", has_spread_delta(legs) & legs.is_default_swap, rate_delta, bucket, issuer, "cds"),
        at_spot("equity", legs.share_risk, position, bucket, issuer, "spot"),
        at_spot("equity", has_repo, -to_delivery * position, bucket, issuer, "repo"),
        at_spot("fx", is_foreign & ~is_metal, position, legs.currency, legs.currency, ""),
        # MAR21.13: each leg at its own time to delivery, so a forward does not net with spot.
        by_tenor("commodity", is_foreign & is_metal, valuation.present_value, metal_bucket, metal, ""),
        _commodities(valuation, rules),
    ]


def bucket_notices(valuation: Valuation, bucket: Texts) -> Iterator[Notice]:
    legs, instruments = valuation.legs, valuation.book.instruments
    sector = instruments.sector_or_sovereign[legs.instrument]
    unplaced = (bucket == OTHER) & (sector != OTHER) & ~among(instruments.type, ["fund"])[legs.instrument]
    for these, lacking in (
        (legs.issuer_risk, "a debt sector"),
        (legs.share_risk, "a share's sector, size and economy"),
    ):
        if (unplaced & these).any():
            names = instruments.named(legs.instrument[unplaced & these])
            yield Notice(
                "frtb_other_bucket",
                f'In FRTB\'s "other" bucket, which allows no offset, for want of {lacking}: {names}.',
            )
    if (
        unsorted := legs.commodity_risk & (sector == "") & ~among(instruments.priced_as, METALS)[legs.instrument]
    ).any():
        message = 'In FRTB\'s "other" bucket of commodities, for want of a sector'
        yield Notice("frtb_other_bucket", f"{message}: {instruments.named(legs.instrument[unsorted])}.")
    in_covered = among(bucket, [name for name in set(bucket.tolist()) if name.startswith("covered")])
    if (demoted := has_spread_delta(legs) & (sector == "covered") & ~in_covered).any():
        names = instruments.named(legs.instrument[demoted])
        yield Notice(
            "frtb_covered_high_yield", f"Under investment grade, so not in FRTB's bucket for covered bonds: {names}."
        )


def _delta_of_later_coupons(valuation: Valuation, chosen: Flags) -> Floats:
    """By leg, per unit of face: what a floating leg's −Σ V·t gains when its coupons are projected to maturity.

    Its rate risk ends at the next reset, but the basis discounts every coupon and changes none. Each later period puts
    off the principal, worth its discount factor at the start, by the period's length.
    """
    legs, today = valuation.legs, day(valuation.book.date)
    rows = np.flatnonzero(chosen & (legs.repricing < legs.contract_end))
    periods = periods_after_reset(
        valuation.book.instruments.take(legs.instrument[rows]), legs.repricing[rows], legs.contract_end[rows], today
    )
    leg, start = rows[periods.bond], days_between(today, periods.start) / DAYS_A_YEAR
    discount = np.full(len(leg), np.nan)
    for key, curve in valuation.market.curves.items():
        on_curve = valuation.source[leg] == key
        discount[on_curve] = curve.discount(start[on_curve])
    return -sum_by(leg, discount * days_between(periods.start, periods.paid) / DAYS_A_YEAR, len(legs))


def _commodities(valuation: Valuation, rules: FrtbRules) -> FactorAmounts:
    """MAR21.13: a future or an option takes the tenor of its maturity or expiry."""
    rows = np.flatnonzero(valuation.legs.commodity_risk)
    legs = valuation.legs.take(rows)
    terms = valuation.book.instruments.take(legs.instrument)
    years = days_between(day(valuation.book.date), legs.repricing) / DAYS_A_YEAR
    value = valuation.unit_currency_position[rows]
    at_own_tenors = FactorAmounts.of(
        "commodity",
        "delta",
        legs.instrument,
        value,
        bucket=commodity_buckets(terms),
        name=terms.priced_as,
        tenor_years=years,
    )
    return at_own_tenors.shared_among(delta_tenors("commodity", rules))


def _nominal_curves(valuation: Valuation, settings: Settings) -> Texts:
    """By leg: the name of its curve, or for a real one that of its currency's first nominal curve."""

    def nominal(key: SeriesKey) -> str:
        if not key or key.kind is not CURVE or not settings.curves[key.name].real:
            return key.name if key else ""
        return settings.first_curve(settings.curves[key.name].currency) or key.name

    keys, place = group(valuation.source)
    return texts([nominal(SeriesKey(key)) for key in keys.tolist()])[place]


def _shared_among(tenors: Floats, valuation: Valuation, by_flow: Floats) -> Floats:
    """Legs × tenors: each flow's amount, shared between its two tenors by linear interpolation (MAR21.8)."""
    flows, count = valuation.flows, len(valuation.legs) * len(tenors)
    lower, upper, weight = interpolation_weights(tenors, flows.years)
    cell: Ints = flows.leg * len(tenors)
    shared = sum_by(cell + lower, by_flow * weight, count) + sum_by(cell + upper, by_flow * (1 - weight), count)
    return shared.reshape(-1, len(tenors)) * valuation.unit_face[:, None]
