"""The rows of the table of equal books for credit default swaps."""

from tests.calculation.equal_books import a_date, an_amount, equal_books
from tests.support.default_swaps import cds, reference_bond


@equal_books()
def a_swap_quoted_at_its_coupon_is_one_priced_at_par(random):
    swap = cds("CDS", an_amount(random), a_date(random), coupon_pct=5, spread_bp=500)
    return [swap], [swap | {"id": "PRICED", "spread_bp": None, "price": 100, "recovery_pct": 40}]


@equal_books()
def a_swap_with_an_odd_coupon_is_two_with_the_standard_ones(random):
    swap = cds("CDS", an_amount(random), a_date(random), coupon_pct=2, currency="EUR")
    parts = (("LOW", 1, 0.75), ("HIGH", 5, 0.25))
    return [swap], [
        swap | {"id": name, "coupon_pct": coupon, "quantity": share * swap["quantity"]} for name, coupon, share in parts
    ]


@equal_books()
def a_bond_is_hedged_as_much_by_two_swaps_as_by_one_of_their_size(random):
    face, maturity = an_amount(random), a_date(random)
    held, swap = reference_bond("HEDGED", face, maturity, 97), cds("CDS", -1.5 * face, maturity, reference="HEDGED")
    return [held, swap], [held, *(swap | {"id": name, "quantity": -0.75 * face} for name in ("ONE", "OTHER"))]
