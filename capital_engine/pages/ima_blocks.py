"""The parts of a page that show FRTB's internal models: what they save, the charge's terms, ES and failed factors."""

from collections.abc import Iterator

from capital_engine.explanation.frtb_ima.modellable import CLASS_NAMES, path_of
from capital_engine.explanation.frtb_ima.standardised import PARTS
from capital_engine.frtb_ima.figures import ImaResult
from capital_engine.frtb_ima.modellable import FIGURES, Calibrated, Modellable
from capital_engine.frtb_ima.non_modellable import StressLoss
from capital_engine.frtb_ima.rules import rules_of
from capital_engine.pages import charts
from capital_engine.pages.blocks import Block, Cell, Charts, Folded, Row, TableBlock
from capital_engine.pages.ima_desks import record_charts, savings_table, standing_table
from capital_engine.pages.run_blocks import RunBlocks

_MOST_ROWS_UNFOLDED = 30


def ima_summary(run: RunBlocks) -> Iterator[Block]:
    if result := run.run.result.frtb_ima:
        yield savings_table(run, result)
        yield standing_table(run, result)


def ima_blocks(run: RunBlocks) -> Iterator[Block]:
    """The detail behind `ima_summary`."""
    if not (result := run.run.result.frtb_ima):
        return
    yield from record_charts(run, result)
    if not result.day.division.desks:
        return
    yield _terms(run, result)
    if (modellable := result.day.modellable).stress_from:
        yield _by_class(run, modellable)
        yield _by_horizon(run, modellable)
        yield _search(run, modellable)
    yield _failed_factors(run, result)


def _terms(run: RunBlocks, result: ImaResult) -> TableBlock:
    say, terms, today = run.say, result.terms, result.terms.division.today

    def row(label: str, amount: float, path: str = "", style: str = "") -> Row:
        return Row([Cell(say(f"frtb_ima.{label}")), run.amount(amount, f"frtb_ima.{path or label}")], style)

    def number(label: str, value: float, decimals: int) -> Row:
        return Row([Cell(say(f"frtb_ima.{label}")), say.figure(value, decimals, run.link(f"frtb_ima.{label}"))])

    rows = [
        *(row(name, amount) for name, amount in vars(today).items()),
        *(row(f"mean_{name}", amount, f"means.{name}") for name, amount in vars(terms.means).items()),
        number("multiplier", terms.multiplier, 2),
        row("model", terms.model, style="key"),
        number("k", terms.k, 4),
        row("surcharge", terms.surcharge),
        *(
            Row(
                [
                    Cell(say.step_label(label)),
                    run.amount(getattr(terms.division, f"standardised_{part}"), f"frtb_ima.standardised.{part}"),
                ]
            )
            for part, label in PARTS.items()
        ),
        row("excess", terms.excess),
        Row([Cell(say("comparison.charge")), run.amount(terms.charge, "frtb_ima.charge")], "key"),
    ]
    note = say("ima_terms_note", runs=len(result.averaged), default_runs=len(result.default_days))
    return TableBlock("ima-terms", say("ima_terms"), [say("common.figure"), run.unit_name], rows, note)


def _held(run: RunBlocks, found: Modellable) -> Iterator[tuple[str, str, Calibrated]]:
    """The whole book and each class that has risk: its name, its path and its figures."""
    yield run.say("ima_whole_book"), path_of(None), found.whole
    for name, own in found.classes.items():
        if any(getattr(own, figure).es for figure in FIGURES):
            yield run.say.step_label(CLASS_NAMES[name]), path_of(name), own


def _by_class(run: RunBlocks, found: Modellable) -> TableBlock:
    say, rows = run.say, []
    for name, path, own in _held(run, found):
        amounts = {figure: getattr(own, figure).es for figure in FIGURES} | {"stressed": own.stressed}
        cells = (run.amount(amount, f"{path}.{figure}") for figure, amount in amounts.items())
        rows.append(Row([Cell(name), *cells], "key" if own is found.whole else ""))
    headings = [say.name("risk_class"), *(say(f"frtb_ima.{figure}") for figure in (*FIGURES, "stressed"))]
    note = say("ima_classes_note")
    if found.not_in_reduced_set:
        note += " " + say("ima_not_reduced", series=", ".join(found.not_in_reduced_set))
    return TableBlock("ima-classes", say("ima_classes"), headings, rows, note)


def _by_horizon(run: RunBlocks, found: Modellable) -> TableBlock:
    say, rows = run.say, []
    for name, path, own in _held(run, found):
        for figure in FIGURES:
            adjusted = getattr(own, figure)
            cells = [run.amount(at.es, f"{path}.by_horizon.{at.days}.{figure}") for at in adjusted.by_horizon]
            cells.append(run.amount(adjusted.es, f"{path}.{figure}"))
            rows.append(Row([Cell(name), Cell(say(f"ima_{figure}")), *cells], "key" if own is found.whole else ""))
    horizons = (say("trend_span", days=at.days) for at in found.whole.full_current.by_horizon)
    headings = [say.name("risk_class"), say("common.figure"), *horizons, say("ima_adjusted")]
    return TableBlock("ima-horizons", say("ima_horizons"), headings, rows, say("ima_horizons_note"))


def _search(run: RunBlocks, found: Modellable) -> Charts:
    """The search keeps one period for each month, and the stress period is its month's."""
    assert found.stress_from is not None
    say, month = run.say, found.stress_from.replace(day=1)
    es = [run.scaled(each.es) for each in found.search]
    chosen = [run.scaled(each.es) if each.first_day.replace(day=1) == month else None for each in found.search]
    series = [
        charts.Series(say("ima_searched"), es, "s0"),
        charts.Series(say("ima_chosen", first=found.stress_from, last=found.stress_to), chosen, "exception", "dots"),
    ]
    dates = [each.first_day for each in found.search]
    return Charts(
        [charts.over_time(say("ima_search_chart", units=run.unit_name), dates, series, say)], say("ima_search")
    )


def _failed_factors(run: RunBlocks, result: ImaResult) -> Block:
    say, rules = run.say, rules_of(run.run.rulebook).real_prices
    factors = sorted(result.day.non_modellable.factors, key=lambda each: -each.share)
    rows = [_failed_factor(run, each) for each in factors]
    figures = ("share_of_ses", "stress_loss", "observations", "observations_lacking", "horizon")
    headings = [*say.each("common.factor", *(f"frtb_ima.{name}" for name in figures)), *say.each("ima_why", "period")]
    note = say(
        "ima_failed_note",
        alone=rules.enough_alone,
        spread_out=rules.enough_if_spread_out,
        each=rules.in_each_window,
        window=rules.window_days,
        date=result.standings.reference_date,
    )
    table = TableBlock("ima-factors", say("ima_failed"), headings, rows, note if rows else say("ima_none_failed"))
    return table if len(rows) <= _MOST_ROWS_UNFOLDED else Folded(f"{table.title} ({len(rows)})", table)


def _failed_factor(run: RunBlocks, own: StressLoss) -> Row:
    say, prices, path = run.say, own.real_prices, f"frtb_ima.failed_factors.{own.factor}"
    cells = [
        Cell(own.factor),
        run.amount(own.share, path),
        run.amount(own.loss, f"frtb_ima.non_modellable.{own.factor}"),
        say.figure(prices.days if prices else None, 0, run.link(f"{path}.observations")),
        say.figure(prices.lacking if prices else None, 0),
        say.figure(own.horizon, 0),
        Cell(say("ima_too_few" if prices and prices.lacking else "ima_named")),
        Cell(f"{own.stress_from} – {own.stress_to}"),
    ]
    return Row(cells)
