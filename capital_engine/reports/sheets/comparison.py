"""The first page: the approaches side by side, in the manner of Wibowo's Table 4.20."""

import math
from collections.abc import Mapping, Sequence

from capital_engine.calculation.requirements import binding
from capital_engine.domain.capital import OTHER_MARKET_CHARGE, CapitalFigures
from capital_engine.domain.severity import SEVERITIES, severity_of
from capital_engine.reports.builder import CapitalCells, ChargeCells, WorkbookBuilder
from capital_engine.reports.charts import Chart, Plot
from capital_engine.reports.companies import names_apart
from capital_engine.reports.formulas import Formula, smaller, total
from capital_engine.reports.headlines import (
    breach_banners,
    charge_parts,
    draft_marks,
    key_figures,
    not_in_force,
    provisional_comparisons,
    verdict,
)
from capital_engine.reports.left_out import acknowledged_lines, in_full, missing_banners, open_warnings
from capital_engine.reports.page import Row

Across = list[Formula]  # one for each approach
_MOST_ROWS_FROZEN = 12  # more would leave no screen to scroll in


def add_sheet(builder: WorkbookBuilder, parts: Mapping[str, ChargeCells]) -> Formula:
    """Adds the first page from the cells of each approach's charge. Returns the RWA multiplier's cell."""
    sheet = _Comparison(builder)
    sheet.opening()
    charge, charge_row = sheet.charges(parts)
    multiplier, market_rwa = sheet.market_rwa(charge)
    car = sheet.ratios(builder.result.capital, market_rwa) if builder.result.capital else None
    sheet.changes(charge, car)
    sheet.closing(charge_row)
    for place, approach in enumerate(parts):
        builder.names |= {f"{approach}_charge": charge[place]} | ({f"car_{approach}": car[place]} if car else {})
    return multiplier


