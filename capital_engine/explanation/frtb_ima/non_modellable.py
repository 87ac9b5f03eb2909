"""SES: each factor that fails, with its real prices and the tail of its stress loss."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from capital_engine.domain.columns import among
from capital_engine.domain.input_kinds import OBSERVATIONS
from capital_engine.domain.observations import quarter_of
from capital_engine.domain.series import SeriesKey
from capital_engine.explanation.frtb_ima.modelled_book import ModelledBook
from capital_engine.explanation.frtb_ima.scenarios import Tails
from capital_engine.explanation.phrases import Phrase
from capital_engine.explanation.steps import Step
from capital_engine.frtb_ima.non_modellable import StressLoss
from capital_engine.frtb_ima.real_prices import year_tested


class NonModellableSteps:
    def __init__(self, book: ModelledBook) -> None:
        self._book, self._found, self._tails = book, book.result.day.non_modellable, Tails(book)

    def ses(self) -> Step:
        book, factors, ses = self._book, self._found.factors, self._found.ses
        rules = book.rules.non_modellable
        if not factors:
            return Step(Phrase("SES: no factor fails"), ses, (), "frtb_ima.ses", rules.reference)
        shares = np.array([each.share for each in factors])
        largest = book.tracer.largest(shares, lambda place: self._factor(factors[place]), Phrase("the other factors"))
        parts = (Step(Phrase("By factor"), ses, largest), *book.by_position(ses, book.result.day.shares.ses))
        label = Phrase(
            "SES: the stress losses, correlated at {correlation:g} unless idiosyncratic", correlation=rules.correlation
        )
        return Step(label, ses, parts, "frtb_ima.ses", rules.reference)

    def each_factor(self) -> Iterator[Step]:
        return map(self._factor, self._found.factors)

    def _factor(self, own: StressLoss) -> Step:
        path, rules = f"frtb_ima.failed_factors.{own.factor}", self._book.rules
        label = Phrase(
            "Stress loss = √({horizon} / {days}) × its ES alone, {first} to {last}",
            horizon=own.horizon,
            days=own.alone.days,
            first=str(own.stress_from),
            last=str(own.stress_to),
        )
        of_loss = f"frtb_ima.non_modellable.{own.factor}"
        alone = Step(Phrase("ES when it alone moves"), own.alone.es, figure=f"{path}.es")
        alone = self._tails.with_tail(alone, own.alone, partial(self._tails.alone, own), (path, of_loss))
        loss = Step(label, own.loss, (alone,), of_loss, rules.non_modellable.reference)
        label = Phrase(
            "{factor}, idiosyncratic: its share of SES" if own.is_idiosyncratic else "{factor}: its share of SES",
            factor=own.factor,
        )
        return Step(label, own.share, (loss, *self._real_prices(own, path)), path)

    def _real_prices(self, own: StressLoss, path: str) -> Iterator[Step]:
        book, found, rules = self._book, own.real_prices, self._book.rules.real_prices
        if found is None or not found.lacking:
            yield Step(Phrase("It is named in frtb_ima.non_modellable"), None)
        if found is None:
            return
        first, last = year_tested(book.run.record.date, rules)
        label = Phrase("Days with a real price, {first} to {last}", first=str(first), last=str(last))
        days = Step(label, found.days, (), f"{path}.observations", rules.reference, "number")
        if found.days and book.is_asked(days.figure):
            yield replace(days, parts=tuple(self._observed(own.factor, *found.other_spellings)))
        else:
            yield replace(days, parts_hidden=found.days)
        label = Phrase("The fewest in any {days} days", days=rules.window_days)
        yield Step(label, found.fewest_in_a_window, unit="number")
        label = Phrase(
            "Days lacking, to have {alone}, or {spread_out} with {each} in every {window} days",
            alone=rules.enough_alone,
            spread_out=rules.enough_if_spread_out,
            each=rules.in_each_window,
            window=rules.window_days,
        )
        yield Step(label, found.lacking, (), f"{path}.observations_lacking", rules.reference, "number")

    def _observed(self, *names: str) -> Iterator[Step]:
        sources = self._book.of_bank.sources
        observed = sources.whole_snapshot().tables[OBSERVATIONS]
        own = observed.take(among(observed.factor, names))
        for date, name, quarter in sorted(zip(own.date.tolist(), own.factor, quarter_of(own.date), strict=True)):
            found = sources.quote_on(SeriesKey(quarter), name, date)
            yield Step(str(date), None, origin=found[1] if found else None)
