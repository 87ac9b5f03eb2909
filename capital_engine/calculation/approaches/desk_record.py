"""The desks' tests and the bank's backtest, on the track record. They owe nothing to today's book."""

import datetime as dt
from dataclasses import dataclass

from capital_engine.calculation.approaches.desk_days import (
    APPROACH,
    RISK_THEORETICAL,
    EngineRecord,
    joined_days,
    series_of_record,
)
from capital_engine.calculation.approaches.desk_notices import (
    RecordUsed,
    gap_notices,
    provisional_reasons,
    revaluation_notices,
    sign_notices,
    standing_notices,
)
from capital_engine.calculation.snapshot import Snapshot
from capital_engine.calculation.track_record import Recorded, TrackRecord
from capital_engine.domain.errors import Notice
from capital_engine.domain.series import SeriesKey
from capital_engine.frtb_ima.desks.backtest import bank_backtest
from capital_engine.frtb_ima.desks.eligibility import desk_standing
from capital_engine.frtb_ima.desks.quarters import reference_date
from capital_engine.frtb_ima.desks.risk_theoretical import Revalued
from capital_engine.frtb_ima.desks.standing import RecordDays, Standings


@dataclass(frozen=True)
class DesksTested:
    standings: Standings
    lines: tuple[Recorded, ...]  # what this run adds to the record
    notices: tuple[Notice, ...]


def desk_record_series(snapshot: Snapshot) -> set[SeriesKey]:
    """The loaded series that the tests read, for the snapshot's scope."""
    settings = snapshot.settings.frtb_ima
    return series_of_record(snapshot.entity, settings.approved if settings else ())


def desks_tested(snapshot: Snapshot, record: TrackRecord) -> DesksTested:
    """Each approved desk on the reference date, and the bank up to the day of the run."""
    settings, rules, today = snapshot.settings.frtb_ima, snapshot.rulebook.frtb_ima, snapshot.date
    assert settings is not None
    assert rules is not None
    revalued, reference = _revalued(snapshot, record, settings.approved), reference_date(today)
    lines = tuple(Recorded(APPROACH, desk, RISK_THEORETICAL, *own) for desk, own in revalued.outcomes.items())
    engine = EngineRecord.of(record.runs, today, lines)

    of_bank = joined_days(engine, record.market, snapshot.entity, None)
    used = [RecordUsed.of(None, of_bank, rules.multiplier.days, today)]
    bank = bank_backtest(used[0].rows, _first_new_day(record, today), settings.add_on, rules.multiplier)
    desks = []
    for desk in settings.approved:
        own = joined_days(engine, record.market, snapshot.entity, desk)
        desks.append(desk_standing(desk, own.rows, reference, rules))
        if len(own.rows) or desk in snapshot.book.desks or not snapshot.entity:  # or it is another company's
            used.append(RecordUsed.of(desk, own, rules.desk_backtest.days, reference))

    days = RecordDays.concatenate([each.rows for each in used])
    standings = Standings(reference, tuple(desks), bank, days, provisional_reasons(used, today))
    about_record = (*gap_notices(used), *sign_notices(used), *revaluation_notices(revalued, record))
    return DesksTested(standings, lines, (*standing_notices(standings, rules), *about_record))


def _revalued(snapshot: Snapshot, record: TrackRecord, desks: tuple[str, ...]) -> Revalued:
    if record.last_book is None:
        return Revalued({}, {})
    return record.last_book.revalued(desks, snapshot.date, record.market, snapshot.settings)


def _first_new_day(record: TrackRecord, today: dt.date) -> dt.date:
    """After skipped runs, every day since the last is new. A first run does not announce a whole loaded year."""
    last = record.runs[-1] if record.runs else None
    return last.date + dt.timedelta(days=1) if last and last.figures_of(APPROACH) else today
