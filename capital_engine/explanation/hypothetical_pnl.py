"""A day's hypothetical profit or loss, by factor down to the quotes, and by position down to the rows."""

from collections.abc import Iterator

import numpy as np

from capital_engine.domain.columns import Floats
from capital_engine.domain.errors import Refusal
from capital_engine.domain.quote_timing import QuoteTiming
from capital_engine.domain.series import SeriesKey
from capital_engine.explanation.phrases import Phrase
from capital_engine.explanation.sources import TestedBook
from capital_engine.explanation.steps import Step
from capital_engine.explanation.tracing import Tracer, place_of
from capital_engine.internal_model.backtesting.hypothetical_pnl import NextDay, next_day_moves
from capital_engine.revaluation.pnl import Revaluation
from capital_engine.revaluation.portfolio import portfolio_of

_BASIS_POINTS = 10_000
_ROUNDING = 1e-9  # of the gross amount


def hypothetical_steps(stored: float, tested: TestedBook, instrument: str | None, top: int) -> tuple[Step, ...]:
    """Two splits, each of which adds up to the stored figure."""
    held, later, portfolio = tested.held, tested.tested_by, tested.portfolio
    tracer = Tracer(tested.sources, place_of(instrument, tested.sources, held.record.run_id), top).netted
    if not portfolio.exposures.series(later.settings.bank.currency):
        return (Step(Phrase("No factor moves the book of run {run}", run=held.record.run_id), stored),)
    moves = next_day_moves(portfolio, held.record.date, later.record.date, tested.history, later.settings)
    if moves is None:
        return tuple(not_reproduced(stored, np.zeros(0)))

    label = Phrase("By position, in the book of {date}", date=str(held.result.book_date))
    steps = [
        Step(Phrase("By factor, each moved alone"), stored, tuple(_by_factor(stored, tested, moves, tracer))),
        Step(label, stored, tuple(_by_position(stored, tested, moves, tracer))),
    ]
    if apart := tested.sources.apart:
        label = Phrase("Charged apart, and so backtested in runs of their own: {names}", names=", ".join(apart))
        steps.append(Step(label, None))
    return tuple(steps)


def _by_factor(stored: float, tested: TestedBook, moves: NextDay, tracer: Tracer) -> Iterator[Step]:
    revaluation, holding = Revaluation.of(tested.portfolio, moves.factors), tested.portfolio.holding
    alone = {
        factor: float(own.pnl(holding[places], moves.move[None, [factor]])[0]) + 0.0
        for factor, (own, places) in enumerate(revaluation.each_factor_alone())
        if len(places)
    }
    factors, amounts = list(alone), np.array(list(alone.values()))

    def explain(place: int) -> Step:
        factor = factors[place]
        return Step(moves.factors.name[factor], alone[factor], tuple(_move(factor, moves, tested)))

    yield from tracer.largest(amounts, explain, Phrase("the other factors"))
    together = float(revaluation.pnl(holding, moves.move[None])[0])
    left_over = together - float(amounts.sum())
    yield Step(Phrase("Left over, from factors moving together"), 0.0 if _is_nil(left_over, amounts) else left_over)
    yield from not_reproduced(stored - together, amounts)


def _by_position(stored: float, tested: TestedBook, moves: NextDay, tracer: Tracer) -> Iterator[Step]:
    """A run stores only its netted flows, so its book is valued again to find whose they were."""
    try:
        valuation = tracer.sources.snapshot().valuation(need_all_sources=True)
    except Refusal as refusal:
        yield Step(Phrase("This version of the engine cannot value that book: {why}", why=str(refusal)), stored)
        return
    portfolio, per_unit = portfolio_of(valuation, tested.held.settings)
    amounts = tracer.quantity * Revaluation.of(portfolio, moves.factors).pnl(per_unit, moves.move[None])[:, 0]
    yield from tracer.by_position(amounts)
    yield from not_reproduced(stored - float(np.nansum(amounts)), amounts)


def not_reproduced(difference: float, amounts: Floats) -> Iterator[Step]:
    """A correction since the run must not pass for the work of a factor or a position."""
    if not _is_nil(difference, amounts):
        yield Step(Phrase("Stored, and not reproduced by this version of the engine"), difference)


def _is_nil(difference: float, amounts: Floats) -> bool:
    return bool(abs(difference) <= _ROUNDING * max(np.nansum(np.abs(amounts)), 1.0))


def _move(factor: int, moves: NextDay, tested: TestedBook) -> Iterator[Step]:
    key, move = SeriesKey(moves.factors.source[factor]), float(moves.move[factor])
    if key in moves.still:
        yield Step(Phrase("Held still, for want of a quote"), None)
        return
    if moves.factors.is_absolute[factor]:
        yield Step(Phrase("Move"), move, unit="number")
    elif not key.kind.is_rate:
        yield Step(Phrase("Move"), 100 * float(np.expm1(move)), unit="percent")
    else:
        label = Phrase("Move in the zero rate, in basis points" if key.kind.has_tenors else "Move, in basis points")
        yield Step(label, _BASIS_POINTS * move, unit="number")
    if proxy := moves.proxies.get(key):
        yield Step(Phrase("It moves as its proxy, {proxy}", proxy=proxy.label), None)
    yield from _quotes(proxy or key, float(moves.factors.years[factor]), moves, tested)


def _quotes(key: SeriesKey, years: float, moves: NextDay, tested: TestedBook) -> Iterator[Step]:
    """Those that were read on the two days, which for a lagged or stale series are of earlier dates."""
    series, settings = tested.history[key], tested.tested_by.settings
    days = np.array([tested.held.record.date, moves.date], "datetime64[D]")
    rows, tenors = QuoteTiming.of(key, settings).rows(series, days), [""]
    if key.kind.has_tenors:
        on_both = np.flatnonzero(~np.isnan(series.values[rows]).any(axis=0))
        below, above = on_both[series.years[on_both] <= years], on_both[series.years[on_both] >= years]
        nearest = sorted({*below[-1:].tolist(), *above[:1].tolist()})
        tenors = [str(series.tenors[column]) for column in nearest]
        if series.years[nearest[0]] != years:
            yield Step(Phrase("It is not quoted on both days, so the nearest tenors give its move"), None)
        if settings.curves[key.name].quote != "zero":
            yield Step(Phrase("The curve's other quotes bear on this zero rate too"), None)
    for tenor in tenors:
        for date in series.dates[rows].tolist():
            if found := tested.quote_on(key, tenor, date):
                label = Phrase("Quote of {date}, {tenor}" if tenor else "Quote of {date}", date=str(date), tenor=tenor)
                yield Step(label, found[0], unit="percent" if key.kind.is_rate else "number", origin=found[1])
