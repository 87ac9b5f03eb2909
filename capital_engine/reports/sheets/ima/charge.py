"""The charge from its terms, and the days in its means."""

from capital_engine.frtb_ima.figures import ImaResult
from capital_engine.frtb_ima.rules import rules_of
from capital_engine.reports.builder import ChargeCells, WorkbookBuilder
from capital_engine.reports.companies import names_apart
from capital_engine.reports.formulas import ZERO, Formula, average, larger
from capital_engine.reports.ima_words import provisional_because
from capital_engine.reports.page import Row
from capital_engine.reports.sheets.ima import default_risk, desks, failed_factors, savings, shortfall
from capital_engine.reports.sheets.ima.terms import SharedTerms, charge_of, excess_of, surcharge_of


def add_sheets(builder: WorkbookBuilder, ima: ImaResult) -> ChargeCells:
    sheet = _Charge(builder, ima)
    multiplier = sheet.multiplier()
    model = sheet.model(multiplier) if ima.day.division.desks else sheet.no_model()
    parts, standardised_all = sheet.charge(model)
    sheet.closing()
    savings.add_sheet(builder, ima, SharedTerms(multiplier, standardised_all))
    desks.add_sheets(builder, ima)
    builder.parts_shown_when_nil["frtb_ima"] = tuple(parts)
    return parts


