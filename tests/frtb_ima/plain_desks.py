"""The desks' tests and the test of real prices, written plainly from MAR31.13 and MAR32, a day at a time.

A row is a dict, and a blank is None.
"""

import datetime as dt
from fractions import Fraction

from scipy import stats


def count_exceptions(rows, var):
    counts = [
        sum(row[var] is None or row[pnl] is None or -row[pnl] > row[var] for row in rows)
        for pnl in ("hypothetical", "actual")
        if any(row[pnl] is not None for row in rows) and any(row[var] is not None for row in rows)
    ]
    return max(counts) if counts else None


def attribution_metrics(rows):
    pairs = [(row["hypothetical"], row["risk_theoretical"]) for row in rows]
    first, second = zip(*(pair for pair in pairs if None not in pair), strict=True)
    apart = max(abs(sum(x <= level for x in first) - sum(y <= level for y in second)) for level in {*first, *second})
    return stats.spearmanr(first, second).statistic, Fraction(apart, len(first))


def zone_by(spearman, distance):
    if spearman < 0.7 or distance > Fraction(12, 100):
        return "red"
    return "green" if spearman > 0.8 and distance < Fraction(9, 100) else "amber"


def standing(rows, reference):
    zone = "green"
    for year in range(rows[0]["date"].year, reference.year + 1):
        for month, last in ((3, 31), (6, 30), (9, 30), (12, 31)):
            quarter_end = dt.date(year, month, last)
            window = [row for row in rows if row["date"] <= quarter_end][-250:]
            if quarter_end > reference or (quarter_end < reference and len(window) < 250):
                continue
            spearman, distance = attribution_metrics(window)
            at_99, at_975 = count_exceptions(window, "var_99"), count_exceptions(window, "var_975")
            tested, passes = zone_by(spearman, distance), at_99 <= 12 and at_975 <= 30
            if tested == "green" and passes:
                zone = "green"
            elif tested == "red" or (tested == "amber" and zone == "green"):
                zone = tested
    return {
        "spearman": spearman,
        "ks": float(distance),
        "tested_zone": tested,
        "zone": zone,
        "exceptions_99": at_99,
        "exceptions_975": at_975,
        "eligible": passes and zone != "red",
    }


def fewest_in_a_window(days, year=365, window=90):
    """`days` are numbered from the first of the year."""
    return min(sum(first <= day < first + window for day in days) for first in range(year - window + 1))


def has_enough_real_prices(days, year=365, alone=100, spread_out=24, window=90, in_each=4):
    return len(days) >= alone or (len(days) >= spread_out and fewest_in_a_window(days, year, window) >= in_each)
