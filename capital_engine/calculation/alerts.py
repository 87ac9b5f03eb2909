"""What a risk officer must hear about a result the same night."""

from collections.abc import Iterator

from capital_engine.calculation.breaches import breaches_of
from capital_engine.calculation.limits import (
    AMBER,
    LimitUse,
    limit_uses,
    limited_figures,
    limits_in_scope,
    limits_not_checked,
)
from capital_engine.calculation.requirements import RATIO_NAMES, laxer_than_rulebook
from capital_engine.calculation.result import RunResult
from capital_engine.calculation.snapshot import Snapshot
from capital_engine.calculation.track_record import PriorRun
from capital_engine.domain.capital import OTHER_MARKET_CHARGE
from capital_engine.domain.errors import Notice, name_some
from capital_engine.domain.settings import Limits, Settings
from capital_engine.frtb_ima.desks.exception_notices import exception_notices
from capital_engine.frtb_ima.rules import rules_of
from capital_engine.rules.rulebook import Rulebook

# Capital is reported at least quarterly, so anything older has probably been overtaken.
CAPITAL_FRESH_FOR_DAYS = 125

_FIGURE_NAMES = {
    "var_1d": "One-day VaR",
    "var_10d": "Ten-day VaR",
    "pv01": "PV01",
    "stress_loss": "The largest stress loss",
}


def alerts(result: RunResult, snapshot: Snapshot, last: PriorRun | None) -> Iterator[Notice]:
    settings, rulebook = snapshot.settings, snapshot.rulebook
    yield from breach_notices(result, settings, rulebook)
    yield from _near_limits(result, limits_in_scope(settings, snapshot.entity, snapshot.book.desks), rulebook)
    yield from _doubts_about_capital(result, rulebook)
    yield from laxer_than_rulebook(settings.rules, rulebook.capital)
    if last:
        yield from _jumps(limited_figures(result), last, settings.limits.jump_pct, rulebook)
    if result.is_carried:
        message = (
            f"No book is loaded for {result.date}; that of {result.book_date} is carried, "
            "so the charges are provisional."
        )
        yield Notice("positions_carried", message)
    if apart := name_some(dict.fromkeys(each.entity for each in result.apart), 10):
        yield Notice(
            "charged_apart",
            f"Charged alone, and added to the rest: {apart}. VaR, the backtest, desks' charges and the details of each "
            "approach are of the rest. Values, PV01 and stresses are of the whole group.",
        )
    items = result.capital.items if result.capital else ()
    if (
        result.frtb
        and snapshot.tables.get("sensitivities")
        and any(each.item == OTHER_MARKET_CHARGE and each.amount for each in items)
    ):
        yield Notice(
            "maybe_counted_twice",
            f"The capital file's {OTHER_MARKET_CHARGE} is added under every approach. If it is for the same positions "
            "as the loaded sensitivities, FRTB's RWA counts them twice.",
        )
    if not snapshot.book.quantity.any() and not snapshot.tables.get("sensitivities"):
        yield Notice("empty_book", "The book nets to nothing.")


def breach_notices(result: RunResult, settings: Settings, rulebook: Rulebook) -> Iterator[Notice]:
    """Each of a run's breaches in words, gravest first."""
    breaches = breaches_of(result, settings, rulebook)
    for each in breaches.under_minimum:
        found = each.requirement
        yield Notice(
            "ratio_under_minimum",
            f"{RATIO_NAMES[found.tier]} under the {rulebook.title_of(each.approach)} approach is "
            f"{found.ratio_pct:.2f}%, below the minimum of {found.minimum_pct:g}%: {-found.headroom:,.0f} short.",
        )
    for each in breaches.in_buffer:
        found = each.requirement
        yield Notice(
            "buffer_breached",
            f"{RATIO_NAMES[found.tier]} under the {rulebook.title_of(each.approach)} approach is "
            f"{found.ratio_pct:.2f}%, below the {found.with_buffer_pct:g}% of its minimum and buffers: "
            f"{-found.headroom_over_buffer:,.0f} short.",
        )
    for use in breaches.over_limit:
        message = f"{_use_in_words(use, rulebook)} is over its limit of {use.limit:,.0f} ({use.setting})."
        yield Notice("limit_exceeded", message)
    if (day := breaches.exception) and result.internal_model:
        backtest = result.internal_model.backtest
        outcomes = (("hypothetical", day.hypothetical_pnl), ("actual", day.actual_pnl or 0.0))
        losses = [f"the {kind} loss of {-pnl:,.0f}" for kind, pnl in outcomes if -pnl > day.var_1d]
        yield Notice(
            "backtest_exception",
            f"Backtest exception on {day.date}: {' and '.join(losses)} passed the previous VaR of {day.var_1d:,.0f}. "
            f"That makes {backtest.counts_in_words}: the {backtest.zone} zone.",
        )
    if breaches.ima_exceptions:
        yield from exception_notices(breaches.ima_exceptions)
    if breaches.too_little_modelled_pct is not None:
        yield Notice(
            "too_little_modelled",
            f"The modelled desks make up {breaches.too_little_modelled_pct:.1f}% of the FRTB internal-models charge, "
            f"and that approach needs at least {rules_of(rulebook).coverage.least_modelled_pct:g}% (MAR32.2).",
        )


def _near_limits(result: RunResult, limits: Limits, rulebook: Rulebook) -> Iterator[Notice]:
    for use in limit_uses(result, limits):
        if use.status == AMBER:
            message = (
                f"{_use_in_words(use, rulebook)} is {use.use_pct:.0f}% of its limit of {use.limit:,.0f} "
                f"({use.setting})."
            )
            yield Notice("limit_amber", message)
    if unchecked := limits_not_checked(result, limits):
        yield Notice(
            "limit_not_checked",
            f"This run has no such figure or desk, so these limits are not checked: {name_some(unchecked)}.",
        )


def _use_in_words(use: LimitUse, rulebook: Rulebook) -> str:
    return f"{_name_of(use.key, rulebook)} of {use.figure:,.0f}" + ("" if use.desk is None else f" on desk {use.desk}")


def _name_of(key: str, rulebook: Rulebook) -> str:
    return _FIGURE_NAMES.get(key) or f"The {rulebook.title_of(key.removesuffix('_charge'))} charge"


def _doubts_about_capital(result: RunResult, rulebook: Rulebook) -> Iterator[Notice]:
    if result.capital is None:
        message = f"No capital figures are loaded on or before {result.date}, so there is no ratio."
        yield Notice("no_capital_figures", message)
        return
    if (result.date - result.capital.date).days > CAPITAL_FRESH_FOR_DAYS:
        yield Notice("old_capital_figures", f"The latest capital figures are those of {result.capital.date}.")
    for each in result.adequacy:
        if each.car_pct is None:
            approach = rulebook.title_of(each.approach)
            yield Notice("no_rwa", f"Total RWA is zero under the {approach} approach, so there is no ratio.")


def _jumps(figures: dict[str, float], last: PriorRun, jump_pct: float, rulebook: Rulebook) -> Iterator[Notice]:
    before = {f"{each.approach}_charge": each.charge for each in last.headlines}
    if model := last.figures_of("internal_model"):
        before["var_1d"] = model["var_1d"]
    for key, was in before.items():
        now = figures.get(key, was)
        if abs(now - was) > was * jump_pct / 100:
            message = (
                f"{_name_of(key, rulebook)} moved by more than {jump_pct:g}% since {last.date}: "
                f"from {was:,.0f} to {now:,.0f}."
            )
            message += " That day's run was incomplete." if last.is_incomplete else ""
            yield Notice("large_jump", message)
