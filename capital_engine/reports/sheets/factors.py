"""The risk factors: VaR by vertex, correlations and diagnostics."""

from collections.abc import Sequence

from capital_engine.domain.series import SPREAD, VOLATILITY, key_of_label
from capital_engine.internal_model.attribution import FactorRisk
from capital_engine.internal_model.factors.series_tests import TEST_NAMES
from capital_engine.internal_model.figures import VarFigures
from capital_engine.pricing.position_values import BASIS_POINT
from capital_engine.reports.builder import WorkbookBuilder
from capital_engine.reports.charts import Chart, Plot
from capital_engine.reports.formulas import Formula, total
from capital_engine.reports.page import Page, Shading

_STANDALONE, _COMPONENT = 6, 7
_MOST_IN_TENOR_ORDER = 30  # more are listed largest first
_MOST_CHARTED = 10
_MOST_CORRELATED = 40
_PARAMETERS = ("omega", "alpha_1", "alpha_2", "beta_1", "beta_2", "autoregression")


def add_sheets(builder: WorkbookBuilder, var: VarFigures) -> None:
    _by_factor(builder, var)
    _diagnostics(builder, var)
    _volatility_models(builder, var)
    if len(var.factors) > 1:
        _correlations(builder, var)


def _by_factor(builder: WorkbookBuilder, var: VarFigures) -> None:
    page, factors = builder.page("factors"), list(var.factors)
    say, settings = page.say, builder.settings.internal_model
    if len(factors) > _MOST_IN_TENOR_ORDER:
        factors = [factors[place] for place in _largest_first(factors)]
    page.header(
        ["factor", "model"],
        ["level", "mapped", "per_basis_point", "volatility", "standalone", "component", "share"],
        of_sheet=True,
    )
    curves = tuple(f"{name}:" for name in builder.settings.curves)
    standalone, component = [], []
    for factor in factors:
        row = page.row().text(factor.name, say.term(factor.model))
        is_rate = factor.name.startswith(curves) or key_of_label(factor.name).kind.is_rate
        level_kind = "fine_percent" if is_rate else "exchange_rate"
        row.show(factor.level, level_kind).show(factor.mapped_value)
        row.show(factor.exposure * BASIS_POINT, "fine_amount").show(factor.volatility / BASIS_POINT, "number")
        standalone.append(row.input(factor.standalone_var))
        component.append(row.input(factor.component_var))
        row.show(factor.component_var / var.var_1d if var.var_1d else None, "percent")
    last = page.row("key").text(say("total"), span=_STANDALONE)
    last.formula(total(standalone))
    last.formula(total(component))
    last.blank()
    page.gap()
    mapping = settings.mapping if settings.method == "variance-covariance" else "sensitivity"
    page.note(say("note", mapping=say.term(mapping)))
    kinds = {key_of_label(factor.name).kind for factor in factors}
    for kind, key in ((VOLATILITY, "volatility_note"), (SPREAD, "spread_note")):
        if kind in kinds:
            page.note(say(key))
    if var.option_floor:
        page.note(say("binds", method=say.term(var.method_that_binds(settings.method))))
    if var.var_1d:
        _chart_of_largest(page, builder, factors, standalone, component)


def _chart_of_largest(
    page: Page,
    builder: WorkbookBuilder,
    factors: Sequence[FactorRisk],
    standalone: Sequence[Formula],
    component: Sequence[Formula],
) -> None:
    say, largest = page.say, _largest_first(factors)[:_MOST_CHARTED]
    page.heading("largest", count=len(largest))
    page.header(["factor"], ["standalone", "component"], span=_STANDALONE)
    for place in largest:
        row = page.row().text(factors[place].name, span=_STANDALONE)
        row.formula(standalone[place])
        row.formula(component[place])
    rows = page.rows[-len(largest) :]
    plots = [
        Plot(say("standalone"), page.column(_STANDALONE, rows), [standalone[each].value for each in largest], "pale"),
        Plot(say("component"), page.column(_COMPONENT, rows), [component[each].value for each in largest], "main"),
    ]
    title = say("chart_of_largest", units=builder.unit_name, count=len(largest))
    page.chart(Chart(title, page.column(0, rows), [factors[each].name for each in largest], plots))


def _largest_first(factors: Sequence[FactorRisk]) -> list[int]:
    """Their places, by the size of their component VaR."""
    return sorted(range(len(factors)), key=lambda place: -abs(factors[place].component_var))


def _correlations(builder: WorkbookBuilder, var: VarFigures) -> None:
    page, shown = builder.page("correlations"), sorted(_largest_first(var.factors)[:_MOST_CORRELATED])
    page.note(page.say("note"))
    if len(shown) < len(var.factors):
        page.note(page.say("largest_only", shown=len(shown), count=page.say.number(len(var.factors), 0)))
    names = [var.factors[place].name for place in shown]
    on_two_lines = (name.replace(":", ":\n", 1) for name in names)  # which keeps the columns narrow
    header = page.header(["factor"], of_sheet=True).text(*on_two_lines, style="right")
    for name, correlations in zip(names, var.correlations_among(shown), strict=True):
        row = page.row().text(name)
        for correlation in correlations:
            row.show(correlation, "correlation")
    matrix = (page.name, header.index + 1, 1, header.index + len(shown), len(shown))
    page.shadings.append(Shading(matrix, "correlation"))


def _diagnostics(builder: WorkbookBuilder, var: VarFigures) -> None:
    page = builder.page("diagnostics")
    say, span = page.say, var.fit_window
    assert span is not None
    page.note(say("tests", count=span.observations, first=span.first_day, last=span.last_day))
    if len(var.tests) < len(var.factors):
        page.note(say("correlations.largest_only", shown=len(var.tests), count=say.number(len(var.factors), 0)))
    page.header(["factor"], ["deviation", "skewness", "kurtosis"], of_sheet=True).text(
        *TEST_NAMES.values(), style="right"
    )
    for place, tests in var.tests_by_place.items():
        row = (
            page.row()
            .text(var.factors[place].name)
            .show(tests.deviation, "scientific")
            .show(tests.skewness, "number")
            .show(tests.excess_kurtosis, "number")
        )
        for test in TEST_NAMES:
            row.show(getattr(tests, test).p_value, "correlation")
    page.note(say("note"))


def _volatility_models(builder: WorkbookBuilder, var: VarFigures) -> None:
    page = builder.page("volatility_models")
    say = page.say
    page.header(["factor"], of_sheet=True).text(say("model"), span=3).text(*map(say, _PARAMETERS), style="right")
    for factor in var.factors:
        row = (
            page.row()
            .text(factor.name)
            .text(say.term(factor.model) + (f" ({say.term(factor.fallback)})" if factor.fallback else ""), span=3)
        )
        for name in _PARAMETERS:
            row.show(getattr(factor, name), "scientific" if name == "omega" else "precise")
    page.note(say("recursion"))
