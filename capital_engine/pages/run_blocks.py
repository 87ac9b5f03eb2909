"""The parts of a page that show one stored run. They read its totals only, and never its tables of positions."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from capital_engine.calculation.approaches import APPROACH_BY_NAME
from capital_engine.calculation.requirements import binding
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.catalogue.figures import FIGURES
from capital_engine.domain.capital import OTHER_MARKET_CHARGE
from capital_engine.explanation.backtest import figure_of_day
from capital_engine.pages import addresses, charts
from capital_engine.pages.blocks import Block, Cell, Charts, Folded, Note, Row, TableBlock, Tile, Tiles
from capital_engine.pages.provenance import warnings_table
from capital_engine.pages.words import Words
from capital_engine.reports.companies import COLUMNS, RATIOS, Line, names_apart, netting, whose
from capital_engine.reports.headlines import cautions, charge_parts, exception_counts, limit_name, verdict
from capital_engine.reports.labels import Labels
from capital_engine.reports.left_out import accepted, in_full, open_warnings
from capital_engine.reports.units import SCALES, Units

# Where a part of a charge is explained, if not under its own name.
_FIGURE_OF_PART = {
    ("internal_model", "specific"): "specific_risk",
    ("internal_model", "var"): "charge",
    ("internal_model", "stressed_var"): "charge",
    ("internal_model", "equity"): "charge",
    ("frtb_ima", "modelled_desks"): "model",
    ("frtb_ima", "other_desks"): "standardised.others",
    ("frtb_ima", "relief_by_cap"): "charge",
}


class RunBlocks:
    """With `linked`, each figure leads to its explanation on the server."""

    def __init__(self, run: StoredRun, language: str, units: str, *, linked: bool) -> None:
        self.run, self._result, self._linked = run, run.result, linked
        self.say = Words(Labels.under(run.rulebook, language))
        self._units = Units.for_result(run.result, units)
        self.unit_name = self._units.name(run.result.currency, self.say.labels)

    @property
    def subtitle(self) -> str:
        """It opens with the bank's name, which is where simulated data is declared."""
        date = self.say.labels.date(self._result.date)
        return self.say("common.subtitle", bank=whose(self.run, self.say.labels), date=date, units=self.unit_name)

    def scaled(self, amount: float | None) -> float | None:
        return None if amount is None else amount / SCALES[self._units.scale]

    def amount(self, amount: float | None, figure: str = "") -> Cell:
        shown = self.say.figure(self.scaled(amount), self._units.decimals)
        return shown if shown.value == "" else Cell(shown.text, self.link(figure), amount)

    def link(self, figure: str) -> str:
        return addresses.of_explanation(self.run.record.run_id, figure) if figure and self._linked else ""

    def opening(self) -> Iterator[Block]:
        say, labels = self.say, self.say.labels
        yield from (Note(text, "caution") for text in cautions(self.run, labels))
        for approval in self.run.record.approvals:
            yield Note(say("status.approved", actor=approval.actor, date=approval.recorded_at[:10]), "good")
        yield Note(verdict(self.run, self._units, labels), "lead")
        model = self._result.internal_model
        if self.run.record.is_what_if and model and model.var_term.days > 1:
            amount = self._units.in_words(model.charge_if_held_throughout, self._result.currency, labels)
            yield Note(say("comparison.held_throughout", earlier=model.var_term.days - 1, amount=amount))
        yield Tiles(list(self._tiles()))
        if rows := [Row([Cell(line, style="long")]) for line in in_full(self._result, labels)]:
            yield TableBlock("left-out", say("left_out.heading"), say.each("details"), rows)

    def ratios(self) -> Iterator[Block]:
        charges = self._across("charge", "key")
        yield self._by_approach("ratios", self.say("comparison.ratios"), [charges, *self._ratio_rows()])

    def comparison(self) -> Iterator[Block]:
        say, adequacy = self.say, self._result.adequacy
        rows = []
        for part, amounts in charge_parts(self.run).items():
            paths = (f"{each.approach}.{_FIGURE_OF_PART.get((each.approach, part), part)}" for each in adequacy)
            rows.append(Row([Cell(say(f"comparison.{part}")), *map(self.amount, amounts, paths)]))
        rows += [self._across("charge", "key"), *self._rwa_rows(), *self._ratio_rows()]
        yield self._by_approach("comparison", say("comparison.sheet"), rows)
        if names := names_apart(self.run):
            yield Note(say("companies.apart_note", names=names), "quiet")
        if self.run.rulebook.simplified_ladder and self._result.standardised:
            yield Note(say("scaled_parts"), "quiet")
        listed = [
            charts.Bar(say(f"approaches.{each.approach}"), 0, each.charge, self.amount(each.charge).text, f"s{place}")
            for place, each in enumerate(adequacy)
        ]
        yield Charts([charts.bars(say("comparison.chart", units=self.unit_name), listed)])

    def companies(self, runs: Mapping[str, StoredRun | None]) -> Iterator[Block]:
        """`runs` are the companies' official ones of this run's date."""
        say, rows, doubts = self.say, [], []
        for table in netting(self.run, runs, say.labels):
            approach = Cell(say(f"approaches.{table.approach}"))
            rows += [Row([approach, *self._company_cells(line)]) for line in table.companies]
            rows.append(Row([approach, *self._company_cells(table.group)], "key"))
            if table.saving is None:
                doubts.append(say("companies.no_saving", names=", ".join(table.doubtful)))
                continue
            for key, amount in (("sum", table.sum_of_companies), ("saving", table.saving)):
                cells = [approach, Cell(say(f"companies.{key}")), Cell(""), self.amount(amount)]
                rows.append(Row([*cells, *[Cell("")] * len(COLUMNS)], "key" if key == "saving" else ""))
        if rows:
            figures = (f"comparison.{key}" for key in COLUMNS)
            headings = say.each("companies.approach", "companies.company", "common.run", *figures, "companies.standing")
            yield TableBlock("companies", say("companies.title"), headings, rows, say("companies.note"))
            yield from (Note(text, "caution") for text in dict.fromkeys(doubts))

    def limits(self) -> Iterator[Block]:
        say = self.say
        rows = [
            Row(
                [
                    Cell(limit_name(use.key, say.labels)),
                    Cell(say("bank") if use.desk is None else use.desk),
                    self.amount(use.figure, use.setting),
                    self.amount(use.limit),
                    say.percent(use.use_pct),
                    Cell(say.name(use.status), style=use.status),
                ]
            )
            for use in self.run.limits
        ]
        headings = say.each("limit_on", "common.desk", "common.figure", "limit", "used", "status")
        yield TableBlock("limits", say("limits"), headings, rows, "" if rows else say("no_limits"))

    def warnings(self) -> Iterator[Block]:
        say, title = self.say, self.say("left_out.acknowledged")
        yield warnings_table(open_warnings(self.run), say)
        found = self.run.acknowledgements.acknowledged(self._result.notices)
        for place, (notice, by) in enumerate(found.items(), start=1):
            table = replace(warnings_table([notice], say), name=f"acknowledged-{place}", title=title)
            yield Folded(f"{say.labels.warning(notice.code)}. {accepted(by, say.labels)}", table)

    def backtest(self) -> Iterator[Block]:
        say, model = self.say, self._result.internal_model
        if model is None or not model.backtest.series:
            return
        backtest, days = model.backtest, model.backtest.series
        losses = [min(day.hypothetical_pnl, day.actual_pnl or 0) if day.exception_on else None for day in days]
        plots = (
            ("hypothetical", [day.hypothetical_pnl for day in days], "pnl", "stems"),
            ("actual", [day.actual_pnl for day in days], "s1", "line"),
            ("var_as_loss", [-day.var_1d for day in days], "s0", "line"),
            ("exception", losses, "exception", "dots"),
        )
        series = [
            charts.Series(say(f"backtest.{key}"), list(map(self.scaled, values)), style, mark)
            for key, values, style, mark in plots
        ]
        chart = charts.over_time(say("backtest.chart", units=self.unit_name), [day.date for day in days], series, say)
        yield Charts([chart], say("backtest.title"))
        zone, plus = say.name(backtest.zone).lower(), say.labels.number(backtest.plus_factor, 2)
        yield Note(say("zone", zone=zone, plus=plus, counts=exception_counts(backtest, say.labels)))
        amounts = ("var_1d", "hypothetical_pnl", "actual_pnl", "excess")
        rows = [
            Row(
                [
                    Cell(str(day.date), addresses.address("/runs", date=day.date) if self._linked else ""),
                    *(self.amount(getattr(day, name), f"{figure_of_day(day)}.{name}") for name in amounts),
                    Cell(say(f"backtest.on_{'_'.join(day.exception_on)}")),
                ]
            )
            for day in days
            if day.exception_on
        ]
        keys = (f"backtest.{key}" for key in ("var", "hypothetical", "actual", "excess", "exception_on"))
        yield TableBlock("exceptions", say("backtest.exceptions"), say.each("common.date", *keys), rows)

    def stresses(self) -> Iterator[Block]:
        say, stress = self.say, self._result.stress
        if stress is None or not stress.outcomes:
            return
        named = [(f"scenarios.{each.name}", say.scenario(each.name, each.kind), each) for each in stress.scenarios]
        named += [
            (f"worst_spells.{place}", say("worst_spell", number=place + 1), each)
            for place, each in enumerate(stress.worst_spells)
        ]
        rows = [
            Row(
                [
                    Cell(name),
                    Cell(f"{each.first_day} – {each.last_day}" if each.first_day else ""),
                    self.amount(each.pnl, f"stress.{path}"),
                ]
            )
            for path, name, each in named
        ]
        yield TableBlock("stresses", say("stresses"), say.each("scenario", "period", "pnl"), rows)
        listed = [
            charts.Bar(name, 0, each.pnl, self.amount(each.pnl).text, "rise" if each.pnl < 0 else "fall")
            for _, name, each in named
        ]
        yield Charts([charts.bars(say("stress_chart", units=self.unit_name), listed)])

    def desks(self) -> Iterator[Block]:
        say, result = self.say, self._result
        charged = [name for name in result.by_approach if name in APPROACH_BY_NAME[name].desk_figures]
        alone = [FIGURES["books.{desk}." + name] for name in ("market_value", *charged)]
        columns = [(say(figure.label), figure.path, figure.of(self.run)) for figure in alone]
        var = FIGURES["internal_model.books.{desk}.standalone_var"]
        if by_desk := var.of(self.run):
            columns.append((say(var.label), "internal_model.books.{desk}", by_desk))
        for name, own in result.allocation.by_approach.items() if result.allocation else ():
            heading = say("share", approach=say(f"approaches.{name}"))
            columns.append((heading, f"allocation.{name}.books.{{desk}}", own.books))
        headings, rows = [say("common.desk"), *(heading for heading, _, _ in columns)], []
        for desk in (each.desk for each in result.desks):
            cells = (self.amount(values.get(desk), path.format(desk=desk)) for _, path, values in columns)
            rows.append(Row([Cell(desk or say("desks.no_desk")), *cells]))
        if rows:
            note = say("desks_note")
            if names := names_apart(self.run):
                note += " " + say("companies.desks_note", names=names)
            table = TableBlock("desks", say("desks.title"), headings, rows, note)
            yield table if len(rows) <= 30 else Folded(table.title, table)

    def _company_cells(self, line: Line) -> Iterator[Cell]:
        yield Cell(line.name)
        yield Cell.of(line.run_id, addresses.of_run(line.run_id) if line.run_id and self._linked else "")
        for key, value in line.figures.items():
            yield self.say.percent(value) if key in RATIOS else self.amount(value)
        yield Cell(line.standing, style="" if line.is_comparable else "warning")

    def _tiles(self) -> Iterator[Tile]:
        for each in self._result.adequacy:
            name, charge = self.say(f"approaches.{each.approach}"), self.amount(each.charge, f"{each.approach}.charge")
            if each.car_pct is None:
                yield Tile(name, charge, self.say("comparison.chart", units=self.unit_name))
            else:
                car = self.say.percent(each.car_pct, self.link(f"adequacy.{each.approach}.car_pct"))
                amount = self._units.in_words(each.charge, self._result.currency, self.say.labels)
                yield Tile(name, car, self.say("tile", amount=amount))

    def _by_approach(self, name: str, title: str, rows: Sequence[Row]) -> TableBlock:
        headings = self.say.each("common.figure", *(f"approaches.{each.approach}" for each in self._result.adequacy))
        return TableBlock(
            name, title, headings, rows, "" if self._result.capital else self.say("comparison.no_capital")
        )

    def _across(self, name: str, style: str = "") -> Row:
        """One figure of capital adequacy under each approach."""
        figure = FIGURES["adequacy.{approach}." + name]
        cells, values = [Cell(self.say(figure.label))], figure.of(self.run)
        for approach in self._result.by_approach:
            path = f"{approach}.charge" if name == "charge" else figure.path.format(approach=approach)
            value, is_ratio = values[approach], figure.unit == "percent"
            cells.append(self.say.percent(value, self.link(path)) if is_ratio else self.amount(value, path))
        return Row(cells, style)

    def _shared(self, label: str, amount: float, figure: str) -> Row:
        cells = (self.amount(amount, f"adequacy.{each.approach}.{figure}") for each in self._result.adequacy)
        return Row([Cell(self.say(f"comparison.{label}")), *cells])

    def _rwa_rows(self) -> Iterator[Row]:
        capital = self._result.capital
        if capital and capital.amount(OTHER_MARKET_CHARGE):
            yield self._shared("other_charges", capital.amount(OTHER_MARKET_CHARGE), "market_rwa")
        yield self._across("market_rwa")
        if capital:
            for item in ("credit_rwa", "trading_book_credit_rwa", "operational_rwa"):
                yield self._shared(item, capital.amount(item), "total_rwa")
            yield self._across("total_rwa", "key")
            yield self._shared("total_capital", capital.total_capital, "car_pct")

    def _ratio_rows(self) -> Iterator[Row]:
        adequacy = self._result.adequacy
        if any(each.car_pct is None for each in adequacy):
            return
        yield self._across("cet1_pct")
        yield self._across("tier1_pct")
        yield self._across("car_pct", "key")
        yield self._across("minimum_car_pct")
        yield self._across("surplus")
        cells = [
            self.amount(
                least.headroom_over_buffer, f"adequacy.{each.approach}.requirements.{least.tier}.headroom_over_buffer"
            )
            for each in adequacy
            if (least := binding(self.run.requirements(each)))
        ]
        yield Row([Cell(self.say("comparison.over_buffer")), *cells])
