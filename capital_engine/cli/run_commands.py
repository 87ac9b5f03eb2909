"""The commands that calculate, and `report`."""

from pathlib import Path
from typing import Annotated

import typer

from capital_engine.cli.session import Date, Entity, Out, file_of, in_units, present, save, workspace_of
from capital_engine.cli.terminal import progress_bar, say
from capital_engine.domain.errors import Refusal
from capital_engine.domain.severity import SEVERITIES, is_at_least

app = typer.Typer()

WARNED = 5

OptionalDate = Annotated[str | None, typer.Option("--date", metavar="D", help="The valuation date, as 2007-12-28.")]
Overrides = Annotated[
    list[str] | None, typer.Option("--set", metavar="SECTION.KEY=VALUE", help="Try another setting; repeatable.")
]
Reason = Annotated[str | None, typer.Option(metavar="TEXT", help="Why it is run; kept in the audit log.")]
First = Annotated[str | None, typer.Option("--from", metavar="D", help="The first date of a range.")]
Last = Annotated[str | None, typer.Option("--to", metavar="D", help="The last date of a range.")]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Spread the dates over this many local processes.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Spread the dates over a Dask cluster.")]


@app.command()
def value(
    context: typer.Context, date: Date, overrides: Overrides = None, out: Out = None, entity: Entity = None
) -> None:
    """Price every position: yield, duration, value and PV01."""
    from capital_engine.cli.views.studies import show_values

    values = workspace_of(context).value(date, overrides=overrides or (), entity=entity)
    save(context, values, out)
    present(context, values, in_units(context, show_values))


@app.command()
def run(
    context: typer.Context,
    date: OptionalDate = None,
    first: First = None,
    last: Last = None,
    carry: Annotated[
        bool, typer.Option("--carry-positions", help="Give a date with no book the nearest one, provisionally.")
    ] = False,
    overrides: Overrides = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    reason: Reason = None,
    entity: Entity = None,
) -> None:
    """Calculate and store the charges and capital ratios.

    With --set the run is a what-if, which never enters an official average or backtest.
    """
    from capital_engine.cli.views.runs import show_run

    workspace = workspace_of(context)
    if date and not (first or last or scheduler or workers is not None):
        done = workspace.run(date, overrides=overrides or (), entity=entity, carry_positions=carry, reason=reason)
        present(context, done, in_units(context, show_run), folding=done)
    elif first and last and not date:
        from capital_engine.cli.views.jobs import show_range

        with progress_bar("Dates") as progress:
            outcome = workspace.run_range(
                first,
                last,
                overrides=overrides or (),
                entity=entity,
                carry_positions=carry,
                reason=reason,
                workers=workers,
                scheduler=scheduler,
                progress=progress,
            )
        present(context, outcome, in_units(context, show_range), folding=outcome.last)
    else:
        raise Refusal(
            "usage",
            "Give --date for one day, or --from and --to for a range. Only a range takes --workers or --scheduler.",
        )


@app.command()
def batch(
    context: typer.Context,
    date: Date,
    reason: Reason = None,
    fail_on: Annotated[
        str | None,
        typer.Option(
            metavar="|".join(SEVERITIES),
            help="Exit with status 5, once all is done, if an unacknowledged warning is this grave or graver.",
        ),
    ] = None,
    entity: Entity = None,
) -> None:
    """Load the day's files, run, and write the workbook."""
    from capital_engine.cli.views.companies import tell_warnings_of_companies
    from capital_engine.cli.views.jobs import show_batch

    if fail_on not in (None, *SEVERITIES):
        raise Refusal("usage", f"--fail-on takes one of {', '.join(SEVERITIES)}.")
    done = workspace_of(context).batch(date, reason=reason, entity=entity)
    present(context, done, in_units(context, show_batch), folding=None if done.closed else done.run)
    for written in () if context.meta.get("json") else done.returns:
        say(f"Return {written.name}: {written.path}")
    tell_warnings_of_companies(done)
    if fail_on and any(is_at_least(notice.code, fail_on) for notice in done.unacknowledged_warnings):
        raise typer.Exit(WARNED)


@app.command()
def report(
    context: typer.Context,
    date: OptionalDate = None,
    first: First = None,
    last: Last = None,
    run_id: Annotated[
        int | None, typer.Option("--run", metavar="N", help="Any run, in place of a date's official one.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", readable=False, help="Where to write it. A name that ends in .html gives one web page."
        ),
    ] = None,
    language: Annotated[str | None, typer.Option(metavar="en|id", help="English or Indonesian.")] = None,
    template: Annotated[
        Path | None, typer.Option(metavar="FILE", readable=False, help="A supervisor's own xlsx to fill.")
    ] = None,
    return_name: Annotated[
        str | None,
        typer.Option(
            "--return",
            metavar="NAME",
            help="Fill a return: pillar-3, corep, ojk-2020 or a file of your own. --from starts its period.",
        ),
    ] = None,
    entity: Entity = None,
    brief: Annotated[
        bool, typer.Option("--brief", help="Only the sheets that management reads, in a workbook of their own.")
    ] = False,
) -> None:
    """Write a stored run's workbook, web page or return, or the workbooks of a range of dates."""
    form, workspace = file_of(context, template) if template else None, workspace_of(context)
    if return_name is not None:
        from capital_engine.cli.views.returns import show_return

        if brief:
            raise Refusal("usage", "A return has its own tables, so --return takes no --brief.")
        if last or template:
            raise Refusal("usage", "A return's period ends on --date, not --to, and its file names any template.")
        filled = workspace.report_return(
            return_name, date, first=first, run_id=run_id, out=out, language=language, entity=entity
        )
        present(context, filled, show_return)
    elif not (first or last):
        written = workspace.report(
            date, run_id=run_id, out=out, language=language, template=form, entity=entity, brief=brief
        )
        present(context, written, lambda _: say(f"Wrote {written.path} from run {written.run_id}."))
    elif first and last and not (date or out or run_id is not None):
        with progress_bar("Workbooks") as progress:
            every = workspace.report_range(
                first, last, language=language, template=form, entity=entity, progress=progress, brief=brief
            )
        present(
            context, every, lambda _: say(*(f"Wrote {each.path} from run {each.run_id}." for each in every.reports))
        )
    else:
        raise Refusal("usage", "A range needs both --from and --to, and takes no --date, --run or --out.")


@app.command()
def diagnose(context: typer.Context, date: Date, overrides: Overrides = None, entity: Entity = None) -> None:
    """Test each risk factor's history and volatility model."""
    from capital_engine.cli.views.studies import show_diagnostics

    present(context, workspace_of(context).diagnose(date, overrides=overrides or (), entity=entity), show_diagnostics)


@app.command()
def backtest(
    context: typer.Context,
    date: Date,
    days: Annotated[int | None, typer.Option(metavar="N", help="How many days; by default the rulebook's 250.")] = None,
    compare: Annotated[
        list[str] | None,
        typer.Option(
            metavar="MODEL", help="Set another beside it: `historical`, or `volatility=ewma,tail=normal`; repeatable."
        ),
    ] = None,
    overrides: Overrides = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    entity: Entity = None,
) -> None:
    """Test the internal model's VaR on past days, with the book frozen."""
    from capital_engine.cli.views.studies import show_backtest

    with progress_bar("Days") as progress:
        outcome = workspace_of(context).backtest(
            date,
            days=days,
            overrides=overrides or (),
            entity=entity,
            compare=compare or (),
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    present(context, outcome, show_backtest)
