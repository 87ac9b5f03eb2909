"""The difference between two runs as tables."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from capital_engine.calculation.changes import Change, Mover
from capital_engine.calculation.ratio_changes import CapitalChange
from capital_engine.calculation.setting_changes import SettingChange, in_words
from capital_engine.calculation.term_changes import TermChange
from capital_engine.workspace.tables.table import NamedColumns, table_of_rows


def changes(
    charges: Mapping[str, Change],
    ratios: Mapping[str, Mapping[str, Change]],
    capital: Sequence[CapitalChange],
    movers: Mapping[str, Sequence[Mover]],
) -> NamedColumns:
    """A row for each figure of an approach, a capital item or a mover. The `due_to_` columns add up to its change."""

    def rows() -> Iterator[dict[str, Any]]:
        for approach, change in charges.items():
            yield _with_causes("charge", approach, change)
        for approach, by_ratio in ratios.items():
            yield from (_with_causes(ratio, approach, change) for ratio, change in by_ratio.items())
        yield from (_row("capital", each.item, each.before, each.after) for each in capital)
        for figure, listed in movers.items():
            yield from (_row(figure, each.id, each.before, each.after) for each in listed)

    return table_of_rows(rows())


def settings(changed: Sequence[SettingChange]) -> NamedColumns:
    rows = ({"key": each.key, "before": in_words(each.before), "after": in_words(each.after)} for each in changed)
    return table_of_rows(rows, ["key", "before", "after"])


def terms(changed: Sequence[TermChange]) -> NamedColumns:
    rows = (vars(each) | dict(zip(("before", "after"), each.texts, strict=True)) for each in changed)
    return table_of_rows(rows, ["id", "term", "schedule_date", "before", "after"])


def corrections(made: Sequence[str]) -> NamedColumns:
    return table_of_rows(({"correction": each} for each in made), ["correction"])


def _with_causes(figure: str, approach: str, change: Change) -> dict[str, Any]:
    causes = {f"due_to_{cause}": part for cause, part in change.parts.items()}
    return _row(figure, approach, change.before, change.after) | causes


def _row(figure: str, name: str, before: float | None, after: float | None) -> dict[str, Any]:
    return {"figure": figure, "of": name, "before": before, "after": after, "change": (after or 0.0) - (before or 0.0)}
