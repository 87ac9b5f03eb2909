"""An ordinary file gives the clean result, and an ambiguous or damaged one a message."""

import datetime as dt
import gzip
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from capital_engine import Refusal
from capital_engine.inputs.tables import limits
from tests.support.books import warned
from tests.support.files import (
    DATE_FORMS,
    NUMBER_FORMS,
    SAMPLES,
    WAYS_OF_SAVING,
    as_text,
    as_workbook,
    as_zip,
    meaning,
    read,
)


@pytest.mark.parametrize("way", WAYS_OF_SAVING)
@pytest.mark.parametrize("kind", SAMPLES)
def test_a_sample_saved_another_way_gives_the_clean_result(saved, kind, way):
    clean = meaning(read(kind, saved(as_text(SAMPLES[kind]))))
    assert meaning(read(kind, saved(WAYS_OF_SAVING[way](SAMPLES[kind])))) == clean


@settings(max_examples=300)
@given(
    st.dictionaries(
        st.dates(dt.date(2019, 5, 1), dt.date(2024, 10, 31)),
        st.builds(
            lambda digits, places: Decimal(digits).scaleb(-places),
            st.integers(-(10**18), 10**18) | st.integers(-9999, 9999),
            st.integers(0, 4),
        ),
        min_size=1,
        max_size=6,
    ),
    st.sampled_from(",;\t|"),
    st.sampled_from(list(DATE_FORMS)),
    st.sampled_from(list(NUMBER_FORMS)),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_any_table_in_any_form_reads_back_equal_or_asks_for_the_form(
    saved, amounts, separator, dates, numbers, encoding
):
    path = saved(as_text([["date", "pnl"], *map(list, amounts.items())], separator, dates, numbers).encode(encoding))
    expected = [("pnl:actual", "", *each) for each in sorted(amounts.items())]
    stated = {
        "decimal": "," if numbers in ("decimal comma", "continental", "currency sign") else ".",
        "date_order": "mdy" if dates in ("month first", "two-digit year") else "dmy",
    }
    assert meaning(read("pnl", path, **stated)) == expected
    try:
        unaided = meaning(read("pnl", path))
    except Refusal as refusal:
        unaided = str(refusal)
    assert unaided == expected or "--decimal" in unaided or "--date-order" in unaided


@settings(max_examples=500)
@given(
    st.sampled_from(list(SAMPLES)),
    st.sampled_from(["all quoted", "utf-16", "gzip", "zip", "xlsx", "numbers, continental", "dates, month first"]),
    st.lists(
        st.tuples(
            st.floats(0, 1),
            st.integers(0, 3),
            st.binary(max_size=3) | st.sampled_from([b'"', b",", b"\n", b"e999", b"-", b"0"]),
        ),
        min_size=1,
        max_size=4,
    ),
)
def test_damaged_bytes_end_in_a_refusal_or_a_valid_load(saved, kind, way, damage):
    content = bytearray(saved(WAYS_OF_SAVING[way](SAMPLES[kind])).read_bytes())
    for where, length, instead in damage:
        start = int(where * len(content))
        content[start : start + length] = instead
    try:
        file = read(kind, saved(bytes(content)))
        outcome = meaning(file) or [notice for notice in file.report.notices if notice.code == "no_quotes"]
    except Refusal as refusal:
        outcome = refusal.message
    assert outcome


@pytest.mark.parametrize(
    ("text", "setting", "cause"),
    [
        ("date;pnl\n2024-08-01;3.680\n", "--decimal", "'3.680' in row 2 is ambiguous"),
        ("date,pnl\n03/04/2024,5\n", "--date-order", "'03/04/2024' in row 2 is ambiguous"),
        ("date,pnl\n24/01/02,5\n24/01/03,5\n24/01/04,5\n", "--date-order", "two-digit year"),
        ("In millions of rupiah\ndate,pnl\n2024-08-01,5\n", "--scale", "'millions'"),
        ("date;pnl\n2024-08-01;1,5\n2024-08-02;2.5\n", "one way throughout", "mixes two forms"),
        ("date,pnl\n13/01/2024,1\n01/14/2024,2\n", "one way throughout", "mixes two forms"),
        ("date,pnl\n2024-08-01,1,250.5\n", "put quotes", "row 2"),
        ("date,pnl\n2024-08-01,1\n2024-08-01,2\n", "keep one", "two different values"),
        ('date,pnl,note\n2024-08-01,1,"open\n2024-08-02,2,x\n', "Close or remove", "quotation mark"),
        ("date,pnl,note\n2024-08-01,1,Прибыль за день торгов\n".encode("cp1251"), "--encoding", "encoding"),
        (b"\xd0\xcf\x11\xe0 and so on", "CSV or xlsx", "old .xls"),
        (as_zip({"a.csv": "", "b.csv": ""}), "Unpack", "exactly one file"),
        (as_workbook([["date", "pnl"], ["2024-08-01", "=1+1"]]), "recalculate", "never calculated"),
        (as_workbook(SAMPLES["pnl"], lambda book: book.copy_worksheet(book.active)), "--sheet", "several sheets"),
        ("date,loss\n2024-08-01,5\n", "head the column pnl", "negative amount"),
        ("", "header", "empty"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_doubtful_file_gets_its_cause_and_what_settles_it(saved, text, setting, cause):
    with pytest.raises(Refusal) as refused:
        read("pnl", saved(text))
    assert cause in str(refused.value)
    assert setting in str(refused.value)


def test_another_column_can_settle_the_form(saved):
    found = read("prices", saved("date;A;B\n2024-08-01;3.680;12,5\n"))
    assert found.quotes.value.tolist() == ["3680", "12.5"]


def test_a_scale_is_applied_exactly(saved):
    assert (
        read("pnl", saved("date,pnl\n2024-08-01,1234567890123.456789\n"), scale=10**6).quotes.value[0]
        == "1234567890123456789"
    )


@pytest.mark.parametrize("mark", ["", "-", ".", "N/A", "#N/A", "null", "NaN", "ND"])
def test_the_usual_marks_are_missing_quotes(saved, mark):
    found = read("curve", saved(f"date,1Y\n2024-08-01,{mark}\n2024-08-02,4.5\n"))
    assert (found.report.rows_loaded, [row.file_row for row in found.report.excluded]) == (1, [2])


def test_history_is_never_in_the_future_and_a_maturity_never_in_the_past(saved):
    assert read("pnl", saved("date,pnl\n15-Aug-95,1\n")).quotes.date[0].item().year == 1995
    rows = [SAMPLES["positions"][0], [*SAMPLES["positions"][1][:5], "15-Nop-71", *SAMPLES["positions"][1][6:]]]
    assert read("positions", saved(as_text(rows))).instruments.maturity[0].item() == dt.date(2071, 11, 15)


def test_a_percent_formatted_cell_is_read_as_it_is_shown(saved):
    def as_percent(workbook):
        workbook.active["B2"].number_format = "0.00%"

    assert Decimal(
        read("curve", saved(as_workbook([["date", "1Y"], [45505, 0.0625]], as_percent))).quotes.value[0]
    ) == Decimal("6.25")


def test_shift_jis_with_eras_and_japanese_tenors(saved):
    found = read("curve", saved("国債金利情報\n基準日,1年,10年\nS49.9.24,10.327,-\nH1.1.9,4.1,4.8\n".encode("cp932")))
    assert [(tenor, str(day)) for _, tenor, day, _ in meaning(found)] == [
        ("10Y", "1989-01-09"),
        ("1Y", "1974-09-24"),
        ("1Y", "1989-01-09"),
    ]


def test_a_guessed_encoding_shows_how_a_name_reads_until_it_is_stated(saved):
    path = saved("item,amount,label\ncet1,5,核心一级资本\n".encode("gbk"))
    assert "--encoding" in warned(read("capital", path).report)["encoding_guessed"]
    stated = read("capital", path, encoding="gbk")
    assert (stated.figures.items[0].label, "encoding_guessed" in warned(stated.report)) == ("核心一级资本", False)


def test_a_total_row_is_left_out_reported_and_checked(saved):
    found = read("positions", saved(as_text([*SAMPLES["positions"], ["Jumlah", "", "", Decimal(5), *[""] * 6]])))
    assert [(row.file_row, row.reason) for row in found.report.excluded] == [(4, "total row")]
    assert {"total_row", "total_differs"} <= set(warned(found.report))


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("FILE_BYTES", "x" * 2000),
        ("UNPACKED_BYTES", gzip.compress(b"x" * 2000)),
        ("UNPACKED_BYTES", as_zip({"a.csv": "x" * 2000})),
        ("ROWS", "date,pnl\n" + "2024-08-01,1\n" * 2000),
        ("ROWS", as_workbook([["date", "pnl"], *[["2024-08-01", 1]] * 1100])),
        ("COLUMNS", "date,pnl" + ",x" * 2000),
        ("CELL_CHARACTERS", "date,pnl\n2024-08-01," + "1" * 2000),
    ],
    ids=lambda value: value if value in vars(limits) else "",
)
def test_a_file_past_a_limit_is_refused(saved, monkeypatch, limit, content):
    monkeypatch.setattr(limits, limit, 1000)
    with pytest.raises(Refusal, match="past the limit"):
        read("pnl", saved(content))
