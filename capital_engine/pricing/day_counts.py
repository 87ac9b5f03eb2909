"""Year fractions for the day counts that need no coupon schedule. ACT/ACT ICMA is in `schedule`."""

import numpy as np

from capital_engine.domain.columns import Dates, Floats
from capital_engine.domain.dates import days_between, month_and_day


def year_fraction(day_count: str, start: Dates, end: Dates) -> Floats:
    """ISDA 2006 section 4.16: (d) ACT/365, (e) ACT/360, (f) 30/360 bond basis, (g) 30E/360."""
    if day_count in ("ACT/360", "ACT/365"):
        return days_between(start, end) / int(day_count[-3:])
    start_month, start_day = month_and_day(start)
    end_month, end_day = month_and_day(end)
    start_day = np.minimum(start_day, 30)
    end_day = np.where((day_count == "30E/360") | (start_day == 30), np.minimum(end_day, 30), end_day)
    return (30 * (end_month - start_month) + end_day - start_day) / 360
