import tomllib

import pytest

from capital_engine import Refusal
from capital_engine.inputs.positions.ratings import parse_rating
from tests.support.books import as_csv, bond, warned
from tests.support.files import meaning, read

GOOD = bond("GOOD", 100, "2030-05-15") | {"currency": "USD", "price": 99}


@pytest.mark.parametrize(
    ("heading", "harmless", "telling"),
    [
        ("Coupon Type", "Fixed", "FLOATING"),
        ("CPN_TYP", "#N/A N/A", "STEP CPN"),
        ("Jenis Kupon", "Tetap", "Mengambang"),
        ("MTY_TYP", "AT MATURITY", "CALL/SINK"),
        ("MTG_FACTOR", "1.000000", "0.43"),
        ("IDX_RATIO", "1", "1.21"),
        ("NXT_CALL_DT", "", "2027-05-15"),
        ("First Call Date", "15/05/2030", "15/05/2027"),
        ("Is Perpetual", "N", "Y"),
        ("Defaulted", "false", "true"),
        ("Price Currency", "usd", "EUR"),
        ("Security Type", "Non-callable", "TIPS"),
        ("Current Face", "100", "43"),
        ("Side", "Buy", "Sell"),
    ],
)
def test_a_row_that_an_unread_column_contradicts_is_refused_until_it_is_ignored(saved, heading, harmless, telling):
    path = saved(as_csv([GOOD | {heading: harmless}, GOOD | {"id": "BAD", heading: telling}]))
    with pytest.raises(Refusal, match=rf"(?s)1 fault.*row 3, column {heading}"):
        read("positions", path)
    ignoring = meaning(read("positions", path, ignore=[heading]))
    assert ignoring == meaning(read("positions", saved(as_csv([GOOD, GOOD | {"id": "BAD"}]))))


def test_a_price_headed_with_another_currency_is_refused(saved):
    row = {"Price (EUR)" if key == "price" else key: value for key, value in GOOD.items()}
    with pytest.raises(Refusal, match="is in EUR by its heading"):
        read("positions", saved(as_csv([row])))


@pytest.mark.parametrize("heading", ["Date", "Stichtag", "Run"])
@pytest.mark.parametrize("days", [("2024-10-30", "2024-10-31"), ("20241030", "20241031"), ("45595", "45596")])
def test_an_id_under_several_dates_is_refused_whatever_the_heading(saved, heading, days):
    with pytest.raises(Refusal, match=f"column {heading}: GOOD .*several days' books"):
        read("positions", saved(as_csv([GOOD | {heading: day} for day in days])))


@pytest.mark.parametrize("heading", ["Trade Date", "SETTLE_DT", "Date Acquired", "Tanggal Pembelian"])
def test_lots_with_their_own_dates_load(saved, heading):
    rows = [GOOD | {heading: day} for day in ("2024-10-30", "2024-10-31")]
    assert len(read("positions", saved(as_csv(rows))).rows) == 2


def test_two_times_of_one_day_are_one_book(saved):
    rows = [GOOD | {"Stamp": f"2024-10-31 {time}"} for time in ("09:00", "17:00")]
    assert len(read("positions", saved(as_csv(rows))).rows) == 2


@pytest.mark.parametrize(("written", "meant"), [("AA (low)", "AA-"), ("AAL", "AA-"), ("BBB (high)", "BBB+")])
def test_dbrs_high_and_low_are_notches(written, meant):
    assert parse_rating(written) == meant


@pytest.mark.parametrize(("written", "meant"), [("30/360 US", "30/360"), ("ISMA-30/360", "30E/360")])
def test_a_day_count_is_known_by_its_other_spellings(saved, written, meant):
    assert read("positions", saved(as_csv([GOOD | {"day_count": written}]))).instruments.day_count[0] == meant


def test_a_whole_book_under_each_date_is_doubted_even_under_a_lots_heading(saved):
    def book_twice(heading):
        return saved(as_csv([GOOD | {"id": id, heading: f"2024-10-{day}"} for day in (30, 31) for id in "AB"]))

    assert "other_date_in_file" in [each.code for each in read("positions", book_twice("Trade Date")).report.notices]
    with pytest.raises(Refusal, match="several days' books"):
        read("positions", book_twice("Value Date"))


def test_only_filled_columns_that_nothing_accounts_for_are_named(saved):
    row = GOOD | {"Kz": "x", "Empty": "", "Dashes": "-", "Status": "Live", "Trader": "T1", "Why": ""}
    path = saved(as_csv([row, row | {"Status": "Cancelled", "Why": "an error"}]))
    file = read("positions", path, ignore=["Trader"], exclude={"Status": ["Cancelled"]})
    assert warned(file.report)["columns_not_read"].endswith('ignore = ["Trader", "Kz"]')


@pytest.mark.parametrize("heading", ["Kz", "", 'A "b" \\ c', "Last (USD)", "%", "区分", "\x1b[2J"])
def test_the_line_that_the_warning_gives_ends_it_and_drops_nothing_else(saved, heading):
    path = saved(as_csv([GOOD | {heading: "x", "Last": "y"}]))
    line = warned(read("positions", path).report)["columns_not_read"].partition("write: ")[2]
    file = read("positions", path, **tomllib.loads(line))
    assert (file.report.notices, meaning(file)) == ((), meaning(read("positions", saved(as_csv([GOOD])))))


def test_an_ignored_column_that_dates_the_book_still_shows_the_wrong_days_file(saved):
    file = read("positions", saved(as_csv([GOOD | {"As of date": "2024-10-30"}])), ignore=["As of date"])
    assert list(warned(file.report)) == ["other_date_in_file"]


@pytest.mark.parametrize(("column", "cell"), [("call_put", "put"), ("underlying", "ACME"), ("strike", 105)])
def test_a_term_on_a_type_that_does_not_read_it_is_warned_of(saved, column, cell):
    file = read("positions", saved(as_csv([GOOD | {column: cell}, GOOD | {"id": "FILLER", column: 0}])))
    assert warned(file.report)["cell_ignored"].endswith(f"no use for {column}, which is ignored: row 2.")
