import pytest

from capital_engine import Refusal
from capital_engine.inputs.positions.ratings import parse_rating
from tests.support.books import as_csv, bond, position, warned
from tests.support.files import SAMPLES, as_workbook, read

GOOD = bond("GOOD", 100, "2030-05-15")


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"type": "option"}, r"row 3, column type: 'option' .*exclude\.type.*load sensitivities"),
        ({"maturity": "2031-02-30"}, "row 3, column maturity: '2031-02-30' is not a day"),
        ({"maturity": "2020-01-15"}, "before the book's date"),
        ({"quantity": "ten"}, "column quantity: 'ten' is not a number"),
        ({"quantity": ""}, "column quantity: a value is required"),
        ({"quantity": "inf"}, "is not a number"),
        ({"currency": "DOLLAR"}, "ISO currency code"),
        ({"price": 0}, "not above zero"),
        ({"price": 99_500}, "clean price per 100"),
        ({"issuer_type": ""}, "required for type bond"),
        ({"rating": "idAA"}, r"national-scale.*values\.rating"),
        ({"rating": "AA(idn)"}, "national-scale"),
        ({"currency": "GBp"}, "means pence"),
        ({"Buy/Sell": "Sell"}, "row 3, column Buy/Sell: 'Sell' is not read"),
        ({"frequency": 5}, "payments a year"),
        ({"type": "bill"}, "a bill has none"),
        ({"issue_date": "2024-01-10", "first_coupon": "2024-06-01"}, "odd last coupon"),
        ({"type": "swap"}, "next_reset: a value is required"),
        ({"id": "GOOD", "coupon_pct": 6}, "GOOD has '6' here and '5' in row 2"),
    ],
)
def test_a_faulty_row_is_refused_with_its_row_column_and_value(saved, changes, complaint):
    with pytest.raises(Refusal, match=complaint):
        read("positions", saved(as_csv([GOOD, GOOD | {"id": "BAD"} | changes])))


def test_a_refusal_lists_the_first_20_faults_and_counts_the_rest(saved):
    with pytest.raises(Refusal) as refused:
        read("positions", saved(as_csv([GOOD | {"id": n, "quantity": "x"} for n in range(35)])))
    assert (len(refused.value.faults), refused.value.fault_count) == (20, 35)
    assert refused.value.faults[-1].startswith("row 21,")


def test_indonesian_headings_and_words(saved):
    text = "Seri;Jenis;Mata Uang;Nominal;Kupon (%);Jatuh Tempo;Harga;Penerbit;Jenis Penerbit;Peringkat\n"
    found = read(
        "positions", saved(text + "'FR0016';Obligasi;Rp;997.951.000;13,45%;15-Agust-31;113,917;RI;Pemerintah;Ba3\n")
    )
    terms = found.instruments
    assert (terms.id[0], terms.coupon_pct[0], str(terms.maturity[0]), terms.price[0], terms.rating[0]) == (
        "FR0016",
        13.45,
        "2031-08-15",
        113.917,
        "BB-",
    )
    assert found.rows.quantity[0] == "997951000"


def test_a_format_renames_fills_maps_and_excludes_before_any_check(saved):
    text = "Code,Kind,Face,Grade,currency\nA,Shares,10,idAA,\nB,Option,not a number,?,EUR\n"
    form = {
        "columns": {"id": "Code", "type": "Kind", "quantity": "Face", "rating": "Grade"},
        "defaults": {"currency": "USD"},
        "values": {"type": {"Shares": "equity"}, "rating": {"idAA": "BB+"}},
        "exclude": {"type": ["Option"]},
    }
    found = read("positions", saved(text), **form)
    assert (found.instruments.type[0], found.instruments.currency[0], found.instruments.rating[0]) == (
        "equity",
        "USD",
        "BB+",
    )
    assert [row.file_row for row in found.report.excluded] == [3]
    assert "1 where type is Option" in warned(found.report)["rows_excluded"]


@pytest.mark.parametrize(
    ("row", "code"),
    [
        (GOOD | {"coupon_pct": 0.0625}, "fractions_for_percent"),
        (GOOD | {"As of date": "30/10/2024"}, "other_date_in_file"),
        ({"Moodys" if key == "rating" else key: value for key, value in GOOD.items()}, "column_ignored"),
        (GOOD | {"price": 0.995}, "fractions_for_percent"),
        ({"pirce" if key == "price" else key: value for key, value in GOOD.items()}, "column_ignored"),
        (position("C", "cash", 5, maturity="2030-01-15"), "cell_ignored"),
        (GOOD | {"quantity": "1.25E+12"}, "rounded_amount"),
    ],
)
def test_what_loads_but_looks_wrong_is_warned_of(saved, row, code):
    assert code in warned(read("positions", saved(as_csv([row]))).report)


def test_a_low_coupon_among_ordinary_ones_is_no_fraction(saved):
    assert not read("positions", saved(as_csv([GOOD, GOOD | {"id": "LOW", "coupon_pct": 0.125}]))).report.notices


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("Aaa", "AAA"),
        ("Aa3", "AA-"),
        ("Baa1", "BBB+"),
        ("Caa2", "CCC"),
        ("bbb−", "BBB-"),
        ("A+ *-", "A+"),
        ("(P)A2", "A"),
        ("AA+u", "AA+"),
        ("SD", "D"),
        ("WR", "NR"),
    ],
)
def test_ratings_as_the_agencies_write_them(written, meant):
    assert parse_rating(written) == meant


@pytest.mark.parametrize(
    ("rows", "complaint"),
    [
        ("cet1,5\ndeductions,-1", "written as positive"),
        ("cet1,5\ncet1,6", "given twice"),
        ("tier2,5", "no cet1 row"),
        ("cet1,5\ntier3,1", "is not one of"),
        ("cet1,5\ncredit_rwa,1\ntrading_book_credit_rwa,2", "cannot be larger"),
    ],
)
def test_faulty_capital_figures_are_refused(saved, rows, complaint):
    with pytest.raises(Refusal, match=complaint):
        read("capital", saved(f"item,amount\n{rows}\n"))


def test_unread_columns_that_agree_with_the_book_are_only_named(saved):
    row = GOOD | {"quantity": -5, "Side": "Sell", "As of date": "10/31/2024"}
    assert [each.code for each in read("positions", saved(as_csv([row]))).report.notices] == ["columns_not_read"]


def test_several_days_books_in_one_file_are_refused(saved):
    with pytest.raises(Refusal, match=r"row 2, .*several days' books"):
        read("positions", saved(as_csv([GOOD | {"as_of_date": day} for day in ("2024-10-30", "2024-10-31")])))


@pytest.mark.parametrize(
    ("name", "heading", "complaint"),
    [("price", "Price (dirty)", "must be clean"), ("quantity", "Notional (k)", "--scale")],
)
def test_a_heading_that_names_another_unit_is_refused(saved, name, heading, complaint):
    with pytest.raises(Refusal, match=complaint):
        read("positions", saved(as_csv([{heading if key == name else key: value for key, value in GOOD.items()}])))


def test_cells_merged_across_rows_are_refused_and_a_merged_title_is_not(saved):
    rows = [["Daily report"], [], *SAMPLES["positions"]]
    assert (
        read("positions", saved(as_workbook(rows, lambda book: book.active.merge_cells("A1:J2")))).report.rows_loaded
        == 2
    )
    with pytest.raises(Refusal, match=r"J4:J5\. Unmerge"):
        read("positions", saved(as_workbook(rows, lambda book: book.active.merge_cells("J4:J5"))))
