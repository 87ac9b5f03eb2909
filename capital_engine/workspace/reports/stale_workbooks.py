"""Workbooks that a correction has overtaken. They may have been sent out, so they are named and never removed."""

import datetime as dt
import glob
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from capital_engine.domain.advice import entity_flag
from capital_engine.domain.errors import Notice, Refusal, name_some
from capital_engine.domain.provenance import RunRecord
from capital_engine.reports.stamp import is_brief_workbook, run_in_workbook
from capital_engine.store.browsing.searching import Wanted, backlogs, search_runs
from capital_engine.workspace.config import read_document
from capital_engine.workspace.context import Context

# A what-if's workbook, or one written after its run was superseded, says so in its name and on its first page.
_NOT_OFFICIAL = re.compile(r"-run-\d+")


def stale_workbook_notices(context: Context, rerun_dates: Iterable[dt.date] = ()) -> tuple[Notice, ...]:
    """For the dates just run again, and every date that is out of date. Only the usual folder is searched."""
    try:
        return _notices(context, list(rerun_dates))
    except Refusal as refusal:  # the caller's work is stored by now, so this must not pass for its refusal
        return (Notice("workbooks_not_checked", f"Earlier workbooks could not be checked. {refusal}"),)


def _notices(context: Context, dates: list[dt.date]) -> tuple[Notice, ...]:
    """One for each scope, and another for its brief workbooks, since each is mended by commands of its own."""
    settings = read_document(context.folder).report
    with context.database.reading() as connection:
        behind = backlogs(connection)
        dates += [date for each in behind.values() for date in (each.first, each.last)]
        records = search_runs(connection, Wanted(min(dates), max(dates))) if dates else []
    stale: dict[tuple[str | None, bool], dict[Path, dt.date]] = {}
    for record in (record for record in records if not (record.is_what_if or record.superseded_by)):
        usual = context.folder / settings.path_of(record.date, record.entity)
        for path in _overtaken(usual, record):
            shown = path.relative_to(context.folder) if path.is_relative_to(context.folder) else path
            stale.setdefault((record.entity, path != usual and is_brief_workbook(path)), {})[shown] = record.date
    return tuple(
        _notice(
            own,
            entity,
            needs_run=entity in behind,
            brief=brief,
            has_others=not brief
            and any(path.name != settings.path_of(date, entity).name for path, date in own.items()),
        )
        for (entity, brief), own in stale.items()
    )


def _notice(
    stale: dict[Path, dt.date], entity: str | None, *, needs_run: bool, brief: bool, has_others: bool
) -> Notice:
    span = f"--from {min(stale.values())} --to {max(stale.values())}{entity_flag(entity)}"
    report = f"`report {span} --brief`" if brief else f"`report {span}`"
    advice = f"`run {span}`, then {report}" if needs_run else report
    message = f"No longer current: {name_some(stale)}. Write them again with {advice}."
    return Notice("stale_workbook", f"{message} A return needs `report --return`." if has_others else message)


def _overtaken(usual: Path, record: RunRecord) -> Iterator[Path]:
    patterns = {f"{glob.escape(usual.stem)}-*{suffix}" for suffix in (usual.suffix, ".xlsx")}
    others = sorted(path for pattern in patterns for path in usual.parent.glob(pattern))
    for path in filter(Path.is_file, (usual, *others)):
        if _NOT_OFFICIAL.match(path.stem.removeprefix(usual.stem)):
            continue
        if not _is_current(path, record) or (path == usual and is_brief_workbook(path)):
            yield path


def _is_current(path: Path, record: RunRecord) -> bool:
    if record.is_out_of_date or record.book_withdrawn:
        return False
    if (written_from := run_in_workbook(path)) is not None:
        return written_from >= record.run_id
    # A filled form has no stamp, so its age must tell. The log's times are cut to the second.
    return not record.supersedes or path.stat().st_mtime > dt.datetime.fromisoformat(record.recorded_at).timestamp() + 1
