"""A batch's companies, beside the group."""

from capital_engine.calculation.alerts import breach_notices
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.cli.notices import tell_warnings
from capital_engine.cli.terminal import number, one_line, say, table, tell
from capital_engine.domain.severity import BREACH, severity_of
from capital_engine.reports.companies import COLUMNS, RATIOS, Line, netting
from capital_engine.reports.labels import Labels
from capital_engine.reports.units import Units
from capital_engine.workspace.nightly.batch import Batch, ClosedDay

_HEADINGS = ("Charge", "Market RWA", "Total RWA", "CET1", "Tier 1", "CAR", "Headroom")


def show_companies(batch: Batch, stated_units: str) -> None:
    group = batch.run.stored
    labels, units = Labels.under(group.rulebook), Units.for_result(group.result, stated_units)

    def shown(key: str, value: float | None) -> str:
        return number(value, 2, "%") if key in RATIOS else units.shown(value)

    runs = [group, *(own.run.stored for own in batch.entities.values())]
    breached = {run.record.run_id: _breaches(run, labels) for run in runs}

    def standing(line: Line) -> str:
        return f"BREACH, {line.standing}" if breached.get(line.run_id or 0) else line.standing

    for found in netting(group, {name: own.run.stored for name, own in batch.entities.items()}, labels):
        rows: list[tuple[object, ...]] = [
            (line.name, standing(line), line.run_id, *(shown(key, line.figures[key]) for key in COLUMNS))
            for line in (*found.companies, found.group)
        ]
        if found.saving is not None:
            rows += [
                (labels(f"companies.{key}"), "", "", units.shown(amount), *[""] * (len(COLUMNS) - 1))
                for key, amount in (("sum", found.sum_of_companies), ("saving", found.saving))
            ]
        title = f"{labels(f'approaches.{found.approach}')}, {units.name(group.result.currency, labels)}"
        table([title, "Standing", "Run", *_HEADINGS], rows, texts=2, bold=(found.group.name,))
        if found.saving is None:
            say(labels("companies.no_saving", names=", ".join(found.doubtful)))
    for run in runs:
        if titles := breached[run.record.run_id]:
            say(f"{one_line(run.record.entity or labels('companies.group'))} is in breach: {titles}.")


def _breaches(run: StoredRun, labels: Labels) -> str:
    found = breach_notices(run.result, run.settings, run.rulebook)
    return "; ".join(dict.fromkeys(labels.warning(each.code).lower() for each in found))


def tell_warnings_of_companies(batch: Batch | ClosedDay) -> None:
    """Each one's breaches, and those of its other warnings that are new and that the group's run has not given."""
    for name, own in batch.entities.items():
        known = {*batch.warnings, *own.run.repeated_warnings}
        news = [each for each in own.unacknowledged_warnings if severity_of(each.code) == BREACH or each not in known]
        if news:
            tell(f"{one_line(name)} alone, run {own.run.run_id}:")
            tell_warnings(news)
