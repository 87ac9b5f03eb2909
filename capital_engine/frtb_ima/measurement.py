"""One day's figures: of the modelled book, of each approved desk alone, and with each desk taken out or put in."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np
from scipy import sparse

from capital_engine.domain.columns import Flags, Floats, Ints, among
from capital_engine.domain.errors import Notice, Refusal, name_some
from capital_engine.domain.series import SPREAD, VOLATILITY, keys_in
from capital_engine.domain.settings import Settings
from capital_engine.frtb_ima.approved_book import ApprovedBook
from capital_engine.frtb_ima.charge import Division, ModelFigures
from capital_engine.frtb_ima.figures import DeskFigures, ImaDay, ModelShares
from capital_engine.frtb_ima.gradients import imcc_gradients, ses_gradients
from capital_engine.frtb_ima.modellable import Modellable, ModellableFactors
from capital_engine.frtb_ima.non_modellable import FailedFactors
from capital_engine.frtb_ima.omissions import debt_without_spread, options_without_volatility
from capital_engine.frtb_ima.real_prices import RealPrices
from capital_engine.frtb_ima.standardised import StandardisedParts
from capital_engine.internal_model.var.simulation import var_from_losses
from capital_engine.pricing.valuation import Valuation
from capital_engine.rules.rulebook import Rulebook

_BACKTESTED_AT = (0.99, 0.975)  # MAR32.18, as the columns of a track record are named
Found = TypeVar("Found")


class Eligibility:
    """Which of the approved desks' factors may be modelled. With no observations, all may that the settings allow."""

    def __init__(self, book: ApprovedBook, real_prices: Mapping[str, RealPrices] | None, settings: Settings) -> None:
        self.book, self.real_prices, factors = book, real_prices, book.factors
        named = {*settings.ima.non_modellable, *(name for name, own in (real_prices or {}).items() if own.lacking)}
        whole_series = [key for key in keys_in(factors.source.tolist()) if key.label in named]
        self._fails = among(factors.name, named) | among(factors.source, whole_series)
        self._is_idiosyncratic = among(factors.name, settings.ima.idiosyncratic)

    def modellable(self, combination: Flags) -> ModellableFactors:
        return ModellableFactors(self.book, self.book.factors_of(combination) & ~self._fails)

    def failed(self, combination: Flags) -> FailedFactors:
        factors = self.book.factors_of(combination) & self._fails
        return FailedFactors(self.book, factors, self._is_idiosyncratic, self.real_prices or {})


@dataclass(frozen=True, eq=False)
class ImaMeasured:
    day: ImaDay
    notices: tuple[Notice, ...]
    quantity: Floats  # of the modelled book, by instrument
    gradients: dict[str, Floats]  # of imcc, ses and default_risk, by instrument


def measure_models(
    valuation: Valuation,
    eligibility: Eligibility,
    ineligible_desks: Collection[str],
    standardised: StandardisedParts,
    settings: Settings,
    rulebook: Rulebook,
) -> ImaMeasured:
    """Only the modelled book's refusals stop it. Any other figure that cannot be had is None, with a warning."""
    # Late, since it brings SciPy's solvers, which a run of the other approaches need not wait for.
    from capital_engine.frtb_ima.default_risk.measurement import measure_defaults

    book, lacking = eligibility.book, dict[str, Refusal]()
    modelled = np.array([desk not in ineligible_desks for desk in book.desks], np.bool_)
    # The modelled book, and then that book with each desk in turn taken out or put in.
    combinations = np.vstack([modelled, modelled ^ np.eye(len(book.desks), dtype=np.bool_)])
    holdings = sparse.csr_array(combinations, dtype=np.float64) @ book.quantities

    first, *other_groups = book.alike_in_series(combinations)
    modellable, failed = eligibility.modellable(modelled), eligibility.failed(modelled)
    of_modellable = _measured_together(eligibility, modellable, combinations, first, other_groups)
    of_failed = failed.measured(combinations[first])
    imcc_and_ses = {row: (of_modellable[row].imcc, own.ses) for row, own in zip(first, of_failed, strict=True)}
    for rows in other_groups:
        measure = partial(_imcc_and_ses, known=[of_modellable[row] for row in rows if row in of_modellable])
        found = _or_none(measure, eligibility, combinations[rows], [book.desks[row - 1] for row in rows], lacking)
        imcc_and_ses |= {row: own for row, own in zip(rows, found, strict=True) if own}
    defaults = measure_defaults(valuation, holdings, book.quantities, settings, rulebook)
    figures = {row: ModelFigures(*own, float(defaults.quantiles[row])) for row, own in imcc_and_ses.items()}
    division, *otherwise = standardised.divisions([book.named(own) for own in combinations], holdings, figures)
    assert division is not None

    quantity, is_held = holdings[[0]].toarray()[0], modelled @ abs(book.quantities) > 0
    gradients = {
        "imcc": imcc_gradients(modellable, of_modellable[0]),
        "ses": ses_gradients(failed, of_failed[0]),
        "default_risk": defaults.gradients,
    }
    without_spread = tuple(debt_without_spread(valuation, is_held, settings))
    keys = keys_in(book.factors.source[book.factors_of(modelled)].tolist())
    doubts = {
        "some modelled debt has no spread series": without_spread,
        "no observations are loaded, so every factor passes": keys and eligibility.real_prices is None,
    }
    day = ImaDay(
        division=division,
        modellable=of_modellable[0],
        non_modellable=of_failed[0],
        default_risk=defaults.first,
        var_99=_var(eligibility, modelled[None])[0][0] if modelled.any() else None,
        desks=_each_desk(eligibility, standardised.of(book.quantities), otherwise, lacking),
        shares=ModelShares(**{name: own * quantity + 0.0 for name, own in gradients.items()}),
        provisional_because=tuple(doubt for doubt, applies in doubts.items() if applies),
    )
    notices = (
        *modellable.notices(day.modellable),
        *failed.notices(day.non_modellable),
        *defaults.notices,
        *without_spread,
        *options_without_volatility(valuation, is_held),
        *valuation.market.stale_notices(key for key in keys if key.kind in (SPREAD, VOLATILITY)),
        *_lacking_notices(lacking),
    )
    return ImaMeasured(day, notices, quantity, gradients)