class _Charge:
    def __init__(self, builder: WorkbookBuilder, ima: ImaResult) -> None:
        self._builder, self._ima, self._terms, self._rules = builder, ima, ima.terms, rules_of(builder.rulebook)
        self._page = builder.page("ima_charge")
        self._say = self._page.say
        self._page.gap()
        if reasons := provisional_because(ima, self._say):
            self._page.note(self._say("status.provisional", reasons="; ".join(reasons)), "draft")

    def multiplier(self) -> Formula:
        rules, backtest = self._rules.multiplier, self._ima.standings.bank
        self._section("of_multiplier", rules.reference)
        self._line("exceptions", days=backtest.days).show(backtest.exceptions, "count")
        prescribed = rules.by_exceptions[min(backtest.exceptions, len(rules.by_exceptions) - 1)]
        base = self._line("base_multiplier").input(prescribed, "number")
        add_on = self._line("add_on").input(self._builder.settings.ima.add_on, "number")
        multiplier = (base + add_on).giving(self._terms.multiplier)
        return self._line("frtb_ima.multiplier", "total").formula(multiplier, "number")

    def no_model(self) -> Formula:
        self._section("of_model", self._rules.charge.reference)
        self._page.note(self._say("no_desk"))
        return self._line("frtb_ima.model", "total").formula(ZERO.giving(self._terms.model))

    def model(self, multiplier: Formula) -> Formula:
        builder, day, terms = self._builder, self._ima.day, self._terms
        of_sheets = {
            "imcc": shortfall.add_sheets(builder, day.modellable),
            "ses": failed_factors.add_sheet(builder, day.non_modellable, self._ima.standings.reference_date),
            "default_risk": default_risk.add_sheets(builder, day.default_risk),
        }
        means = _days_averaged(builder, self._ima, of_sheets)

        def today(figure: str) -> Formula:
            cell = of_sheets[figure].giving(getattr(day.division.today, figure))
            return self._line(f"frtb_ima.{figure}").formula(cell)

        def mean(figure: str) -> Formula:
            row = self._line("mean", mean=self._say(f"frtb_ima.mean_{figure}"), runs=len(means[figure]))
            return row.formula(average(means[figure]).giving(getattr(terms.means, figure)))

        self._section("of_model", self._rules.charge.reference)
        latest = today("imcc") + today("ses")
        latest = self._line("latest", "total").formula(latest.giving(terms.latest))
        averaged = multiplier * mean("imcc") + mean("ses")
        averaged = self._line("averaged", "total").formula(averaged.giving(terms.averaged))
        default_term = larger(today("default_risk"), mean("default_risk")).giving(terms.default_term)
        default_term = self._line("default_term", "total", rule=self._rules.default_risk.reference).formula(
            default_term
        )
        return self._line("model", "key").formula((larger(latest, averaged) + default_term).giving(terms.model))

    def charge(self, model: Formula) -> tuple[ChargeCells, Formula]:
        """Gives the parts for the first page, and the standardised charge of the whole bank."""
        terms, division = self._terms, self._terms.division
        self._section("of_surcharge", self._rules.charge.reference)
        k = self._k()
        modelled = self._line("frtb_ima.standardised_modelled").input(division.standardised_modelled)
        surcharge = self._line("surcharge", "total").formula(surcharge_of(k, modelled, model).giving(terms.surcharge))

        self._section("of_cap", self._rules.charge.reference)
        others = self._line("frtb_ima.standardised_others").input(division.standardised_others)
        before_cap = self._line("before_cap", "total").formula((model + surcharge + others).giving(terms.before_cap))
        whole = self._line("cap_binds" if terms.is_capped else "cap").input(division.standardised_all)
        excess = self._line("frtb_ima.excess").formula(excess_of(model, modelled).giving(terms.excess))
        charge = self._line("total", "key").formula(charge_of(before_cap, whole, excess).giving(terms.charge))
        parts = {"modelled_desks": model, "other_desks": others, "surcharge": surcharge}
        return parts | {"relief_by_cap": charge - before_cap}, whole

    def closing(self) -> None:
        terms, coverage = self._terms, self._rules.coverage
        self._line("held_throughout").show(terms.held_throughout.charge)
        if terms.modelled_pct is not None:
            least = self._say.number(coverage.least_modelled_pct)
            self._line("modelled_pct", least=least, rule=coverage.reference).show(terms.modelled_pct / 100, "rate")
        self._page.gap()
        if names := names_apart(self._builder.inputs.run):
            self._page.note(self._say("apart", names=names))
        if terms.division.desks and not self._ima.day.non_modellable.factors:
            self._page.note(self._say("no_failed_factor"))

    def _k(self) -> Formula:
        ima, amber = self._ima, self._ima.standings.amber
        alone = {each.desk: each.standardised for each in ima.day.desks if each.desk in ima.day.division.desks}
        of_amber = self._line("of_amber").input(sum(own for desk, own in alone.items() if desk in amber))
        of_all = self._line("of_modelled").input(sum(alone.values()))
        weight = self._line("surcharge_weight").input(ima.surcharge_weight, "number")
        k = weight * of_amber / of_all if of_all.value else ZERO
        return self._line("k").formula(k.giving(self._terms.k), "precise")

    def _section(self, key: str, rule: str) -> None:
        self._page.note(self._say(key, rule=rule), "section")

    def _line(self, key: str, style: str = "line", **values: object) -> Row:
        return self._page.row(style).text(self._say(key, **values))


def _days_averaged(builder: WorkbookBuilder, ima: ImaResult, today: dict[str, Formula]) -> dict[str, list[Formula]]:
    """By figure, the cells in its mean. Default risk's is over calendar days, so it has a span of its own."""
    page, rules = builder.page("ima_days"), rules_of(builder.rulebook)
    page.note(page.say("note", runs=rules.charge.average_days, days=rules.default_risk.average_days))
    page.header([], ["date", "run", *today], of_sheet=True)
    in_mean = {"imcc": ima.averaged, "ses": ima.averaged, "default_risk": ima.default_days}
    days = max(in_mean.values(), key=len)
    cells: dict[str, list[Formula]] = {figure: [] for figure in today}
    for day in days:
        row = page.row().show(day.date).show(day.run_id or builder.inputs.run.record.run_id, "id")
        for figure, own in cells.items():
            if day is days[-1]:
                own.append(row.formula(today[figure]))
            elif day in in_mean[figure]:
                own.append(row.input(getattr(day, figure)))
            else:
                row.blank()
    return cells
