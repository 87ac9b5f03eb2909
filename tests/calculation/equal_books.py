"""The table of equal books: pairs that hold the same risk, entered in two ways. Every type of position is in it.

Each row draws its terms at random. Where the rules charge the two books differently, it names the figures and says why.
"""

import datetime as dt
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from capital_engine.domain.instruments import SPOT
from capital_engine.domain.tenor import Tenor
from tests.support.books import TENORS, TODAY, bill, bond, curve_history, position, price_history, scaled, series
from tests.support.options import (
    LARGE_CONSUMER,
    RATES,
    SPOTS,
    after,
    cap,
    future,
    fx_option,
    oil_option,
    share_option,
    swaption,
)

DAYS = 265
MARKET = {f"curve:{code}": curve_history(DAYS, seed, rate) for seed, (code, rate) in enumerate(RATES.items())}
MARKET |= {key: price_history(level, DAYS, 10 + seed) for seed, (key, level) in enumerate(SPOTS.items())}
MARKET |= dict.fromkeys(("fx:XAG", "price:XAG"), price_history(24, DAYS, 20))
MARKET["price:FUND"] = price_history(50, DAYS, 21)
MARKET["curve:XAG"] = series(np.zeros((DAYS, len(TENORS))), TENORS)  # silver is lent for nothing

# Why the rules tell two books apart, by the start of the names of the figures that differ.
OPTIONS_HAVE_CURVATURE = {"frtb.curvature.girr": "MAR21.2 charges curvature on options, and not a forward's convexity"}
OPTIONS_FLOOR_VAR = {"variance-covariance.var": "a book with options is floored at filtered-historical VaR"}
OF_OPTIONS = OPTIONS_HAVE_CURVATURE | OPTIONS_FLOOR_VAR
HAS_A_BASIS = {"frtb.delta.girr": "MAR21.8 gives a basis to currencies that are exchanged, and none to a loan"}
HAS_A_REPO_RATE = {"frtb.delta.equity": "MAR21.12 gives a repo rate to a share that is delivered later"}
HAS_A_TENOR = {"frtb.delta.commodity": "MAR21.13 puts a commodity at the tenor of its delivery"}
ENDS_SOONER = {"frtb.default": "MAR22.17 scales a derivative's jump-to-default by its own maturity"}
HAS_AN_ISSUER = dict.fromkeys(("frtb.delta.csr", "frtb.default"), "even a government's paper has an issuer's risk")
HAS_A_LEASE_RATE = dict.fromkeys(
    ("stress.parallel", "stress.short", "stress.steepener", "stress.flattener"),
    "a forward in a metal has that metal's own curve, which Basel's shocks move, and a future has none",
)
COUNTS_GROSS = dict.fromkeys(
    (
        *(f"{method}.{part}" for method in ("maturity", "duration") for part in ("specific", "general", "commodity")),
        *("historical.specific", "variance-covariance.specific"),
    ),
    "only rows of one id net in full (MAR40.5, 40.35); others are matched at a charge (MAR40.27, 40.69, 40.73)",
)


@dataclass(frozen=True)
class EqualBooks:
    name: str
    books: Callable  # from a random generator to two lists of rows
    differs: dict = field(default_factory=dict)
    times: float = 1  # the second book's figures over the first's


TABLE = []


def equal_books(differs=None, times=1):
    def listed(books):
        TABLE.append(EqualBooks(books.__name__, books, differs or {}, times))
        return books

    return listed


def months_ahead(months):
    year, month = divmod(TODAY.year * 12 + TODAY.month - 1 + int(months), 12)
    return dt.date(year, month + 1, TODAY.day)


def a_date(random, least=40, most=4000):
    return after(int(random.integers(least, most)))


def an_amount(random, unit=100_000):
    return int(random.choice([-1, 1]) * random.integers(1, 100)) * unit


def a_rate_pct(random):
    """On either side of the 3% that divides the ladder's columns."""
    return int(random.integers(16, 48)) / 8


def discount(date, currency="USD"):
    years, vertices = (date - TODAY).days / 365, [Tenor.parse(label).years for label in TENORS]
    return math.exp(-years * np.interp(years, vertices, MARKET[f"curve:{currency}"].values[-1]))


def spot(key):
    return float(MARKET[key].values[-1, 0])


def zero(id, amount, paid, currency="USD"):
    return position(id, "repo", amount, coupon_pct=0, issue_date=TODAY, maturity=paid, currency=currency)


def forward(id, amount, paid, currency, rate, counter_currency="USD"):
    terms = {"currency": currency, "counter_currency": counter_currency, "forward_rate": rate}
    return position(id, "fx_forward", amount, maturity=paid, **terms)


