"""Returns filled from runs that are calculated in memory, with no database."""

import datetime as dt
from dataclasses import replace

from capital_engine.calculation.conclusion import calculate
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.calculation.track_record import TrackRecord
from capital_engine.domain.provenance import Approval, RunRecord
from capital_engine.returns.filling import evaluator_of, fill
from capital_engine.returns.reading import read_return
from tests.support.books import TODAY, snapshot


def stored(rows, market=None, approaches=("standardised",), **options):
    """An official, approved run."""
    inputs = snapshot(rows, market, approaches=list(approaches), **options)
    result, approved = calculate(inputs, TrackRecord()), (Approval("checker", "", ""),)
    record = RunRecord(1, 1, TODAY, False, (), "", "", False, 1, None, "", "", "", {}, None, None, (), approved, False)
    return StoredRun(record, result, inputs.settings, inputs.rulebook)


def on(date, run, **record):
    """The same figures, as the run of another date."""
    date = dt.date.fromisoformat(date)
    return replace(run, record=replace(run.record, **{"date": date, "run_id": date.toordinal()} | record))


class Archive:
    def __init__(self, runs, closed=()):
        self.runs, self.closed = sorted(runs, key=lambda run: run.record.date), closed

    def official(self, entity, first, last, limit):
        found = [run.record for run in self.runs if run.record.entity == entity and first <= run.record.date <= last]
        return found[-(limit or 0) :]

    def read(self, record, figures):
        return next(run for run in self.runs if run.record is record)

    def is_closed(self, date):
        return date.weekday() >= 5 or str(date) in self.closed


def filled(folder, text_or_name, run, others=(), first=None, closed=()):
    if "\n" in text_or_name:
        (folder / "own.toml").write_text(text_or_name)
    definition, faults = read_return("own.toml" if "\n" in text_or_name else text_or_name, folder)
    first = first and dt.date.fromisoformat(first)
    return fill(evaluator_of(definition, run, first, Archive([*others, run], closed)), faults)


def table(*expressions, keys="", top=""):
    """A return of one table, T, whose cells are A1, A2 and so on. A1 is on line 7."""
    cells = "".join(f"A{place} = '''{text} '''\n" for place, text in enumerate(expressions, start=1))
    return f'title = "Test"\n{top}\n[[tables]]\nname = "T"\n{keys}\n[tables.cells]\n{cells}'


def values(found, sheet="all"):
    return list(found.cells()["T"][sheet].values())


def warnings_of(found):
    return {notice.code: notice.message for notice in found.warnings if notice.code.startswith(("return_", "run_"))}