class _Comparison:
    def __init__(self, builder: WorkbookBuilder) -> None:
        self._builder, self._run, self._adequacy = builder, builder.inputs.run, builder.result.adequacy
        self._page = builder.page("comparison")
        self._say = self._page.say
        self._names = [self._say(f"approaches.{each.approach}") for each in self._adequacy]
        self._header = 0  # the row of those names

    def opening(self) -> None:
        page, record = self._page, self._run.record
        page.gap()
        if figures := key_figures(self._run, self._builder.units, self._say):
            page.note(figures, "lead")
        page.note(verdict(self._run, self._builder.units, self._say), "verdict")
        if record.is_what_if and (model := self._run.result.internal_model) and model.var_term.days > 1:
            amount = self._builder.units.in_words(model.charge_if_held_throughout, self._run.result.currency, self._say)
            page.note(self._say("held_throughout", earlier=model.var_term.days - 1, amount=amount), "verdict")
        if record.is_what_if and (ima := self._run.result.frtb_ima) and len(ima.averaged) > 1:
            amount = self._builder.units.in_words(
                ima.terms.held_throughout.charge, self._run.result.currency, self._say
            )
            page.note(self._say("ima_held_throughout", earlier=len(ima.averaged) - 1, amount=amount), "verdict")
        self._banners()
        header = page.header([], of_sheet=True).text(self._builder.unit_name).text(*self._names, style="right")
        self._header = header.index
        if page.frozen_rows > _MOST_ROWS_FROZEN:
            page.frozen_rows = 0

    def _banners(self) -> None:
        """Red is kept for breaches, so that none is taken for a routine mark."""
        run, say = self._run, self._say
        by_style = {
            "breach": breach_banners(run, say, self._builder.units),
            "caution": (*not_in_force(run, say), *missing_banners(run.result, say)),
            "draft": (*provisional_comparisons(run, say), *draft_marks(run, say)),
            "approval": (
                say("status.approved", actor=each.actor, date=each.recorded_at[:10]) for each in run.record.approvals
            ),
        }
        for style, banners in by_style.items():
            for banner in banners:
                self._page.note(banner, style)

    def charges(self, parts: Mapping[str, ChargeCells]) -> tuple[Across, Row]:
        self._section("charges")
        columns: list[Across] = [[] for _ in parts]
        for part, amounts in charge_parts(self._run, self._builder.parts_shown_when_nil).items():
            row = self._page.row().text(self._say(part))
            for cells, column, amount in zip(parts.values(), columns, amounts, strict=True):
                if part in cells:
                    column.append(row.formula(cells[part].giving(amount or 0.0)))
                elif amount is not None:  # an approach with no sheet of its own
                    column.append(row.input(amount))
                else:
                    row.text("–", style="right")
        charge = self._line("charge", [total(column) for column in columns], "charge", style="key")
        charge_row = self._page.rows[-1]
        if names := names_apart(self._run):
            self._page.note(self._say("companies.apart_note", names=names))
        self._why_specific_risk_differs()
        return charge, charge_row

    def _why_specific_risk_differs(self) -> None:
        result, scaling = self._builder.result, self._run.rulebook.scaling.interest_rate
        if not (result.standardised and result.internal_model):
            return

        def in_words(amount: float) -> str:
            return self._builder.units.in_words(amount, result.currency, self._say)

        of_debt = result.standardised.specific
        reasons = []
        if of_debt and scaling != 1:
            reasons.append(self._say("specific_scaled", factor=self._say.number(scaling)))
        if not math.isclose(result.internal_model.specific_risk, of_debt):
            of_shares = result.internal_model.specific_risk - of_debt
            reasons.append(self._say("specific_of_shares", amount=in_words(of_shares)))
        if reasons:
            self._page.note(" ".join([self._say("specific_differs", amount=in_words(of_debt)), *reasons]))

    def market_rwa(self, charge: Across) -> tuple[Formula, Across]:
        self._section("rwa")
        capital = self._builder.result.capital
        others = [
            self._shared(
                self._say("other_charge", label=item.label) if item.label else self._say("other_charges"),
                float(item.amount),
            )
            for item in (capital.items if capital else ())
            if item.item == OTHER_MARKET_CHARGE
        ]
        multiplier = self._shared(self._say("rwa_multiplier"), self._run.rulebook.capital.rwa_multiplier, "number")
        charges = [
            own + total([other[place] for other in others]) if others else own for place, own in enumerate(charge)
        ]
        rwa = [rwa_multiplier * own for rwa_multiplier, own in zip(multiplier, charges, strict=True)]
        return multiplier[0], self._line("market_rwa", rwa, "market_rwa", style="total")

    def ratios(self, capital: CapitalFigures, market_rwa: Across) -> Across | None:
        def items(*names: str) -> list[tuple[Formula, ...]]:
            return list(zip(*(self._shared(self._say(name), capital.amount(name)) for name in names), strict=True))

        others = items("credit_rwa", "trading_book_credit_rwa", "operational_rwa")
        sums = [
            market + credit - trading + operational
            for market, (credit, trading, operational) in zip(market_rwa, others, strict=True)
        ]
        rwa = self._line("total_rwa", sums, "total_rwa", style="key")
        self._section("capital")
        tiers = items("cet1", "deductions", "additional_tier1", "tier2")
        held = {
            "cet1": [cet1 - deductions for cet1, deductions, _, _ in tiers],
            "tier1": [cet1 - deductions + additional_tier1 for cet1, deductions, additional_tier1, _ in tiers],
        }
        totals = [tier1 + tier2 for tier1, (*_, tier2) in zip(held["tier1"], tiers, strict=True)]
        held["total"] = self._line("total_capital", totals, style="total")
        if any(each.car_pct is None for each in self._adequacy):
            return None
        self._builder.capital = CapitalCells(held, rwa)

        def ratio(tier: str) -> Across:
            return [amount / total_rwa for amount, total_rwa in zip(held[tier], rwa, strict=True)]

        self._section("ratios")
        self._line("cet1_ratio", ratio("cet1"), "cet1_pct", "percent")
        self._line("tier1_ratio", ratio("tier1"), "tier1_pct", "percent")
        car = self._line("car", ratio("total"), "car_pct", "percent", "key")
        self._headroom(held, rwa)
        return car

    def _headroom(self, held: Mapping[str, Across], rwa: Across) -> None:
        by_approach = [self._run.requirements(each) for each in self._adequacy]
        self._section("headroom")
        headrooms: list[Across] = []
        for of_tier in zip(*by_approach, strict=True):
            tier = of_tier[0].tier
            minimum = self._shared(self._say(f"minimum_{tier}"), of_tier[0].minimum_pct / 100, "percent")
            row = self._page.row("key" if tier == "total" else "line").text(self._say(f"surplus_{tier}"))
            columns = zip(held[tier], minimum, rwa, of_tier, strict=True)
            headrooms.append(
                [
                    row.formula((amount - required * total_rwa).giving(found.headroom))
                    for amount, required, total_rwa, found in columns
                ]
            )
        tightest = [found for found in map(binding, by_approach) if found]
        if tightest[0].buffer_pct:
            buffer = self._shared(self._say("buffer"), tightest[0].buffer_pct / 100, "percent")
            row = self._page.row("key").text(self._say("over_buffer"))
            for place, found in enumerate(tightest):
                least = smaller(*(across[place] for across in headrooms))
                row.formula((least - buffer[place] * rwa[place]).giving(found.headroom_over_buffer))
        names = (self._say(f"tiers.{found.tier}") for found in tightest)
        self._page.row().text(self._say("binding")).text(*names, style="right")

    def changes(self, charge: Across, car: Across | None) -> None:
        previous = self._builder.result.previous
        if previous is None:
            return
        self._section("since", run=previous.run_id, date=self._say.date(previous.date))
        charges = {each.approach: each.charge for each in previous.headlines}
        ratios = {each.approach: each.car_pct / 100 for each in previous.headlines if each.car_pct is not None}
        for key, now, before, kind in (("charge", charge, charges, "amount"), ("car", car, ratios, "percent")):
            if now and before:
                then, change = (self._page.row().text(self._say(f"{key}_{suffix}")) for suffix in ("then", "change"))
                for each, cell in zip(self._adequacy, now, strict=True):
                    if each.approach in before:
                        change.formula(cell - then.input(before[each.approach], kind), kind)
                    else:
                        then.blank()
                        change.blank()

    def _left_out(self) -> bool:
        """Lists what was left out, filled in or acknowledged, and tells whether there was any."""
        lists = {
            "heading": in_full(self._run.result, self._say),
            "acknowledged": acknowledged_lines(self._run, self._say),
        }
        for key, lines in lists.items():
            if lines:
                self._section(f"left_out.{key}")
            for line in lines:
                self._page.note(line)
        return any(lists.values())

    def closing(self, charge_row: Row) -> None:
        page, result, rulebook = self._page, self._builder.result, self._run.rulebook
        header, charges = self._header, [each.charge for each in self._adequacy]
        if any(charges):
            charge_cells = (page.name, charge_row.index, 1, charge_row.index, len(charges))
            name_cells = (page.name, header, 1, header, len(charges))
            plot = Plot(self._say("charge"), charge_cells, charges, "main")
            title = self._say("chart", units=self._builder.unit_name)
            page.chart(Chart(title, name_cells, self._names, [plot]))
        page.gap()
        if result.capital is None:
            page.note(self._say("no_capital"))
        if self._left_out():
            page.gap()
        self._warnings()
        if self._builder.is_brief:
            page.note(self._say("brief.note", run=self._run.record.run_id))
        page.note(self._say("basis", run=self._run.record.run_id, rulebook=rulebook.name, follows=rulebook.follows))

    def _warnings(self) -> None:
        say, codes, sentences = self._say, [each.code for each in open_warnings(self._run)], []
        for severity in SEVERITIES:
            if titles := dict.fromkeys(say.warning(code) for code in codes if severity_of(code) == severity):
                sentences.append(f"{say(f'notices.{severity}')}: {'; '.join(titles)}.")
        if sentences:
            sheet = say("notices.sheet" if self._builder.is_brief else "provenance.sheet")
            self._page.note(" ".join([*sentences, say("in_full", sheet=sheet)]))

    def _section(self, key: str, **values: object) -> None:
        self._page.note(self._say(key, **values), "section")

    def _shared(self, label: str, value: float, kind: str = "amount") -> Across:
        """An input that is the same under every approach: entered once, and referred to after that."""
        row = self._page.row().text(label)
        first = row.input(value, kind)
        return [first, *(row.formula(first, kind) for _ in self._adequacy[1:])]

    def _line(
        self, key: str, formulas: Sequence[Formula], stored: str = "", kind: str = "amount", style: str = "line"
    ) -> Across:
        """`stored` names the figure of `Adequacy` that each formula must give."""
        row, unit = self._page.row(style).text(self._say(key)), 100 if kind == "percent" else 1
        pairs = zip(formulas, self._adequacy, strict=True)
        return [
            row.formula(formula.giving(getattr(each, stored) / unit) if stored else formula, kind)
            for formula, each in pairs
        ]