def with_its_opposite(option, **opposite):
    return [option, option | opposite | {"id": f"{option['id']}-2", "quantity": -option["quantity"]}]


def one_of_every_type(random):
    def dated(id, type, **terms):
        return position(id, type, an_amount(random), maturity=a_date(random, 400)) | terms

    floating = {"next_reset": after(60), "floating_rate_pct": a_rate_pct(random)}
    acme = {"issuer": "ACME", "issuer_type": "corporate", "sector": "consumer", "rating": "BBB"}
    fixed = {"coupon_pct": a_rate_pct(random)}
    return [
        bond("BOND", an_amount(random), a_date(random), a_rate_pct(random), 98, **acme),
        bond("JUNIOR", an_amount(random), a_date(random), 7, 97, **acme | {"rating": "BB", "seniority": "junior"}),
        bond("LINKER", an_amount(random), a_date(random, 400), 1, 95, type="linker", index_ratio=1.2),
        bond("BOND-FUTURE", an_amount(random), a_date(random, 900), type="bond_future", delivery=after(95)),
        bill("BILL", an_amount(random), a_date(random)),
        dated("NOTE", "frn", price=99.5, **floating, **acme),
        dated("CDS", "cds", coupon_pct=1, spread_bp=140, **acme),
        dated("SWAP", "swap", **fixed, **floating),
        dated("OIS", "ois", floating_rate_pct=4, margin_bp=-25, **fixed),
        position("FUND", "fund", an_amount(random, 100)),
        dated("LEG", "swap_leg", currency="EUR", **floating),
        dated("FRA", "fra", delivery=after(200), **fixed),
        dated("RATE-FUTURE", "rate_future", delivery=after(300)),
        dated("REPO", "repo", issue_date=after(-3), **fixed),
        forward("FORWARD", an_amount(random), a_date(random), "GBP", 1.25),
        position("SILVER", "cash", an_amount(random, 1000), currency="XAG"),
        position("ACME", "equity", an_amount(random, 100), **LARGE_CONSUMER),
        position("SHARE-FUTURE", "equity_future", an_amount(random, 100), underlying="ACME", maturity=after(100)),
        share_option("SHARE-OPTION", an_amount(random, 100), expiry=a_date(random, 40, 700)),
        position("OIL", "commodity", an_amount(random, 100)),
        future("OIL-FUTURE", an_amount(random, 100), int(random.integers(40, 1300))),
        oil_option("OIL-OPTION", an_amount(random, 100)),
        share_option("AMERICAN", an_amount(random, 100), call_put="put", exercise="american"),
        bond("BOND-OPTION", an_amount(random), a_date(random, 900), type="bond_option", **acme)
        | {"call_put": "put", "strike": 99, "expiry": after(200), "volatility_pct": 7},
        fx_option("EURO-OPTION", an_amount(random)),
        swaption("SWAPTION", an_amount(random), **fixed),
        cap("CAP", an_amount(random), **fixed),
        cap("FLOOR", an_amount(random), type="floor", coupon_pct=a_rate_pct(random)),
    ]


def as_other_lots(rows):
    """Under new ids. A share or a commodity keeps its own, which names its prices."""
    return [row if row["type"] in SPOT else row | {"id": f"{row['id']}-2"} for row in rows]


def a_plain_book(random):
    senior = {"issuer": "ACME", "issuer_type": "corporate", "sector": "consumer", "rating": "A"}
    return [bond("SENIOR", abs(an_amount(random)), a_date(random, 400), **senior)]


