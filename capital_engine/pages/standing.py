"""What qualifies a run's figures, and what the run has breached. The two are never shown alike."""

from collections.abc import Iterator, Mapping
from itertools import chain

from capital_engine.calculation.breaches import Shortfall
from capital_engine.calculation.limits import LimitUse
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.domain.severity import left_out_or_filled_in
from capital_engine.frtb_ima.rules import rules_of
from capital_engine.pages.blocks import Breach, Mark
from capital_engine.pages.run_blocks import RunBlocks
from capital_engine.reports.headlines import draft_marks, exception_counts, not_in_force
from capital_engine.reports.left_out import missing_banners


def marks(run: RunBlocks) -> Iterator[Mark]:
    """Every reason not to take the figures as final, in the workbook's words, and then any approval."""
    say, labels, record, result = run.say, run.say.labels, run.run.record, run.run.result
    flags = {
        "what-if": record.is_what_if,
        "superseded": record.superseded_by,
        "withdrawn": record.book_withdrawn,
        "out_of_date": record.is_out_of_date,
        "incomplete": result.incomplete,
        "not_calculated": result.not_calculated,
        "provisional": record.provisional,
        "draft": not (record.approvals or record.is_what_if),
    }
    meanings = chain(not_in_force(run.run, labels), missing_banners(result, labels), draft_marks(run.run, labels))
    for word, meaning in zip((word for word, applies in flags.items() if applies), meanings, strict=True):
        yield Mark(say.name(word), meaning, "plain" if word == "draft" else "doubt")
    codes = (each.code for each in left_out_or_filled_in(result.notices) if each.code != "approach_not_calculated")
    if titles := "; ".join(dict.fromkeys(map(say.labels.warning, codes))):
        yield Mark(say("data_left_out"), say("left_out.titles", titles=titles), "doubt")
    if record.approvals:
        signed = (say("status.approved", actor=each.actor, date=each.recorded_at[:10]) for each in record.approvals)
        yield Mark(say.name("approved"), " ".join(signed), "good")


def breaches(run: RunBlocks) -> Iterator[Breach]:
    """Limits come last, since there may be many, and a table has them all."""
    say, result, found = run.say, run.run.result, run.run.breaches
    title = say.labels.warning
    for code, shortfalls in (("ratio_under_minimum", found.under_minimum), ("buffer_breached", found.in_buffer)):
        for each in shortfalls:
            figure = f"adequacy.{each.approach}.requirements.{each.requirement.tier}.headroom"
            yield Breach(title(code), _short_of(run, each), run.link(figure))
    if result.incomplete:
        yield Breach(title("rows_set_aside"), say("rows_uncharged", count=say.labels.number(len(result.set_aside), 0)))
    if found.too_little_modelled_pct is not None:
        least = say.labels.number(rules_of(run.run.rulebook).coverage.least_modelled_pct)
        share = say.percent(found.too_little_modelled_pct).text
        yield Breach(title("too_little_modelled"), say("modelled_share", share=share, least=least))
    if found.exception and (model := result.internal_model):
        counts = exception_counts(model.backtest, say.labels)
        text = f"{say('approaches.internal_model')}, {say.labels.date(found.exception.date)} ({counts})"
        yield Breach(title("backtest_exception"), text)
    if backtest := found.ima_exceptions:
        dates = ", ".join(say.labels.date(each.date) for each in backtest.new_exceptions)
        counts = say("exceptions_in", count=backtest.exceptions, days=backtest.days)
        yield Breach(title("backtest_exception"), f"{say('approaches.frtb_ima')}, {dates} ({counts})")
    yield from (limit_breach(run, use) for use in sorted(found.over_limit, key=lambda use: -use.use_pct))


def company_breaches(group: RunBlocks, companies: Mapping[str, StoredRun | None]) -> Iterator[Breach]:
    """One line a company, with its largest shortfall of capital. Its own run has the other figures."""
    for name, own in companies.items():
        if own is None:
            continue
        run = RunBlocks(own, group.say.language, group.units.scale, linked=False)
        if titles := list(dict.fromkeys(each.title for each in breaches(run))):
            if shortfalls := own.breaches.under_minimum or own.breaches.in_buffer:  # whose title is the first
                largest = min(shortfalls, key=lambda each: each.requirement.headroom_over_buffer)
                titles[0] += f": {_short_of(run, largest)}"
            yield Breach(name, "; ".join(titles), group.address_of(own))


def _short_of(run: RunBlocks, shortfall: Shortfall) -> str:
    """Of the minimum, or of the buffers if the minimum is met."""
    say, own = run.say, shortfall.requirement
    meets_minimum = own.headroom >= 0
    lacking = -(own.headroom_over_buffer if meets_minimum else own.headroom)
    return say(
        "short_of",
        tier=say(f"tiers.{own.tier}"),
        ratio=say.percent(own.ratio_pct).text,
        required=say.labels.number(own.with_buffer_pct if meets_minimum else own.minimum_pct),
        approach=say(f"approaches.{shortfall.approach}"),
        amount=run.units.fine_enough([lacking]).in_words(lacking, run.run.result.currency, say.labels),
    )


def limit_breach(run: RunBlocks, use: LimitUse) -> Breach:
    say, amount = run.say, run.fine_enough([use.limit])
    name = run.limited(use.key)
    if use.desk is not None:
        name = f"{say('desk_named', desk=use.desk)}, {name}"
    text = say("over_by", name=name, amount=amount(use.figure).text, limit=amount(use.limit).text)
    return Breach(say.labels.warning("limit_exceeded"), text, run.desk(use.desk or "").href or run.link(use.setting))
