"""The parts of a page that show one stored run. They read its totals only, and never its tables of positions."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

from capital_engine.calculation.approaches import APPROACH_BY_NAME
from capital_engine.calculation.leading_approach import leading
from capital_engine.calculation.requirements import binding
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.catalogue.figures import FIGURES
from capital_engine.domain.capital import OTHER_MARKET_CHARGE
from capital_engine.explanation.backtest import figure_of_day
from capital_engine.pages import addresses, charts
from capital_engine.pages.blocks import Beside, Block, Cell, Charts, Folded, Note, Row, TableBlock
from capital_engine.pages.provenance import warnings_table
from capital_engine.pages.words import Words
from capital_engine.reports.companies import COLUMNS, RATIOS, Line, names_apart, netting, whose
from capital_engine.reports.headlines import charge_parts, exception_counts, limit_name
from capital_engine.reports.labels import Labels
from capital_engine.reports.left_out import accepted
from capital_engine.reports.units import SCALES, Units

_OF_A_COMPANY = tuple(dict.fromkeys(("car", "over_buffer", *COLUMNS)))  # a phone shows only the first few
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
        self.units = Units.for_result(run.result, units)
        self._scale = SCALES[self.units.scale]
        self.say = Words(Labels.under(run.rulebook, language), self._scale)
        self.leading = leading(run.result.adequacy, run.result.official, run.rulebook.for_comparison_only)
        approved = run.result.frtb_ima.standings.desks if run.result.frtb_ima else ()
        self._desks = {each.desk for each in run.result.desks} | {each.desk for each in approved}
        self.unit_name = self.units.name(run.result.currency, self.say.labels)

    @property
    def subtitle(self) -> str:
        """It opens with the bank's name, which is where simulated data is declared."""
        date = self.say.labels.date(self._result.date)
        return self.say("common.subtitle", bank=whose(self.run, self.say.labels), date=date, units=self.unit_name)

    @property
    def why_moved(self) -> str:
        """The address of the change since the run before."""
        previous = self._result.previous
        return addresses.of_diff(previous.run_id, self.run.record.run_id) if previous and self._linked else ""

    def scaled(self, amount: float | None) -> float | None:
        return None if amount is None else amount / self._scale

    def amount(self, amount: float | None, figure: str = "", decimals: int | None = None) -> Cell:
        shown = self.say.figure(self.scaled(amount), self.units.decimals if decimals is None else decimals)
        return shown if shown.value == "" else Cell(shown.text, self.link(figure), amount)

    def link(self, figure: str) -> str:
        return addresses.of_explanation(self.run.record.run_id, figure) if figure and self._linked else ""

    def fine_enough(self, amounts: Iterable[float | None]) -> Callable[..., Cell]:
        """As `amount`, with more decimals if even the largest of these would have under three digits."""
        return partial(self.amount, decimals=self.units.fine_enough(amounts).decimals)

    def address_of(self, other: StoredRun) -> str:
        return addresses.of_run(other.record.run_id) if self._linked else ""

    def desk(self, name: str) -> Cell:
        """Its name, which leads to its page."""
        has_page = self._linked and name and name in self._desks
        return Cell(
            name or self.say("desks.no_desk"), addresses.of_desk(self.run.record.run_id, name) if has_page else ""
        )

    def mark_of(self, approach: str) -> str:
        """The run's own mark speaks only for the approach that is filed, so each approach needs one too."""
        return self.say.name("provisional") if approach in self._result.provisional_approaches else ""

    def limited(self, key: str) -> str:
        """What a key under [limits] applies to."""
        if key.endswith("_charge"):
            return self.say("charge_under", approach=self.say(f"approaches.{key.removesuffix('_charge')}"))
        return limit_name(key, self.say.labels)

    def ratios(self) -> Iterator[Block]:
        if rows := list(self._ratio_rows()):
            yield self._by_approach("ratios", self.say("comparison.ratios"), [self._across("charge", "key"), *rows])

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

    def companies(self, runs: Mapping[str, StoredRun | None]) -> Iterator[Block]:
        """`runs` are the companies' official ones of this run's date. Each approach has a table."""
        say, doubts = self.say, []
        figures = (f"comparison.{key}" for key in _OF_A_COMPANY)
        headings = say.each("companies.company", *figures, "common.run", "companies.standing")
        tables = sorted(netting(self.run, runs, say.labels), key=lambda each: each.approach != self.leading.approach)
        for table in tables:
            rows = [Row(list(self._company_cells(line))) for line in table.companies]
            rows.append(Row(list(self._company_cells(table.group)), "key"))
            if table.saving is None:
                doubts.append(say("companies.no_saving", names=", ".join(table.doubtful)))
            else:
                for key, amount in (("sum", table.sum_of_companies), ("saving", table.saving)):
                    cells = (self.amount(amount) if name == "charge" else Cell("") for name in _OF_A_COMPANY)
                    rows.append(Row([Cell(say(f"companies.{key}")), *cells, Cell(""), Cell("")]))
            name = "companies" if table is tables[0] else f"companies-{table.approach}"
            title = f"{say('companies.title')}: {say(f'approaches.{table.approach}')}"
            note = say("companies.note") if table is tables[-1] else ""
            yield TableBlock(name, title, headings, rows, note, mark=self.mark_of(table.approach))
        yield from (Note(text, "caution") for text in dict.fromkeys(doubts))

    def limits(self, desk: str | None = None) -> Iterator[Block]:
        """All of them, or one desk's. The fullest come first."""
        say, rows = self.say, []
        for use in sorted(self.run.limits, key=lambda use: -use.use_pct):
            if desk in (None, use.desk):
                amount = self.fine_enough([use.limit])
                whose = [] if desk else [Cell(say("bank")) if use.desk is None else self.desk(use.desk)]
                cells = [Cell(self.limited(use.key)), *whose, say.percent(use.use_pct)]
                cells += [
                    Cell(say.name(use.status), style=use.status),
                    amount(use.figure, use.setting),
                    amount(use.limit),
                ]
                rows.append(Row(cells))
        headings = say.each("limit_on", *([] if desk else ["common.desk"]), "used", "status", "common.figure", "limit")
        if rows:
            yield TableBlock("limits", say("limits"), headings, rows)

    def acknowledged(self) -> Iterator[Block]:
        say, title = self.say, self.say("left_out.acknowledged")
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
        if rows:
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
                    self.amount(each.pnl, f"stress.{path}"),
                    Cell(f"{each.first_day} – {each.last_day}" if each.first_day else ""),
                ]
            )
            for path, name, each in named
        ]
        table = TableBlock("stresses", say("stresses"), say.each("scenario", "pnl", "period"), rows)
        listed = [
            charts.Bar(name, 0, each.pnl, self.amount(each.pnl).text, "rise" if each.pnl < 0 else "fall")
            for _, name, each in named
        ]
        yield Beside(table, charts.bars(say("stress_chart", units=self.unit_name), listed))

    def desk_figures(self) -> Iterator[tuple[str, str, Mapping[str, float]]]:
        """Each figure that desks have: its heading, its path, and its amount by desk."""
        say, result = self.say, self._result
        for name, own in result.allocation.by_approach.items() if result.allocation else ():
            yield say("share", approach=say(f"approaches.{name}")), f"allocation.{name}.books.{{desk}}", own.books
        for name in (name for name in result.by_approach if name in APPROACH_BY_NAME[name].desk_figures):
            figure = FIGURES["books.{desk}." + name]
            yield say("charge_alone", approach=say(f"approaches.{name}")), figure.path, figure.of(self.run)
        var = FIGURES["internal_model.books.{desk}.standalone_var"]
        if by_desk := var.of(self.run):
            yield say(var.label), "internal_model.books.{desk}", by_desk
        for name in ("market_value", "pv01"):
            figure = FIGURES["books.{desk}." + name]
            yield say.name(name), figure.path, figure.of(self.run)

    def desks(self, most_unfolded: int | None = 30) -> Iterator[Block]:
        say = self.say
        if not (names := [each.desk for each in self._result.desks]):
            return
        headings, columns = [say("common.desk")], [list(map(self.desk, names))]
        for heading, path, values in self.desk_figures():
            amount = self.fine_enough(values.values())
            headings.append(heading)
            columns.append([amount(values.get(desk), path.format(desk=desk)) for desk in names])
        note = say("desks_note")
        if apart := names_apart(self.run):
            note += " " + say("companies.desks_note", names=apart)
        table = TableBlock("desks", say("desks"), headings, [Row(cells) for cells in zip(*columns, strict=True)], note)
        yield Folded(table.title, table) if most_unfolded and len(names) > most_unfolded else table

    def _company_cells(self, line: Line) -> Iterator[Cell]:
        yield Cell(line.name)
        for key in _OF_A_COMPANY:
            value = line.figures[key]
            cell = self.say.percent(value) if key in RATIOS else self.amount(value)
            yield replace(cell, style="short") if key == "over_buffer" and (value or 0) < 0 else cell
        yield Cell.of(line.run_id, addresses.of_run(line.run_id) if line.run_id and self._linked else "")
        yield Cell(line.standing, style="" if line.is_comparable else "warning")

    def _by_approach(self, name: str, title: str, rows: Sequence[Row]) -> TableBlock:
        headings = self.say.each("common.figure", *(f"approaches.{each.approach}" for each in self._result.adequacy))
        note = "" if self._result.capital else self.say("comparison.no_capital")
        marks = {place: self.mark_of(each.approach) for place, each in enumerate(self._result.adequacy, start=1)}
        return TableBlock(name, title, headings, rows, note, column_marks=marks)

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
