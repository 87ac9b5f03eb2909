"""The few figures that each kind of result shows of itself, under the catalogue's labels."""

import datetime as dt
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, replace
from functools import singledispatch
from pathlib import Path
from typing import Any

from capital_engine.catalogue.figures import CAR, CHARGE, FIGURES
from capital_engine.domain.errors import count_of
from capital_engine.domain.provenance import RunRecord
from capital_engine.reports.labels import Labels
from capital_engine.workspace.audit.api import Log, RunDetails, RunList, SignOff
from capital_engine.workspace.audit.differences import Diff
from capital_engine.workspace.audit.explaining import Explanation
from capital_engine.workspace.loads.loading import Load
from capital_engine.workspace.nightly.batch import Batch
from capital_engine.workspace.questions.history import History
from capital_engine.workspace.questions.stressing import Stress
from capital_engine.workspace.questions.studies import Backtest, Diagnostics, Values
from capital_engine.workspace.questions.what_if import WhatIf
from capital_engine.workspace.reports.reporting import Reports
from capital_engine.workspace.reports.returns import WrittenReturn
from capital_engine.workspace.runs.ranges import RangeRun
from capital_engine.workspace.runs.run_summary import Run
from capital_engine.workspace.tables.shown import Glance

_OF_AN_APPROACH = (CHARGE, "adequacy.{approach}.market_rwa", "adequacy.{approach}.cet1_pct", CAR)
_Pair = tuple[float | None, float | None]  # before and after


@singledispatch
def glance_at(result: Any) -> Glance:
    """By default, the result's plain attributes."""
    names = [*(["ok"] if hasattr(result, "ok") else []), *(field.name for field in fields(result))]
    values = {name: getattr(result, name) for name in names}
    rows = [(name, str(value)) for name, value in values.items() if isinstance(value, str | int | dt.date | Path)]
    return Glance(type(result).__name__, (), rows, getattr(result, "warnings", ()))


@glance_at.register
def _run(run: Run) -> Glance:
    stored, labels = run.stored, Labels.under(run.stored.rulebook)
    figures = [FIGURES[path] for path in _OF_AN_APPROACH]
    rows = [
        (_approach(labels, name, stored.result.official), *(_figure(f.of(stored)[name], f.unit) for f in figures))
        for name in run.charges
    ]
    record = stored.record
    title = _title(f"Run {run.run_id} of {run.date}", record.entity, *_standing(record), f"in {stored.result.currency}")
    return Glance(title, ("", *(labels(figure.heading) for figure in figures)), rows, run.warnings)


@glance_at.register
def _details(details: RunDetails) -> Glance:
    return _run(details.run)


@glance_at.register
def _range(done: RangeRun) -> Glance:
    last = _run(done.last)
    title = f"{count_of(len(done.records), 'run')} from {done.records[0].date}, {done.reused:,} reused. {last.title}"
    return replace(last, title=title, warnings=done.warnings)


@glance_at.register
def _batch(batch: Batch) -> Glance:
    run = _run(batch.run)
    return replace(run, title=f"Batch of {count_of(len(batch.loads), 'file')}. {run.title}", warnings=batch.warnings)


@glance_at.register
def _load(load: Load) -> Glance:
    what = f"Dry run of {load.kind}" if load.dry_run else f"Load {load.load_id} of {load.kind}"
    superseded = f"supersedes load {load.supersedes}" if load.supersedes else None
    title = _title(what, load.date, "unchanged" if load.unchanged else None, superseded)
    headings = _labelled("file", "provenance.rows", "provenance.rows_left_out")
    return Glance(title, headings, [(load.file, f"{load.rows_loaded:,}", f"{load.rows_excluded:,}")], load.warnings)


@glance_at.register
def _what_if(what_if: WhatIf) -> Glance:
    pairs = zip(what_if.before.adequacy, what_if.after.adequacy, strict=True)
    ratios = {old.approach: (old.car_pct, new.car_pct) for old, new in pairs}
    title = _title(f"What-if on {what_if.date}", what_if.entity, f"in {what_if.currency}")
    return replace(_compared(title, Labels.under(what_if.rulebook), what_if.charges, ratios), warnings=what_if.warnings)


@glance_at.register
def _diff(diff: Diff) -> Glance:
    before, after = (Run(side, reused=True) for side in (diff.before, diff.after))
    charges = {name: (change.before, change.after) for name, change in diff.charges.items()}
    ratios = {name: (before.car_pct.get(name), after.car_pct.get(name)) for name in charges}
    runs = f"From run {before.run_id} of {before.date} to run {after.run_id} of {after.date}"
    title = _title(runs, diff.after.record.entity, f"in {diff.after.result.currency}")
    return replace(_compared(title, Labels.under(diff.after.rulebook), charges, ratios), warnings=diff.warnings)


@glance_at.register
def _stress(stress: Stress) -> Glance:
    rows = [(each.name, _figure(each.pnl)) for each in sorted(stress.result.outcomes, key=lambda each: each.pnl)]
    title = _title(f"Stress tests of {stress.date}", stress.entity, "worst first", f"in {stress.currency}")
    return Glance(title, _labelled("stress.scenario", "stress.pnl"), rows, stress.warnings)


