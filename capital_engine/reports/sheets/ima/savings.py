"""What each desk saves by being modelled, and what the bank would pay if it failed."""

from capital_engine.frtb_ima.charge import Division, surcharge_factor
from capital_engine.frtb_ima.figures import ImaResult
from capital_engine.frtb_ima.rules import rules_of
from capital_engine.reports.builder import WorkbookBuilder
from capital_engine.reports.charts import Chart, Plot
from capital_engine.reports.companies import names_apart
from capital_engine.reports.formulas import ZERO, Formula, larger
from capital_engine.reports.ima_words import treatments
from capital_engine.reports.page import Page, Row
from capital_engine.reports.sheets.ima.terms import SharedTerms, charge_of, excess_of, surcharge_of

_OF_A_DESK = ("desk_es", "desk_standardised", "charge_if_modelled", "charge_if_failed", "saving")
_WORKINGS = ("ima_days.imcc", "ima_days.ses", "ima_days.default_risk", "modelled", "others", "k", "model", "charge")
_SAVING = 8  # its column
_MOST_CHARTED = 12


def add_sheet(builder: WorkbookBuilder, ima: ImaResult, shared: SharedTerms | None = None) -> None:
    """Without `shared`, the cells of the charge's own sheet, this one states those terms itself."""
    if not ima.day.desks:
        return
    page, savings = builder.page("ima_savings"), {each.desk: each.saving for each in ima.choices}
    say, treated = page.say, treatments(ima, page.say)
    desks = sorted(ima.day.desks, key=lambda each: (each.desk not in savings, -savings.get(each.desk, 0.0)))
    page.gap()
    page.header(["desk"]).text(say("treatment"), span=3).text(
        *(say(f"frtb_ima.{key}") for key in _OF_A_DESK), style="right"
    )
    rows = {
        each.desk: page.row().text(each.desk).text(treated[each.desk], span=3).show(each.es).show(each.standardised)
        for each in desks
    }
    page.note(say("note"))
    if names := names_apart(builder.inputs.run):
        page.note(say("ima_charge.apart", names=names))
    if charted := [each.desk for each in desks if each.desk in savings][:_MOST_CHARTED]:
        _chart(page, builder, {desk: rows[desk] for desk in charted}, savings)

    page.heading("workings", rule=rules_of(builder.rulebook).charge.reference)
    note = say("workings_note" if shared else "own_period")
    shared = shared or _stated_terms(page, ima)
    page.header(["division"], _WORKINGS)
    as_it_is = _held_throughout(page.row("key").text(say("as_it_is")), ima, ima.day.division, shared)
    choices = {each.desk: each for each in ima.choices}
    for each in desks:
        row, is_modelled = rows[each.desk], each.desk in ima.day.division.desks
        if each.otherwise is None:
            row.text(say("not_measured"), span=3, style="right")
            continue
        workings = page.row().text(say("without" if is_modelled else "with", desk=each.desk))
        otherwise, choice = _held_throughout(workings, ima, each.otherwise, shared), choices[each.desk]
        if_modelled, if_failed = (as_it_is, otherwise) if is_modelled else (otherwise, as_it_is)
        if_modelled = row.formula(if_modelled.giving(choice.charge_if_modelled))
        if_failed = row.formula(if_failed.giving(choice.charge_if_failed))
        row.formula((if_failed - if_modelled).giving(choice.saving))
    page.note(note)


def _stated_terms(page: Page, ima: ImaResult) -> SharedTerms:
    multiplier, cap = (
        page.row().text(page.say(f"frtb_ima.{key}"), span=4) for key in ("multiplier", "standardised_all")
    )
    return SharedTerms(multiplier.input(ima.terms.multiplier, "number"), cap.input(ima.terms.division.standardised_all))


def _chart(page: Page, builder: WorkbookBuilder, rows: dict[str, Row], savings: dict[str, float]) -> None:
    say, own = page.say, list(rows.values())
    plot = Plot(say("frtb_ima.saving"), page.column(_SAVING, own), [savings[desk] for desk in rows], "main")
    title = say("chart" if len(rows) == len(savings) else "chart_of_largest", count=len(rows), units=builder.unit_name)
    page.chart(Chart(title, page.column(0, own), list(rows), [plot]))


def _held_throughout(row: Row, ima: ImaResult, division: Division, shared: SharedTerms) -> Formula:
    """Fills a row of the workings, and gives its charge. Each mean is the day's own figure."""
    today, alone = division.today, {each.desk: each.standardised for each in ima.day.desks}
    imcc, ses, default_risk = row.input(today.imcc), row.input(today.ses), row.input(today.default_risk)
    modelled, others = row.input(division.standardised_modelled), row.input(division.standardised_others)
    k = row.input(surcharge_factor(division.desks, ima.standings.amber, alone, ima.surcharge_weight), "precise")
    model = row.formula(larger(imcc, shared.multiplier * imcc) + ses + default_risk if division.desks else ZERO)
    before_cap = model + surcharge_of(k, modelled, model) + others
    return row.formula(charge_of(before_cap, shared.standardised_all, excess_of(model, modelled)))
