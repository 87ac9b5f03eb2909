"""Invented credit default swaps, and QuantLib's value of one."""

import QuantLib as ql

from tests.support.books import bond, position
from tests.support.credit import ISSUER

FIVE_YEARS = "2028-06-20"


def cds(id, quantity, maturity=FIVE_YEARS, **terms):
    return position(id, "cds", quantity, coupon_pct=1, maturity=maturity, spread_bp=140) | ISSUER | terms


def reference_bond(id, quantity, maturity=FIVE_YEARS, price=104, **terms):
    return bond(id, quantity, maturity, 0, price) | ISSUER | terms


def quantlib_value(today, maturity, coupon, spread, recovery, discount):
    """Of protection sold on 1, with accrued premium. `discount` gives the factor for a time in years."""
    ql.Settings.instance().evaluationDate = start = ql.Date.from_date(today)
    end, clock, weekends = ql.Date.from_date(maturity), ql.Actual365Fixed(), ql.WeekendsOnly()
    nodes = [0, *range(7, end - start + 30, 7)]
    curve = ql.DiscountCurve([start + day for day in nodes], [float(discount(day / 365)) for day in nodes], clock)
    curve = ql.YieldTermStructureHandle(curve)
    coupon_dates = [
        weekends.adjust(ql.Date(20, month, year))
        for year in range(today.year - 1, maturity.year + 1)
        for month in (3, 6, 9, 12)
    ]
    first = max(date for date in coupon_dates if date <= start)
    dates = ql.Schedule([first, *(date for date in coupon_dates if start < date < end), end], weekends, ql.Unadjusted)
    hazard = ql.SimpleQuote(0.0)
    survival = ql.DefaultProbabilityTermStructureHandle(ql.FlatHazardRate(start, ql.QuoteHandle(hazard), clock))
    engine = ql.IsdaCdsEngine(survival, recovery, curve, True)

    days = ql.Actual360(len(dates) == 2)  # it passes over the last period's day count if that is the only one

    def value(rate, at):
        terms = (ql.Following, days, True, True, first, ql.FaceValueClaim(), ql.Actual360(True), False)
        swap = ql.CreditDefaultSwap(ql.Protection.Seller, 1.0, rate, dates, *terms)
        swap.setPricingEngine(engine)
        hazard.setValue(at)
        return swap.NPV()

    accrued = (start - first + 1) / 360
    solved = ql.Brent().solve(lambda at: value(spread, at) - spread * accrued, 1e-12, spread, 1e-9, 50)
    return value(coupon, solved)
