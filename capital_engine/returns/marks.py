"""Why a return is not to be taken as final, in the words that its pages print."""

from collections.abc import Iterable

from capital_engine.calculation.stored_run import StoredRun
from capital_engine.domain.errors import Notice
from capital_engine.reports.headlines import cautions
from capital_engine.reports.labels import Labels

_DOUBTS_OF_RUNS = ("run_not_current", "return_run_missing", "return_run_incomplete", "return_run_provisional")


def marks(run: StoredRun, warnings: Iterable[Notice], labels: Labels) -> list[str]:
    """Those of its own run, and then those of any other that it rests on."""
    doubts = (*_DOUBTS_OF_RUNS, *(["return_run_unapproved"] if run.record.approvals else []))  # else it says DRAFT
    codes = dict.fromkeys(notice.code for notice in warnings if notice.code in doubts)
    return [*cautions(run, labels), *(f"{labels.warning(code)}." for code in codes)]
