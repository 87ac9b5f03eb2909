"""Signs and contract sizes that stand in columns of their own."""

import re
import tomllib
from decimal import Decimal

import numpy as np
import pytest

from capital_engine import Refusal
from tests.support.books import as_csv, bond, position, swap, warned
from tests.support.files import meaning, read

BOND = bond("B", 100, "2030-05-15")
SWAP = swap("S", 100, "2030-05-15", next_reset="2024-12-16")
FRA = position("R", "fra", 100, coupon_pct=4, delivery="2025-01-15", maturity="2025-04-15")
LEG = position("L", "swap_leg", 100, coupon_pct=4, maturity="2030-05-15")
BOND_FUTURE = BOND | {"id": "F", "type": "bond_future", "delivery": "2024-12-31"}
RATE_FUTURE = position("F", "rate_future", 100, delivery="2025-01-15", maturity="2025-04-15")
FORWARD = position("X", "fx_forward", 100, maturity="2025-04-15", counter_currency="EUR", forward_rate=0.9)


@pytest.fixture
def load(saved):
    return lambda rows, **form: read("positions", saved(as_csv(rows)), **form)


def advised(load, rows):
    """The line that the refusal of these rows tells a user to write."""
    with pytest.raises(Refusal, match="row 2") as refusal:
        load(rows)
    return tomllib.loads(
        re.search(r'write (negate\.".*" = \[.*?\]|quantity_times = ".*?")', refusal.value.faults[0])[1]
    )


@pytest.mark.parametrize(
    ("row", "heading", "word"),
    [
        (BOND, "Buy/Sell", "Sell"),
        (SWAP, "Direction", "Pay Fixed"),
        (SWAP, "Pay/Rec", "P"),
        (SWAP, "Kz", "RECEIVE FLOATING"),
        (SWAP, "Description", "5y IRS, pay-fixed 5%"),
        (SWAP, "Strategy", "Payer swap"),
        (SWAP, "call_put", "payer"),
        (FRA, "Side", "Pay"),
        (LEG, "Leg Direction", "Pay Fixed"),
    ],
)
def test_a_positive_row_that_says_it_pays_is_refused_and_the_advice_reverses_it(load, row, heading, word):
    rows = [row | {heading: word}]
    file = load(rows, **advised(load, rows))
    assert meaning(file) == meaning(load([row | {"quantity": -100}])) == meaning(load([rows[0] | {"quantity": -100}]))
    assert not file.report.notices


@pytest.mark.parametrize(
    "row",
    [
        SWAP | {"Direction": "Receive Fixed"},
        SWAP | {"Direction": "Pay Floating"},
        SWAP | {"Floating Leg": "Pay"},
        SWAP | {"Description": "Receive fixed, pay floating"},
        FRA | {"Side": "Sell"},
        LEG | {"Direction": "Pay Floating"},
        BOND | {"Lot Size": 1000, "Contract Size": 1000},
    ],
)
def test_a_row_that_its_other_columns_bear_out_loads_as_it_is(load, row):
    assert load([row]).rows.quantity.tolist() == ["100"]


def test_a_type_that_says_payer_keeps_its_direction_when_it_is_translated(load):
    rows, values = [SWAP | {"type": "Payer Swap"}], {"type": {"Payer Swap": "swap"}}
    with pytest.raises(Refusal, match=r'negate."type" = \["Payer Swap"\]'):
        load(rows, values=values)
    assert load(rows, values=values, negate={"type": ["Payer Swap"]}).rows.quantity.tolist() == ["-100"]


def test_a_bought_fra_is_negative_in_a_file_where_other_sales_are(load):
    rows = [BOND | {"Side": "S"}, FRA | {"Side": "B"}, FRA | {"Side": "S", "quantity": 7}]
    with pytest.raises(Refusal, match=r'(?s)2 faults.*negate.type = \["fra"\]'):
        load(rows, negate={"Side": ["S"]})
    assert load(rows, negate={"Side": ["S"], "type": ["fra"]}).rows.quantity.tolist() == ["-100", "-100", "7"]