@equal_books(OF_OPTIONS)
def a_cap_less_a_floor_is_its_fras(random):
    amount, frequency, first = an_amount(random), int(random.choice([1, 2, 4])), int(random.integers(1, 60))
    dates = [months_ahead(first + period * 12 // frequency) for period in range(int(random.integers(3, 12)))]
    terms = {"coupon_pct": a_rate_pct(random), "day_count": "ACT/360"}
    bought = cap("CAP", amount, issue_date=dates[0], maturity=dates[-1], frequency=frequency, **terms)
    fras = [
        position(f"FRA-{start}", "fra", -amount, delivery=start, maturity=end, **terms)
        for start, end in itertools.pairwise(dates)
    ]
    return with_its_opposite(bought, type="floor"), fras


@equal_books()
def a_swaption_of_one_period_is_a_caplet(random):
    amount, first = an_amount(random), int(random.integers(13, 150))
    terms = {"coupon_pct": a_rate_pct(random) + 1, "maturity": months_ahead(first + 6), "frequency": 2}
    start = months_ahead(first)
    return [swaption("A", amount, expiry=start, **terms)], [cap("B", amount, issue_date=start, **terms)]


@equal_books(OF_OPTIONS)
def a_payer_less_a_receiver_is_its_swap(random):
    amount, first = an_amount(random), int(random.integers(13, 150))
    start, end = months_ahead(first), months_ahead(first + 12 * random.integers(1, 8))
    terms = {"coupon_pct": a_rate_pct(random) + 1, "maturity": end, "frequency": int(random.choice([1, 2]))}
    swap = position("SWAP", "swap", -amount, issue_date=start, next_reset=start, floating_rate_pct=0, **terms)
    return with_its_opposite(swaption("PAYER", amount, expiry=start, **terms), call_put="receiver"), [swap]


@equal_books()
def a_swap_of_one_period_is_an_fra(random):
    amount, first = an_amount(random), int(random.integers(13, 150))
    start, terms = months_ahead(first), {"coupon_pct": 4, "maturity": months_ahead(first + 3), "day_count": "ACT/360"}
    swap = position("A", "swap", amount, issue_date=start, next_reset=start, floating_rate_pct=4, frequency=4, **terms)
    return [swap], [position("B", "fra", amount, delivery=start, **terms)]


@equal_books()
def a_swap_in_dollars_is_its_two_legs(random):
    amount, end = an_amount(random), {"maturity": a_date(random, 400)}
    fixed, floating = {"coupon_pct": a_rate_pct(random)}, {"next_reset": after(70), "floating_rate_pct": 4}
    legs = [position("B", "swap_leg", amount, **end, **fixed), position("C", "swap_leg", -amount, **end, **floating)]
    return [position("A", "swap", amount, **end, **fixed, **floating)], legs


@equal_books()
def a_rate_future_is_an_fra_at_the_forward_rate(random):
    amount, start = an_amount(random), a_date(random)
    dates = {"delivery": start, "maturity": start + dt.timedelta(90)}
    rate_pct = (discount(start) / discount(dates["maturity"]) - 1) * 360 / 90 * 100
    fra = position("B", "fra", amount, coupon_pct=rate_pct, day_count="ACT/360", **dates)
    return [position("A", "rate_future", amount, **dates)], [fra]


@equal_books(HAS_A_BASIS)
def a_forward_is_two_zeros(random):
    amount, paid = an_amount(random), a_date(random)
    zeros = [zero("B", amount, paid, "EUR"), zero("C", -1.0625 * amount, paid)]
    return [forward("A", amount, paid, "EUR", 1.0625)], zeros


@equal_books()
def a_forward_is_a_currency_swap_with_no_coupons(random):
    amount, paid = an_amount(random), a_date(random, 400)
    legs = [
        position(currency, "swap_leg", face, currency=currency, coupon_pct=0, maturity=paid)
        for currency, face in (("EUR", amount), ("GBP", -0.875 * amount))
    ]
    return [forward("A", amount, paid, "EUR", 0.875, "GBP")], legs


@equal_books(HAS_AN_ISSUER)
def a_loan_with_no_interest_is_a_bill(random):
    amount, paid = abs(an_amount(random)), a_date(random)
    return [zero("A", amount, paid)], [bill("B", amount, paid)]


@equal_books(HAS_AN_ISSUER)
def a_floating_leg_is_a_floating_note(random):
    amount = abs(an_amount(random))
    terms = {"maturity": a_date(random, 400), "next_reset": after(70), "floating_rate_pct": a_rate_pct(random)}
    note = bond("B", amount, None, None, None, type="frn") | terms
    return [position("A", "swap_leg", amount, **terms)], [note]


@equal_books(ENDS_SOONER)
def a_bond_future_is_its_bond_and_a_zero(random):
    amount, delivery = abs(an_amount(random)), a_date(random, 40, 300)
    held = bond("B", amount, months_ahead(6 * random.integers(4, 40)), a_rate_pct(random), 97)  # nothing has accrued
    sold = zero("C", -0.97 * amount / discount(delivery), delivery)
    return [held | {"id": "A", "type": "bond_future", "delivery": delivery}], [held, sold]


@equal_books(HAS_A_REPO_RATE | ENDS_SOONER)
def a_share_future_is_the_share_and_a_zero(random):
    amount, paid = abs(an_amount(random, 100)), a_date(random, 40, 300)
    bought = position("A", "equity_future", amount, underlying="ACME", maturity=paid, **LARGE_CONSUMER)
    sold = zero("C", -amount * spot("price:ACME") / discount(paid), paid)
    return [bought], [position("ACME", "equity", amount, **LARGE_CONSUMER), sold]


@equal_books(HAS_A_REPO_RATE | ENDS_SOONER)
def a_share_at_the_books_price_less_its_future_is_a_zero(random):
    amount, paid, price = abs(an_amount(random, 100)), a_date(random, 40, 300), int(random.integers(101, 109))
    hedged = [
        position("ACME", "equity", amount, price=price, **LARGE_CONSUMER),
        position("B", "equity_future", -amount, underlying="ACME", maturity=paid),
    ]
    return hedged, [zero("C", amount * price / discount(paid), paid)]


@equal_books(HAS_A_TENOR)
def a_commodity_future_is_the_commodity_and_a_zero(random):
    amount, days = an_amount(random, 100), int(random.integers(40, 1300))
    sold = zero("C", -amount * spot("price:OIL") / discount(after(days)), after(days))
    stock = position("OIL", "commodity", amount, sector="liquid_fuel")
    return [future("A", amount, days, sector="liquid_fuel")], [stock, sold]


@equal_books()
def silver_as_cash_is_silver_as_a_commodity(random):
    amount = an_amount(random, 1000)
    return [position("A", "cash", amount, currency="XAG")], [position("XAG", "commodity", amount)]


@equal_books(HAS_A_LEASE_RATE)
def a_silver_forward_at_the_market_is_a_future(random):
    amount, days = an_amount(random, 1000), int(random.integers(40, 1300))
    bought = forward("A", amount, after(days), "XAG", spot("fx:XAG") / discount(after(days)))
    return [bought], [future("B", amount, days, underlying="XAG")]


@equal_books(HAS_A_LEASE_RATE)
def an_option_on_silver_as_a_currency_is_one_on_the_commodity(random):
    amount, terms = an_amount(random, 1000), {"strike": int(random.integers(20, 30)), "expiry": a_date(random, 40, 900)}
    as_commodity = oil_option("B", amount, underlying="XAG", sector=None, **terms)
    return [fx_option("A", amount, currency="XAG", **terms)], [as_commodity]


@equal_books(OF_OPTIONS | HAS_A_REPO_RATE | ENDS_SOONER)
def a_call_less_a_put_is_the_share_and_a_zero(random):
    amount, expiry, strike = abs(an_amount(random, 100)), a_date(random, 40, 300), int(random.integers(80, 120))
    call = share_option("A", amount, expiry=expiry, strike=strike)
    share = position("ACME", "equity", amount, **LARGE_CONSUMER)
    return with_its_opposite(call, call_put="put"), [share, zero("C", -amount * strike, expiry)]


@equal_books(OF_OPTIONS)
def a_currency_call_less_a_put_is_the_forward(random):
    amount, expiry = an_amount(random), a_date(random)
    call = fx_option("A", amount, expiry=expiry, counter_currency="GBP", strike=0.9)
    return with_its_opposite(call, call_put="put"), [forward("B", amount, expiry, "EUR", 0.9, "GBP")]


@equal_books()
def a_call_on_gold_is_a_put_on_what_buys_it(random):
    amount, terms = an_amount(random, 10), {"expiry": a_date(random, 40, 900)}
    put = fx_option(
        "B", 2000 * amount, currency="USD", counter_currency="XAU", strike=1 / 2000, call_put="put", **terms
    )
    return [fx_option("A", amount, currency="XAU", strike=2000, **terms)], [put]


@equal_books()
def a_row_is_its_lots(random):
    rows = one_of_every_type(random)
    return rows, [*scaled(rows, 0.25), *as_other_lots(scaled(rows, 0.75))]


@equal_books()
def a_row_is_its_parts_on_several_desks(random):
    rows = one_of_every_type(random)
    return rows, [row | {"book": desk} for desk, part in (("X", 1.5), ("Y", -0.5)) for row in scaled(rows, part)]


@equal_books()
def a_row_and_its_opposite_on_another_desk_are_nothing(random):
    held, rows = a_plain_book(random), one_of_every_type(random)
    flat = [row | {"book": desk} for desk, sign in (("X", 1), ("Y", -1)) for row in scaled(rows, sign)]
    return held, [*held, *flat]


@equal_books(COUNTS_GROSS | OPTIONS_FLOOR_VAR)
def a_row_and_its_opposite_under_another_id_are_nothing(random):
    held, rows = a_plain_book(random), one_of_every_type(random)
    return held, [*held, *rows, *as_other_lots(scaled(rows, -1))]


@equal_books(times=2)
def a_doubled_book_has_double_the_figures(random):
    rows = one_of_every_type(random)
    return rows, scaled(rows, 2)
