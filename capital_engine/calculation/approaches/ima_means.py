"""What FRTB's internal models take from earlier runs for their means, and what they record for later ones."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import fmean

from capital_engine.calculation.approaches.desk_days import APPROACH
from capital_engine.calculation.track_record import PriorRun, Recorded, recorded
from capital_engine.domain.advice import entity_flag
from capital_engine.domain.errors import Notice, count_of
from capital_engine.frtb_ima.charge import ModelFigures
from capital_engine.frtb_ima.figures import ImaDay, ImaResult, ModelledDay
from capital_engine.rules.ima_rules import ImaRules

_AVERAGED = ("imcc", "ses", "default_risk", "reduced_share_pct")


def modelled_days(runs: Sequence[PriorRun], date: dt.date, today: ImaDay) -> list[ModelledDay]:
    """Oldest first, ending with today. A run that modelled no desk would only dilute the means, and is left out."""
    earlier = [
        ModelledDay(run.date, run.run_id, own["imcc"], own["ses"], own["default_risk"], own.get("reduced_share_pct"))
        for run in runs
        if "imcc" in (own := run.figures_of(APPROACH))
    ]
    figures, whole = today.division.today, today.modellable.whole
    share_pct = 100 * whole.reduced_current.es / whole.full_current.es if whole.full_current.es else None
    return [*earlier, ModelledDay(date, None, figures.imcc, figures.ses, figures.default_risk, share_pct)]


def within(days: Sequence[ModelledDay], calendar_days: int) -> tuple[ModelledDay, ...]:
    return tuple(each for each in days if (days[-1].date - each.date).days < calendar_days)


def means_of(averaged: Sequence[ModelledDay], default_days: Sequence[ModelledDay], today: ModelFigures) -> ModelFigures:
    """With these figures in place of the last day's."""
    averaged, default_days = ([*days[:-1], replace(days[-1], **vars(today))] for days in (averaged, default_days))
    return ModelFigures(
        fmean(each.imcc for each in averaged),
        fmean(each.ses for each in averaged),
        fmean(each.default_risk for each in default_days),
    )


def ima_record(today: ModelledDay, figures: ImaDay) -> list[Recorded]:
    lines = []
    if figures.division.desks:
        of_bank = {name: getattr(today, name) for name in _AVERAGED} | {"var_99": figures.var_99}
        lines += recorded(APPROACH, today.date, of_bank)
    for each in figures.desks:
        lines += recorded(APPROACH, today.date, {"var_99": each.var_99, "var_975": each.var_975}, each.desk)
    return lines


def mean_notices(
    result: ImaResult, days: Sequence[ModelledDay], runs: Sequence[PriorRun], entity: str | None, rules: ImaRules
) -> Iterator[Notice]:
    if stale := [
        run.date for run in runs if run.is_out_of_date and any(own.approach == APPROACH for own in run.record)
    ]:
        yield Notice(
            "earlier_runs_out_of_date",
            f"FRTB's internal models use {count_of(len(stale), 'run')} whose inputs have since changed. "
            f"Bring them up to date with `run --from {stale[0]} --to {days[-1].date}{entity_flag(entity)}`.",
        )
    if not result.day.division.desks:
        return
    if len(result.averaged) < rules.charge.average_days:
        message = f"The means of IMCC and SES are over {count_of(len(result.averaged), 'official run')}"
        yield Notice("ima_short_average", f"{message}, where MAR33.41 asks for {rules.charge.average_days}.")
    span, least_pct = rules.stress_period.reduced_share_days, rules.stress_period.reduced_share_pct
    shares_pct = [each.reduced_share_pct for each in within(days, span) if each.reduced_share_pct is not None]
    if shares_pct and fmean(shares_pct) < least_pct:
        yield Notice(
            "ima_reduced_set_too_small",
            f"In the last {span} days' runs, the reduced set explains {fmean(shares_pct):.1f}% of expected shortfall "
            f"on average, where MAR33.5 asks for {least_pct:g}%. Load more history, or name proxies.",
        )
