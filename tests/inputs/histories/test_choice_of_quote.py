"""Which of a day's figures is its quote. Every figure is invented."""

import pytest

from capital_engine import Refusal
from tests.support.books import warned

SETTLEMENTS = ["Settle", "Sett", "Settl. Price", "Daily Settlement Price (USD)", "PX_SETTLE", "SttlmPric", "清算値段"]


@pytest.mark.parametrize("settlement", SETTLEMENTS)
@pytest.mark.parametrize(("kind", "name"), [("prices", "OIL"), ("volatilities", "VX"), ("fx", "GBP")])
def test_a_settlement_price_comes_before_a_last_trade(quotes, kind, name, settlement):
    text = f"Date,Last,Close,Price,Prior Settle,{settlement}\n2024-12-30,1.11,1.12,1.13,1.14,1.15\n"
    assert quotes(kind, text, name) == {name: {"2024-12-30": 1.15}}


@pytest.mark.parametrize(
    ("heading", "cell"),
    [("Prev. Settle", "9"), ("Settle (previous day)", "9"), ("Settlement", "20250102"), ("Settle", "")],
)
def test_what_is_not_the_days_settlement_price_does_not_displace_the_close(quotes, heading, cell):
    assert quotes("prices", f"Date,Close,{heading}\n2024-12-30,1.5,{cell}\n", "A") == {"A": {"2024-12-30": 1.5}}


def test_a_long_file_is_read_from_its_settlement_prices_unless_the_format_says_otherwise(quotes):
    text = "date,symbol,last,settle\n2024-12-30,A,1.5,2.5\n"
    assert quotes("prices", text) == {"A": {"2024-12-30": 2.5}}
    assert quotes("prices", text, columns={"close": "last"}) == {"A": {"2024-12-30": 1.5}}


def test_an_options_settlement_price_is_not_its_volatility(quotes):
    assert quotes("volatilities", "Date,Settle,Volatility\n2024-12-30,1.5,22\n", "V") == {"V": {"2024-12-30": 22}}


def test_two_settlement_prices_are_refused(quotes):
    with pytest.raises(Refusal, match="could each be close"):
        quotes("prices", "Date,Settle,Final Settlement\n2024-12-30,1.5,2.5\n", "A")


def test_a_day_that_is_not_yet_settled_is_warned_of(load):
    file = load("prices", "Date,Last,Settle\n2024-12-30,1.4,1.5\n2024-12-31,1.6,\n", "A")
    assert list(file.quotes.value) == ["1.5"]
    assert "row 3" in warned(file.report)["column_ignored"]


def test_a_file_with_no_settlement_price_yet_is_read_from_its_trades_with_a_warning(load):
    file = load("prices", "Date,Last,Settle\n2024-12-31,1.6,\n", "A")
    assert list(file.quotes.value) == ["1.6"]
    assert "'Settle' is empty" in warned(file.report)["column_ignored"]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("date,V\n2024-12-30,20\n2024-12-31,0\n", None),
        ("date,Close\n2024-12-30,20\n2024-12-31,0.00\n", "V"),
        ("date,id,value\n2024-12-30,V,20\n2024-12-31,V,-1\n", None),
        ("date,U,date,V\n2024-12-27,20,2024-12-30,20\n,,2024-12-31,0\n", None),
    ],
)
def test_a_volatility_of_zero_is_a_faulty_row(load, text, name):
    with pytest.raises(Refusal, match=r"row 3, .* is not above zero; leave the cell empty"):
        load("volatilities", text, name)
