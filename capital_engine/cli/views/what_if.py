"""What a trade would do."""

from collections.abc import Callable, Iterator
from functools import partial

from capital_engine.calculation.limits import RED
from capital_engine.catalogue.figures import CAR, VAR_1D
from capital_engine.cli.terminal import number, say, table
from capital_engine.cli.views.amounts import fine_enough, unit_name
from capital_engine.cli.views.limits import show_limits
from capital_engine.cli.views.words import approach_heading, book_name, heading_of
from capital_engine.reports.labels import Labels
from capital_engine.reports.units import Units
from capital_engine.workspace.questions.what_if import WhatIf


def show_what_if(what_if: WhatIf, stated_units: str) -> None:
    units = Units.for_amounts((max(pair) for pair in what_if.charges.values()), stated_units)
    labels = Labels.under(what_if.rulebook)
    say(
        f"{book_name(what_if.entity)} of {what_if.date}, before and after the whole change. "
        "Nothing was loaded, and no run was stored."
    )
    table([unit_name(units, what_if.currency), "Before", "After", "Change"], _figures(what_if, units, labels))
    if what_if.after.limits:
        show_limits(what_if.after.limits, units, labels, {use.setting: use.use_pct for use in what_if.before.limits})
    if what_if.each:
        _ranking(what_if, units, labels)


def _figures(what_if: WhatIf, units: Units, labels: Labels) -> Iterator[tuple[str, ...]]:
    amount = fine_enough(units, (after - before for before, after in what_if.charges.values())).shown
    for old, new in zip(what_if.before.adequacy, what_if.after.adequacy, strict=True):
        yield _row(f"{labels(f'approaches.{old.approach}')} charge", old.charge, new.charge, amount)
        if old.car_pct is not None and new.car_pct is not None:
            yield _row(f"  {heading_of(CAR)}, %", old.car_pct, new.car_pct, partial(number, decimals=3))
    if what_if.before.var_1d is not None and what_if.after.var_1d is not None:
        yield _row(heading_of(VAR_1D), what_if.before.var_1d, what_if.after.var_1d, amount)


def _row(name: str, before: float, after: float, shown: Callable[[float], str]) -> tuple[str, ...]:
    return name, *map(shown, (before, after, after - before))


def _ranking(what_if: WhatIf, units: Units, labels: Labels) -> None:
    before, ranked_by = what_if.before, what_if.rulebook.title_of(what_if.ranked_by)
    say(f"Each trade alone, by the change in the {ranked_by} charge. A saving is negative.")
    changes = [
        [new.charge - old.charge for old, new in zip(before.adequacy, each.adequacy, strict=True)]
        for each in what_if.each
    ]
    shown = fine_enough(units, (change for of_trade in changes for change in of_trade)).shown
    rows = [
        (each.name, *map(shown, of_trade), sum(use.status == RED for use in each.limits) or "")
        for each, of_trade in zip(what_if.each, changes, strict=True)
    ]
    table(["Trade", *(approach_heading(each.approach, labels) for each in before.adequacy), "Limits passed"], rows)