@pytest.mark.parametrize("row", [BOND_FUTURE, RATE_FUTURE, FORWARD])
@pytest.mark.parametrize("heading", ["Contract Size", "FUT_CONT_SIZE", "Units per contract"])
def test_a_number_of_contracts_is_refused_and_the_advice_multiplies_it(load, row, heading):
    rows = [row | {"quantity": -50, heading: "100,000.00"}]
    assert meaning(load(rows, **advised(load, rows))) == meaning(load([row | {"quantity": -5_000_000}]))


def test_random_signs_and_sizes_are_applied_to_the_last_digit(load):
    random = np.random.default_rng(5)
    units, sizes = (random.integers(1, 10**17, 60).tolist() for _ in range(2))
    sides = random.choice(["K", "V", "v"], 60).tolist()
    rows = [
        RATE_FUTURE | {"quantity": Decimal(unit).scaleb(-9), "Size": Decimal(size).scaleb(-8), "Kz": side}
        for unit, size, side in zip(units, sizes, sides, strict=True)
    ]
    file = load(rows, negate={"Kz": ["V"]}, quantity_times="Size", scale=1000)
    exact = [f"{'' if side == 'K' else '-'}{u * s}e-14" for u, s, side in zip(units, sizes, sides, strict=True)]
    assert list(map(Decimal, file.rows.quantity)) == list(map(Decimal, exact))
    assert not file.report.notices


def test_a_mixed_book_needs_no_size_or_side_on_the_types_that_have_none(load):
    rows = [BOND, BOND_FUTURE | {"Size": 10}, SWAP | {"Direction": "Pay"}]
    file = load(rows, quantity_times="Size", negate={"Direction": ["Pay"]})
    assert file.rows.quantity.tolist() == ["100", "1000", "-100"]


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        (BOND_FUTURE | {"Size": ""}, "Size: a value is required"),
        (FORWARD | {"Size": "N/A"}, "Size: a value is required"),
        (FORWARD | {"Size": "big"}, "Size: 'big' is not a number"),
        (FORWARD | {"Size": 0}, "Size: '0' is not above zero"),
        (FORWARD | {"Side": ""}, "Side: a value is required"),
        (FORWARD | {"Side": "#REF!"}, "Side: '#REF!' is a spreadsheet's error"),
        (FORWARD | {"Side": "Short"}, r'Side: .*negate."Side" = \["Short"\]'),
    ],
)
def test_a_size_or_side_that_is_lost_or_bad_is_a_fault(load, row, fault):
    good = {"Size": 5, "Side": "B"}
    with pytest.raises(Refusal, match=f"(?s)1 fault.*row 3, column {fault}"):
        load([FORWARD | good, good | row], quantity_times="Size", negate={"Side": ["S"]})


@pytest.mark.parametrize("form", [{"negate": {"Side": ["S"]}}, {"quantity_times": "Side"}])
def test_a_format_that_names_a_column_the_file_lacks_is_refused(load, form):
    with pytest.raises(Refusal, match=r"names 'Side', and table\.csv has no such"):
        load([BOND], **form)


def test_reversing_a_quantity_that_is_negative_already_is_warned_of(load):
    file = load([BOND | {"quantity": -100, "Side": "S"}], negate={"Side": ["S"]})
    assert file.rows.quantity.tolist() == ["100"]
    assert "row 2" in warned(file.report)["negative_reversed"]


def test_a_short_linkers_uplift_and_value_follow_its_side(load):
    row = BOND | {"type": "linker", "inflation_uplift": 20, "Side": "S", "Value": 120}
    terms = load([row], negate={"Side": ["S"]}, check={"market_value": "Value"}).instruments
    assert (terms.index_ratio[0], terms.stated_market_value[0]) == (1.2, -120)
