"""The value of an American put, under Black-Scholes with a flat rate and dividend yield.

Time is measured in the put's own life, so `rate` is rT, `dividend` is qT and `deviation` is σ√T. Amounts are for a
strike of 1. Every array has one entry a put.

The method is that of Andersen, Lake and Offengenden, "High-performance American option pricing" (2016): find the price
under which exercise is best, and add to the European value what exercise earns. Where that does not hold, a lattice
takes over.
"""

from dataclasses import dataclass

import numpy as np

from capital_engine.domain.columns import Columns, Flags, Floats
from capital_engine.pricing.pricers.normal import in_deviations, probability

LATTICE_STEPS = 128
_ITERATIONS = 4  # always as many, so that the value is smooth in its arguments
_PUTS_AT_ONCE = 4096  # few enough to stay in the processor's cache
_MOST_DRIFT = 3  # in deviations; beyond it the boundary bends too sharply for so few nodes
_NODES = (1 - np.cos(np.pi * np.arange(1, 6) / 5)) ** 2 / 4  # the times left at which the boundary is found


@dataclass(frozen=True, eq=False)
class Puts(Columns):
    spot: Floats
    rate: Floats
    dividend: Floats
    deviation: Floats

    @property
    def may_be_exercised_early(self) -> Flags:
        """Exercise earns the strike's interest and gives up the dividends, so it must gain at some price under 1."""
        return self.rate > np.minimum(self.dividend, 0)

    @property
    def needs_lattice(self) -> Flags:
        """At a negative rate, exercise is best only between two boundaries."""
        return (self.rate < 0) | (np.abs(self.rate - self.dividend) >= _MOST_DRIFT * self.deviation)


def early_exercise_premium(puts: Puts, on_lattice: Flags) -> Floats:
    """Over the European value. `on_lattice` is `needs_lattice`, of these puts or of those a small step from them."""
    premium, is_early = np.zeros(len(puts)), puts.may_be_exercised_early
    for method, chosen in ((_from_boundary, is_early & ~on_lattice), (_from_lattices, is_early & on_lattice)):
        rows = np.flatnonzero(chosen)
        for first in range(0, len(rows), _PUTS_AT_ONCE):
            places = rows[first : first + _PUTS_AT_ONCE]
            some = puts.take(places)
            premium[places] = np.maximum(method(some), 1 - some.spot) - _european_value(some, some.spot, 1.0)
    return np.maximum(premium, 0)


def _european_value(puts: Puts, spot: Floats, time: float) -> Floats:
    d1, d2 = _d1_and_d2(puts, np.log(spot), time)
    return np.exp(-puts.rate * time) * probability(-d2) - spot * np.exp(-puts.dividend * time) * probability(-d1)


def _d1_and_d2(puts: Puts, log_moneyness: Floats, time: Floats | float) -> tuple[Floats, Floats]:
    deviation = puts.deviation * np.sqrt(time)
    d1 = in_deviations(log_moneyness + (puts.rate - puts.dividend) * time, deviation) + deviation / 2
    return d1, d1 - deviation


@dataclass(frozen=True)
class _Quadrature:
    """Gauss-Legendre points for an integral over the wait from now to expiry, crowded towards both ends."""

    wait: Floats  # points × 1, as is the next
    weight: Floats
    from_nodes: Floats  # points × nodes: interpolates, to the time then left, what is nil at expiry

    @classmethod
    def over(cls, time: float, count: int) -> "_Quadrature":
        point, weight = np.polynomial.legendre.leggauss(count)
        angle = np.pi / 4 * (1 + point[:, None])
        powers = np.arange(1, len(_NODES) + 1)
        from_nodes = (np.sqrt(time) * np.cos(angle)) ** powers @ np.linalg.inv(np.sqrt(_NODES[:, None]) ** powers)
        return cls(time * np.sin(angle) ** 2, time * np.pi / 4 * weight[:, None] * np.sin(2 * angle), from_nodes)


_AT_NODES = [_Quadrature.over(time, 5) for time in _NODES]
_OVER_LIFE = _Quadrature.over(1.0, 12)


@dataclass(frozen=True)
class _Boundary:
    """The logarithm of the price under which each put is best exercised."""

    at_expiry: Floats
    at_nodes: Floats  # nodes × puts

    def along(self, points: _Quadrature) -> Floats:
        """The square of its fall is nearly a polynomial in the root of the time left."""
        return self.at_expiry - np.sqrt(np.maximum(points.from_nodes @ (self.at_expiry - self.at_nodes) ** 2, 0))


