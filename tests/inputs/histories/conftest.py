import datetime as dt

import pytest

from capital_engine.domain.series import SPREAD, VOLATILITY
from capital_engine.inputs.histories.curves import read_curve
from capital_engine.inputs.histories.exchange_rates import read_exchange_rates
from capital_engine.inputs.histories.named_series import read_named_series
from capital_engine.inputs.histories.pnl import read_pnl
from capital_engine.inputs.histories.prices import read_prices
from capital_engine.inputs.tables.file_format import FileFormat

TODAY = dt.date(2025, 6, 30)


@pytest.fixture
def load(saved):
    """Reads text, or a path, as a kind of history, for a bank that reports in euros."""

    def read(kind, content, name=None, per=None, **form):
        path, form = saved(content) if isinstance(content, str | bytes) else content, FileFormat(**form)
        return {
            "curve": lambda: read_curve(path, "C", form, TODAY),
            "prices": lambda: read_prices(path, name, form, TODAY),
            "fx": lambda: read_exchange_rates(path, "EUR", per, name, form, TODAY),
            "spreads": lambda: read_named_series(path, SPREAD, name, form, TODAY),
            "volatilities": lambda: read_named_series(path, VOLATILITY, name, form, TODAY),
            "pnl": lambda: read_pnl(path, form, TODAY),
        }[kind]()

    return read


@pytest.fixture
def quotes(load):
    """The same, as {tenor or name: {ISO date: value}}."""

    def read(*arguments, **options):
        found, by_name = load(*arguments, **options).quotes, {}
        for series, tenor, date, value in zip(found.series, found.tenor, found.date, found.value, strict=True):
            by_name.setdefault(tenor or series.partition(":")[2], {})[str(date)] = float(value)
        return by_name

    return read
