"""What a load did, or would do."""

from capital_engine.cli.terminal import say, table
from capital_engine.domain.errors import count_of
from capital_engine.workspace.loads.loading import Load

_ALWAYS_SHOWN = {"tenors": "Tenors read", "columns_ignored": "Columns not read"}


def show_load(load: Load) -> None:
    say(load_line(load))
    if load.dry_run:
        table(["Read as", ""], [(key.replace("_", " "), value) for key, value in load.read_as.items()], texts=2)
        if load.preview:
            headings = list(load.preview[0])
            table(headings, [list(row.values()) for row in load.preview], texts=len(headings))


def load_line(load: Load) -> str:
    """What was loaded, with the tenors that were read and the columns that were not."""
    details = [f"{label}: {load.read_as[key]}." for key, label in _ALWAYS_SHOWN.items() if load.read_as.get(key)]
    return " ".join([_outcome(load), *(details if load.rows_loaded else ())])


def _outcome(load: Load) -> str:
    rows = f"{count_of(load.rows_loaded, 'row')} of {load.kind}"
    rows += f" for {load.date}" if load.date else ""
    rows += f" from {load.read_as['dates']}" if not load.date and "dates" in load.read_as else ""
    rows += f", {load.rows_excluded:,} left out" if load.rows_excluded else ""
    rows += f", of which {load.rows_set_aside:,} set aside as faulty" if load.rows_set_aside else ""
    if load.dry_run:
        return f"Dry run, nothing stored. {load.file} has {rows}."
    if load.unchanged:
        return f"{load.file} was loaded before (load {load.load_id}); nothing changed."
    return (
        f"Loaded {load.file}: {rows} (load "
        f"{load.load_id}{f', superseding load {load.supersedes}' if load.supersedes else ''})."
    )
