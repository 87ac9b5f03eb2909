"""IMCC: by class, figure and liquidity horizon, down to the scenarios of each tail."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from capital_engine.explanation.frtb_ima.modelled_book import ModelledBook
from capital_engine.explanation.frtb_ima.scenarios import Tails
from capital_engine.explanation.phrases import Phrase
from capital_engine.explanation.steps import Step
from capital_engine.frtb_ima.modellable import FIGURES, Calibrated
from capital_engine.frtb_ima.shortfall import Adjusted, horizon_weights

CLASS_NAMES = {
    "rates": Phrase("Interest rates"),
    "spread": Phrase("Credit spreads"),
    "equity": Phrase("Equity"),
    "fx": Phrase("Foreign exchange"),
    "commodity": Phrase("Commodities"),
}


def path_of(risk_class: str | None) -> str:
    """Of one class's figures, or of the whole book's."""
    return f"frtb_ima.classes.{risk_class}" if risk_class else "frtb_ima.es"


class ModellableSteps:
    def __init__(self, book: ModelledBook) -> None:
        self._book, self._found, self._tails = book, book.result.day.modellable, Tails(book)

    def imcc(self) -> Step:
        book, found, rules = self._book, self._found, self._book.rules.shortfall
        classes = tuple(self._stressed(name, own) for name, own in found.classes.items())
        total = sum(own.stressed for own in found.classes.values())
        parts = (
            self._stressed(None, found.whole),
            Step(Phrase("Sum of the risk classes"), total, classes, "frtb_ima.sum_of_classes"),
            *book.by_position(found.imcc, book.result.day.shares.imcc),
        )
        label = Phrase(
            "IMCC = {whole:g} × the whole book's stressed ES + {classes:g} × the sum of the classes'",
            whole=rules.diversified_weight,
            classes=1 - rules.diversified_weight,
        )
        return Step(label, found.imcc, parts, "frtb_ima.imcc", rules.reference)

    def each_stressed(self) -> Iterator[Step]:
        """Under its own name, and under that of its table."""
        for risk_class, own in ((None, self._found.whole), *self._found.classes.items()):
            yield (step := self._stressed(risk_class, own))
            yield replace(step, figure=path_of(risk_class))

    def _stressed(self, risk_class: str | None, own: Calibrated) -> Step:
        name, path = CLASS_NAMES[risk_class] if risk_class else Phrase("The whole book"), path_of(risk_class)
        if not any(getattr(own, figure).es for figure in FIGURES):
            return Step(name, own.stressed, figure=f"{path}.stressed")
        label = Phrase(
            "{name}: stressed ES = full current × the whole book's stressed ES / its full current"
            if own.is_scaled_as_book
            else "{name}: stressed ES = reduced stress × max(1, full current / reduced current)",
            name=name,
        )
        parts = [self._adjusted(risk_class, figure, getattr(own, figure)) for figure in FIGURES]
        if not risk_class and (series := self._found.not_in_reduced_set):
            parts.append(Step(Phrase("Too short for the reduced set: {series}", series=", ".join(series)), None))
        return Step(label, own.stressed, tuple(parts), f"{path}.stressed", self._book.rules.stress_period.reference)

    def _adjusted(self, risk_class: str | None, figure: str, adjusted: Adjusted) -> Step:
        path, rules = path_of(risk_class), self._book.rules
        above, horizons = (path, f"{path}.stressed", f"{path}.{figure}"), []
        for place, (own, weight) in enumerate(zip(adjusted.by_horizon, horizon_weights(rules.shortfall), strict=True)):
            label = Phrase(
                "ES of horizons from {days} days, whose square counts × {weight:g}", days=own.days, weight=float(weight)
            )
            step = Step(label, own.es, (), f"{path}.by_horizon.{own.days}.{figure}", rules.liquidity.reference)
            unit_losses = partial(self._tails.at_horizon, figure, risk_class, place)
            horizons.append(self._tails.with_tail(step, own, unit_losses, above))
        step = Step(self._name_of(figure), adjusted.es, (), f"{path}.{figure}", rules.shortfall.reference)
        if risk_class and adjusted.es:
            return self._book.on_request(step, len(horizons), lambda: horizons)
        return replace(step, parts=tuple(horizons)) if adjusted.es else step

    def _name_of(self, figure: str) -> Phrase:
        found = self._found
        if figure == "reduced_stress":
            first, last = str(found.stress_from), str(found.stress_to)
            return Phrase("Reduced stress: ES of the reduced set, {first} to {last}", first=first, last=last)
        return Phrase(
            "Full current: ES of all modellable factors, {first} to {last}"
            if figure == "full_current"
            else "Reduced current: ES of the reduced set, {first} to {last}",
            first=str(found.current_from),
            last=str(found.current_to),
        )
