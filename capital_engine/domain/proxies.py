"""Which series stands in for another's changes."""

from collections.abc import Iterable

from capital_engine.domain.errors import Refusal
from capital_engine.domain.market import MarketHistory
from capital_engine.domain.series import CURVE, PRICE, SPREAD, VOLATILITY, SeriesKey, key_of_label
from capital_engine.domain.settings import Settings

_FALLBACK_SETTING = {PRICE: "prices", SPREAD: "spreads", VOLATILITY: "volatilities"}


def fallback_of(key: SeriesKey, settings: Settings) -> SeriesKey | None:
    """The fallback proxy of the series' kind, unless it has a proxy of its own or is that fallback."""
    setting, model = _FALLBACK_SETTING.get(key.kind), settings.internal_model
    name = getattr(model.fallback_proxies, setting) if setting else None
    if name is None or key.label in model.proxies:
        return None
    if key.kind is PRICE and key.name in model.absolute_changes:  # the fallback's changes are in another unit
        return None
    fallback = key.kind.key(name.removeprefix(key.kind.key("").label))  # with or without `SPREAD:` or `VOL:`
    return None if fallback == key else fallback


def proxy_of(key: SeriesKey, settings: Settings) -> SeriesKey | None:
    """The series' own proxy, or else its fallback. Neither need be loaded."""
    name = settings.internal_model.proxies.get(key.label)
    return key_of_label(name, is_curve=key.kind is CURVE) if name else fallback_of(key, settings)


def with_proxies(keys: Iterable[SeriesKey], settings: Settings) -> set[SeriesKey]:
    """The keys, and those of their proxies."""
    own = set(keys)
    proxies = filter(None, (proxy_of(key, settings) for key in own))
    return own | {proxy for proxy in proxies if proxy.kind is not CURVE or proxy.name in settings.curves}


def loaded_proxy_of(key: SeriesKey, history: MarketHistory, settings: Settings) -> SeriesKey | None:
    """As `proxy_of`, but refuses one that has no quotes, or whose changes are of another sort."""
    proxy = proxy_of(key, settings)
    if proxy is None:
        return None
    if proxy in history and proxy != key and (proxy.kind is key.kind or not (proxy.kind.is_rate or key.kind.is_rate)):
        return proxy
    setting = f"fallback_proxies.{_FALLBACK_SETTING[key.kind]}" if fallback_of(key, settings) else "proxies"
    kind = key.kind.prefix if key.kind.is_rate or key.kind is VOLATILITY else "share price or exchange rate"
    raise Refusal(
        "unknown_proxy",
        f"internal_model.{setting} gives {proxy.label} for {key.label}, but no other {kind} of that name is loaded.",
    )
