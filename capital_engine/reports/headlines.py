"""What the first page, a supervisor's form and the terminal all say of a run."""

from collections.abc import Iterator, Mapping, Sequence

from capital_engine.calculation.approaches import APPROACH_BY_NAME
from capital_engine.calculation.breaches import Shortfall
from capital_engine.calculation.leading_approach import leading
from capital_engine.calculation.requirements import binding
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.frtb_ima.rules import rules_of
from capital_engine.internal_model.backtesting.official import OfficialBacktest
from capital_engine.reports import ima_words
from capital_engine.reports.labels import Labels
from capital_engine.reports.left_out import missing_banners
from capital_engine.reports.units import Units


def charge_parts(
    run: StoredRun, even_if_nil: Mapping[str, Sequence[str]] | None = None
) -> dict[str, list[float | None]]:
    """Each part of a charge, after scaling, under each approach that was run. A column adds up to its charge."""
    columns = [
        dict.fromkeys((even_if_nil or {}).get(name, ()), 0.0) | APPROACH_BY_NAME[name].parts(own, run.rulebook)
        for name, own in run.result.by_approach.items()
    ]
    parts = dict.fromkeys(part for column in columns for part in column)
    found = {part: [column.get(part) for column in columns] for part in parts}
    if run.result.apart:
        found["charged_apart"] = [sum(run.result.charged_apart(name).values()) for name in run.result.by_approach]
    return found


def verdict(run: StoredRun, units: Units, labels: Labels) -> str:
    """The official charge, if there is one, and a sentence on which approach needs less capital, and by how much."""
    say, currency = labels.of("verdict"), run.result.currency
    usable = [each for each in run.result.adequacy if each.approach not in run.rulebook.for_comparison_only]
    least, *others = sorted(usable if len(usable) > 1 else run.result.adequacy, key=lambda each: each.charge)

    def name(approach: str) -> str:
        return say(approach) + (say("for_comparison") if approach in run.rulebook.for_comparison_only else "")

    gaps = [
        say(
            "gap",
            amount=units.in_words(other.charge - least.charge, currency, labels),
            share=labels.number(100 * (1 - least.charge / other.charge), 1),
            other=name(other.approach),
        )
        for other in others
        if other.charge > least.charge
    ]
    if gaps:
        sentence = say("less", approach=name(least.approach), gaps=say("and").join(gaps))
    else:
        sentence = say(
            "same" if others else "alone",
            approach=name(least.approach),
            amount=units.in_words(least.charge, currency, labels),
        )
    sentences = [sentence]
    if official := run.result.adequacy_of(run.result.official or ""):
        amount = units.in_words(official.charge, currency, labels)
        sentences = [say("official", approach=name(official.approach), amount=amount), *(sentences if others else [])]
    passed_over = [
        say("passed_over", approach=say(each.approach)) for each in run.result.adequacy if each not in (least, *others)
    ]
    needs_leave = [say("needs_leave")] if run.rulebook.simplified_ladder and run.result.standardised else []
    left_out = [say(each.code) for each in run.result.notices if each.code == "sensitivities_left_out"]
    return " ".join(each[0].upper() + each[1:] for each in (*sentences, *left_out, *needs_leave, *passed_over))


def key_figures(run: StoredRun, units: Units, labels: Labels) -> str:
    """The leading approach's ratio, its change and its headroom. Empty for a run that has no ratio."""
    say, result = labels.of("verdict"), run.result
    lead = leading(result.adequacy, result.official, run.rulebook.for_comparison_only)
    tightest = binding(run.requirements(lead))
    if lead.car_pct is None or tightest is None:
        return ""
    change = ""
    if previous := result.previous:
        before = {each.approach: each.car_pct for each in previous.headlines}.get(lead.approach)
        if before is not None:
            points = round(lead.car_pct - before, 2)
            direction = "up" if points > 0 else "down" if points else "unchanged"
            change = say(direction, points=say.number(abs(points), 2), date=say.date(previous.date))
    headroom = tightest.headroom_over_buffer
    margin = say(
        "headroom" if headroom >= 0 else "shortfall",
        amount=units.fine_enough([headroom]).in_words(abs(headroom), result.currency, labels),
        tier=say(f"tiers.{tightest.tier}"),
        required=say.number(tightest.with_buffer_pct),
    )
    return f"{say('ratio', approach=say(lead.approach), ratio=say.number(lead.car_pct, 2), change=change)} {margin}"


def cautions(run: StoredRun, labels: Labels) -> list[str]:
    """Every reason not to take the run as final, gravest first."""
    return [
        *not_in_force(run, labels),
        *missing_banners(run.result, labels),
        *draft_marks(run, labels),
        *breach_banners(run, labels),
    ]


