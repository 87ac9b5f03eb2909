"""A column of dates for each series, as in a terminal's download. Every figure is invented."""

import datetime as dt
import random
from itertools import zip_longest

import openpyxl
import pytest

from capital_engine import Refusal

NAMES = {
    "curve": ["2Y", "5Y", "10Y"],
    "prices": ["ALPHA", "BETA US Equity", "7203"],
    "fx": ["USD", "GBP", "CHF"],
    "spreads": ["BBB", "AA", "HY"],
    "volatilities": ["VIX", "MOVE", "V2X"],
}
# The rows over one series' dates and quotes.
HEADERS = {
    "repeated Date": lambda name: [["Date", name]],
    "no heading for dates": lambda name: [["", name]],
    "name in the dates' heading": lambda name: [[f"{name} Date", name]],
    "name over the dates": lambda name: [[name, ""]],
    "name beside a field": lambda name: [[name, "PX_LAST"]],
    "name above the dates": lambda name: [[name, ""], ["Date", "PX_LAST"]],
    "name above the quotes": lambda name: [["", name], ["Timestamp", "Close"]],
    "name above a field alone": lambda name: [[name, ""], ["", "Last Price"]],
    "labelled rows above": lambda name: [["Security", name], ["Period", "D"], ["", ""], ["Date", "PX_LAST"]],
}
TWO = {"A": {"2024-12-23": 10.5, "2024-12-24": 11.5}, "B": {"2024-12-23": 20.5, "2024-12-27": 21.5}}
ROWS = "2024-12-23,10.5,2024-12-23,20.5\n2024-12-24,11.5,2024-12-27,21.5\n"


def download(names, header, seed):
    """Series with their own holidays, lengths and order, and the rows that show them side by side."""
    chance, series, blocks = random.Random(seed), {}, []
    gap, filler = [""] * chance.randrange(3), chance.choice(["", "#N/A N/A"])
    for name in names:
        days = [dt.date(2024, 11, 1) + dt.timedelta(n) for n in chance.sample(range(40), chance.randint(3, 25))]
        own = {day: chance.randint(101, 139) / 100 for day in sorted(days, reverse=chance.random() < 0.3)}
        series[name] = {str(day): value for day, value in own.items()}
        blocks.append([*header(name), *map(list, own.items())])
    rows = zip_longest(*blocks, fillvalue=[filler, filler])
    return series, [[cell for pair in row for cell in (*gap, *pair)][len(gap) :] for row in rows]


@pytest.mark.parametrize("header", HEADERS)
@pytest.mark.parametrize("kind", NAMES)
def test_each_series_is_read_on_its_own_dates(quotes, tmp_path, kind, header):
    for seed in range(4):
        series, rows = download(NAMES[kind], HEADERS[header], f"{kind} {header} {seed}")
        assert quotes(kind, "".join(",".join(map(str, row)) + "\n" for row in rows)) == series
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append([cell or None for cell in row])
    book.save(tmp_path / "download.xlsx")
    assert quotes(kind, tmp_path / "download.xlsx") == series


@pytest.mark.parametrize(
    "text",
    [
        "Date,A,Date.1,B\n" + ROWS,
        "Date,A,Datum,B\n" + ROWS,
        ",A,Date,B\n" + ROWS,
        "Date,A,,B\n" + ROWS,
        "A,Unnamed: 1,B,Unnamed: 3\n" + ROWS,
        "Date A,Close,Date B,Close\n" + ROWS,
        "A,,B\n" + ROWS,
        "A,Date,B,Date\n10.5,2024-12-23,20.5,2024-12-23\n11.5,2024-12-24,21.5,2024-12-27\n",
        "Date,A,Date,B\n2024-12-23,10.5,45649,20.5\n2024-12-24,11.5,45653,21.5\n",
        "Date,A,,B\n2024-12-23,10.5,45649,20.5\n2024-12-24,11.5,45653,21.5\n",
        "Date,A,,B\n20241223,10.5,20241223,20.5\n20241224,11.5,20241227,21.5\n",
        "Date,A,Date,X,Date,B\n2024-12-23,10.5,#N/A N/A,,2024-12-23,20.5\n2024-12-24,11.5,,,2024-12-27,21.5\n",
        "A,,,B,,\nDate,Last,Settle,Date,Last,Settle\n"
        "2024-12-23,1,10.5,2024-12-23,1,20.5\n2024-12-24,1,11.5,2024-12-27,1,21.5\n",
        "A,,,B,,\nDate,PX_LAST,PX_OPEN,Date,PX_LAST,PX_OPEN\n"
        "2024-12-23,10.5,1,2024-12-23,20.5,1\n2024-12-24,11.5,1,2024-12-27,21.5,1\n",
        ",A,B\nDates,PX_LAST,PX_LAST\n2024-12-23,10.5,20.5\n2024-12-24,11.5,\n2024-12-27,,21.5\n",
    ],
)
def test_other_ways_to_lay_series_side_by_side(quotes, text):
    assert quotes("prices", text) == TWO


