"""A range of dates, a night's batch and the demo, each around its last run."""

from capital_engine.cli.terminal import say
from capital_engine.cli.views.companies import show_companies
from capital_engine.cli.views.loads import load_line
from capital_engine.cli.views.runs import show_run
from capital_engine.cli.views.words import of_company
from capital_engine.domain.errors import count_of
from capital_engine.workspace.nightly.batch import Batch, ClosedDay
from capital_engine.workspace.runs.ranges import RangeRun
from capital_engine.workspace.setup.demo import Demo


def show_range(dates: RangeRun, stated_units: str) -> None:
    first, last = dates.records[0], dates.records[-1]
    say(
        f"{count_of(len(dates.records), 'date')} from {first.date} to {last.date}; "
        f"{dates.reused:,} up to date already. The last:",
        "",
    )
    show_run(dates.last, stated_units)


def show_batch(batch: Batch | ClosedDay, stated_units: str) -> None:
    if isinstance(batch, ClosedDay):
        say(f"{batch.date} is a closed day ({batch.because}), so nothing was loaded or run.")
        return
    absent = (f"The optional {name} is not there; what is stored is used." for name in batch.optional_files_absent)
    say(*map(load_line, batch.loads), *absent, "")
    show_run(batch.run, stated_units)
    show_companies(batch, stated_units)
    for name, own in ((None, batch), *batch.entities.items()):
        say(f"Workbook{of_company(name)}: {own.workbook}")
        if own.brief_workbook:
            say(f"Brief workbook{of_company(name)}: {own.brief_workbook}")


def show_demo(demo: Demo) -> None:
    show_run(demo.run)
    say(
        "",
        "The book, the day's curve and the capital figures are from Wibowo (2008).",
        "The yield history is simulated, so the VaR and its backtest are illustrations.",
        f"Workbook: {demo.workbook}",
        f"Next: capital-engine -C {demo.folder} audit explain {demo.run.run_id}",
    )
