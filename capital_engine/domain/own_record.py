"""The bank's own daily figures, as loaded: actual profit and loss, and a track record from another system."""

import datetime as dt

from capital_engine.domain.market import MarketHistory, Series
from capital_engine.domain.series import ACTUAL_PNL, SeriesKey, record_key


def by_date(series: Series | None) -> dict[dt.date, float]:
    return dict(zip(series.dates.tolist(), series.values[:, 0].tolist(), strict=True)) if series else {}


def actual_pnl_keys(entity: str | None) -> list[SeriesKey]:
    """The later takes precedence. What `load pnl` gives is the whole group's."""
    return [record_key("actual", entity)] if entity else [record_key("actual"), ACTUAL_PNL]


def actual_pnl_in(loaded: MarketHistory, entity: str | None) -> dict[dt.date, float]:
    return {date: pnl for key in actual_pnl_keys(entity) for date, pnl in by_date(loaded.get(key)).items()}
