"""What must be true of a stretch of history before a VaR rests on it, and what its reader should know."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from capital_engine.domain.errors import Notice, Refusal, count_of, name_some
from capital_engine.domain.market import PRICE_JUMP_RATIO
from capital_engine.domain.series import VOLATILITY, SeriesKey
from capital_engine.internal_model.factors.history import LONGEST_GAP_DAYS, FactorHistory
from capital_engine.pricing.market_day import no_curve_fits
from capital_engine.revaluation.factors import Factors


def require_length(history: FactorHistory, needed: int, purpose: str) -> None:
    found = len(history.observations)
    if found >= needed:
        return
    by_length = sorted(history.spans.items(), key=lambda item: item[1][1])
    short = [item for item in by_length if item[1][1] <= needed] or by_length
    raise Refusal(
        "short_history",
        f"{purpose} needs {needed} daily changes on dates that all the book's series share, and there are {found}. "
        "Load more history, or name a stand-in under [internal_model.proxies] or "
        "[internal_model.fallback_proxies]. The short series:",
        [f"{key.label} has {count_of(count, 'date')}, from {first}" for key, (first, count) in short],
    )


def require_changes(history: FactorHistory, factors: Factors) -> None:
    """Refuse a change that does not exist."""
    seen = history.observations
    if days := _non_positive_prices(history, factors):
        raise Refusal(
            "price_not_positive",
            f"A price at or below zero has no return, and the changes from {seen.start[0]} to {seen.end[-1]} hold one: "
            f"{days}. If the quote is true, name the series in internal_model.absolute_changes. If it is wrong, "
            "correct it, or withdraw it with `load withdraw-quote SERIES --date DATE --reason TEXT`.",
        )
    if np.isnan(seen.move).any():
        row, column = np.argwhere(np.isnan(seen.move))[0]
        raise no_curve_fits(SeriesKey(factors.source[column]), f"{seen.start[row]} or {seen.end[row]}")
    missing = np.isnan(seen.change)
    at_zero = missing.any(axis=0) | (factors.is_log & (factors.level <= 0))
    if at_zero.any():
        raise Refusal(
            "log_of_non_positive_rate",
            'Log changes need rates above zero. Use internal_model.yield_changes = "absolute".',
            [
                f"{name} is at or below zero " + (f"on or just before {seen.end[days][-1]}" if days.any() else "today")
                for name, days in zip(factors.name[at_zero], missing.T[at_zero], strict=True)
            ],
        )


def without_non_positive_prices(
    history: FactorHistory, factors: Factors, search: str
) -> tuple[FactorHistory, tuple[Notice, ...]]:
    """Less each change to or from a price at or below zero, with a warning that begins with `search`."""
    if not (days := _non_positive_prices(history, factors)):
        return history, ()
    seen = history.observations
    usable = seen.take(np.flatnonzero(~(np.isnan(seen.move) & ~factors.is_rate).any(axis=1)))
    message = f"{search} skips the changes to and from a price at or below zero: {days}."
    return replace(history, observations=usable), (Notice("price_not_positive", message),)


def _non_positive_prices(history: FactorHistory, factors: Factors) -> str:
    seen = history.observations
    found = np.argwhere(np.isnan(seen.move) & ~factors.is_rate)
    return name_some(f"{factors.name[column]} from {seen.start[row]} to {seen.end[row]}" for row, column in found)


def history_notices(history: FactorHistory, factors: Factors, span: str) -> Iterator[Notice]:
    seen = history.observations
    dropped = history.dropped[(history.dropped > seen.start[0]) & (history.dropped <= seen.end[-1])]
    if len(dropped):
        yield Notice(
            "change_dropped",
            f"Dropped from {span}, for spanning more than {LONGEST_GAP_DAYS} days or having no quote in common: "
            f"the changes to {name_some(dropped)}.",
        )
    if gaps := _days_by_factor(factors, (~seen.quoted).sum(axis=0)):
        yield Notice("vertex_not_quoted", f"In {span}, not quoted and so read off the other tenors: {gaps}.")
    if borrowed := _days_by_factor(factors, seen.proxied.sum(axis=0)):
        yield Notice("proxy_used", f"In {span}, a proxy stands in for {borrowed}.")
    if jumps := name_some(_price_jumps(history, factors)):
        yield Notice("price_jump", f"In {span}, a move that looks like a split or an error is used as it is: {jumps}.")


def _price_jumps(history: FactorHistory, factors: Factors) -> Iterator[str]:
    """An absolute change is judged against today's level, to which it is applied."""
    seen, is_price = history.observations, ~factors.is_rate & ~factors.of_kind(VOLATILITY)
    largest = np.where(factors.is_absolute, (PRICE_JUMP_RATIO - 1) * np.abs(factors.level), np.log(PRICE_JUMP_RATIO))
    for row, column in np.argwhere(is_price & (np.abs(seen.move) > largest)):
        move = seen.move[row, column]
        size = f"{move:+g}" if factors.is_absolute[column] else f"{np.expm1(move):+.0%}"
        yield f"{factors.name[column]} {size} on {seen.end[row]}"


def suspension_notices(history: FactorHistory, use: str) -> Iterator[Notice]:
    """`use` is what the changes went into."""
    if history.suspended:
        yield Notice(
            "price_not_quoted",
            f"No recent quotes, so the book's price is used: {name_some(key.label for key in history.suspended)}. "
            f"In {use}, each change that lacks a quote is the proxy's. With no proxy it is zero, and understates risk.",
        )


def _days_by_factor(factors: Factors, days: np.ndarray) -> str:
    return name_some(
        f"{name} on {count_of(int(count), 'day')}" for name, count in zip(factors.name, days, strict=True) if count
    )
