"""The two options that every command takes, before or after its name, and what follows from them."""

import json
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Protocol, TypeVar

import typer

from capital_engine.cli.notices import tell_warnings
from capital_engine.cli.terminal import say
from capital_engine.domain.errors import Refusal

if TYPE_CHECKING:
    from capital_engine.workspace.api import Workspace
    from capital_engine.workspace.runs.run_summary import Run
    from capital_engine.workspace.tables.tabular import Tabular

_LARGE_BOOK = 10_000

Date = Annotated[str, typer.Option("--date", metavar="D", help="The valuation date, as 2007-12-28.")]
Entity = Annotated[str | None, typer.Option(metavar="NAME", help="One company of the group, standing alone.")]


def _table_file(file: Path | None) -> Path | None:
    """Checked as the command line is read, so before any work."""
    if file is not None:
        from capital_engine.workspace.tables.files import require_table_file

        require_table_file(file)
    return file


Out = Annotated[
    Path | None,
    typer.Option(
        "--out", metavar="FILE", readable=False, callback=_table_file, help="Also write it to a .csv or .xlsx file."
    ),
]


class Outcome(Protocol):
    def to_json(self) -> dict[str, Any]: ...


Shown = TypeVar("Shown", bound=Outcome)


def add_shared_options(root: Any) -> None:
    """Typer gives a command only the options in its own signature, so these are lent by one that has them."""
    proxy = typer.Typer(add_completion=False)
    proxy.command()(_shared_options)
    options = typer.main.get_command(proxy).params
    for option in options:
        option.expose_value = False
    commands = [root]
    for command in commands:
        command.params += options
        commands += getattr(command, "commands", {}).values()


def _remember(context: typer.Context, option: typer.CallbackParam, value: object) -> None:
    if value:
        context.meta[str(option.name)] = value


def _shared_options(
    workspace: Annotated[
        str | None, typer.Option("-C", metavar="FOLDER", help="The workspace, if not this folder.", callback=_remember)
    ] = None,
    json: Annotated[bool, typer.Option("--json", help="Print one JSON object.", callback=_remember)] = False,
) -> None:
    pass


def folder_of(context: typer.Context) -> Path:
    return Path(context.meta.get("workspace", "."))


def workspace_of(context: typer.Context) -> "Workspace":
    from capital_engine.workspace.api import Workspace

    return Workspace(folder_of(context))


def file_of(context: typer.Context, file: Path) -> Path:
    """A relative path is the shell's if it is there, and otherwise the workspace's."""
    return file if file.exists() else folder_of(context) / file


def in_units(context: typer.Context, view: Callable[[Shown, str], None]) -> Callable[[Shown], None]:
    """A view that is given `[report] units`."""
    return lambda outcome: view(outcome, _stated_units(folder_of(context)))


def _stated_units(folder: Path) -> str:
    from capital_engine.workspace.config import read_document

    try:
        return read_document(folder).report.units
    except Refusal:  # a stored run can be audited while capital.toml is being mended
        return "auto"


def save(context: typer.Context, outcome: "Tabular", out: Path | None) -> None:
    """Before anything is printed, so that a file that cannot be written leaves standard output empty."""
    if out is not None:
        outcome.save(out)
        context.meta["written"] = out


def present(
    context: typer.Context, outcome: Shown, view: Callable[[Shown], None], *, folding: "Run | None" = None
) -> None:
    """For people, the warnings that the run `folding` repeats take one line."""
    if is_json := context.meta.get("json"):
        print(_as_text(outcome.to_json()), flush=True)
    else:
        view(outcome)
        if written := context.meta.get("written"):
            say(f"Wrote {written}.")
    tell_warnings(getattr(outcome, "warnings", ()), None if is_json else folding)


def _as_text(document: dict[str, Any]) -> str:
    """pydantic writes figures five times faster, which tells on a large book. It puts no spaces between them."""
    positions = document.get("instruments") or (document.get("internal_model") or {}).get("positions") or ()
    if len(positions) > _LARGE_BOOK:
        from pydantic_core import PydanticSerializationError, to_json

        with suppress(PydanticSerializationError, UnicodeError):  # as for a file name that is not text
            return to_json(document, ensure_ascii=True, inf_nan_mode="null").decode()
    return json.dumps(document, allow_nan=False)
