"""An invented book through the first quarter of 2025, and the simulated files that reach its batch each night."""

import datetime as dt

import holidays
import numpy as np

from tests.support.books import as_csv, bill, bond, position

FIRST, LAST = dt.date(2025, 1, 2), dt.date(2025, 3, 31)
CLOSED = holidays.financial_holidays("XNYS", years=range(2023, 2026))
MARKET_DAYS = np.arange("2023-10-02", "2025-04-01", dtype="datetime64[D]")
MARKET_DAYS = MARKET_DAYS[np.is_busday(MARKET_DAYS, holidays=list(CLOSED))].tolist()
SETTINGS = """
[bank]
name = "Invented bank"
currency = "USD"

[curves.USD]
currency = "USD"
[curves.USD-REAL]
currency = "USD"
real = true
[curves.EUR]
currency = "EUR"

[rules]
rulebook = "basel-3"
approaches = ["standardised", "internal_model", "frtb"]
official = "frtb"

[internal_model]
volatility = "ewma"
window = 250
fallback_proxies = { prices = "MARKET" }

[market_data]
lagged = ["EUR"]

[calendar]
market = "XNYS"

[batch]
positions = "book-{date}.csv"
curves = { USD = "usd-{date}.csv", USD-REAL = "real-{date}.csv", EUR = "eur-{date}.csv" }
prices = "prices-{date}.csv"
fx = "fx-{date}.csv"
"""
LEVELS = {
    "usd": {"3M": 4.3, "1Y": 4.2, "5Y": 4.4, "10Y": 4.6},
    "real": {"1Y": 1.8, "10Y": 2.1},
    "eur": {"3M": 2.7, "5Y": 2.3},
    "prices": {"MARKET": 5000, "STEADY": 100, "HALTED": 40, "NEWCOMER": 20, "OIL": 75, "FUND": 30},
    "fx": {"EUR": 1.05},
}


def on(month, day):
    return dt.date(2025, month, day)


RESET, DELIVERY, EXPIRY, CALL, MATURITY = on(1, 15), on(1, 16), on(1, 17), on(2, 14), on(2, 18)
BLANK_TENOR, NO_PRICES, ALL_ARRIVE = on(2, 19), on(2, 20), on(2, 21)
LISTING, SUSPENSION, DESK_CLOSES = on(3, 10), on(3, 3), on(3, 12)
SIXTIETH = LAST  # run, when the average fills
EVENTS = (
    FIRST,
    RESET,
    DELIVERY,
    EXPIRY,
    CALL,
    MATURITY,
    BLANK_TENOR,
    ALL_ARRIVE,
    LISTING,
    SUSPENSION,
    DESK_CLOSES,
    SIXTIETH,
)
LINGERS = dt.timedelta(days=3)  # as a front office leaves a dead position in its export


def simulated_quotes(seed):
    """By file, date and column. The quarter is calmer than the past, so that only its events are news."""
    random, quotes = np.random.default_rng(seed), {}
    volatility = np.where(np.array(MARKET_DAYS) < FIRST, 0.008, 0.001)
    for name, levels in LEVELS.items():
        shocks = random.standard_normal((len(MARKET_DAYS), 1)) + 0.3 * random.standard_normal(
            (len(MARKET_DAYS), len(levels))
        )
        path = np.cumsum(volatility[:, None] * shocks, axis=0)
        rows = (list(levels.values()) * np.exp(path - path[-1])).round(5).tolist()
        quotes[name] = {day: dict(zip(levels, row, strict=True)) for day, row in zip(MARKET_DAYS, rows, strict=True)}
    for day, prices in quotes["prices"].items():
        prices |= ({"NEWCOMER": ""} if day < LISTING else {}) | ({"HALTED": ""} if day >= SUSPENSION else {})
    return quotes


def write_night(folder, night, quotes):
    (folder / f"book-{night}.csv").write_text(as_csv(book_on(night, quotes)))
    before = MARKET_DAYS[MARKET_DAYS.index(night) - 1]
    for name, by_day in quotes.items():
        since = {FIRST: dt.date.min, ALL_ARRIVE: BLANK_TENOR}.get(night, before)
        last = before if name == "eur" else night  # the euro curve is published after the bank's close
        rows = [{"date": day} | row for day, row in by_day.items() if since <= day <= last]
        if name == "usd" and night == BLANK_TENOR:
            rows[-1]["5Y"] = ""
        text = as_csv(rows)
        if name == "prices" and night == NO_PRICES:
            text = text.partition("\n")[0] + "\n"
        (folder / f"{name}-{night}.csv").write_text(text)


