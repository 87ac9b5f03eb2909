"""The approach whose figures a reader sees first."""

from collections.abc import Collection, Iterable

from capital_engine.calculation.adequacy import Adequacy


def leading(adequacy: Iterable[Adequacy], official: str | None, for_comparison_only: Collection[str]) -> Adequacy:
    """The official approach's. If the bank names none, the costliest that it might file, so that nothing flatters."""
    return max(
        adequacy, key=lambda each: (each.approach == official, each.approach not in for_comparison_only, each.charge)
    )
