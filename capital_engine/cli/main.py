"""The `capital-engine` command, and its exit statuses."""

import gc
import io
import os
import sys
import traceback
from collections.abc import Sequence
from typing import Annotated

import typer

from capital_engine.cli import audit_commands, load_commands, run_commands, setup_commands
from capital_engine.cli.session import add_shared_options
from capital_engine.cli.terminal import tell
from capital_engine.domain.errors import Refusal
from capital_engine.domain.version import ENGINE_VERSION

BUG, REFUSED = 1, 2

app = typer.Typer(
    help="Market-risk capital for a trading book: the Basel ladder, VaR and FRTB, side by side.",
    epilog="Exit status: 0 done; 2 refused, with nothing changed; 3 an audit check failed; 1 a bug.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
)
app.add_typer(setup_commands.app)
app.add_typer(run_commands.app)
app.add_typer(load_commands.app, name="load")
app.add_typer(audit_commands.app, name="audit")
app.add_typer(setup_commands.database_app, name="db")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"capital-engine {ENGINE_VERSION}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    pass


def execute(arguments: Sequence[str]) -> int:
    command = typer.main.get_command(app)
    add_shared_options(command)
    try:
        command.main(list(arguments), "capital-engine")
    except SystemExit as stop:
        return int(stop.code or 0)
    except Refusal as refusal:
        tell(f"Refused ({refusal.code}): {refusal}")
        return REFUSED
    except Exception:
        tell(
            _without_secrets(traceback.format_exc())
            + "This is a bug in capital-engine. Unfinished work was not stored."
        )
        return BUG
    return 0


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # cron often runs in an ASCII locale
    # The matrices are small, so threads for linear algebra cost more than they save.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A large book is millions of short-lived tuples, and looking among them for cycles takes a third of a run.
    gc.set_threshold(1_000_000)
    status = execute(sys.argv[1:])
    gc.freeze()  # or Python searches every imported library for cycles on its way out
    sys.exit(status)


def _without_secrets(text: str) -> str:
    from pathlib import Path

    from capital_engine.store.address import Address

    try:
        return Address.of(Path()).without_secrets(text)
    except Refusal:  # a URL that cannot be parsed was never used
        return text
