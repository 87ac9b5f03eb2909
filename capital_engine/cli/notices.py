"""Warnings on standard error: breaches first, and those of the night before in one line."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from capital_engine.cli.terminal import tell
from capital_engine.domain.errors import Notice
from capital_engine.domain.severity import BREACH, gravest_first, severity_of

if TYPE_CHECKING:
    from capital_engine.workspace.runs.run_summary import Run


def tell_warnings(notices: Iterable[Notice], run: "Run | None" = None) -> None:
    """With a `run`, the warnings that it repeats are folded."""
    repeated = run.repeated_warnings if run else ()
    for notice in gravest_first(notices):
        if notice not in repeated:
            mark = "BREACH. " if severity_of(notice.code) == BREACH else ""
            tell(f"Warning ({notice.code}): {mark}{notice.message}")
    if run and repeated and (previous := run.stored.result.previous):
        codes = ", ".join(dict.fromkeys(notice.code for notice in gravest_first(repeated)))
        tell(f"Warned of on {previous.date} too: {codes}. `audit show {run.run_id}` gives each in full.")
