"""Which market series each leg moves with, whether the day has the ones that are needed, and what they give."""

import numpy as np

from capital_engine.domain.columns import Dates, Flags, Floats, Texts, among, group, is_blank, look_up, texts
from capital_engine.domain.dates import DAYS_A_YEAR, day
from capital_engine.domain.errors import Refusal
from capital_engine.domain.instruments import COMMODITIES, CREDIT, SHARES, Instruments
from capital_engine.domain.series import CURVE, FX, PRICE, SPREAD, VOLATILITY, SeriesKey, keys_in
from capital_engine.domain.settings import Settings
from capital_engine.pricing.legs import Flows, Legs, leg, single_flows
from capital_engine.pricing.market_day import MarketDay


def series_wanted(instruments: Instruments, settings: Settings) -> set[SeriesKey]:
    """The keys of every series that could bear on these instruments. Not all need exist."""
    currencies = {*instruments.currency.tolist(), *instruments.counter_currency.tolist()} - {""}
    curves = {*instruments.curve.tolist(), *map(settings.first_curve, currencies)} & set(settings.curves)
    indexed = set(instruments.currency[among(instruments.type, ["linker"])].tolist())
    curves |= {settings.first_curve(code, real=True) for code in indexed} - {""}
    shares = instruments.priced_as[among(instruments.type, (*SHARES, *COMMODITIES))].tolist()
    foreign = currencies - {settings.bank.currency}
    moving = keys_in([*set(volatility_keys(instruments).tolist()), *set(spread_keys(instruments, settings).tolist())])
    return (
        set(moving)
        | {CURVE.key(name) for name in curves}
        | {PRICE.key(name) for name in shares}
        | {FX.key(code) for code in foreign}
    )


def sources_of(legs: Legs, instruments: Instruments, settings: Settings) -> Texts:
    """Each leg's series key. It is empty for cash, and for a leg whose currency has no curve."""
    check_named_curves(instruments, settings)
    currencies, currency = group(legs.currency)
    curve = texts([settings.first_curve(code) for code in currencies])[currency]
    real = texts([settings.first_curve(code, real=True) for code in currencies])[currency]
    curve = np.where(legs.is_real & (real != ""), real, curve)
    named = instruments.curve[legs.instrument]
    curve = np.where((named != "") & (legs.currency == instruments.currency[legs.instrument]), named, curve)

    curves, place = group(curve)
    source = texts([CURVE.key(name) if name else "" for name in curves])[place]
    source[~(legs.rate_risk | legs.issuer_risk) | legs.is_defaulted] = ""
    source[legs.price_risk] = PRICE.keys(instruments.priced_as[legs.instrument[legs.price_risk]])
    return source


def volatility_keys(instruments: Instruments) -> Texts:
    """By instrument: the series that moves its volatility, or nothing."""
    names = instruments.volatility_series
    return names if is_blank(names) else np.where(names == "", "", VOLATILITY.keys(names))


def spread_keys(instruments: Instruments, settings: Settings) -> Texts:
    """By instrument: the series that moves its spread, or nothing.

    Its own comes first, then the first rule that fits.
    """
    names, rules = instruments.spread_series, settings.internal_model.spreads
    if not rules and is_blank(names):
        return names
    names, is_debt = names.copy(), among(instruments.type, CREDIT)
    for rule in rules:
        fits = is_debt & (names == "") & among(instruments.rating, rule.covered_ratings)
        for wanted, column in (
            (rule.currency, instruments.currency),
            (rule.issuer_type, instruments.issuer_type),
            (rule.sector, instruments.sector_or_sovereign),
        ):
            fits &= wanted is None or column == wanted
        names[fits] = rule.series
    return np.where((names == "") | instruments.is_defaulted, "", SPREAD.keys(names))


def require_market_data(legs: Legs, source: Texts, needed: Flags, instruments: Instruments, market: MarketDay) -> None:
    """Refuse, listing everything at once, unless the day has every exchange rate and each needed source."""
    keys = {FX.key(code) for code in set(legs.currency.tolist())} | set(source[needed].tolist())
    faults, own = [], dict[str, str]()
    for key in keys_in(keys):
        is_unusable = key.kind is PRICE and market.levels.get(key, 1) <= 0
        if is_unusable or not market.has(key):
            problem = (
                f"the price of {key.name} is {market.levels[key]:g}, and must be above zero"
                if is_unusable
                else market.why_missing(key)
            )
            users = (
                f"; it is needed for {instruments.named(legs.instrument[source == key])}" if key.kind is PRICE else ""
            )
            faults.append(problem + users)
            if key.kind is PRICE:
                unpriced = legs.instrument[(source == key) & np.isnan(legs.clean_price)]
                own |= dict.fromkeys(instruments.id[unpriced].tolist(), problem)
    no_curve = needed & (source == "")
    for currency in sorted(set(legs.currency[no_curve].tolist())):
        names = instruments.named(legs.instrument[no_curve & (legs.currency == currency)])
        faults.append(
            f"capital.toml has no curve in {currency}, which is needed for {names}; add one under [curves] and load it"
        )
    if faults:
        hint = 'The standardised approach alone (rules.approaches = ["standardised"]) needs no curve for priced bonds.'
        message = f"Market data is missing for {market.date}:"
        message = f"{hint}\n{message}" if no_curve.any() else message
        raise Refusal("missing_market_data", message, faults, of_instruments=own)


def check_named_curves(instruments: Instruments, settings: Settings) -> None:
    """Refuses positions that name a curve which the settings do not provide for them."""
    faults, own = [], dict[str, str]()
    for name in sorted(set(instruments.curve.tolist()) - {""}):
        users = instruments.curve == name
        problem = f"capital.toml has no [curves.{name}]"
        if curve := settings.curves.get(name):
            users, problem = users & (instruments.currency != curve.currency), f"curve {name} is in {curve.currency}"
        if users.any():
            faults.append(f"{instruments.named(users)}: {problem}")
            own |= dict.fromkeys(instruments.id[users].tolist(), problem)
    if faults:
        raise Refusal("unknown_curve", "Positions name a curve that cannot discount them:", faults, of_instruments=own)


def unit_prices(flows: Flows, source: Texts, market: MarketDay) -> Floats:
    """By flow: its discount factor or share price, and NaN where the day lacks the series."""
    prices = look_up(source, market.levels)[flows.leg]
    for key, curve in market.curves.items():
        on_curve = (source == key)[flows.leg]
        days = flows.days[on_curve]
        prices[on_curve] = curve.discount(np.arange(days.max(initial=0) + 1) / DAYS_A_YEAR)[days]
    return prices


def discount_factors(terms: Instruments, paid: Dates, market: MarketDay, settings: Settings) -> Floats:
    """By instrument: that of its own curve to the date. Refuses if the day lacks the curve."""
    payments = leg(terms, "payment", single_flows(paid, day(market.date)), paid)
    source = sources_of(payments.legs, terms, settings)
    if (no_curve := source == "").any():
        problem = "its rate is set today, and its currency has no curve to give one; fill in floating_rate_pct"
        own = dict.fromkeys(terms.id[no_curve].tolist(), problem)
        faults = [f"{terms.named(no_curve)}: {problem}"]
        raise Refusal("missing_market_data", f"Market data is missing for {market.date}:", faults, of_instruments=own)
    require_market_data(payments.legs, source, ~no_curve, terms, market)
    return unit_prices(payments.flows, source, market)
