"""Expected shortfall by class and horizon, through to IMCC, and the search for its stress period."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

from capital_engine.frtb_ima.modellable import FIGURES, Calibrated, Modellable
from capital_engine.frtb_ima.rules import rules_of
from capital_engine.frtb_ima.shortfall import horizon_weights
from capital_engine.reports.builder import WorkbookBuilder
from capital_engine.reports.charts import Chart, Plot
from capital_engine.reports.formulas import ZERO, Formula, added, larger, root, total
from capital_engine.reports.page import Page

_ONE = Formula("1", 1.0)
_MOST_NAMED = 30


@dataclass(frozen=True)
class _AdjustedCells:
    full_current: Formula
    reduced_current: Formula
    reduced_stress: Formula


def add_sheets(builder: WorkbookBuilder, found: Modellable) -> Formula:
    """Gives IMCC's cell. A book with no modellable factor has no sheet."""
    if not (found.stress_from and found.stress_to):
        return ZERO
    page, rules = builder.page("ima_shortfall"), rules_of(builder.rulebook)
    say, horizons = page.say, rules.shortfall.horizons
    held = {name: own for name, own in found.classes.items() if any(getattr(own, each).es for each in FIGURES)}
    scopes = {"whole": found.whole, **held}

    page.heading("by_horizon", confidence=say.number(100 * rules.shortfall.confidence), rule=rules.shortfall.reference)
    page.header(["moving"]).text(*(say("horizon", days=days) for days in horizons), say("adjusted"), style="right")
    row = page.row().text(say("weights"))
    weights = [row.input(weight, "number") for weight in horizon_weights(rules.shortfall).tolist()]
    row.blank()
    adjusted = {name: _by_horizon(page, name, own, weights) for name, own in scopes.items()}
    page.note(say("horizon_note", days=horizons[0]))

    span = max(len(horizons) - len(FIGURES), 0) + 1  # so that both tables end in the same column
    page.heading("calibration", rule=rules.stress_period.reference)
    page.header(["risk_class"], [*FIGURES, "frtb_ima.stressed"], span=span)
    stressed: dict[str, Formula] = {}
    for name, own in scopes.items():
        row = page.row("total" if name == "whole" else "line").text(say(f"ima_classes.{name}"), span=span)
        cells = _AdjustedCells(*(row.formula(getattr(adjusted[name], figure)) for figure in FIGURES))
        formula = _calibrated(cells)
        if own.is_scaled_as_book:
            of_book = adjusted["whole"].full_current
            formula = cells.full_current * (stressed["whole"] / of_book if of_book.value else _ONE)
        stressed[name] = row.formula(formula.giving(own.stressed))

    whole, span = stressed.pop("whole"), span + len(FIGURES)
    classes = page.row("total").text(say("frtb_ima.sum_of_classes"), span=span).formula(total(list(stressed.values())))
    weight = page.row().text(say("diversified_weight"), span=span).input(rules.shortfall.diversified_weight, "number")
    imcc = (weight * whole + (_ONE - weight) * classes).giving(found.imcc)
    imcc = page.row("key").text(say("frtb_ima.imcc"), span=span).formula(imcc)
    _notes(page, found)
    page.chart(_search(builder, found, found.stress_from, found.stress_to))
    return imcc


def _by_horizon(page: Page, name: str, own: Calibrated, weights: Sequence[Formula]) -> _AdjustedCells:
    """MAR33.4."""
    page.note(page.say(f"ima_classes.{name}"), "section")
    cells = []
    for figure in FIGURES:
        row, stored = page.row().text(page.say(figure)), getattr(own, figure)
        by_horizon = [row.input(each.es) for each in stored.by_horizon]
        squares = (weight * es * es for weight, es in zip(weights, by_horizon, strict=True))
        cells.append(row.formula(root(added(squares)).giving(stored.es)))
    return _AdjustedCells(*cells)


def _calibrated(es: _AdjustedCells) -> Formula:
    """MAR33.6."""
    if not es.reduced_current.value:
        return es.reduced_stress
    return es.reduced_stress * larger(_ONE, es.full_current / es.reduced_current)


def _notes(page: Page, found: Modellable) -> None:
    say = page.say
    dates = {name: getattr(found, name) for name in ("current_from", "current_to", "stress_from", "stress_to")}
    page.note(say("calibration_note", **{name: say.date(date) for name, date in dates.items()}))
    if scaled := [say(f"ima_classes.{name}") for name, own in found.classes.items() if own.is_scaled_as_book]:
        page.note(say("scaled_as_book", names=", ".join(scaled)))
    if young := found.not_in_reduced_set:
        named = ", ".join(young[:_MOST_NAMED])
        if others := len(young[_MOST_NAMED:]):
            named = say("stress.and_more", named=named, count=say.number(others, 0))
        page.note(say("not_in_reduced_set", names=named))


def _search(builder: WorkbookBuilder, found: Modellable, first: dt.date, last: dt.date) -> Chart:
    """Lists the periods searched, and gives their chart."""
    page, worst = builder.page("ima_search"), found.whole.reduced_stress.es
    say, starts = page.say, [each.first_day for each in found.search]
    page.note(say("note"))
    page.header([], ["start", "in_period", "es"], of_sheet=True)
    in_period = [worst if first.replace(day=1) <= start <= last else None for start in starts]
    rows = [
        page.row().show(each.first_day).show(band).show(each.es)
        for each, band in zip(found.search, in_period, strict=True)
    ]
    plots = [
        Plot(
            say("period", first=say.date(first), last=say.date(last)), page.column(1, rows), in_period, "wash", "band"
        ),
        Plot(say("es"), page.column(2, rows), [each.es for each in found.search], "main", "line"),
    ]
    return Chart(say("chart", units=builder.unit_name), page.column(0, rows), starts, plots)