def book_on(day, quotes):
    mark = round(104.4 - quotes["usd"][day]["5Y"], 4)
    reset = {"next_reset": RESET if day <= RESET else on(4, 15), "floating_rate_pct": "" if day == RESET else 4.3}
    quarterly = {"frequency": 4, "maturity": "2027-01-15"}
    firm = {"issuer": "Firm", "issuer_type": "corporate", "rating": "A", "sector": "health"}
    share = {"sector": "health", "size": "large", "economy": "advanced", "book": "Equities"}
    option = {"call_put": "call", "expiry": EXPIRY, "volatility_pct": 25}
    rate_option = {"coupon_pct": 4.3, "frequency": 4, "volatility_bp": 90}
    period = {"delivery": DELIVERY, "maturity": on(4, 16)}
    caplets = rate_option | {"issue_date": "2024-11-18", "maturity": MATURITY, "floating_rate_pct": 4.4}
    ending = {
        DELIVERY: [
            position("FRA", "fra", 5e6, coupon_pct=4.3, **period),
            position("RATE-FUTURE", "rate_future", -2e6, **period),
            bond("BOND-FUTURE", -1e6, "2031-11-15", 4.5, mark, type="bond_future", delivery=DELIVERY),
        ],
        EXPIRY: [
            position("INDEX-FUTURE", "equity_future", -20, underlying="MARKET", maturity=EXPIRY, **share),
            position("OIL-FUTURE", "commodity_future", -500, underlying="OIL", maturity=EXPIRY),
            position("SHARE-CALL", "equity_option", 1000, underlying="STEADY", strike=95, **option, book="Equities"),
            position("SHARE-PUT", "equity_option", 1000, underlying="STEADY", strike=103, **option, book="Equities")
            | {"call_put": "put", "exercise": "american"},
            bond("BOND-CALL", 1e6, "2031-11-15", 4.5, mark, type="bond_option", strike=99, **option)
            | {"volatility_pct": 6},
            position("OIL-CALL", "commodity_option", 500, underlying="OIL", strike=80, **option),
            position("EURO-CALL", "fx_option", 1e5, currency="EUR", counter_currency="USD", strike=1.04, **option),
            position(
                "SWAPTION", "swaption", 1e6, call_put="payer", expiry=EXPIRY, maturity="2030-01-17", **rate_option
            ),
        ],
        CALL: [
            bond("CALLED", 1e6, "2030-02-14", 7, round(100 + max((CALL - day).days, 0) / 150, 4), **firm)
            | ({"call_date": CALL} if day < CALL else {"maturity": CALL})
        ],
        MATURITY: [
            bill("BILL", 2e6, MATURITY),
            position("OIS", "ois", 2e6, coupon_pct=4.3, maturity=MATURITY, floating_rate_pct=4.3, margin_bp=10),
            position("REPO", "repo", -1e6, coupon_pct=4.3, issue_date="2024-12-18", maturity=MATURITY),
            position(
                "FORWARD",
                "fx_forward",
                2e5,
                currency="EUR",
                counter_currency="USD",
                forward_rate=1.05,
                maturity=MATURITY,
            ),
            position("CDS", "cds", -1e6, coupon_pct=1, maturity=MATURITY, spread_bp=80, reference="FLOATER", **firm),
            position("CAP", "cap", 1e6, **caplets),
            position("FLOOR", "floor", 1e6, **caplets),
        ],
    }
    rows = [
        bond("NOTE", 2e7, "2032-05-15", 4.5, mark),
        bond("LINKER", 1e6, "2032-07-15", 2, mark, type="linker", index_ratio=1.1),
        bond("FLOATER", 1e6, None, None, None, type="frn", **firm) | quarterly | reset,
        position("SWAP", "swap", -3e6, coupon_pct=4.2, **quarterly, **reset),
        position("LEG", "swap_leg", 1e5, currency="EUR", **quarterly, **reset),
        position("CALL-MONEY", "repo", -5e5, coupon_pct=4.2, issue_date="2024-12-18", maturity="open"),
        *([position("FUND", "fund", 500, book="Equities")] if day < DESK_CLOSES else []),
        position("EUROS", "cash", 1e5, currency="EUR"),
        position("STEADY", "equity", 2000, **share),
        position("HALTED", "equity", 1000, price=quotes["prices"][min(day, on(2, 28))]["HALTED"], **share),
        *([position("NEWCOMER", "equity", 1000, **share)] if day >= LISTING else []),
        *([position("OIL", "commodity", 1000, sector="liquid_fuel", book="Oil")] if day < DESK_CLOSES else []),
        *(row for end, rows in ending.items() for row in rows if day <= end + LINGERS),
    ]
    return [{"book": "Rates"} | row for row in rows]
