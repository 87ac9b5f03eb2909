"""The standardised charge and the positions behind it, split as supervisors' forms split them.

The result is a tree, with the keys that `catalogue/by_risk.py` declares. Its charges are after scaling, so they add up
to the charge. A leaf is an amount, or the `Shares` that an amount is the total of, which explanations trace.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from capital_engine.domain.columns import Flags, Floats, Ints, group, sum_by
from capital_engine.domain.instruments import GOLD
from capital_engine.rules.rulebook import Rulebook
from capital_engine.standardised.charge import StandardisedResult
from capital_engine.standardised.commodities import GROUPS
from capital_engine.standardised.delta_plus import OptionUnderlying
from capital_engine.standardised.ladder_method import ZONES, LadderMethod
from capital_engine.standardised.sides import SIDES, BookSides, Sides
from capital_engine.standardised.specific_risk import SpecificCharges, rate_classes

Tree = dict[str, Any]
_EVERY_LEG = slice(None)


@dataclass(frozen=True, eq=False)
class Shares:
    instrument: Ints
    amount: Floats


def totals_of(tree: Tree) -> Tree:
    """The same tree with only amounts, as a run stores it."""
    return {key: totals_of(each) if isinstance(each, dict) else _total(each) for key, each in tree.items()}


def _total(leaf: Shares | float) -> float:
    return float(leaf.amount.sum()) + 0.0 if isinstance(leaf, Shares) else leaf


def rates_by_currency(
    sides: BookSides, result: StandardisedResult, specific: SpecificCharges, method: str, rulebook: Rulebook
) -> Tree:
    """Positions are values, under the duration method too."""
    scaling, ladder = rulebook.scaling.interest_rate, LadderMethod.of(method, rulebook)
    of_ladders = {each.currency: scaling * each.charge for each in result.ladders}
    of_issues = scaling * sum_by(specific.instrument, specific.charge, sides.specific.instrument.max(initial=0) + 1)
    options = [each for each in result.option_underlyings if each.risk_class == "interest_rate"]
    names = sorted({*group(sides.general.name)[0], *group(sides.specific.name)[0], *map(_currency_of, options)})

    tree = {}
    for name, legs, issues in zip(names, sides.general.by_name(names), sides.specific.by_name(names), strict=True):
        zone, bands = np.array(ladder.zone)[legs.part - 1], range(1, len(ladder.zone) + 1) if ladder.has_bands else ()
        charge = {"charge": of_ladders.get(name, 0.0)}
        slotted = {
            "zones": {str(each): _sides(legs, zone == each) for each in ZONES},
            "bands": {str(each): _sides(legs, legs.part == each, SIDES[2:]) for each in bands},
        }
        general = _with_derivatives(legs) | charge | {"methods": {method: _sides(legs) | charge | slotted}}
        classes = enumerate(rate_classes(rulebook.specific_risk))
        categories = {each: _issues(issues, issues.part == place, of_issues) for place, each in classes}
        parts = {"general": general, "specific": _issues(issues, _EVERY_LEG, of_issues) | {"categories": categories}}
        tree[name] = _with_options(parts, [each for each in options if _currency_of(each) == name], scaling)
    return tree


def equity_by_market(sides: Sides, result: StandardisedResult, rulebook: Rulebook) -> Tree:
    """A share's futures and options net with it."""
    scaling, markets = rulebook.scaling.equity, {each.market: each for each in result.equity_markets}
    options = [each for each in result.option_underlyings if each.risk_class == "equity"]
    names = sorted({*group(sides.name)[0], *(each.underlying for each in options)})

    tree = {}
    for name, legs in zip(names, sides.by_name(names), strict=True):
        general, specific = (markets[name].general, markets[name].specific) if name in markets else (0.0, 0.0)
        by_kind = {"indices": _sides(legs, legs.part == 1), "shares": _sides(legs, legs.part == 0)}
        parts = {
            "general": _with_derivatives(legs) | by_kind | {"charge": scaling * general},
            "specific": _sides(legs) | {"charge": scaling * specific},
        }
        tree[name] = _with_options(parts, [each for each in options if each.underlying == name], scaling)
    return tree


def fx_by_currency(sides: Sides, result: StandardisedResult, rulebook: Rulebook) -> Tree:
    """All of a currency's legs net. Within the threshold no position is charged."""
    scaling, names = rulebook.scaling.fx, group(sides.name)[0].tolist()
    is_charged = result.fx_threshold is None or result.fx > 0
    parts = {}
    for part, legs in (("currencies", sides.take(sides.name != GOLD)), ("gold", sides.take(sides.name == GOLD))):
        long, short = (is_charged * float(side.sum()) for side in (legs.net_long, legs.net_short))
        charge = scaling * max(long, short) * rulebook.fx.charge_pct / 100
        parts[part] = _sides(legs) | {"charged_long": long, "charged_short": short, "charge": charge}
    options = [each for each in result.option_underlyings if each.risk_class == "fx"]
    positions = dict(zip(names, map(_sides, sides.by_name(names)), strict=True))
    return _with_options(parts, options, scaling) | {"positions": positions}


def commodities_by_group(sides: Sides, result: StandardisedResult, method: str, rulebook: Rulebook) -> Tree:
    """All of a commodity's legs net."""
    scaling = rulebook.scaling.commodity
    group_of = dict(zip(sides.name.tolist(), sides.part.tolist(), strict=True))
    groups = {
        name: _sides(sides, sides.part == place)
        | {
            "charge": scaling
            * math.fsum(each.charge for each in result.commodities if group_of[each.commodity] == place)
        }
        for place, name in enumerate(GROUPS)
    }
    options = [each for each in result.option_underlyings if each.risk_class == "commodity"]
    tree = _with_options({method: _sides(sides) | {"charge": scaling * result.commodity}}, options, scaling)
    return {"groups": groups, "methods": {method: tree.pop(method)}} | tree


def _sides(legs: Sides, rows: Flags | slice = _EVERY_LEG, sides: Sequence[str] = SIDES) -> Tree:
    instrument = legs.instrument[rows]
    return {side: Shares(instrument, getattr(legs, side)[rows]) for side in sides}


def _with_derivatives(legs: Sides) -> Tree:
    """Only all positions are split so, since a derivative may net with what it is on."""
    kinds = {"derivatives": legs.is_derivative, "others": ~legs.is_derivative}
    return _sides(legs) | {kind: _sides(legs, rows, SIDES[:2]) for kind, rows in kinds.items()}


def _issues(issues: Sides, rows: Flags | slice, charges: Floats) -> Tree:
    """A hedged issue stays in the category of its own rate, with what it pays after the hedge."""
    instrument = issues.instrument[rows]
    return _sides(issues, rows) | {"charge": Shares(instrument, charges[instrument])}


def _with_options(parts: Tree, options: Sequence[OptionUnderlying], scaling: float) -> Tree:
    """The parts of a risk's charge, with its gamma and vega, and the total of them all."""
    greeks = {greek: scaling * math.fsum(getattr(each, greek) for each in options) for greek in ("gamma", "vega")}
    return parts | greeks | {"charge": sum(_total(part["charge"]) for part in parts.values()) + sum(greeks.values())}


def _currency_of(band: OptionUnderlying) -> str:
    return band.underlying.partition(" ")[0]
