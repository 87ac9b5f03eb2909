"""The standardised charge: its summary, specific risk, and equity and foreign exchange."""

from collections import defaultdict

import numpy as np

from capital_engine.domain.columns import group_rows, sum_by
from capital_engine.domain.instruments import GOLD
from capital_engine.reports.builder import ChargeCells, WorkbookBuilder
from capital_engine.reports.formulas import ZERO, Formula, absolute, added, larger, sign, total, total_long, total_short
from capital_engine.reports.page import Page
from capital_engine.reports.sheets import commodities, delta_plus
from capital_engine.reports.sheets.ladder import add_ladder
from capital_engine.standardised.charge import StandardisedResult
from capital_engine.standardised.ladder_method import LadderMethod


def add_sheets(builder: WorkbookBuilder, result: StandardisedResult) -> ChargeCells:
    """Returns each part after scaling. Gamma and vega come again by risk class, as `equity_options` and so on."""
    rulebook, scaling = builder.rulebook, builder.rulebook.scaling
    specific = add_specific_risk(builder)
    ladders = {ladder.currency: add_ladder(builder, result, ladder) for ladder in result.ladders}
    equity = fx = ZERO
    if result.equity_markets or result.open_positions:
        page = builder.page("equity_fx")
        equity = _equity(page, builder, result) if result.equity_markets else ZERO
        fx = _foreign_exchange(page, builder, result) if result.open_positions else ZERO

    commodity = commodities.add_sheet(builder, result) if result.commodities else ZERO
    options = delta_plus.add_sheets(builder, result)

    page = builder.page("standardised")
    page.header(["risk", "rule"], ["before_scaling", "factor", "charge"], of_sheet=True)
    say = page.say
    lines: list[Formula] = []
    of_options: dict[str, list[Formula]] = defaultdict(list)

    def line(label: str, rule: str, cell: Formula, factor: float) -> Formula:
        row = page.row().text(label, rule)
        lines.append(row.formula((row.input(0.0) if cell is ZERO else row.formula(cell)) * row.input(factor, "number")))
        return lines[-1]

    def option_lines(risk_class: str) -> None:
        for part, cell in options.get(risk_class, {}).items():
            label = say("of_options", part=say(part), risk_class=say.term(risk_class).lower())
            scaled = line(label, rulebook.options.reference, cell, getattr(scaling, risk_class))
            of_options[part].append(scaled)
            of_options[f"{risk_class}_options"].append(scaled)

    cells = {"specific": line(say("specific"), rulebook.specific_risk.reference, specific, scaling.interest_rate)}
    of_ladders = LadderMethod.of(builder.settings.standardised.method, rulebook).bands_reference
    general = [
        line(say("ladder", currency=code), of_ladders, cell, scaling.interest_rate) for code, cell in ladders.items()
    ]
    cells["general"] = total(general)
    option_lines("interest_rate")
    cells["equity"] = line(say("equity"), rulebook.equity.reference, equity, scaling.equity)
    option_lines("equity")
    cells["fx"] = line(say("fx"), rulebook.fx.reference, fx, scaling.fx)
    option_lines("fx")
    if result.commodities:
        cells["commodity"] = line(say("commodity"), rulebook.commodity.reference, commodity, scaling.commodity)
    option_lines("commodity")
    page.row("key").text(say("total"), span=4).formula(total(lines).giving(result.charge))
    page.gap()
    page.note(say("with_accrued" if builder.settings.standardised.include_accrued else "without_accrued"))
    if builder.settings.standardised.derivative_legs == "notional":
        page.note(say("at_notional"))
    if options:
        page.note(say("options_note"))
    if (scaling.interest_rate, scaling.equity, scaling.fx, scaling.commodity) != (1, 1, 1, 1):
        page.note(say("scaling", rule=scaling.reference))
    return cells | {name: added(scaled) for name, scaled in of_options.items()}