def test_one_series_can_be_chosen_or_left_out(quotes):
    text = "A,,B,\nDate,Close,Date,Close\n" + ROWS
    assert quotes("prices", text, "B") == quotes("prices", text, ignore=["A"]) == {"B": TWO["B"]}


def test_a_series_with_no_quotes_does_not_take_anothers(quotes):
    text = "A,,B,\nDate,PX_LAST,Date,PX_LAST\n2024-12-23,10.5,#N/A Invalid Security,\n2024-12-24,11.5,,\n"
    assert quotes("prices", text) == {"A": TWO["A"]}
    assert quotes("prices", text, "B") == {}


def test_a_format_chooses_the_quote_within_each_series(quotes):
    text = "A,,,B,,\nDate,Bid,Ask,Date,Bid,Ask\n2024-12-23,10.5,99,2024-12-27,21.5,99\n"
    with pytest.raises(Refusal, match=r"columns\.close"):
        quotes("prices", text)
    assert quotes("prices", text, columns={"close": "Bid"}) == {"A": {"2024-12-23": 10.5}, "B": {"2024-12-27": 21.5}}


def test_profit_and_loss_is_read_on_its_own_dates(quotes):
    assert quotes("pnl", "Date,Hypothetical,Date,Actual\n" + ROWS) == {"actual": TWO["B"]}


def test_rates_are_crossed_by_date_and_not_by_row(quotes):
    text = "Date,EUR,Date,GBP\n2024-12-23,0.5,2024-12-24,0.8\n2024-12-24,0.4,2024-12-27,0.9\n"
    assert quotes("fx", text, per="USD")["GBP"] == {"2024-12-24": 0.4 / 0.8}


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Date,A,Value date,B\n" + ROWS, r"'B' are dated by column 1 \('Date'\) or by column 3 .* row 3"),
        ("Fixing,A,Delivered,B\n" + ROWS, "does not show whether"),
        ("Date,Date,A,B\n2024-12-23,2024-12-24,1.5,2.5\n", "does not show whether"),
        ("Date A,Date B,A,B\n2024-12-23,2024-12-24,1.5,2.5\n", "does not show whether"),
        ("Date,A,B,Date\n2024-12-23,1.5,2.5,2024-12-24\n", "does not show whether"),
        ("A,Date,B,Date,C\n1.5,2024-12-23,2.5,2024-12-24,3.5\n", "does not show whether"),
        ("Date,Close,Date,Close\n" + ROWS, "a name of its own"),
        ("date,id,price,date,id,price\n2024-12-23,A,1.5,2024-12-24,B,2.5\n", "two tables side by side"),
        ("Date,A,Date,B\n" + ROWS + "2024-12-30,12.5,,22.5\n", r"row 4, .*column 3.*a value is required"),
        ("Date,A,,B\n" + ROWS + "2024-12-30,12.5,2024-12-3O,22.5\n", r"row 4, .*column 3.*is not a date"),
    ],
)
def test_a_quote_whose_day_is_in_doubt_is_refused(quotes, text, said):
    with pytest.raises(Refusal, match=said):
        quotes("prices", text)


def test_dates_of_no_series_can_be_ignored_as_the_refusal_advises(quotes):
    found = quotes("prices", "Date,A,Value date,B\n" + ROWS, ignore=["Value date"])
    assert found["B"] == {"2024-12-23": 20.5, "2024-12-24": 21.5}


def test_rows_cannot_be_excluded_where_a_row_is_not_one_day(quotes):
    with pytest.raises(Refusal, match="a row is not one day"):
        quotes("prices", "Date,A,Date,B\n" + ROWS, exclude={"date": ["2024-12-24"]})


@pytest.mark.parametrize(
    "text",
    [
        "Date,Value date,Close\n2024-12-23,2024-12-27,10.5\n2024-12-24,2024-12-30,11.5\n",
        "Date,Open,Expiry,Close\n2024-12-23,1,2025-03-21,10.5\n2024-12-24,1,2025-03-21,11.5\n",
        "Date,Close,Published,Volume\n2024-12-23,10.5,2024-12-24,7\n2024-12-24,11.5,2024-12-27,8\n",
        "Date,Volume,Close\n2024-12-23,45649,10.5\n2024-12-24,45700,11.5\n",
        "date,id,bid,paid,price\n2024-12-23,A,1,2024-12-27,10.5\n2024-12-24,A,1,2024-12-30,11.5\n",
        ",Close\n2024-12-23,10.5\n2024-12-24,11.5\n",
        "ticker,,Close\nA,2024-12-23,10.5\nA,2024-12-24,11.5\n",
    ],
)
def test_one_column_of_dates_is_told_from_other_dates_and_needs_no_heading(quotes, text):
    assert quotes("prices", text, "A") == {"A": TWO["A"]}