@glance_at.register
def _history(history: History) -> Glance:
    approaches = list(dict.fromkeys(name for day in history.days for name in day.charges))
    rows = [
        (str(day.date), *(_figure(day.charges.get(name)) for name in approaches), _figure(day.var_1d))
        for day in reversed(history.days)
    ]
    headings = _labelled("date", *(f"approaches.{name}" for name in approaches), "figures.var_1d")
    title = _title("History of charges", history.entity, history.book, "latest first", f"in {history.currency}")
    return Glance(title, headings, rows, history.warnings)


@glance_at.register
def _values(values: Values) -> Glance:
    book, positions = values.book, values.book.positions
    largest_first = (-abs(positions.market_value)).argsort(kind="stable")
    rows = [(positions.id[place], _figure(positions.market_value[place])) for place in largest_first]
    title = _title(f"Values of {book.date}", book.entity, f"{_figure(positions.total_market_value)} {book.currency}")
    return Glance(title, ("", *_labelled("market_value")), rows, values.warnings)


@glance_at.register
def _backtest(backtest: Backtest) -> Glance:
    rows = [
        (name, f"{len(own.series):,}", f"{sum(day.excess > 0 for day in own.series):,}", own.zone)
        for name, own in backtest.outcomes.items()
    ]
    headings = _labelled("model", "backtest.days", "figures.exceptions", "backtest.zone")
    return Glance(_title(f"Backtest to {backtest.date}", backtest.entity), headings, rows, backtest.warnings)


@glance_at.register
def _diagnostics(diagnostics: Diagnostics) -> Glance:
    rows = [(factor.name, f"{factor.volatility:.4g}") for factor in diagnostics.diagnosis.factors]
    return Glance("Diagnostics", _labelled("factor", "figures.volatility"), rows, diagnostics.warnings)


@glance_at.register
def _return(written: WrittenReturn) -> Glance:
    rows = [(table, count_of(sum(map(len, sheets.values())), "cell")) for table, sheets in written.cells.items()]
    rows += [(table, "left out") for table in written.left_out]
    title = _title(f"Return {written.name} of {written.date}", written.entity, f"run {written.run_id}", written.path)
    return Glance(title, (), rows, written.warnings)


@glance_at.register
def _reports(done: Reports) -> Glance:
    rows = [(str(report.run_id), str(report.path)) for report in done.reports]
    return Glance(count_of(len(rows), "workbook"), _labelled("run", "file"), rows, done.warnings)


@glance_at.register
def _runs(found: RunList) -> Glance:
    return _records(count_of(len(found.runs), "run"), found.runs)


@glance_at.register
def _sign_off(signed: SignOff) -> Glance:
    return replace(_records("Approved", [signed.record]), warnings=(*signed.breaches, *signed.warnings))


@glance_at.register
def _log(log: Log) -> Glance:
    rows = [(str(each.entry_id), each.actor, each.action, each.outcome, each.summary) for each in log.entries]
    return Glance("Audit log", (), rows)


@glance_at.register
def _explanation(explanation: Explanation) -> Glance:
    rows = [
        (f"{indent}{step.label}", _figure(step.value, step.unit))
        for top in explanation.steps
        for indent, step in (("", top), *(("– ", part) for part in top.parts))
    ]
    return Glance(f"Run {explanation.run_id}, in {explanation.currency}", _labelled("step", "figure"), rows)


def _compared(title: str, labels: Labels, charges: Mapping[str, _Pair], ratios: Mapping[str, _Pair]) -> Glance:
    rows = [
        (_approach(labels, name), *map(_figure, pair), *(_figure(ratio, "percent") for ratio in ratios[name]))
        for name, pair in charges.items()
    ]
    headings = [f"{labels(FIGURES[path].heading)} {side}" for path in (CHARGE, CAR) for side in ("before", "after")]
    return Glance(title, ("", *headings), rows)


def _records(title: str, records: Iterable[RunRecord]) -> Glance:
    rows = [(str(each.run_id), str(each.date), _title(each.entity, *_standing(each))) for each in records]
    return Glance(title, _labelled("run", "date", "provenance.standing"), rows)


def _standing(record: RunRecord) -> Sequence[str]:
    marks = {"provisional": record.provisional, "incomplete": record.incomplete, "out of date": record.is_out_of_date}
    return [record.status, *(mark for mark, applies in marks.items() if applies)]


def _title(*parts: object) -> str:
    return ", ".join(str(part) for part in parts if part)


def _labelled(*keys: str) -> list[str]:
    return list(map(Labels("en"), keys))


def _approach(labels: Labels, name: str, official: str | None = None) -> str:
    return labels(f"approaches.{name}") + (" (official)" if name == official else "")


def _figure(value: float | None, unit: str = "amount") -> str:
    if value is None or math.isnan(value):
        return "n/a"
    return {"amount": f"{value:z,.0f}", "percent": f"{value:z,.2f}%"}.get(unit, f"{value:,g}")