def not_in_force(run: StoredRun, labels: Labels) -> Iterator[str]:
    """Why these are not the bank's figures for their date."""
    say, record = labels.of("status"), run.record
    if record.is_what_if:
        yield say("what_if", overrides=", ".join(record.overrides))
    if record.superseded_by:
        yield say("superseded", run=record.superseded_by)
    if record.book_withdrawn:
        yield say("withdrawn")
    if record.is_out_of_date:
        yield say("out_of_date")


def draft_marks(run: StoredRun, labels: Labels) -> Iterator[str]:
    """What is routine in a new run: a short record, and no approval yet."""
    say, record = labels.of("status"), run.record
    if record.provisional:
        yield say("provisional", reasons="; ".join(_provisional_because(run, say)))
    if not record.approvals and not record.is_what_if:
        yield say("draft")


def provisional_comparisons(run: StoredRun, labels: Labels) -> Iterator[str]:
    """The run's own mark speaks only for what may be filed, and the verdict compares the other approaches too."""
    for approach in run.result.provisional_approaches:
        if not run.result.may_be_filed(approach):
            yield labels("status.provisional_comparison", approach=labels(f"verdict.{approach}"))


def exception_counts(backtest: OfficialBacktest, labels: Labels) -> str:
    """Both counts, since a day can be an exception on either kind of P&L alone."""
    actual = labels("backtest.not_loaded") if backtest.actual_exceptions is None else backtest.actual_exceptions
    return labels("backtest.counts", hypothetical=backtest.hypothetical_exceptions, actual=actual, days=backtest.days)


def limit_name(key: str, labels: Labels) -> str:
    """What a key under [limits] applies to, to stand alone in a cell."""
    name = labels(f"limited.{key}").removeprefix("the ")
    return name[0].upper() + name[1:]


def breach_banners(run: StoredRun, labels: Labels, units: Units | None = None) -> Iterator[str]:
    """Amounts are in `units`, or else whole."""
    say, breaches, currency = labels.of("status"), run.breaches, run.result.currency
    yield from _shortfall_banners("under_minimum", breaches.under_minimum, say)
    yield from _shortfall_banners("in_buffer", breaches.in_buffer, say)
    for use in breaches.over_limit:
        shown = units.fine_enough([use.figure - use.limit]) if units else Units("units", 0)
        amount, limit = (shown.in_words(each, currency, say) for each in (use.figure, use.limit))
        figure = say(f"limited.{use.key}")
        if use.desk is not None:
            figure = say("of_desk", figure=figure, desk=use.desk)
        yield say("over_limit", figure=figure, amount=amount, limit=limit)
    if breaches.exception and (model := run.result.internal_model):
        counts = exception_counts(model.backtest, say)
        yield say("exception", date=say.date(breaches.exception.date), counts=counts)
    if backtest := breaches.ima_exceptions:
        dates = ", ".join(say.date(each.date) for each in backtest.new_exceptions)
        yield say("ima_exception", dates=dates, count=backtest.exceptions, days=backtest.days)
    if breaches.too_little_modelled_pct is not None:
        rule, share = rules_of(run.rulebook).coverage, say.number(breaches.too_little_modelled_pct, 2)
        yield say("too_little_modelled", share=share, least=say.number(rule.least_modelled_pct), rule=rule.reference)


def _shortfall_banners(key: str, shortfalls: tuple[Shortfall, ...], say: Labels) -> Iterator[str]:
    """One for each tier, naming every approach that falls short."""
    for tier in dict.fromkeys(each.requirement.tier for each in shortfalls):
        own = [each for each in shortfalls if each.requirement.tier == tier]
        first = own[0].requirement
        required = first.minimum_pct if key == "under_minimum" else first.with_buffer_pct
        ratios = (f"{say(f'approaches.{each.approach}')} {say.number(each.requirement.ratio_pct, 2)}%" for each in own)
        yield say(key, ratio=say(f"tiers.{tier}"), required=say.number(required), approaches="; ".join(ratios))


def _provisional_because(run: StoredRun, say: Labels) -> list[str]:
    result = run.result
    reasons = _doubts_about_var(run, say)
    if result.frtb_ima and result.may_be_filed("frtb_ima"):
        reasons += ima_words.provisional_because(result.frtb_ima, say)
    if result.is_carried:
        reasons.append(say("carried"))
    if companies := dict.fromkeys(each.entity for each in result.apart if each.provisional):
        reasons.append(say("apart_provisional", names=", ".join(companies)))
    return list(dict.fromkeys(reasons)) or [say("carried")]


def _doubts_about_var(run: StoredRun, say: Labels) -> list[str]:
    model, rulebook = run.result.internal_model, run.rulebook
    if model is None or not run.result.may_be_filed("internal_model"):
        return []
    averaged = min(term.days for term in (model.var_term, model.stressed_term) if term)
    counts = (
        ("short_average", averaged, rulebook.internal_model.average_days),
        ("short_backtest", model.backtest.days, rulebook.backtesting.days),
    )
    reasons = [say(key, days=days, needed=needed) for key, days, needed in counts if days < needed]
    if model.carried_days:
        reasons.append(say("carried"))
    return reasons
