"""A desk's standing on the reference date, from its own tests and those of the earlier quarters: MAR32.19, 32.43."""

import datetime as dt

from capital_engine.domain.dates import as_date
from capital_engine.frtb_ima.desks.attribution import attribution
from capital_engine.frtb_ima.desks.backtest import exceptions
from capital_engine.frtb_ima.desks.quarters import quarter_ends
from capital_engine.frtb_ima.desks.standing import AMBER, GREEN, RED, DeskStanding, RecordDays
from capital_engine.rules.ima_rules import ImaRules


def desk_standing(desk: str, record: RecordDays, reference: dt.date, rules: ImaRules) -> DeskStanding:
    """`record` is the desk's whole record. An earlier quarter-end counts only if a full year of it ends there."""
    year, standing = rules.desk_backtest.days, None
    first_full = as_date(record.date[year - 1]) if len(record) >= year else reference
    for quarter_end in quarter_ends(min(first_full, reference), reference):
        standing = _standing_after(standing, desk, record.latest(year, quarter_end), quarter_end, rules)
    assert standing is not None
    return standing


def _standing_after(
    before: DeskStanding | None, desk: str, days: RecordDays, date: dt.date, rules: ImaRules
) -> DeskStanding:
    tested, most = attribution(days.hypothetical, days.risk_theoretical), rules.desk_backtest
    tested_zone = tested.zone(rules.attribution) if tested else GREEN
    at_99, at_975 = exceptions(days.var_99, days), exceptions(days.var_975, days)
    passes = (at_99 or 0) <= most.most_exceptions_99 and (at_975 or 0) <= most.most_exceptions_975

    # MAR32.43, 32.44: the one way back is to test green and pass the backtest. Until then the worse zone stands.
    is_restored = tested is not None and tested_zone == GREEN and passes
    zone_before = before.zone if before else GREEN
    zone = GREEN if is_restored else max(zone_before, tested_zone, key=(GREEN, AMBER, RED).index)
    return DeskStanding(
        desk=desk,
        days=len(days),
        spearman=tested.spearman if tested else None,
        ks=float(tested.distance) if tested else None,
        tested_zone=tested_zone,
        zone=zone,
        exceptions_99=at_99,
        exceptions_975=at_975,
        passes_backtest=passes,
        eligible=passes and zone != RED,
        zone_since=None if zone == GREEN else before.zone_since if before and zone == zone_before else date,
    )
