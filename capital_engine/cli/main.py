"""The `capital-engine` command, and its exit statuses."""

import gc
import io
import os
import sys
import traceback
from collections.abc import Sequence
from functools import cache
from typing import Annotated, Any

import typer

from capital_engine.cli import (
    audit_commands,
    format_commands,
    load_commands,
    question_commands,
    run_commands,
    serve_command,
    setup_commands,
)
from capital_engine.cli.session import add_shared_options
from capital_engine.cli.streams import discard_unwritten, lossy_streams
from capital_engine.cli.terminal import tell, telling_waits
from capital_engine.domain.errors import Refusal
from capital_engine.domain.version import ENGINE_VERSION
from capital_engine.store.chain.damage import DAMAGED_DATA

BUG, REFUSED, CHECK_FAILED, OUTPUT_LOST = 1, 2, 3, 4

app = typer.Typer(
    help="Market-risk capital for a trading book, by four approaches side by side: standardised, internal model, "
    "FRTB standardised and FRTB internal models.",
    epilog=(
        "Exit status: 0 done; 2 refused, with nothing changed; 3 an audit check failed; "
        "4 done, but the output could not be written; 5 done, with a warning that `batch --fail-on` names; 1 a bug."
    ),
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
)
app.add_typer(setup_commands.app)
app.add_typer(run_commands.app)
app.add_typer(question_commands.app)
app.add_typer(serve_command.app)
app.add_typer(load_commands.app, name="load")
app.add_typer(format_commands.app, name="formats")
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
    """Run one command line, and give its exit status."""
    with lossy_streams() as (output, errors), telling_waits():
        status = _status_of(arguments)
        output.flush()
        # Whoever closes a pipe, as `head` does, has seen enough.
        if output.failure and not isinstance(output.failure, BrokenPipeError):
            tell(
                f"The output could not be written: {output.failure.strerror}. "
                "The command still ran to its end: whatever it stored is kept, and `audit log` lists it."
            )
        errors.flush()
    return OUTPUT_LOST if status == 0 and (output.failure or errors.failure) else status


@cache
def _commands() -> Any:
    commands = typer.main.get_command(app)
    add_shared_options(commands)
    return commands


def _status_of(arguments: Sequence[str]) -> int:
    try:
        _commands().main(list(arguments), "capital-engine")
    except SystemExit as stop:
        return int(stop.code or 0)
    except Refusal as refusal:
        tell(f"Refused ({refusal.code}): {refusal}")
        return CHECK_FAILED if refusal.code == DAMAGED_DATA else REFUSED
    except Exception:
        tell(
            _without_secrets(traceback.format_exc())
            + "This is a bug in capital-engine. Each step is stored whole or not at all; `audit log` lists them."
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
    discard_unwritten()
    gc.freeze()  # or Python searches every imported library for cycles on its way out
    sys.exit(status)


def _without_secrets(text: str) -> str:
    from pathlib import Path

    from capital_engine.store.connecting.address import Address

    try:
        return Address.of(Path()).without_secrets(text)
    except Refusal:  # a URL that cannot be parsed was never used
        return text
