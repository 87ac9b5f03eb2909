"""Which of a run's warnings say what the run of the day before said, but for their amounts and dates."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from capital_engine.calculation.result import RunResult
from capital_engine.domain.errors import Notice, Refusal
from capital_engine.domain.severity import BREACH, severity_of
from capital_engine.store.browsing.searching import backlogs
from capital_engine.store.connecting.database import Connection
from capital_engine.store.inputs import loads
from capital_engine.store.results.history import notices_of_run
from capital_engine.store.results.runs import run_by_id
from capital_engine.workspace.context import Context
from capital_engine.workspace.runs.run_summary import Run

# Each of these is about its own day, so it is news even on the second night running.
_ALWAYS_NEWS = (
    "actual_loss_not_tested",
    "backtest_day_missing",
    "large_jump",
    "limit_amber",
    "no_quotes",
    "positions_carried",
    "same_file_as_before",
    "supersedes_approved_run",
)
_FILE_ROW = re.compile(r" \(rows? [^)]*\)")
# A date or a number that stands alone, so not part of `CORP-2028`, `IDR:10Y` or `7203.T`; nor a count of further names.
_FIGURE = re.compile(r"(?<![^\s(])[-+]?\d(?:[\d,.-]*\d)?(?=[%,.;:)`]*(?:\s|$))(?! more)")
_PLURAL = re.compile(r"(# \w+?)s\b")


def with_repeats(context: Context, run: Run, passing: Sequence[Notice] = (), files: int = 0) -> Run:
    """The run, knowing which of its warnings are repeats. It is stored already, so nothing here may refuse it.

    `passing` are a batch's other warnings, such as those of its loads, and `files` how many it loaded.
    """
    result = run.stored.result
    if result.previous is None:
        return run
    try:
        with context.database.reading() as connection:
            earlier = notices_of_run(connection, result.previous.run_id)
            said_again = _said_again(connection, passing, files, result.previous.run_id) if passing else ()
    except Refusal:
        return run
    return replace(run, repeated_warnings=(*repeats(result.notices, earlier, _names_in(result)), *said_again))


def _said_again(connection: Connection, passing: Sequence[Notice], files: int, previous_run: int) -> list[Notice]:
    """What the loads before that run said word for word, as a file of all history does of an old quote each night."""
    previous = run_by_id(connection, previous_run)
    said = {
        (notice.code, notice.message.removeprefix(f"{load.file_name}: "))
        for load in loads.latest_loads(connection, previous.entry_id, files)
        for notice in loads.read_notices(connection, load.load_id)
        if notice.code not in _ALWAYS_NEWS and severity_of(notice.code) != BREACH
    }
    found = [each for each in passing if (each.code, each.message.partition(": ")[2]) in said]
    if stale := [each for each in passing if each.code == "stale_workbook"]:
        # That warning is not stored, so the runs behind it must tell whether it is news.
        then, now = (
            {entity: (each.runs, each.first) for entity, each in backlogs(connection, known_at).items()}
            for known_at in (previous.entry_id, None)
        )
        found += stale if now and then == now else []
    return found


def repeats(notices: Iterable[Notice], earlier: Iterable[Notice], names: Iterable[str]) -> tuple[Notice, ...]:
    """A number that is also one of the `names`, or a word of one, such as the id 007, is a name and not an amount."""
    in_names = set(_FIGURE.findall("\n".join(names)))

    def gist(notice: Notice) -> tuple[str, str]:
        masked = _FIGURE.sub(lambda found: found[0] if found[0] in in_names else "#", _FILE_ROW.sub("", notice.message))
        return notice.code, _PLURAL.sub(r"\1", masked)

    said = set(map(gist, earlier))
    foldable = (each for each in notices if severity_of(each.code) != BREACH and each.code not in _ALWAYS_NEWS)
    return tuple(each for each in foldable if gist(each) in said)


def _names_in(result: RunResult) -> list[str]:
    factors = result.internal_model.var.factors if result.internal_model else ()
    issuers = result.frtb.issuers.issuer.tolist() if result.frtb else []
    desks = (each.desk for each in result.desks)
    return [*result.positions.id.tolist(), *(each.name for each in factors), *issuers, *desks]
