"""Risks of the modelled book that no factor carries, and settings that name nothing in it."""

from collections.abc import Iterator

import numpy as np

from capital_engine.domain.columns import Flags, among
from capital_engine.domain.errors import Notice, name_some
from capital_engine.domain.series import keys_in
from capital_engine.domain.settings import Settings
from capital_engine.frtb_ima.approved_book import ApprovedBook
from capital_engine.frtb_ima.horizons import CLASSES
from capital_engine.frtb_ima.non_modellable import MAY_BE_IDIOSYNCRATIC
from capital_engine.pricing.sources import spread_keys
from capital_engine.pricing.valuation import Valuation

# Government debt that is priced this near its curve is taken to be what the curve is made of.
_ON_ITS_CURVE = 0.005


def debt_without_spread(valuation: Valuation, is_modelled: Flags, settings: Settings) -> Iterator[Notice]:
    legs, terms = valuation.legs, valuation.book.instruments
    lacks_series = (is_modelled & (spread_keys(terms, settings) == ""))[legs.instrument]
    is_government = among(terms.issuer_type, ["government"])[legs.instrument] & ~legs.is_default_swap
    has_spread = legs.issuer_risk & ~legs.is_defaulted & ~(is_government & (valuation.spread < _ON_ITS_CURVE))
    if (left_out := lacks_series & has_spread).any():
        yield Notice(
            "ima_spread_risk_left_out",
            "No series moves the credit spread of this debt, so expected shortfall and the desks' tests leave it out; "
            f"see `load spreads`: {terms.named(legs.instrument[left_out])}.",
        )


def options_without_volatility(valuation: Valuation, is_modelled: Flags) -> Iterator[Notice]:
    terms, options = valuation.book.instruments, valuation.options
    lacks_series = (is_modelled & (terms.volatility_series == ""))[options.instrument]
    if (left_out := lacks_series & (options.vega_times_volatility != 0)).any():
        yield Notice(
            "ima_vega_left_out",
            "These options have no volatility_series, so expected shortfall leaves out the vega that MAR33.11 asks "
            f"for; see `load volatilities`: {terms.named(options.instrument[left_out])}.",
        )


def doubts_about_settings(book: ApprovedBook, settings: Settings, scope: str | None) -> Iterator[Notice]:
    """A company need not hold every desk and factor that the group's settings name."""
    own, earliest = settings.ima, book.rules.stress_period.search_from
    if book.past.search_from > earliest:
        message = f"frtb_ima.search_from is {own.search_from}, but the search for stress must go back to {earliest}"
        yield Notice("ima_search_starts_late", f"{message} (MAR33.7). Expected shortfall may be too low.")
    if scope is not None:
        return
    if absent := [desk for desk in own.approved if desk not in book.desks]:
        yield Notice("ima_desk_not_in_book", f"frtb_ima.desks names desks that the book lacks: {name_some(absent)}.")
    known = {*book.factors.name.tolist(), *(key.label for key in keys_in(book.factors.source.tolist()))}
    if unknown := [name for name in own.non_modellable if name not in known]:
        message = f"frtb_ima.non_modellable names no factor of the approved desks: {name_some(unknown)}."
        yield Notice("setting_without_effect", f"{message} A spread is written SPREAD:NAME, and a vertex CURVE:10Y.")
    if own.idiosyncratic and len(book.factors):
        _, risk_class = book.longest_horizons(np.ones(len(book.desks), np.bool_))
        may_be = set(book.factors.name[np.isin(np.array(CLASSES)[risk_class], MAY_BE_IDIOSYNCRATIC)].tolist())
        if unknown := [name for name in own.idiosyncratic if name not in may_be]:
            message = f"frtb_ima.idiosyncratic names no spread or share of the approved desks: {name_some(unknown)}."
            yield Notice("setting_without_effect", message)
