"""The desks' tests in words: why a desk is not green, and what the record lacks."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from capital_engine.calculation.approaches.desk_days import OF_A_DESK, OF_THE_BANK, RISK_THEORETICAL, JoinedDays
from capital_engine.calculation.track_record import TrackRecord
from capital_engine.domain.errors import Notice, count_of, name_some
from capital_engine.domain.series import DAYS_WITHOUT_A_LOSS
from capital_engine.frtb_ima.desks.attribution import attribution
from capital_engine.frtb_ima.desks.risk_theoretical import Revalued
from capital_engine.frtb_ima.desks.standing import AMBER, RED, DeskStanding, RecordDays, Standings
from capital_engine.rules.ima_rules import ImaRules


@dataclass(frozen=True, eq=False)
class RecordUsed:
    """The part of one desk's record that its tests read. With no desk, the bank's."""

    desk: str | None
    rows: RecordDays
    wanted: int
    awaited: tuple[dt.date, ...]

    @classmethod
    def of(cls, desk: str | None, joined: JoinedDays, wanted: int, up_to: dt.date) -> "RecordUsed":
        awaited = tuple(date for date in joined.awaited if date <= up_to)
        return cls(desk, joined.rows.latest(wanted, up_to), wanted, awaited if len(joined.rows) else ())

    @property
    def whose(self) -> str:
        return f"desk {self.desk}" if self.desk else "the bank"

    @property
    def blanks(self) -> dict[str, list[dt.date]]:
        """By each column that its tests read."""
        columns = OF_A_DESK if self.desk else OF_THE_BANK
        return {name: self.rows.date[np.isnan(getattr(self.rows, name))].tolist() for name in columns}


def provisional_reasons(used: Sequence[RecordUsed], today: dt.date) -> tuple[str, ...]:
    """Desks that lack the same share a reason."""
    whose = defaultdict(list)
    for each in used:
        for lack in _lacks(each, today):
            whose[lack].append(each.whose)
    return tuple(f"the track record has {lack} for {name_some(names)}" for lack, names in whose.items())


def _lacks(used: RecordUsed, today: dt.date) -> Iterator[str]:
    rows = used.rows
    if len(rows) < used.wanted:
        yield f"only {len(rows)} of {used.wanted} days" if len(rows) else "no days"
    if not len(rows):
        return
    skipped = [name for name, dates in used.blanks.items() if len(dates) == len(rows)]
    if skipped:
        yield f"no {' or '.join(skipped)}"
    if used.desk and not {"hypothetical", RISK_THEORETICAL} & set(skipped):
        tested = attribution(rows.hypothetical, rows.risk_theoretical)
        if tested is None or tested.spearman is None:
            yield "too little varying profit and loss to find a correlation"
    if any(date < today for date in used.awaited):  # today's may well come after the run
        yield f"nothing after {rows.date[-1]}"


def gap_notices(used: Sequence[RecordUsed]) -> Iterator[Notice]:
    """Blanks that count as exceptions or shorten the attribution test, and days that are not reported yet."""
    for each in used:
        blanks = {name: dates for name, dates in each.blanks.items() if 0 < len(dates) < len(each.rows)}
        if listed := "; ".join(
            f"{name} on {count_of(len(own), 'day')} ({name_some(own, 3)})" for name, own in blanks.items()
        ):
            yield Notice(
                "record_has_blanks",
                f"The track record of {each.whose} lacks {listed}. A blank VaR, hypothetical or actual counts as an "
                "exception, and attribution leaves out a day that lacks either of its figures. Load them, or run the "
                "days that were skipped.",
            )
    whose = defaultdict(list)
    for each in used:
        whose[each.awaited].append(each.whose)
    for dates, names in whose.items():
        if dates:
            message = f"No profit or loss is loaded for {name_some(names)} on {name_some(dates, 3)}"
            yield Notice("pnl_awaited", f"{message}, so the tests end before then. Use `load track-record FILE`.")


def sign_notices(used: Sequence[RecordUsed]) -> Iterator[Notice]:
    """Losses written as positive amounts would hide every exception."""
    for each in used:
        outcomes = {"hypothetical": each.rows.hypothetical, "actual": each.rows.actual}
        if names := [
            name for name, pnl in outcomes.items() if (pnl > 0).sum() >= DAYS_WITHOUT_A_LOSS and not (pnl < 0).any()
        ]:
            message = f"The track record of {each.whose} shows no loss under {' or '.join(names)}."
            yield Notice("no_losses", f"{message} A loss must be a negative amount.")


def revaluation_notices(revalued: Revalued, record: TrackRecord) -> Iterator[Notice]:
    desks = defaultdict(list)
    for desk, why in revalued.lacking.items():
        desks[why].append(desk)
    for why, names in desks.items():
        message = f"No risk-theoretical profit or loss follows {record.runs[-1].date} for {name_some(names)}. {why}"
        yield Notice("desk_not_revalued", message)


def standing_notices(standings: Standings, rules: ImaRules) -> Iterator[Notice]:
    on = standings.reference_date
    for desk in standings.desks:
        if not desk.passes_backtest:
            most = rules.desk_backtest
            levels = (
                (desk.exceptions_99, 99, most.most_exceptions_99),
                (desk.exceptions_975, 97.5, most.most_exceptions_975),
            )
            counts = " and ".join(
                f"{count} exceptions at {level}%, where {allowed} are allowed"
                for count, level, allowed in levels
                if count and count > allowed
            )
            yield Notice(
                "desk_fails_backtest",
                f"Desk {desk.desk} fails its backtest on {on}, so it takes the standardised charge. In "
                f"{count_of(desk.days, 'day')} it has {counts}.",
            )
        if desk.zone == RED:
            message = f"Desk {desk.desk} is red on {on}, so it takes the standardised charge."
            yield Notice("desk_red", f"{message} {_why_not_green(desk, rules)}")
        if desk.zone == AMBER:
            message = f"Desk {desk.desk} is amber on {on}, so it bears a surcharge while it is modelled."
            yield Notice("desk_amber", f"{message} {_why_not_green(desk, rules)}")


def _why_not_green(desk: DeskStanding, rules: ImaRules) -> str:
    limits = rules.attribution
    spearman = "cannot be found" if desk.spearman is None else f"is {desk.spearman:.4f}"
    figures = "Its attribution cannot be tested"
    if desk.ks is not None:
        figures = f"Its Spearman correlation {spearman} and its Kolmogorov-Smirnov distance is {desk.ks:.4f}"
    if desk.zone != desk.tested_zone:
        return (
            f"{figures}. It turned {desk.zone} on {desk.zone_since}, and stays so until a quarter-end on which it is "
            "green and passes its backtest."
        )
    if desk.zone == RED:
        return f"{figures}. Red is under {limits.red_spearman_below:g} or over {limits.red_distance_above:g}."
    return f"{figures}. Green needs over {limits.green_spearman_above:g} and under {limits.green_distance_below:g}."
