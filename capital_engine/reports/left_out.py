"""What a run went on without, filled in, or has had accepted. Every first page says so, in these words."""

from collections.abc import Iterator, Sequence

from capital_engine.calculation.not_calculated import STRESS
from capital_engine.calculation.result import RunResult
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.domain.acknowledgements import Acknowledgement
from capital_engine.domain.errors import Notice
from capital_engine.domain.set_aside import SetAsideRow
from capital_engine.domain.severity import gravest_first, left_out_or_filled_in
from capital_engine.reports.labels import Labels

_ROWS_SHOWN = 10


def missing_banners(result: RunResult, labels: Labels) -> Iterator[str]:
    """That rows bear no charge, or that an approach has no figure."""
    say = labels.of("left_out")
    if result.incomplete:
        yield say("incomplete", count=say.number(len(result.set_aside), 0))
    if names := [each.name for each in result.not_calculated]:
        titles = (say("stress") if name == STRESS else say(f"approaches.{name}") for name in names)
        yield say("not_calculated", names="; ".join(titles))


def set_aside_line(row: SetAsideRow, labels: Labels) -> str:
    fault = row.fault.rstrip(".")
    return labels("left_out.row", row=row.file_row, id=row.id or "–", quantity=row.quantity or "–", fault=fault)


def set_aside_lines(result: RunResult, labels: Labels) -> Iterator[str]:
    """The first few rows, each with its fault, and a count of any others."""
    yield from (set_aside_line(row, labels) for row in result.set_aside[:_ROWS_SHOWN])
    if others := len(result.set_aside[_ROWS_SHOWN:]):
        yield labels("left_out.more_rows", count=labels.number(others, 0))


def in_brief(result: RunResult, labels: Labels) -> list[str]:
    """The rows set aside, and one line of titles for whatever else has no banner."""
    codes = (each.code for each in left_out_or_filled_in(result.notices) if each.code != "approach_not_calculated")
    titles = "; ".join(dict.fromkeys(map(labels.warning, codes)))
    return [*set_aside_lines(result, labels), *([labels("left_out.titles", titles=titles)] if titles else [])]


def in_full(result: RunResult, labels: Labels) -> list[str]:
    """The rows set aside, and each warning with its message. An acknowledgement hides none of them."""
    warnings = (f"{labels.warning(each.code)}: {each.message}" for each in left_out_or_filled_in(result.notices))
    return [*set_aside_lines(result, labels), *warnings]


def acknowledged_lines(run: StoredRun, labels: Labels) -> list[str]:
    """Each acknowledged warning, folded to its title, who accepted it and why."""
    found = run.acknowledgements.acknowledged(gravest_first(run.result.notices))
    return list(dict.fromkeys(f"{labels.warning(each.code)}. {accepted(by, labels)}" for each, by in found.items()))


def open_warnings(run: StoredRun) -> tuple[Notice, ...]:
    """Those that nobody has acknowledged, gravest first."""
    return gravest_first(run.acknowledgements.unacknowledged(run.result.notices))


def accepted(acknowledgements: Sequence[Acknowledgement], labels: Labels) -> str:
    return " ".join(
        labels(
            "left_out.accepted_about" if each.about else "left_out.accepted",
            about=each.about,
            actor=each.actor,
            date=each.recorded_at[:10],
            until=each.until,
            reason=each.reason.rstrip("."),
        )
        for each in acknowledgements
    )
