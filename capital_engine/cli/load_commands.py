"""`load`: one command for each kind of file."""

from inspect import Parameter, Signature
from pathlib import Path
from typing import Annotated, Any

import typer

from capital_engine.cli.session import Date, file_of, present, workspace_of
from capital_engine.cli.terminal import say
from capital_engine.domain.input_kinds import INPUT_KINDS, InputKind, Option

app = typer.Typer(help="Load a file: CSV, xlsx or xls, plain, zipped or gzipped.", no_args_is_help=True)

File = Annotated[Path, typer.Argument(metavar="FILE", readable=False)]
_SHARED_OPTIONS = (
    Option("format", "NAME", "Read it as capital.toml's [formats.NAME] says."),
    Option("sheet", "NAME", "The sheet of a workbook."),
    Option("encoding", "NAME", "Such as utf-8, cp1252 or cp932."),
    Option("separator", "CHAR", "Between cells; also comma, semicolon or tab."),
    Option("decimal", "MARK", "point or comma."),
    Option("date_order", "ORDER", "dmy, mdy or ymd."),
    Option("scale", "N", "Multiply amounts or quotes by this; 1000000 for a file in millions."),
    Option("reason", "TEXT", "Why it is loaded; kept in the audit log."),
)


def _add_command(kind: InputKind) -> None:
    """Typer reads a command's flags from its signature, so one is made from the kind's declaration."""

    def command(context: typer.Context, file: Path, **arguments: Any) -> None:
        from capital_engine.cli.views.loads import show_load

        present(context, workspace_of(context).load(kind.name, file_of(context, file), **arguments), show_load)

    parameters = [
        Parameter("context", Parameter.POSITIONAL_OR_KEYWORD, annotation=typer.Context),
        Parameter("file", Parameter.POSITIONAL_OR_KEYWORD, annotation=File),
        *([Parameter("date", Parameter.KEYWORD_ONLY, annotation=Date)] if kind.is_dated else []),
        *map(_flag_of, (*kind.options, *_SHARED_OPTIONS)),
        _flag("dry_run", bool, False, help="Show how the file would be read, and store nothing."),
    ]
    command.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.annotation for each in parameters}
    app.command(kind.name, help=kind.summary)(command)


def _flag_of(option: Option) -> Parameter:
    if option.is_switch:
        return _flag(option.name, bool, False, help=option.help)
    if option.is_count:
        return _flag(option.name, int, 0, metavar=option.metavar, help=option.help, min=0)
    default = Parameter.empty if option.is_required else None
    return _flag(option.name, str | None, default, metavar=option.metavar, help=option.help)


def _flag(name: str, annotation: Any, default: object, **about: Any) -> Parameter:
    option = typer.Option(f"--{name.replace('_', '-')}", **about)
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[annotation, option])


for _kind in INPUT_KINDS.values():
    _add_command(_kind)


@app.command()
def withdraw(
    context: typer.Context,
    load_id: Annotated[int, typer.Argument(metavar="N", help="The load's number, from `audit log`.")],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Kept in the audit log.")],
) -> None:
    """Take back a load made for the wrong date, curve or share."""
    done = workspace_of(context).withdraw(load_id, reason=reason)
    present(
        context,
        done,
        lambda _: say(f"Withdrew load {load_id}, {done.file}. `audit runs` shows any run that is now out of date."),
    )


@app.command()
def withdraw_quote(
    context: typer.Context,
    series: Annotated[str, typer.Argument(metavar="SERIES", help="Such as WTI, USD-GOVT, FX:EUR or VOL:NAME.")],
    date: Date,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Kept in the audit log.")],
    tenor: Annotated[str | None, typer.Option(metavar="T", help="Of a curve; without it, every tenor.")] = None,
) -> None:
    """Take back one day's quote, so that later runs treat the day as unquoted."""
    done = workspace_of(context).withdraw_quote(series, date, tenor=tenor, reason=reason)
    listed = ", ".join(f"{name} at {value}" for name, value in done.quotes.items())
    present(
        context,
        done,
        lambda _: say(f"Withdrew {listed} for {done.date}. `audit runs` shows any run that is now out of date."),
    )
