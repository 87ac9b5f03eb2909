"""A run at a glance."""

from collections.abc import Iterator

from capital_engine.calculation.requirements import binding
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.catalogue.figures import CAR, CHARGE, FIGURES
from capital_engine.cli.terminal import say, table
from capital_engine.cli.views.amounts import in_its_unit
from capital_engine.cli.views.desks import show_desks
from capital_engine.cli.views.frtb_ima import show_ima
from capital_engine.cli.views.limits import show_limits
from capital_engine.cli.views.stress import show_outcomes
from capital_engine.cli.views.words import heading_of
from capital_engine.domain.errors import count_of
from capital_engine.internal_model.charge import InternalModelResult
from capital_engine.reports.companies import names_apart, whose
from capital_engine.reports.headlines import charge_parts, verdict
from capital_engine.reports.labels import Labels
from capital_engine.reports.left_out import in_brief, missing_banners
from capital_engine.reports.units import Units
from capital_engine.workspace.runs.run_summary import Run

_RISKIEST_SHOWN = 3


def show_run(run: Run, stated_units: str = "auto") -> None:
    stored, labels = run.stored, Labels.under(run.stored.rulebook)
    record, result = stored.record, stored.result
    units = Units.for_result(result, stated_units)
    marks = [record.status, *record.overrides]
    if record.provisional:
        marks.append("provisional")
    if result.incomplete:
        marks.append("incomplete")
    if record.is_out_of_date:
        marks.append("out of date")
    if record.supersedes:
        marks.append(f"supersedes run {record.supersedes}")
    say(whose(stored, labels), f"{record.date}, {stored.rulebook.name}, run {record.run_id} ({', '.join(marks)})")

    names = [labels(f"approaches.{each.approach}") for each in result.adequacy]
    parts = [
        (f"  {labels(f'comparison.{part}')}", *map(units.shown, amounts))
        for part, amounts in charge_parts(stored).items()
    ]
    table(
        [units.name(result.currency, labels), *names],
        [*parts, *_adequacy_rows(stored, units), *_headroom_rows(stored, units, labels)],
        bold=(heading_of(CHARGE), heading_of(CAR)),
    )
    say(verdict(stored, units, labels), *missing_banners(result, labels))
    if titles := ", ".join(labels(f"approaches.{name}") for name in result.provisional_approaches):
        say(f"Provisional: {titles}.")
    if apart := names_apart(stored):
        say(labels("companies.apart_note", names=apart))
    if result.internal_model:
        say(*_model_lines(result.internal_model, stored.rulebook.expected_shortfall.confidence, units))
        if record.is_what_if and result.internal_model.var_term.days > 1:
            lasting = units.shown(result.internal_model.charge_if_held_throughout)
            say(f"Had these settings held throughout, on today's book, the internal-model charge would be {lasting}.")
    if ima := result.frtb_ima:
        show_ima(ima, units, labels)
        if record.is_what_if and len(ima.averaged) > 1:
            lasting = units.shown(ima.terms.held_throughout.charge)
            say(f"Had these settings held throughout, the FRTB internal-models charge would be {lasting}.")
    if result.desks:
        whole = record.entity or (labels("companies.group") if stored.settings.entities else "The bank")
        show_desks(result, whole, units, labels)
    if result.stress:
        show_outcomes("Stress", result.stress.scenarios, result.capital, result.adequacy, units, labels)
    if uses := stored.limits:
        show_limits(uses, units, labels)
    for line in in_brief(result, labels):
        say(line)


def _adequacy_rows(run: StoredRun, units: Units) -> Iterator[tuple[str, ...]]:
    def across(name: str) -> tuple[str, ...]:
        path = "adequacy.{approach}." + name
        shown, values = in_its_unit(path, units), FIGURES[path].of(run)
        return heading_of(path), *(shown(values[each.approach]) for each in columns)

    result, columns = run.result, run.result.adequacy
    yield across("charge")
    if result.previous:
        before = {each.approach: each.charge for each in result.previous.headlines}
        changes = (each.charge - before[each.approach] if each.approach in before else None for each in columns)
        yield f"  Change since {result.previous.date}", *map(units.shown, changes)
    yield across("market_rwa")
    if result.capital:
        yield from map(across, ("total_rwa", "cet1_pct", "tier1_pct", "car_pct"))


def _headroom_rows(run: StoredRun, units: Units, labels: Labels) -> Iterator[tuple[str, ...]]:
    by_approach = [run.requirements(each) for each in run.result.adequacy]
    if not all(by_approach):
        return
    for of_tier in zip(*by_approach, strict=True):
        tier, minimum = of_tier[0].tier, of_tier[0].minimum_pct
        name = "Headroom" if tier == "total" else f"{labels(f'tiers.{tier}')} headroom"
        yield f"{name} over {minimum:g}%", *(units.shown(each.headroom) for each in of_tier)
    tightest = [found for found in map(binding, by_approach) if found]
    if buffer := tightest[0].buffer_pct:
        yield f"Headroom after {buffer:g}% of buffers", *(units.shown(each.headroom_over_buffer) for each in tightest)
    yield "The ratio that binds", *(labels(f"tiers.{each.tier}") for each in tightest)


def _model_lines(model: InternalModelResult, shortfall_confidence: float, units: Units) -> Iterator[str]:
    var, backtest = model.var, model.backtest
    raised = ""
    if var.var_1d > var.model_var_1d:
        raised = f", raised from {units.shown(var.model_var_1d)} by the equal-weights floor"
    elif (floor := var.option_floor) and floor.filtered_historical > floor.variance_covariance:
        raised = f", raised from {units.shown(floor.variance_covariance)} by the floor for options"
    yield (
        f"One-day VaR at {var.confidence * 100:g}% is {units.shown(var.var_1d)}{raised}; "
        f"undiversified {units.shown(var.undiversified_var_1d)}; "
        f"expected shortfall at {shortfall_confidence * 100:g}% is {units.shown(var.binding_es_1d)}."
    )
    if own := var.correction:
        yield (
            f"Self-correction multiplies the model's VaR, and not expected shortfall, by {own.factor:.3f}: "
            f"{count_of(own.exceptions, 'hypothetical exception')} in {count_of(own.days, 'day')}."
        )
    if var.scenarios and var.undiversified_var_1d < var.var_1d * (1 - 1e-9):
        yield "A VaR that is read off scenarios can exceed the sum of its parts, as their worst days differ."
    if var.var_1d:
        riskiest = sorted(var.factors, key=lambda factor: -factor.component_var)[:_RISKIEST_SHOWN]
        yield (
            "Largest shares of it: "
            + ", ".join(f"{each.name} {each.component_var / var.var_1d:.0%}" for each in riskiest)
            + "."
        )
    if days := [str(scenario.date) for scenario in var.scenarios if scenario.date and scenario.weight]:
        yield f"It comes from the market moves of {' and '.join(days)}."
    tested = f"{backtest.counts_in_words}, {backtest.zone} zone"
    yield f"Backtest: {tested if backtest.days else 'no days yet'}; multiplier {model.multiplier:g}."
