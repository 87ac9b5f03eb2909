"""Each factor that cannot be modelled, what it lacks and what it costs, through to SES."""

import datetime as dt
from collections.abc import Sequence

from capital_engine.frtb_ima.non_modellable import MAY_BE_IDIOSYNCRATIC, NonModellable, StressLoss
from capital_engine.frtb_ima.rules import rules_of
from capital_engine.reports.builder import WorkbookBuilder
from capital_engine.reports.formulas import ZERO, Formula, added, range_of, root, total
from capital_engine.reports.page import Page, Row

_ONE = Formula("1", 1.0)
_HEADINGS = (
    *("frtb_ima.observations", "fewest", "frtb_ima.observations_lacking", "stress_from", "stress_to"),
    *("frtb_ima.horizon", "alone", "frtb_ima.stress_loss", "frtb_ima.share_of_ses"),
)
_BEFORE_THE_LOSS = 9  # columns
_OTHERS = "others"


def add_sheet(builder: WorkbookBuilder, found: NonModellable, reference_date: dt.date) -> Formula:
    """Gives SES's cell. A book in which no factor fails has no sheet."""
    if not found.factors:
        return ZERO
    page, rules = builder.page("ima_factors"), rules_of(builder.rulebook)
    say = page.say
    page.header(["factor", "risk_class"], _HEADINGS, of_sheet=True)
    scenario_days = _line(page, "scenario_days").input(rules.shortfall.horizons[0], "count")
    terms = []
    for name in (*MAY_BE_IDIOSYNCRATIC, _OTHERS):
        if own := [each for each in found.factors if (each.risk_class if each.is_idiosyncratic else _OTHERS) == name]:
            page.note(say(name), "section")
            correlation = rules.non_modellable.correlation if name == _OTHERS else 0.0
            terms.append(_term(page, sorted(own, key=lambda each: -each.loss), correlation, scenario_days))
    ses = _line(page, "ses", "key", rule=rules.non_modellable.reference).formula(added(terms).giving(found.ses))
    page.gap()
    page.note(say("rule", date=say.date(reference_date), **rules.real_prices.model_dump()))
    page.note(say("note"))
    return ses


def _term(page: Page, factors: Sequence[StressLoss], correlation: float, scenario_days: Formula) -> Formula:
    """One of MAR33.17's three roots, with each factor's share of it."""
    rows = [_factor(page, each) for each in factors]
    losses = []
    for row, each in zip(rows, factors, strict=True):
        scaling = root(row.input(each.horizon, "count") / scenario_days)
        losses.append(row.formula((row.input(each.alone.es) * scaling).giving(each.loss)))
    summed = _line(page, "sum").formula(total(losses))
    rho = _line(page, "correlation").input(correlation, "number")
    squares = Formula(f"SUMSQ({range_of(losses)})", sum(loss.value**2 for loss in losses))
    term = _line(page, "together", "total").formula(root(rho * rho * summed * summed + (_ONE - rho * rho) * squares))
    for row, each, loss in zip(rows, factors, losses, strict=True):
        share = loss * (rho * rho * summed + (_ONE - rho * rho) * loss) / term if term.value else ZERO
        row.formula(share.giving(each.share))
    return term


def _factor(page: Page, factor: StressLoss) -> Row:
    row, prices = page.row().text(factor.factor, page.say(f"ima_classes.{factor.risk_class}")), factor.real_prices
    if prices:
        row.show(prices.days, "count").show(prices.fewest_in_a_window, "count")
    else:
        row.text("–", "–", style="right")
    if prices and prices.lacking:
        row.show(prices.lacking, "count")
    else:
        row.text(page.say("by_settings"), style="right")
    return row.show(factor.stress_from).show(factor.stress_to)


def _line(page: Page, key: str, style: str = "line", **values: object) -> Row:
    return page.row(style).text(page.say(key, **values), span=_BEFORE_THE_LOSS)
