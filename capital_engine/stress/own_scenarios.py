"""The bank's own scenarios. Of the names that fit a position, the most particular one applies."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from capital_engine.domain.columns import Floats, Ints, Texts, among, group
from capital_engine.domain.currencies import COMMODITY_METALS, is_currency_code
from capital_engine.domain.errors import Refusal
from capital_engine.domain.instruments import COMMODITIES, ISSUER_TYPES, OPTIONS, SHARES, Instruments
from capital_engine.domain.market import MarketHistory
from capital_engine.domain.ratings import SCALE, UNRATED, without_notch
from capital_engine.domain.series import CURVE, PRICE, SPREAD, VOLATILITY, SeriesKey, SeriesKind
from capital_engine.domain.settings import Settings
from capital_engine.domain.stress_settings import ALL, StressScenario
from capital_engine.domain.tenor import Tenor
from capital_engine.pricing.position_values import BASIS_POINT
from capital_engine.pricing.sources import spread_keys, volatility_keys
from capital_engine.stress.book import StressedBook
from capital_engine.stress.shock import OWN, Shock


def series_named(settings: Settings) -> set[SeriesKey]:
    """Those that the scenarios might mean, so that a snapshot can show which of them exist."""
    return {
        kind.key(name)
        for scenario in (settings.stress or {}).values()
        for kind, names in (
            (PRICE, scenario.prices_pct),
            (SPREAD, scenario.spreads_bp),
            (VOLATILITY, scenario.volatility_pct),
            (PRICE, scenario.volatility_pct),
        )
        for name in names
    }


def names_of_holdings(settings: Settings) -> set[str]:
    """Those in the scenarios that a book could give a meaning to."""
    return {key.name for key in series_named(settings)} - {ALL}


def names_unknown(terms: Instruments, history: MarketHistory, settings: Settings) -> set[str]:
    """Those of them that mean nothing, going by these instruments and the loaded series."""
    return {name for name, _ in _faults(terms, history, settings)} & names_of_holdings(settings)


def check_names(terms: Instruments, history: MarketHistory, settings: Settings) -> None:
    """Refuses a name that means nothing. `terms` are of instruments that are held, or once were."""
    if faults := [fault for _, fault in _faults(terms, history, settings)]:
        raise Refusal("bad_scenario", "These scenarios name something that does not exist:", faults)


def _faults(terms: Instruments, history: MarketHistory, settings: Settings) -> list[tuple[str, str]]:
    """Each name that means nothing, with its fault."""
    priced = {*terms.priced_as[among(terms.type, (*SHARES, *COMMODITIES))].tolist(), *_loaded(history, PRICE)}
    priced |= set(COMMODITY_METALS)
    spreads = {*_loaded(history, SPREAD), *_names(spread_keys(terms, settings)), *SCALE, UNRATED, *ISSUER_TYPES}
    volatilities = {
        *_loaded(history, VOLATILITY),
        *_names(volatility_keys(terms)),
        *terms.id[among(terms.type, (*OPTIONS, "bond_option"))].tolist(),
        *priced,
    }
    known: dict[str, tuple[Callable[[str], bool], str]] = {
        "rates_bp": (
            lambda name: name in settings.curves or is_currency_code(name),
            "a currency or a curve of capital.toml",
        ),
        "spreads_bp": (spreads.__contains__, "a loaded spread series, a rating or a type of issuer"),
        "fx_pct": (lambda name: is_currency_code(name) and name != settings.bank.currency, "a foreign currency"),
        "prices_pct": (priced.__contains__, "a share or commodity that has been held or has loaded prices"),
        "volatility_pct": (volatilities.__contains__, "a loaded volatility series, an option's id or an underlying"),
    }
    return [
        (name, f"stress.{title}.{key}: {name} is not {meaning}")
        for title, scenario in (settings.stress or {}).items()
        for key, (exists, meaning) in known.items()
        for name in getattr(scenario, key)
        if name != ALL and not exists(name)
    ]


def own_shock(name: str, scenario: StressScenario, book: StressedBook) -> Shock:
    exposures, log_growth = book.exposures, np.zeros(len(book.exposures))
    idle = {f"{key}.{named}" for key, moves in scenario if isinstance(moves, dict) for named in moves}
    for key, rows, names in _movable(book, scenario):
        moves = getattr(scenario, key)
        if (named := next((each for each in (*names, ALL) if each in moves), None)) is not None:
            idle.discard(f"{key}.{named}")
            if key.endswith("_bp"):
                log_growth[rows] -= _rise_bp(moves[named], exposures.years[rows]) * BASIS_POINT * exposures.years[rows]
            else:
                log_growth[rows] += np.log1p(moves[named] / 100)
    return Shock(name, OWN, log_growth, idle=tuple(sorted(idle)))


def _movable(book: StressedBook, scenario: StressScenario) -> Iterator[tuple[str, Ints, tuple[str, ...]]]:
    """Each group of exposures, the scenario's key that moves it, and the names that it answers to."""
    exposures, terms = book.exposures, book.terms
    for source, rows in _rows_by(*group(exposures.source)):
        key = SeriesKey(source)
        if key and key.kind is CURVE:
            yield "rates_bp", rows, (key.name, exposures.currency[rows[0]])
        elif key and key.kind is PRICE:
            yield "prices_pct", rows, (key.name,)
    for currency, rows in _rows_by(*group(exposures.currency)):
        if currency in COMMODITY_METALS and currency not in scenario.fx_pct:
            yield "prices_pct", rows, (currency,)
        elif currency != book.reporting:
            yield "fx_pct", rows, (currency,)
    for debt, rows in _rows_by(*np.unique(book.debt, return_inverse=True)):
        if debt >= 0:
            rating = terms.rating[debt]
            yield (
                "spreads_bp",
                rows,
                (SeriesKey(book.spreads[debt]).name, rating, without_notch(rating), terms.issuer_type[debt]),
            )
    for option, rows in _rows_by(*np.unique(book.option, return_inverse=True)):
        if option >= 0:
            yield "volatility_pct", rows, (terms.id[option], terms.volatility_series[option], terms.underlying[option])


def _rows_by(values: Any, place: Ints) -> Iterator[tuple[Any, Ints]]:
    edges = np.cumsum(np.bincount(place, minlength=len(values)))[:-1]
    return zip(values.tolist(), np.split(np.argsort(place, kind="stable"), edges), strict=False)


def _rise_bp(move: float | Mapping[str, float], years: Floats) -> Floats:
    """Linear between the tenors that are given, and flat outside them."""
    if not isinstance(move, Mapping):
        return np.full(len(years), move)
    tenors, rises = zip(*sorted((Tenor.parse(label).years, rise) for label, rise in move.items()), strict=True)
    return np.asarray(np.interp(years, tenors, rises))


def _loaded(history: MarketHistory, kind: SeriesKind) -> set[str]:
    return {key.name for key in history if key.kind is kind}


def _names(keys: Texts) -> set[str]:
    return {SeriesKey(key).name for key in set(keys.tolist())}
