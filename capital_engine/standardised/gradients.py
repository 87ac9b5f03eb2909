"""Arithmetic that carries gradients along, so that one piece of code gives a charge and its derivatives.

The last axis of an amount holds its value, and then any number of its derivatives. Sums and multiples need no help. At
a kink each side counts half; both sides are equal there, so the shares of a charge still add up to it.
"""

from collections.abc import Callable

import numpy as np

from capital_engine.domain.columns import Floats

Rule = Callable[..., Floats]  # from amounts, each groups × cells, to one for each group


def value_of(rule: Rule, *amounts: Floats) -> Floats:
    return rule(*(each[..., None] for each in amounts))[..., 0]


def gradients_of(rule: Rule, *amounts: Floats) -> list[Floats]:
    """The derivative of each group's result by each of its cells, in the shapes of `amounts`."""
    joined = np.hstack(amounts)
    groups, cells = joined.shape
    tracked = np.concatenate([joined[..., None], np.broadcast_to(np.eye(cells), (groups, cells, cells))], axis=-1)
    return np.hsplit(rule(*np.split(tracked, len(amounts), axis=1))[:, 1:], len(amounts))


def sign(amount: Floats) -> Floats:
    return np.sign(amount[..., :1])


def size(amount: Floats) -> Floats:
    return amount * sign(amount)


def positive_part(amount: Floats) -> Floats:
    return amount * (1 + sign(amount)) / 2


def smaller(one: Floats, other: Floats) -> Floats:
    share_of_one = (1 + sign(other - one)) / 2
    return one * share_of_one + other * (1 - share_of_one)


def larger(one: Floats, other: Floats) -> Floats:
    return -smaller(-one, -other)


def matched(one: Floats, other: Floats) -> Floats:
    """How much of two signed amounts offsets."""
    return smaller(positive_part(one), positive_part(-other)) + smaller(positive_part(-one), positive_part(other))


def after_offset(amount: Floats, other: Floats) -> Floats:
    """What is left of a signed amount once `other` has offset what it can."""
    return (
        amount
        - smaller(positive_part(amount), positive_part(-other))
        + smaller(positive_part(-amount), positive_part(other))
    )
