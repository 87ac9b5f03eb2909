"""`audit`: who did what, where a figure came from, and whether anything was changed."""

from typing import Annotated

import typer

from capital_engine.cli.session import Entity, Out, in_units, present, save, workspace_of
from capital_engine.domain.errors import Refusal

_FIRST_SCREEN = 4

app = typer.Typer(help="Trace, compare, replay, verify and approve stored runs.", no_args_is_help=True)

CHECK_FAILED = 3
LATEST_SHOWN = 40

RunId = Annotated[int, typer.Argument(metavar="N", help="A run's number, from `audit runs`.")]
OnDate = Annotated[str | None, typer.Option("--date", metavar="D", help="Of this valuation date.")]
First = Annotated[str | None, typer.Option("--from", metavar="D", help="Of this date or later.")]
Last = Annotated[str | None, typer.Option("--to", metavar="D", help="Of this date or earlier.")]
Actor = Annotated[str | None, typer.Option(metavar="NAME", help="Done by this person or account.")]
Instrument = Annotated[str | None, typer.Option(metavar="ID", help="Only what concerns this instrument.")]
Limit = Annotated[
    int | None,
    typer.Option(
        metavar="N", min=0, max=10**9, help=f"The latest N; 0 for all. By default {LATEST_SHOWN}, or all with --json."
    ),
]
Top = Annotated[int, typer.Option(metavar="N", min=0, help="How many positions to list under a figure; 0 for all.")]


@app.command("log", help="List every load, run, approval and failed attempt.")
@app.command("runs", help="List runs, with their charges and standing.")
def search(
    context: typer.Context,
    date: OnDate = None,
    first: First = None,
    last: Last = None,
    actor: Actor = None,
    instrument: Instrument = None,
    limit: Limit = None,
    entity: Entity = None,
) -> None:
    from capital_engine.cli.views.audit import show_log, show_runs
    from capital_engine.workspace.audit.api import Search

    if date and (first or last):
        raise Refusal("usage", "Give --date, or --from and --to, but not both.")
    most = LATEST_SHOWN if limit is None and not context.meta.get("json") else limit
    wanted = Search(first=date or first, last=date or last, actor=actor, instrument=instrument, limit=most)
    audit = workspace_of(context).audit
    if context.info_name == "runs":
        present(context, audit.runs(entity=entity, **wanted), lambda found: show_runs(found, most, entity))
    elif entity is not None:
        raise Refusal("usage", "The log is of the whole workspace. Use `audit runs --entity` for one company's runs.")
    else:
        present(context, audit.log(**wanted), lambda found: show_log(found, most))


@app.command()
def show(context: typer.Context, run_id: RunId) -> None:
    """Show a run's figures, input files and settings."""
    from capital_engine.cli.views.audit import show_details

    present(context, workspace_of(context).audit.show(run_id), in_units(context, show_details))


@app.command()
def explain(
    context: typer.Context,
    run_id: RunId,
    instrument: Instrument = None,
    figure: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="Start from one figure, such as standardised.general: any path in the run's JSON."
        ),
    ] = None,
    top: Top = 5,
    depth: Annotated[
        int | None,
        typer.Option(metavar="N", help=f"How many levels; 0 for all. A whole run is shown to {_FIRST_SCREEN}."),
    ] = None,
    return_name: Annotated[
        str | None, typer.Option("--return", metavar="NAME", help="The return that --cell is in.")
    ] = None,
    cell: Annotated[
        str | None, typer.Option(metavar="TABLE.SHEET.CELL", help="Start from a cell of a return, such as MR1.all.1:a.")
    ] = None,
    first: Annotated[str | None, typer.Option("--from", metavar="D", help="The start of the return's period.")] = None,
) -> None:
    """Trace the capital ratio down to files and rows."""
    from capital_engine.cli.views.explanation import show_explanation

    if depth is None:
        depth = 0 if figure or instrument or cell or context.meta.get("json") else _FIRST_SCREEN
    audit = workspace_of(context).audit
    if not (return_name or cell or first):
        explanation = audit.explain(run_id, instrument=instrument, figure=figure, top=top, depth=depth)
    elif return_name and cell and not (figure or instrument):
        explanation = audit.explain_cell(run_id, return_name, cell, first=first, top=top, depth=depth)
    else:
        raise Refusal("usage", "A cell needs both --return and --cell, and takes no --figure or --instrument.")
    present(context, explanation, in_units(context, show_explanation))


@app.command()
def diff(
    context: typer.Context,
    run_id: RunId,
    other_id: Annotated[int, typer.Argument(metavar="M")],
    top: Top = 5,
    book: Annotated[
        str | None, typer.Option(metavar="DESK", help="List this desk's FRTB standardised changes.")
    ] = None,
    out: Out = None,
) -> None:
    """Split the change between two runs by its causes."""
    from capital_engine.cli.views.diff import show_diff

    outcome = workspace_of(context).audit.diff(run_id, other_id, top=top, book=book)
    save(context, outcome, out)
    present(context, outcome, in_units(context, show_diff))


@app.command()
def replay(
    context: typer.Context,
    run_id: RunId,
    tolerance: Annotated[
        float | None, typer.Option(metavar="X", help="The relative difference allowed; by default 1e-6.")
    ] = None,
) -> None:
    """Recalculate a run from its inputs as known then."""
    from capital_engine.cli.views.audit import show_replay

    audit = workspace_of(context).audit
    outcome = audit.replay(run_id) if tolerance is None else audit.replay(run_id, tolerance=tolerance)
    present(context, outcome, show_replay)
    raise typer.Exit(0 if outcome.ok else CHECK_FAILED)


@app.command()
def verify(
    context: typer.Context,
    head: Annotated[
        str | None, typer.Option(metavar="HASH", help="A chain head from a workbook, which must still be there.")
    ] = None,
) -> None:
    """Check every stored row against the hash chain."""
    from capital_engine.cli.views.verdict import show_verdict

    verdict = workspace_of(context).audit.verify(head)
    present(context, verdict, show_verdict)
    raise typer.Exit(0 if verdict.ok else CHECK_FAILED)


@app.command()
def approve(
    context: typer.Context,
    run_id: RunId,
    note: Annotated[str, typer.Option(metavar="TEXT", help="Kept with the approval.")] = "",
    accept_incomplete: Annotated[
        bool, typer.Option("--accept-incomplete", help="Approve it though rows were set aside; needs --note.")
    ] = False,
) -> None:
    """Sign off a run that someone else made."""
    from capital_engine.cli.views.audit import show_sign_off

    signed = workspace_of(context).audit.approve(run_id, note=note, accept_incomplete=accept_incomplete)
    present(context, signed, show_sign_off)


@app.command()
def acknowledge(
    context: typer.Context,
    code: Annotated[str, typer.Argument(metavar="CODE", help="The warning's code, such as proxy_used.")],
    until: Annotated[str, typer.Option(metavar="D", help="The last valuation date that it covers.")],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why it is accepted; shown beside the warning.")],
    about: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only where it names this position, series or desk.")
    ] = None,
) -> None:
    """Accept a known warning until a date."""
    from capital_engine.cli.views.audit import show_acknowledged

    done = workspace_of(context).audit.acknowledge(code, until=until, reason=reason, about=about)
    present(context, done, show_acknowledged)
