"""`demo`, `init` and `db upgrade`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from capital_engine.cli.session import folder_of, present, workspace_of
from capital_engine.cli.terminal import progress_bar, say

app = typer.Typer()
database_app = typer.Typer(help="Look after the database.", no_args_is_help=True)


@dataclass(frozen=True)
class _Facts:
    content: dict[str, Any]

    def to_json(self) -> dict[str, Any]:
        from capital_engine.catalogue.plain_json import plain

        return dict(plain(self.content))


@app.command()
def demo(
    context: typer.Context,
    folder: Annotated[Path | None, typer.Argument(help="A new folder for it; by default, demo.")] = None,
) -> None:
    """Do the whole job on the published Bank XYZ case."""
    from capital_engine.cli.views.jobs import show_demo
    from capital_engine.workspace.setup.demo import run_demo

    place = folder_of(context) / (folder or ("." if "workspace" in context.meta else "demo"))
    with progress_bar("A year of daily runs") as progress:
        outcome = run_demo(place, progress)
    present(context, outcome, show_demo)


@app.command()
def init(
    context: typer.Context,
    folder: Annotated[Path, typer.Argument(help="Where to write them.")] = Path(),
    sample: Annotated[
        str, typer.Option(metavar="NAME", help="Or frtb-ima, a bank that uses the FRTB internal models.")
    ] = "starter",
) -> None:
    """Write a commented capital.toml and sample input files."""
    from capital_engine.workspace.setup.starting import write_sample

    place = folder_of(context) / folder
    files = write_sample(sample, place)
    advice = "The samples are invented. The top of capital.toml says how to try them."
    present(
        context,
        _Facts({"workspace": place, "files": files}),
        lambda _: say(*(f"Wrote {file}" for file in files), advice),
    )


@database_app.command()
def upgrade(context: typer.Context) -> None:
    """Create the schema, or bring it up to this release."""
    done = workspace_of(context).upgrade_database()
    change = "already has" if done.from_revision == done.to_revision else "now has"
    backup = f" The old one is kept as {done.backup}." if done.backup else ""
    present(
        context,
        _Facts(vars(done)),
        lambda _: say(f"The database {done.database} {change} schema {done.to_revision}.{backup}"),
    )
