"""What a head of risk asks first: the ratio, its headroom, its change, and whether anything is breached."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from capital_engine.calculation.adequacy import Adequacy
from capital_engine.calculation.requirements import binding
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.calculation.track_record import Headline
from capital_engine.domain.severity import WARNING, left_out_or_filled_in, severity_of
from capital_engine.pages.blocks import Block, Cell, Marks, Note, Row, Summary, TableBlock, Tile
from capital_engine.pages.provenance import notice_tables
from capital_engine.pages.run_blocks import RunBlocks
from capital_engine.pages.standing import breaches, company_breaches, marks
from capital_engine.reports.headlines import verdict
from capital_engine.reports.left_out import open_warnings, set_aside_lines

_BREACHES_LISTED = 6  # beyond these, the limits are left to their table


def summary(run: RunBlocks, companies: Mapping[str, StoredRun | None]) -> Summary:
    """A group's has its companies' breaches too. `companies` are their official runs of the same date."""
    say, result, first = run.say, run.run.result, run.leading
    if first.approach == result.official:
        role = say("is_official")
    else:
        role = say("is_costliest") if len(result.adequacy) > 1 else ""
    found, of_companies = list(breaches(run)), list(company_breaches(run, companies))
    listed = found[: max(_BREACHES_LISTED - len(of_companies), len(found) - len(run.run.breaches.over_limit), 1)]
    remarks = [say("more_breaches", count=len(found) - len(listed))] if len(listed) < len(found) else []
    listed += of_companies
    remarks += [] if listed else [say("no_breach")]
    if not_run := [name for name, own in companies.items() if own is None]:
        remarks.append(say("companies_not_run", names=", ".join(not_run)))
    remarks += [] if run.run.limits else [say("no_limits_set")]
    if count := sum(severity_of(each.code) == WARNING for each in open_warnings(run.run)):
        remarks.append(say("warnings_below", count=count))
    title = say(f"approaches.{first.approach}")
    return Summary(title, role, list(marks(run)), list(_tiles(run, first)), listed, " ".join(remarks))


def approaches(run: RunBlocks) -> Iterator[Block]:
    """The same figures under every approach, and which needs less capital. A figure that none has is left out."""
    say, result = run.say, run.run.result
    figures = {
        "car": _ratio,
        "headroom": _headroom,
        "car_change": _ratio_change,
        "comparison.charge": _charge,
        "comparison.charge_change": _charge_change,
    }
    columns = {key: [figure(run, each) for each in result.adequacy] for key, figure in figures.items()}
    columns = {key: cells for key, cells in columns.items() if any(cell.value != "" for cell in cells)}
    rows = [
        Row(
            [Cell(say(f"approaches.{each.approach}"), mark=run.mark_of(each.approach)), *cells],
            "key" if each.approach == result.official else "",
        )
        for each, *cells in zip(result.adequacy, *columns.values(), strict=True)
    ]
    headings = say.each("companies.approach", *columns)
    sentence = verdict(run.run, run.units, say.labels)
    if len(rows) > 1:
        yield TableBlock("approaches", say("each_approach"), headings, rows, sentence)
    else:
        yield Note(sentence, "quiet")
    model = result.internal_model
    if run.run.record.is_what_if and model and model.var_term.days > 1:
        amount = run.units.in_words(model.charge_if_held_throughout, result.currency, say.labels)
        yield Note(say("comparison.held_throughout", earlier=model.var_term.days - 1, amount=amount))


def marks_of(run: RunBlocks) -> Marks:
    """For a page that has no summary to carry them."""
    return Marks(list(marks(run)))


def reservations(run: RunBlocks) -> Iterator[Block]:
    """The warnings, gravest first, and then what each mark means. They follow the figures."""
    say, result, still_open = run.say, run.run.result, open_warnings(run.run)
    yield from notice_tables(still_open, say)
    if still_open and run.units.scale != "units":  # a message is stored as it was worded
        yield Note(say("details_unscaled", currency=result.currency), "quiet")
    yield from run.acknowledged()
    lines = [each.meaning for each in marks(run)] + list(set_aside_lines(result, say.labels))
    # An acknowledgement folds a warning away, but may not hide that something was left out.
    hidden = (each for each in left_out_or_filled_in(result.notices) if each not in still_open)
    lines += [f"{say.labels.warning(each.code)}: {each.message}" for each in hidden]
    rows = [Row([Cell(line, style="long")]) for line in lines]
    yield TableBlock("standing", say("standing"), say.each("details"), rows, style="prose")


def _tiles(run: RunBlocks, own: Adequacy) -> Iterator[Tile]:
    """Four. The charge and its change take the places of whatever needs capital figures that are lacking."""
    say, previous, tightest = run.say, run.run.result.previous, binding(run.run.requirements(own))
    if previous is None:
        since = say("no_earlier_run")
    else:
        since = say("since" if _earlier(run, own) else "not_run_on", date=say.labels.date(previous.date))
    if tightest:
        minimum, required = map(say.labels.number, (own.minimum_car_pct, tightest.with_buffer_pct))
        yield Tile(say("comparison.car"), _ratio(run, own), say("minimum_is", required=minimum))
        over, tier = "over_buffers" if tightest.buffer_pct else "over_minimum", say(f"tiers.{tightest.tier}")
        yield Tile(say("headroom"), _headroom(run, own), say(over, tier=tier, required=required))
    charge, change = _charge(run, own), _charge_change(run, own)
    if (moved := _ratio_change(run, own)).value != "":
        yield Tile(say("car_change"), moved, since)
        yield Tile(say("comparison.charge"), charge, f"{change.text} {since}")
        return
    yield Tile(say("comparison.charge"), charge, run.unit_name)
    yield Tile(say("comparison.charge_change"), change, since)
    if not tightest:
        yield Tile(say("comparison.market_rwa"), run.amount(own.market_rwa, f"adequacy.{own.approach}.market_rwa"), "")
        yield Tile(say("comparison.car"), say.figure(None), say("no_rwa" if run.run.result.capital else "no_capital"))


def _charge(run: RunBlocks, own: Adequacy) -> Cell:
    return run.amount(own.charge, f"{own.approach}.charge")


def _ratio(run: RunBlocks, own: Adequacy) -> Cell:
    return run.say.percent(own.car_pct, run.link(f"adequacy.{own.approach}.car_pct"))


def _headroom(run: RunBlocks, own: Adequacy) -> Cell:
    """Over the requirement that a loss would break first."""
    if not (tightest := binding(run.run.requirements(own))):
        return run.amount(None)
    path = f"adequacy.{own.approach}.requirements.{tightest.tier}.headroom_over_buffer"
    cell = run.amount(tightest.headroom_over_buffer, path)
    return replace(cell, style="short") if tightest.headroom_over_buffer < 0 else cell


def _earlier(run: RunBlocks, own: Adequacy) -> Headline | None:
    previous = run.run.result.previous
    return next((each for each in previous.headlines if each.approach == own.approach), None) if previous else None


def _ratio_change(run: RunBlocks, own: Adequacy) -> Cell:
    """In percentage points. A day's move is often under a hundredth of one."""
    if not (earlier := _earlier(run, own)) or earlier.car_pct is None or own.car_pct is None:
        return run.say.figure(None)
    change = own.car_pct - earlier.car_pct
    return run.say.figure(change, 3 if 0 < abs(change) < 0.01 else 2, run.why_moved).signed()


def _charge_change(run: RunBlocks, own: Adequacy) -> Cell:
    if not (earlier := _earlier(run, own)):
        return run.amount(None)
    return replace(run.amount(own.charge - earlier.charge), href=run.why_moved).signed()