def add_specific_risk(builder: WorkbookBuilder) -> Formula:
    """Gives the charge on debt. The sheet is made once, though two approaches may ask for it."""
    charges = builder.result.specific
    if "specific_risk_of_debt" in builder.names or not len(charges):
        return builder.names.get("specific_risk_of_debt", ZERO)
    page = builder.page("specific")
    page.header(["category"], ["issues", "long", "short", "gross", "rate", "charge"], of_sheet=True)
    examples, category = group_rows(charges.category, charges.rate_pct)
    longs, shorts = (
        sum_by(category, np.maximum(side * charges.net_value, 0), len(examples)).tolist() for side in (1, -1)
    )
    cells = []
    for example, count, long, short in zip(examples, np.bincount(category).tolist(), longs, shorts, strict=True):
        row = page.row().text(page.say.term(charges.category[example])).show(count, "count")
        gross = row.formula(row.input(long) + row.input(short))
        cells.append(row.formula(gross * row.input(float(charges.rate_pct[example]) / 100, "percent")))
    charge = page.row("key").text(page.say("total"), span=6).formula(total(cells).giving(float(charges.charge.sum())))
    page.gap()
    page.note(page.say("note", rule=builder.rulebook.specific_risk.reference))
    builder.names["specific_risk_of_debt"] = charge
    return charge


def _equity(page: Page, builder: WorkbookBuilder, result: StandardisedResult) -> Formula:
    rules, cells = builder.rulebook.equity, []
    page.heading("equity", rule=rules.reference)
    of_indices = ["in_indices", "index_rate"] if any(each.in_indices for each in result.equity_markets) else []
    figures = ["long", "short", "specific_rate", *of_indices, "general_rate", "specific", "general", "charge"]
    page.header(["market"], figures)
    for market in result.equity_markets:
        row = page.row().text(market.market)
        long, short = row.input(market.long), row.input(market.short)
        on_gross = row.input(rules.specific_pct / 100, "percent")
        specific = (long + short) * on_gross
        if of_indices:  # MAR40.47
            indices = row.input(market.in_indices or 0.0)
            on_indices = row.input(rules.index_specific_pct / 100, "percent")
            specific = (long + short - indices) * on_gross + indices * on_indices
        general = absolute(long - short) * row.input(rules.general_pct / 100, "percent")
        cells.append(row.formula(row.formula(specific) + row.formula(general)))
    last = page.row("key").text(page.say("equity_charge"), span=len(figures))
    return last.formula(total(cells).giving(result.equity))


def _foreign_exchange(page: Page, builder: WorkbookBuilder, result: StandardisedResult) -> Formula:
    span = 9 if any(each.in_indices for each in result.equity_markets) else 7  # to end where the equity table does
    page.heading("fx", rule=builder.rulebook.fx.reference)
    page.header(["currency"], ["exchange_rate", "open_position"], span=span - 1)
    nets = {
        each.currency: page.row()
        .text(each.currency, span=span - 1)
        .show(each.exchange_rate, "exchange_rate")
        .input(each.net)
        for each in sorted(result.open_positions, key=lambda each: each.currency == GOLD)
    }
    gold = nets.pop(GOLD, None)

    def line(key: str, formula: Formula, style: str = "line") -> Formula:
        return page.row(style).text(page.say(key), span=span).formula(formula)

    overall = larger(
        line("longs", total_long(list(nets.values())), "total"),
        line("shorts", total_short(list(nets.values())), "total"),
    )
    overall = line("overall", overall + absolute(gold) if gold else overall)

    def given(key: str, value: float, form: str) -> Formula:
        return page.row().text(page.say(key), span=span).input(value, form)

    rules, capital = builder.rulebook.fx, builder.result.capital
    if capital and rules.threshold_pct is not None:
        own_funds = given("total_capital", capital.total_capital, "amount")
        threshold = line("threshold", own_funds * given("threshold_rate", rules.threshold_pct / 100, "percent"))
        overall = line("charged_position", overall * larger(ZERO, sign(overall - threshold)))
    charge = line("fx_charge", (overall * given("rate", rules.charge_pct / 100, "percent")).giving(result.fx), "key")
    if rules.threshold_pct is not None and not capital:
        page.note(page.say("no_threshold"))
    return charge
