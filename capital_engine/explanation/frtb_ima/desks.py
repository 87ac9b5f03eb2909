"""Each desk's tests and what modelling it saves, and the exceptions behind the bank's multiplier."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from capital_engine.domain.dates import as_date
from capital_engine.domain.own_record import actual_pnl_keys
from capital_engine.domain.series import record_key
from capital_engine.explanation.frtb_ima.modelled_book import ModelledBook
from capital_engine.explanation.phrases import Phrase
from capital_engine.explanation.steps import Step
from capital_engine.frtb_ima.desks.backtest import exceptions_by_outcome
from capital_engine.frtb_ima.desks.standing import DeskStanding, RecordDays

_OUTCOMES = {"hypothetical": Phrase("Hypothetical profit or loss"), "actual": Phrase("Actual profit or loss")}


def multiplier_steps(book: ModelledBook) -> Step:
    bank, rule = book.result.standings.bank, book.rules.multiplier.reference
    label = Phrase("The bank's exceptions at 99% in {days} days: the larger count", days=bank.days)
    counts = tuple(_counts(book, None, "var_99"))
    parts = [Step(label, bank.exceptions, counts, "frtb_ima.backtest.exceptions", rule, "number")]
    if add_on := book.run.settings.ima.add_on:
        parts.append(Step(Phrase("The supervisor's add-on, from capital.toml"), add_on, unit="number"))
    return Step(Phrase("Multiplier"), book.result.terms.multiplier, tuple(parts), "frtb_ima.multiplier", rule, "number")


def standing_steps(book: ModelledBook) -> Step:
    standings = book.result.standings
    label = Phrase("The approved desks, as tested on {date}", date=str(standings.reference_date))
    return Step(label, None, tuple(desk_step(book, each) for each in standings.desks), "frtb_ima.desks")


def desk_step(book: ModelledBook, standing: DeskStanding) -> Step:
    path = f"frtb_ima.desks.{standing.desk}"
    label = Phrase(
        "{desk}: {zone} zone, eligible" if standing.eligible else "{desk}: {zone} zone, not eligible",
        desk=standing.desk,
        zone=Phrase(standing.zone),
    )
    parts = (
        Step(Phrase("Days tested"), standing.days, figure=f"{path}.days", unit="number"),
        *_attribution(book, standing, path),
        *_backtest(book, standing, path),
        *_worth(book, standing.desk, path),
    )
    return Step(label, None, parts, path)


def _attribution(book: ModelledBook, standing: DeskStanding, path: str) -> Iterator[Step]:
    rules = book.rules.attribution
    if standing.spearman is None:
        yield Step(Phrase("Attribution is not tested, for want of a record"), None, rule=rules.reference)
    else:
        label = Phrase(
            "Spearman's correlation (green over {green:g}, red under {red:g})",
            green=rules.green_spearman_above,
            red=rules.red_spearman_below,
        )
        yield Step(label, standing.spearman, (), f"{path}.spearman", rules.reference, "number")
        label = Phrase(
            "Kolmogorov-Smirnov distance (green under {green:g}, red over {red:g})",
            green=rules.green_distance_below,
            red=rules.red_distance_above,
        )
        yield Step(label, standing.ks, (), f"{path}.ks", rules.reference, "number")
    if standing.zone != standing.tested_zone:
        label = Phrase(
            "It keeps the zone that it entered on {date}, until it tests green and passes its backtest",
            date=str(standing.zone_since),
        )
        yield Step(label, None, rule=rules.reference)


def _backtest(book: ModelledBook, standing: DeskStanding, path: str) -> Iterator[Step]:
    rules = book.rules.desk_backtest

    def at(level: str, confidence: float, count: int | None, most: int) -> Step:
        if count is None:
            label = Phrase("VaR at {confidence:g}% is not backtested, for want of a record", confidence=confidence)
            return Step(label, None, rule=rules.reference)
        label = Phrase(
            "Exceptions at {confidence:g}%: the larger count, which may be {most} at most",
            confidence=confidence,
            most=most,
        )
        step = Step(label, count, (), f"{path}.exceptions_{level}", rules.reference, "number")
        return book.on_request(step, count, lambda: _counts(book, standing.desk, f"var_{level}"))

    yield at("99", 99, standing.exceptions_99, rules.most_exceptions_99)
    yield at("975", 97.5, standing.exceptions_975, rules.most_exceptions_975)


def _worth(book: ModelledBook, desk: str, path: str) -> Iterator[Step]:
    for alone in (each for each in book.result.day.desks if each.desk == desk):
        if alone.es is not None:
            yield Step(Phrase("Current ES, standing alone"), alone.es, figure=f"{path}.es")
        yield Step(
            Phrase("FRTB standardised charge, standing alone"), alone.standardised, figure=f"{path}.standardised"
        )
    for choice in (each for each in book.result.choices if each.desk == desk):
        failed, modelled = choice.charge_if_failed, choice.charge_if_modelled
        parts = (
            Step(Phrase("The bank's charge if it fails"), failed, figure=f"{path}.charge_if_failed"),
            Step(Phrase("Less: the bank's charge if it is modelled"), modelled, figure=f"{path}.charge_if_modelled"),
        )
        label = Phrase("Saved by modelling it, as if today's book had been held throughout")
        yield Step(label, choice.saving, parts, f"{path}.saving", book.rules.charge.reference)


def _counts(book: ModelledBook, desk: str | None, var: str) -> Iterator[Step]:
    """On each kind of profit and loss. `var` names a column of the record, and with no desk it is the bank's."""
    record = book.result.standings.days
    days = record.take(record.desk == (desk or ""))
    for outcome, flags in exceptions_by_outcome(getattr(days, var), days).items():
        listed = tuple(_exception(book, days, row, var, outcome) for row in np.flatnonzero(flags).tolist())
        yield Step(_OUTCOMES[outcome], len(listed), book.of_bank.latest(listed), unit="number")


def _exception(book: ModelledBook, days: RecordDays, row: int, var: str, outcome: str) -> Step:
    date, desk, entity = as_date(days.date[row]), days.desk[row] or None, book.run.record.entity

    def figure(label: str, column: str) -> Step:
        """With its row, unless it is the engine's own."""
        if np.isnan(amount := float(getattr(days, column)[row])):
            return Step(Phrase("{figure}: blank", figure=label), None)
        of_bank_actual = (desk, column) == (None, "actual")
        keys = reversed(actual_pnl_keys(entity)) if of_bank_actual else [record_key(column, entity, desk)]
        loaded = filter(None, (book.of_bank.sources.quote_on(key, "", date) for key in keys))
        return Step(label, amount, origin=next((origin for value, origin in loaded if value == amount), None))

    forecast, pnl = figure(Phrase("One-day VaR of the day before"), var), figure(_OUTCOMES[outcome], outcome)
    step = Step(Phrase("{date}: a blank counts as an exception", date=str(date)), None, (forecast, pnl))
    if forecast.value is None or pnl.value is None:
        return step
    return replace(step, label=Phrase("Loss beyond VaR on {date}", date=str(date)), value=-pnl.value - forecast.value)
