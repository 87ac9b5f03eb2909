"""Use against each limit."""

from collections.abc import Mapping, Sequence

from capital_engine.calculation.limits import GREEN, LimitUse
from capital_engine.cli.terminal import number, say, table
from capital_engine.cli.views.amounts import fine_enough
from capital_engine.cli.views.words import heading_of, limit_name
from capital_engine.reports.labels import Labels
from capital_engine.reports.units import Units

_LIMITS_SHOWN = 15


def show_limits(
    uses: Sequence[LimitUse], units: Units, labels: Labels, before: Mapping[str, float] | None = None
) -> None:
    """The most used first, and every one that is amber or red. `before` is a what-if's use, in percent, by setting."""
    ranked = sorted(uses, key=lambda use: -use.use_pct)
    shown = [use for rank, use in enumerate(ranked) if rank < _LIMITS_SHOWN or use.status != GREEN]
    rows = [
        (
            limit_name(use.key, use.desk, labels),
            use.status,
            *map(fine_enough(units, [use.limit]).shown, (use.figure, use.limit)),
            *([] if before is None else [number(before.get(use.setting), 0, "%")]),
            number(use.use_pct, 0, "%"),
        )
        for use in shown
    ]
    figure, limit, used = (heading_of("limits.{key}." + name) for name in ("figure", "limit", "use_pct"))
    headings = ["Status", figure, limit, used]
    if before is not None:
        headings = ["Status after", f"{figure} after", limit, f"{used} before", f"{used} after"]
    table(["Limit on", *headings], rows, texts=2)
    if len(shown) < len(uses):
        say(f"The other {len(uses) - len(shown):,} limits are green; --json lists all.")
