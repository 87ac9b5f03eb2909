"""The audit commands."""

from capital_engine.cli.notices import acknowledged_line
from capital_engine.cli.terminal import number, say, table
from capital_engine.cli.views.runs import show_run
from capital_engine.cli.views.words import approach_heading, labels_under
from capital_engine.domain.advice import entity_flag
from capital_engine.domain.errors import count_of
from capital_engine.domain.provenance import RunRecord
from capital_engine.domain.settings import APPROACHES
from capital_engine.reports.labels import Labels
from capital_engine.reports.left_out import acknowledged_lines
from capital_engine.reports.report_inputs import settings_in_force
from capital_engine.store.browsing.searching import LogEntry
from capital_engine.workspace.audit.acknowledging import Acknowledged
from capital_engine.workspace.audit.api import Log, RunDetails, RunList, SignOff
from capital_engine.workspace.audit.recalculating import Replay


def show_runs(found: RunList, limit: int | None, entity: str | None = None) -> None:
    of = ["Of"] if any(run.entity for run in found.runs) else []
    approaches = [name for name in APPROACHES if any(name in run.charges for run in found.runs)]
    rows = [
        (
            run.run_id,
            run.date,
            *([run.entity or "the group"] if of else []),
            _standing(run),
            run.actor,
            run.recorded_at,
            *(number(run.charges.get(name)) for name in approaches),
        )
        for run in found.runs
    ]
    texts = ["Run", "Date", *of, "Standing", "By", "At"]
    labels = labels_under(found.rulebook)
    table([*texts, *(approach_heading(name, labels) for name in approaches)], rows, texts=len(texts))
    _say_count(len(rows), "run", limit)
    of_group = [(None, found.backlog)] if found.backlog and entity is None else []
    for name, stale in (*of_group, *found.entity_backlogs.items()):
        whose = f" of {name}" if name else " of the group" if of or found.entity_backlogs else ""
        say(
            f"Out of date: {count_of(stale.runs, 'run')}{whose}. The first is of {stale.first}: {stale.first_because}.",
            f"`run --from {stale.first} --to {stale.last}{entity_flag(name)}` brings all up to date; "
            "add --carry-positions if they carried.",
        )


def show_log(found: Log, limit: int | None) -> None:
    rows = [
        (e.entry_id, e.recorded_at, e.actor, e.action, e.date, e.outcome, _what(e), e.sha256) for e in found.entries
    ]
    table(["Entry", "At", "By", "Action", "For", "Outcome", "What", "File's SHA-256"], rows, texts=8)
    _say_count(len(rows), "line", limit)


def show_details(details: RunDetails, stated_units: str) -> None:
    stored = details.run.stored
    record = stored.record
    show_run(details.run, stated_units)
    facts = [
        *([("Company", record.entity)] if record.entity else []),
        ("Standing", _standing(record)),
        *(("Out of date because", reason) for reason in record.out_of_date_because),
        ("Run by", f"{record.actor} ({record.account}) at {record.recorded_at}"),
        *([("Reason given", record.reason)] if record.reason else []),
        *(("Approved by", f"{each.actor} at {each.recorded_at} {each.note}") for each in record.approvals),
        *(("Acknowledged", line) for line in acknowledged_lines(stored, Labels.under(stored.rulebook))),
        ("Fingerprint", record.fingerprint),
        ("Engine version", record.engine_version),
        ("Rulebook follows", stored.rulebook.follows),
    ]
    table(["Record", ""], facts, texts=2)
    rows = [
        (e.load_id, e.kind, e.file_name, e.sha256, e.actor, f"{e.rows_loaded:,}", f"{e.rows_excluded:,}")
        for e in details.loads
    ]
    table(["Load", "Kind", "File", "SHA-256", "By", "Rows", "Left out"], rows, texts=5)
    table(["Setting", ""], settings_in_force(stored).items(), texts=2)


def show_replay(replay: Replay) -> None:
    found = replay.comparison
    if replay.ok:
        say(
            f"Run {replay.run_id} replays: {found.figures:,} figures agree within {replay.tolerance:g}. "
            f"The largest relative difference is {found.largest_relative_difference:.1e}."
        )
    else:
        say(f"Run {replay.run_id} DOES NOT replay within {replay.tolerance:g}.")
        table(
            ["Figure", "Stored", "Recalculated"],
            [(each.figure, each.stored, each.recalculated) for each in found.differences],
        )


def show_sign_off(signed: SignOff) -> None:
    record = signed.record
    whose = f" of {record.entity}" if record.entity else ""
    say(f"Run {record.run_id}{whose} is approved by {', '.join(approval.actor for approval in record.approvals)}.")
    if signed.breaches:
        say("The approval covers these breaches:", *(f"  - {breach.message}" for breach in signed.breaches))
    else:
        say("It breaches no minimum, buffer or limit.")
    if signed.left_out:
        say("It also covers what was left out or filled in:", *(f"  - {each.message}" for each in signed.left_out))
    say("Write its workbook again to drop the draft mark.")


def show_acknowledged(done: Acknowledged) -> None:
    say(acknowledged_line(done.acknowledgement), "The warning is still stored and shown, but not counted by --fail-on.")


def _what(entry: LogEntry) -> str:
    return f"{entry.summary}; reason: {entry.reason}" if entry.reason else entry.summary


def _standing(run: RunRecord) -> str:
    marks = [f"superseded by {run.superseded_by}" if run.superseded_by else run.status]
    if run.provisional:
        marks.append("provisional")
    if run.incomplete:
        marks.append("incomplete")
    if run.is_out_of_date:
        marks.append("out of date")
    if run.approvals:
        marks.append("approved")
    return ", ".join(marks)


def _say_count(shown: int, noun: str, limit: int | None) -> None:
    say(f"The latest {shown}; --limit 0 lists all." if limit and shown == limit else f"{count_of(shown, noun)}.")
