"""A run's desks: each standing alone, and each one's share of the bank's charge."""

from capital_engine.calculation.result import DeskCharges, RunResult
from capital_engine.catalogue.figures import CHARGE, VAR_1D
from capital_engine.cli.terminal import say, table
from capital_engine.cli.views.words import desk_name, heading_of
from capital_engine.domain.errors import count_of
from capital_engine.reports.labels import Labels
from capital_engine.reports.units import Units

_DESKS_SHOWN = 10


def show_desks(result: RunResult, whole: str, units: Units, labels: Labels) -> None:
    """The largest, by the most that each needs alone under any approach or adds to any charge."""
    ranked = sorted(result.desks, key=lambda desk: -_size(result, desk))
    shown, others = ranked[:_DESKS_SHOWN], ranked[_DESKS_SHOWN:]
    _show_alone(result, shown, whole, units, labels)
    _show_shares(result, shown, others, units, labels)
    if others:
        say(f"These are the largest {len(shown)} of {len(ranked):,} desks; --json lists all.")


def _size(result: RunResult, desk: DeskCharges) -> float:
    shares = result.allocation.by_approach.values() if result.allocation else ()
    alone = (desk.figures.get(each.approach, 0.0) for each in result.adequacy)
    return max([*alone, *(abs(own.books[desk.desk]) for own in shares)])


def _show_alone(result: RunResult, desks: list[DeskCharges], whole: str, units: Units, labels: Labels) -> None:
    columns = {heading_of("market_value"): [*(desk.market_value for desk in desks), result.market_value]}
    for each in result.adequacy:
        if each.approach in desks[0].figures:
            alone = [desk.figures[each.approach] for desk in desks]
            columns[labels(f"approaches.{each.approach}")] = [*alone, each.charge]
    if (model := result.internal_model) and model.var.desks:
        var_1d = {each.desk: each.standalone_var for each in model.var.desks}
        columns[heading_of(VAR_1D)] = [*(var_1d[desk.desk] for desk in desks), model.var.var_1d]
    names = [*(desk_name(desk.desk) for desk in desks), whole]
    rows = [(name, *map(units.shown, figures)) for name, *figures in zip(names, *columns.values(), strict=True)]
    table(["Each desk alone", *columns], rows, bold=[whole])


def _show_shares(
    result: RunResult, desks: list[DeskCharges], others: list[DeskCharges], units: Units, labels: Labels
) -> None:
    if not result.allocation:
        return
    shares = result.allocation.by_approach
    rows = [(desk_name(desk.desk), *(units.shown(own.books[desk.desk]) for own in shares.values())) for desk in desks]
    if others:
        together = (sum(own.books[desk.desk] for desk in others) for own in shares.values())
        rows.append((count_of(len(others), "other desk"), *map(units.shown, together)))
    if any(own.unallocated for own in shares.values()):
        unallocated = (units.shown(own.unallocated) for own in shares.values())
        rows.append((heading_of("allocation.{approach}.unallocated"), *unallocated))
    for company in dict.fromkeys(each.entity for each in result.apart):
        apart = (result.charged_apart(name)[company] for name in shares)
        rows.append((labels("companies.line_apart", company=company), *map(units.shown, apart)))
    rows.append((heading_of(CHARGE), *(units.shown(result.charge_under(name)) for name in shares)))
    table(["Each desk's share", *(labels(f"approaches.{name}") for name in shares)], rows, bold=[heading_of(CHARGE)])
