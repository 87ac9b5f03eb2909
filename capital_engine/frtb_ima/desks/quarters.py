"""The quarter-ends on which desks and factors are judged: MAR33.44."""

import datetime as dt

_MONTHS_A_QUARTER = 3
_A_DAY = dt.timedelta(days=1)


def reference_date(date: dt.date) -> dt.date:
    """The last calendar quarter-end on or before the date."""
    morrow = date + _A_DAY
    return morrow.replace(month=morrow.month - (morrow.month - 1) % _MONTHS_A_QUARTER, day=1) - _A_DAY


def quarter_ends(first: dt.date, last: dt.date) -> list[dt.date]:
    """Those from `first` to `last`, both included, oldest first."""
    ends, end = [], reference_date(last)
    while end >= first:
        ends.append(end)
        end = reference_date(end - _A_DAY)
    return ends[::-1]
