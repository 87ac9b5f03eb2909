"""Invented track records of a desk."""

import datetime as dt
from pathlib import Path

import numpy as np

from capital_engine.domain.columns import repeated
from capital_engine.frtb_ima.desks.standing import RecordDays
from capital_engine.rules.loading import load_rulebook

RULES = load_rulebook("basel-3", Path(), None).frtb_ima
YEAR_END = dt.date(2022, 12, 31)
COLUMNS = ("var_99", "var_975", "hypothetical", "actual", "risk_theoretical")
CALIBRATION = {
    "global_pct": 12,
    "region_pct": 4,
    "sector_pct": 4,
    "recovery_sensitivity": 0,
    "pd_pct": {"AAA": 0, "AA": 0.02, "A": 0.05, "BBB": 0.15, "BB": 0.6, "B": 3, "CCC": 26, "NR": 1},
}


def weekdays(count, last):
    return np.busday_offset(last, np.arange(1 - count, 1), roll="backward")


def record_days(count=250, last=YEAR_END, **columns):
    """Unless told otherwise, the model matches the front office exactly, and no loss comes near VaR."""
    pnl = np.sin(np.arange(count))
    perfect = {"var_99": 1000, "var_975": 800} | dict.fromkeys(COLUMNS[2:], pnl)
    figures = {name: np.broadcast_to(np.array(own, float), count).copy() for name, own in (perfect | columns).items()}
    return RecordDays(repeated("Rates", count), weekdays(count, last), **figures)


def as_rows(days):
    columns = {name: [None if np.isnan(x) else x for x in getattr(days, name).tolist()] for name in COLUMNS}
    return [
        {"date": date} | {name: own[row] for name, own in columns.items()}
        for row, date in enumerate(days.date.tolist())
    ]
