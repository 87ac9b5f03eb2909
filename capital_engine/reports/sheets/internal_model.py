"""The internal model's steps from σ to the charge, and the days in its average."""

from capital_engine.internal_model.charge import InternalModelResult, Term
from capital_engine.internal_model.figures import OptionFloor, VarFigures
from capital_engine.internal_model.self_correction import LEARNING_RATE
from capital_engine.reports.builder import ChargeCells, VarHistory, WorkbookBuilder
from capital_engine.reports.formulas import ZERO, Formula, average, larger, root
from capital_engine.reports.headlines import exception_counts
from capital_engine.reports.page import Page, Row
from capital_engine.reports.sheets import backtest, factors
from capital_engine.reports.sheets.standardised import add_specific_risk


def add_sheets(builder: WorkbookBuilder, model: InternalModelResult) -> ChargeCells:
    page, var, rules = builder.page("internal_model"), model.var, builder.rulebook.internal_model
    page.header(["step"], ["figure"], of_sheet=True)
    one_day = _one_day(page, builder, var)

    page.note(page.say("to_charge", rule=rules.reference), "section")
    scale = root(_line(page, "holding_days").input(var.holding_days, "count"))
    latest = _line(page, "var_10d", days=var.holding_days).formula((one_day * scale).giving(var.var_10d))
    base, tested = _line(page, "base_multiplier").input(rules.multiplier, "number"), model.backtest
    plus = _line(page, "plus_factor", counts=exception_counts(tested, page.say), zone=page.say.term(tested.zone))
    multiplier = _line(page, "multiplier").formula(base + plus.input(tested.plus_factor, "number"), "number")
    history = _history(builder, model, latest)

    def term(key: str, stored: Term, days: list[Formula]) -> Formula:
        row = _line(page, "average", what=page.say(f"{key}_name"), days=stored.days)
        mean = row.formula(average(days).giving(stored.average))
        return _line(page, f"{key}_term", "total").formula(larger(days[-1], multiplier * mean).giving(stored.charge))

    cells = {"var": term("var", model.var_term, history.var)}
    if model.stressed_term and var.stress:
        _line(page, "stressed", first=var.stress.first_day, last=var.stress.last_day).formula(history.stressed[-1])
        cells["stressed_var"] = term("stressed", model.stressed_term, history.stressed)
    debt = add_specific_risk(builder)
    specific = _line(page, "specific_debt").input(0.0) if debt is ZERO else _line(page, "specific_debt").formula(debt)
    if of_shares := model.specific_risk - specific.value:
        specific += _line(page, "specific_shares").input(of_shares)
    charge = sum(cells.values(), specific)
    _line(page, "total", "key").formula(charge.giving(model.charge))
    _line(page, "held_throughout").show(model.charge_if_held_throughout)
    _beside(page, builder, var)
    if var.factors:
        factors.add_sheets(builder, var)
    builder.var_history = history
    if model.backtest.series:
        builder.backtest_chart = backtest.add_sheets(builder, model)
    return cells | {"specific": specific}


def _line(page: Page, key: str, style: str = "line", **values: object) -> Row:
    return page.row(style).text(page.say(key, **values))


def _one_day(page: Page, builder: WorkbookBuilder, var: VarFigures) -> Formula:
    say, settings = page.say, builder.settings.internal_model
    confidence = say.number(100 * var.confidence)
    page.note(say("one_day", method=say.term(settings.method)), "section")
    by_sigma = None
    if var.tail:
        sigma = _line(page, "sigma").input(var.tail.sigma)
        multiple = _line(page, "multiple", tail=say.term(settings.tail)).input(var.tail.multiple, "precise")
        by_sigma = sigma * multiple if var.tail.sigma else None
    if own := var.correction:
        _line(page, "correction_exceptions", days=own.days).show(own.exceptions, "count")
        factor = _line(page, "correction", rate=say.number(LEARNING_RATE, 1)).input(own.factor, "precise")
        by_sigma = by_sigma * factor if by_sigma else None
    for each in var.scenarios:
        key = "scenario" if each.date else "draw"
        _line(page, key, date=each.date, weight=say.number(each.weight, 2)).show(each.loss)
    if var.option_floor:
        largest = larger(*_rival_vars(page, var, var.option_floor, by_sigma))
        one_day = _line(page, "var_1d", "total", confidence=confidence).formula(largest.giving(var.var_1d))
        page.note(say("binds", method=say.term(var.method_that_binds(settings.method))))
        return one_day
    if by_sigma:
        return _line(page, "var_1d", "total", confidence=confidence).formula(by_sigma.giving(var.var_1d))
    if var.var_1d > var.model_var_1d:
        _line(page, "before_floor").show(var.model_var_1d)
    return _line(page, "var_1d", "total", confidence=confidence).input(var.var_1d)


def _rival_vars(page: Page, var: VarFigures, floor: OptionFloor, by_sigma: Formula | None) -> list[Formula]:
    """The VaRs of which a book with options takes the largest. `by_sigma` is there only when the first binds."""
    row, linear = _line(page, "linear_var"), floor.variance_covariance
    rivals = [row.formula(by_sigma.giving(linear)) if by_sigma else row.input(linear)]
    rivals.append(_line(page, "repriced_var").input(floor.filtered_historical))
    if var.var_1d > var.model_var_1d:
        rivals.append(_line(page, "equal_weights_floor").input(var.var_1d))
    return rivals


def _beside(page: Page, builder: WorkbookBuilder, var: VarFigures) -> None:
    say = page.say
    page.note(say("beside"), "section")
    _line(page, "undiversified").show(var.undiversified_var_1d)
    _line(page, "benefit").show(var.diversification_benefit)
    _line(page, "var_95").show(var.var_95_1d)
    confidence = say.number(100 * builder.rulebook.expected_shortfall.confidence)
    _line(page, "shortfall", confidence=confidence).show(var.binding_es_1d)
    _line(page, "equal_weights", days=builder.rulebook.internal_model.observation_days).show(var.equal_weights_var_1d)
    if var.tail:
        _line(page, "skewness").show(var.tail.skewness, "precise")
        _line(page, "kurtosis").show(var.tail.excess_kurtosis, "precise")
        _line(page, "empirical").show(var.tail.empirical_multiple, "precise")
    if var.window:
        page.gap()
        page.note(say("window", count=var.window.observations, first=var.window.first_day, last=var.window.last_day))


def _history(builder: WorkbookBuilder, model: InternalModelResult, latest: Formula) -> VarHistory:
    page, history = builder.page("average"), VarHistory([], [])
    headings = ["date", "run", "var"]
    if model.stressed_term:
        headings.append("stressed")
    page.header(["day"], headings, of_sheet=True)
    for place, day in enumerate(model.averaged, start=1):
        row = page.row().text(str(place)).show(day.date)
        if day.loaded_row:
            row.text(page.say("loaded"), style="right")
        else:
            row.show(day.run_id or builder.inputs.run.record.run_id, "id")
        history.var.append(row.formula(latest) if day is model.averaged[-1] else row.input(day.var_10d))
        if model.stressed_term:
            if day.stressed_var_10d is None:
                row.blank()
            else:
                history.stressed.append(row.input(day.stressed_var_10d))
    return history
