"""The commands that answer a question and store no figure."""

from pathlib import Path
from typing import Annotated

import typer

from capital_engine.cli.run_commands import Overrides
from capital_engine.cli.session import Date, Entity, Out, file_of, in_units, present, save, workspace_of
from capital_engine.cli.terminal import say
from capital_engine.domain.errors import Refusal

app = typer.Typer()


@app.command()
def stress(
    context: typer.Context, date: Date, overrides: Overrides = None, out: Out = None, entity: Entity = None
) -> None:
    """Revalue the book under large moves, with the ratios after each."""
    from capital_engine.cli.views.stress import show_stress

    outcome = workspace_of(context).stress(date, overrides=overrides or (), entity=entity)
    save(context, outcome, out)
    present(context, outcome, in_units(context, show_stress))


@app.command("what-if")
def what_if(
    context: typer.Context,
    date: Date,
    add: Annotated[
        Path | None, typer.Option(metavar="FILE", readable=False, help="Trades, as rows of a positions file.")
    ] = None,
    remove: Annotated[list[str] | None, typer.Option(metavar="ID", help="Take this position out; repeatable.")] = None,
    without_book: Annotated[
        list[str] | None, typer.Option(metavar="DESK", help="Take this desk out; repeatable.")
    ] = None,
    each: Annotated[
        bool, typer.Option("--each", help="Also try each row or `group` of the file alone, and rank them.")
    ] = False,
    format_name: Annotated[
        str | None, typer.Option("--format", metavar="NAME", help="The file's [formats.NAME].")
    ] = None,
    overrides: Overrides = None,
    out: Out = None,
    entity: Entity = None,
) -> None:
    """Show what a trade would do to the charges, ratios and limits."""
    from capital_engine.cli.views.what_if import show_what_if

    trades = file_of(context, add) if add else None
    if trades and out and trades.resolve() == out.resolve():
        raise Refusal("usage", f"--out {out} would overwrite the trades that --add reads.")
    outcome = workspace_of(context).what_if(
        date,
        add=trades,
        remove=remove or (),
        without_book=without_book or (),
        each=each,
        format=format_name,
        overrides=overrides or (),
        entity=entity,
    )
    save(context, outcome, out)
    present(context, outcome, in_units(context, show_what_if))


@app.command()
def pnl(
    context: typer.Context,
    date: Date,
    book: Annotated[str | None, typer.Option(metavar="DESK", help="One desk, in place of the bank.")] = None,
    out: Out = None,
    entity: Entity = None,
) -> None:
    """Split the day's profit or loss by cause, desk and position."""
    from capital_engine.cli.views.daily_pnl import show_pnl

    outcome = workspace_of(context).pnl(date, book=book, entity=entity)
    save(context, outcome, out)
    present(context, outcome, in_units(context, show_pnl))


@app.command()
def history(
    context: typer.Context,
    first: Annotated[str, typer.Option("--from", metavar="D", help="The first date, as 2007-12-03.")],
    last: Annotated[str, typer.Option("--to", metavar="D", help="The last date.")],
    book: Annotated[str | None, typer.Option(metavar="DESK", help="One desk, in place of the bank.")] = None,
    out: Out = None,
    entity: Entity = None,
) -> None:
    """List charges, ratios, VaR, P&L and limit use by day."""
    from capital_engine.cli.views.history import show_history
    from capital_engine.workspace.questions.history import summary_beside

    outcome = workspace_of(context).history(first, last, book=book, entity=entity)
    save(context, outcome, out)
    present(context, outcome, in_units(context, show_history))
    if out and (summary := summary_beside(out)) and not context.meta.get("json"):
        say(f"Wrote {summary}.")
