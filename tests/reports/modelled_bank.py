"""A workspace for the invented bank of FRTB's internal models, with an invented track record."""

import numpy as np

from tests.frtb_ima import invented_bank
from tests.frtb_ima.desk_records import as_rows, record_days, weekdays
from tests.support.banks import with_schema
from tests.support.books import TENORS, TODAY, as_csv

YESTERDAY = np.busday_offset(TODAY, -1).item()
SETTINGS = f"""
bank = {{ name = "Invented Bank", currency = "USD" }}
curves.USD-GOVT = {{ currency = "USD", quote = "zero", compounding = "continuous" }}
curves.EUR-GOVT = {{ currency = "EUR", quote = "zero", compounding = "continuous" }}
curves.PLN-GOVT = {{ currency = "PLN", quote = "zero", compounding = "continuous" }}
limits = {{ frtb_ima_charge = 9e6, frtb_charge = 9e6 }}
[rules]
rulebook = "basel-3"
approaches = ["frtb", "frtb_ima"]
[frtb_ima]
desks = ["Credit", "Markets", "Rates", "Closed"]
search_from = {invented_bank.SEARCH_FROM}
non_modellable = ["FX:EUR"]
idiosyncratic = ["SPREAD:HY"]
add_on = 0.1
[frtb_ima.default]
global_pct = 12
region_pct = 4
sector_pct = 4
recovery_sensitivity = 0
pd_pct = {{ AAA = 0, AA = 0.02, A = 0.05, BBB = 0.15, BB = 0.6, B = 3, CCC = 26, NR = 1 }}
"""
# The noise in each desk's risk-theoretical P&L. A correlation is about 1 / √(1 + noise²): 0.99, 0.76 and 0.55.
NOISE = {"Rates": 0.1, "Credit": 0.8, "Markets": 1.5}
THIN = {"SPREAD:HY": 20, "USD-GOVT:10Y": 23}  # the days with a real price, each a fortnight after the last


def track_record():
    random, rows = np.random.default_rng(3), []
    for desk, noise in (*NOISE.items(), ("", 0)):
        pnl, error = 1e5 * random.standard_normal((2, 250))
        modelled = np.sort(pnl)[np.argsort(np.argsort(pnl + noise * error))]  # the same amounts, on other days
        columns = {"var_99": 2.2e5, "hypothetical": pnl, "actual": pnl + 5e3}
        columns |= (
            {"var_975": 1.9e5, "risk_theoretical": modelled} if desk else {"var_975": None, "risk_theoretical": None}
        )
        rows += [row | {"book": desk} for row in as_rows(record_days(250, "2023-03-31", **columns))]
    return rows


def observations():
    vertices = [f"{currency}-GOVT:{tenor}" for currency in ("USD", "EUR", "PLN") for tenor in TENORS]
    others = ["SPREAD:IG", "SPREAD:YOUNG", "BIG", "SMALL", "NEW", "OIL", "CORN", "FX:EUR", "FX:PLN", "FX:XAU"]
    days = {name: weekdays(100, "2023-03-31") for name in (*vertices, *others, "VOL:SHARES", "VOL:OTHERS")}
    days |= {name: weekdays(250, "2023-03-31")[::10][:count] for name, count in THIN.items()}
    return [{"date": date, "factor": name} for name, own in days.items() for date in own.tolist()]


def modelled_bank(folder, books, settings=SETTINGS, series=None, record=True):
    """`books` has the rows of each date, and `series` the keys of those to load, if not all. Nothing is run."""

    def file(name, rows):
        (folder / name).write_text(as_csv(rows))
        return folder / name

    (folder / "capital.toml").write_text(settings)
    bank = with_schema(folder)
    by_kind = {}
    for key in series or invented_bank.market(1):
        (kind, name), own = key.split(":"), invented_bank.market(1)[key]
        headings, scale = (TENORS if kind == "curve" else [name]), 100 if kind in ("curve", "spread") else 1
        for date, values in zip(own.dates.tolist(), (scale * own.values).tolist(), strict=True):
            of_file = by_kind.setdefault(key if kind in ("curve", "fx") else kind, {})
            of_file.setdefault(date, {"date": date}).update(zip(headings, values, strict=True))
    loads = {"price": bank.load_prices, "spread": bank.load_spreads, "volatility": bank.load_volatilities}
    for key, by_date in by_kind.items():
        (kind, _, name), path = key.partition(":"), file(f"{key.replace(':', '-')}.csv", list(by_date.values()))
        if kind == "curve":
            bank.load_curve(path, name)
        elif kind == "fx":
            bank.load_fx(path, currency=name)
        else:
            loads[kind](path)
    if record:
        bank.load_track_record(file("record.csv", track_record()))
        bank.load_observations(file("observations.csv", observations()))
    capital = [{"item": "cet1", "amount": 5e7}, {"item": "credit_rwa", "amount": 3e8}]
    bank.load_capital(file("capital.csv", capital), YESTERDAY)
    for day, rows in books.items():
        bank.load_positions(file("positions.csv", rows), day)
    return bank