def _from_boundary(puts: Puts) -> Floats:
    boundary, nodes = _first_guess(puts), [_Node(puts, place) for place in range(len(_NODES))]
    for _ in range(_ITERATIONS):
        for place, node in enumerate(nodes):
            boundary.at_nodes[place] = node.improved(boundary)

    # Holding and exercising are worth the same on the boundary. The method's small gap there is closed, and fades
    # above it, so that the value has no step.
    critical = np.exp(boundary.at_nodes[-1])
    gap = 1 - critical - _value_if_held(puts, critical, boundary)
    deviations_above = np.maximum(np.log(puts.spot / critical), 0) / puts.deviation
    held = _value_if_held(puts, puts.spot, boundary) + gap * np.exp(-2 * deviations_above)
    return np.where(puts.spot > critical, held, 1 - puts.spot)


def _first_guess(puts: Puts) -> _Boundary:
    """It falls from its level at expiry towards that of a put that never expires."""
    at_expiry = np.divide(puts.rate, puts.dividend, out=np.ones(len(puts)), where=puts.dividend > puts.rate)
    variance = puts.deviation**2
    drift = puts.rate - puts.dividend - variance / 2
    power = np.maximum(drift + np.sqrt(drift**2 + 2 * np.maximum(puts.rate, 0) * variance), 0) / variance
    room = np.maximum(1 - power / (1 + power) / at_expiry, 1e-9)
    fall = -room * np.expm1(-2 * puts.deviation * np.sqrt(_NODES[:, None]) / room)
    return _Boundary(np.log(at_expiry), np.log(at_expiry * (1 - fall)))


class _Node:
    """What the boundary's equation at one node has that does not change from one iteration to the next.

    Each array has a row for every point of the wait, and a last one for expiry.
    """

    def __init__(self, puts: Puts, node: int) -> None:
        self._node, self._points = node, _AT_NODES[node]
        wait = np.vstack([self._points.wait, _NODES[node]])
        self._deviation = puts.deviation * np.sqrt(wait)
        self._d1_at_the_money, _ = _d1_and_d2(puts, np.zeros(1), wait)
        self._of_strike, self._of_spot = np.exp(-puts.rate * wait), np.exp(-puts.dividend * wait)
        self._of_strike[:-1] *= puts.rate * self._points.weight
        self._of_spot[:-1] *= puts.dividend * self._points.weight

    def improved(self, boundary: _Boundary) -> Floats:
        """On the boundary B the put is worth 1 − B. That is rearranged as B = by_strike / by_spot, their system B."""
        log_moneyness = np.repeat(boundary.at_nodes[[self._node]], len(self._deviation), axis=0)
        log_moneyness[:-1] -= boundary.along(self._points)
        d1 = self._d1_at_the_money + log_moneyness / self._deviation
        by_strike = np.einsum("wp,wp->p", self._of_strike, probability(d1 - self._deviation))
        by_spot = np.einsum("wp,wp->p", self._of_spot, probability(d1))
        return np.minimum(np.log(np.maximum(by_strike, 1e-300) / np.maximum(by_spot, 1e-300)), boundary.at_expiry)


def _value_if_held(puts: Puts, spot: Floats, boundary: _Boundary) -> Floats:
    """The European value, and the strike's interest less the dividends while the price is under the boundary."""
    d1, d2 = _d1_and_d2(puts, np.log(spot) - boundary.along(_OVER_LIFE), _OVER_LIFE.wait)
    interest = _earned(puts.rate, probability(-d2), _OVER_LIFE)
    return _european_value(puts, spot, 1.0) + interest - spot * _earned(puts.dividend, probability(-d1), _OVER_LIFE)


def _earned(rate: Floats, chance: Floats, points: _Quadrature) -> Floats:
    """∫ rate × e^(−rate × wait) × chance, over the wait."""
    earned: Floats = rate * (points.weight * np.exp(-rate * points.wait) * chance).sum(axis=0)
    return earned


def _from_lattices(puts: Puts) -> Floats:
    """A lattice's error halves as its steps double, so two of them cancel most of it."""
    return 2 * _from_lattice(puts, LATTICE_STEPS) - _from_lattice(puts, LATTICE_STEPS // 2)


def _from_lattice(puts: Puts, steps: int) -> Floats:
    """Binomial, with even odds about the forward price. Its last step is Black's formula, which smooths it."""
    jump = puts.deviation / np.sqrt(steps)
    log_drift = (puts.rate - puts.dividend) / steps - np.log(np.cosh(jump))
    spot = puts.spot * np.exp((steps - 1) * log_drift + np.arange(1 - steps, steps, 2)[:, None] * jump)
    value = np.maximum(_european_value(puts, spot, 1 / steps), 1 - spot)
    discount, fall = np.exp(-puts.rate / steps), np.exp(log_drift - jump)
    for _ in range(steps - 1):
        spot = spot[:-1] / fall
        value = np.maximum(discount / 2 * (value[:-1] + value[1:]), 1 - spot)
    today: Floats = value[0]
    return today