def _each_desk(
    eligibility: Eligibility, standardised: Floats, otherwise: Sequence[Division | None], lacking: dict[str, Refusal]
) -> tuple[DeskFigures, ...]:
    book, found = eligibility.book, {}
    alone = np.eye(len(book.desks), dtype=np.bool_)
    for rows in book.alike_in_series(alone):
        names = [book.desks[row] for row in rows]
        of_es = _or_none(_current_es, eligibility, alone[rows], names, lacking)
        of_var = _or_none(_var, eligibility, alone[rows], names, lacking)
        for row, name, es, var in zip(rows, names, of_es, of_var, strict=True):
            var_99, var_975 = var or (None, None)
            found[name] = DeskFigures(name, es, var_99, var_975, float(standardised[row]), otherwise[row])
    return tuple(found[name] for name in book.desks)


def _measured_together(
    eligibility: Eligibility, modellable: ModellableFactors, combinations: Flags, first: Ints, others: Sequence[Ints]
) -> dict[int, Modellable]:
    """By row: the first group, and any other with the same scenarios, so that no position is repriced for each."""
    alike = [rows for rows in others if modellable.has_scenarios_of(eligibility.modellable(combinations[rows[0]]))]
    if alike:
        with suppress(Refusal):  # it may be only another group's, which must not stop the modelled book
            rows = np.concatenate([first, *alike])
            return dict(zip(rows.tolist(), modellable.measured(combinations[rows]), strict=True))
    return dict(zip(first.tolist(), modellable.measured(combinations[first]), strict=True))


def _imcc_and_ses(eligibility: Eligibility, alike: Flags, known: list[Modellable]) -> list[tuple[float, float]]:
    of_both = known or eligibility.modellable(alike[0]).measured(alike), eligibility.failed(alike[0]).measured(alike)
    return [(modellable.imcc, failed.ses) for modellable, failed in zip(*of_both, strict=True)]


def _current_es(eligibility: Eligibility, alike: Flags) -> list[float]:
    return [each.es for each in eligibility.modellable(alike[0]).current_es(alike, "full_current")]


def _var(eligibility: Eligibility, alike: Flags) -> list[tuple[float, float]]:
    """By plain historical simulation, with every factor moving, modellable or not: MAR32.18, MAR33.42."""
    book = eligibility.book
    if not (factors := book.factors_of(alike[0])).any():
        return [(0.0, 0.0)] * len(alike)
    year = book.past.latest(factors, book.rules.desk_backtest.days, 1, "The VaR that is backtested")
    [losses] = book.losses(alike, book.everything(factors), year.scenarios.moves)
    at_99, at_975 = (var_from_losses(losses, confidence).tolist() for confidence in _BACKTESTED_AT)
    return list(zip(at_99, at_975, strict=True))


def _or_none(
    measure: Callable[[Eligibility, Flags], list[Found]],
    eligibility: Eligibility,
    alike: Flags,
    desks: Sequence[str],
    lacking: dict[str, Refusal],
) -> Sequence[Found | None]:
    """By row. A refusal is kept in `lacking`, under the desk that each row is about."""
    try:
        return measure(eligibility, alike)
    except Refusal as refusal:
        lacking |= dict.fromkeys(desks, refusal)
        return [None] * len(alike)


def _lacking_notices(lacking: Mapping[str, Refusal]) -> Iterator[Notice]:
    for refusal in dict.fromkeys(lacking.values()):
        desks = name_some(desk for desk, own in lacking.items() if own is refusal)
        reason = " ".join([refusal.message, "; ".join(refusal.faults)]).strip()
        yield Notice("ima_desk_not_measured", f"Some figures of {desks} are left blank. {reason}")
