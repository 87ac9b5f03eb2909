import io
import re

import openpyxl
import pytest

from capital_engine import Refusal
from capital_engine.reports.forms.form import FilledSheet, Form
from capital_engine.reports.forms.references import redirected
from tests.support.forms import attach, built, parts_of, replace_in, saved, supervisors_form

pytestmark = pytest.mark.filterwarnings("ignore:Cannot parse header")
COPIES = [FilledSheet("Rates", {"B4": 1.0}, "USD"), FilledSheet("Rates", {"B4": 2.0}, "EUR")]


def small_form(folder, total="=1", sample=None, change=lambda parts: None):
    def build(book):
        cover, rates, *_ = (book.add_worksheet(name) for name in ("Cover", "Rates", "End"))
        cover.write_column("A1", [total, "Rates"])
        rates.add_table("B3:B5", {"name": "Bands"})
        rates.write_column("B4", [sample, None, "=B4*2"])
        rates.write("C1", "=End!A1")
        rates.activate()
        book.define_name("charge", "=Rates!$B$4")
        book.define_name("rwa", "=12.5*charge")

    parts = built(build)
    change(parts)
    return Form.opened(saved(folder / "form.xlsx", parts))


def read(content):
    return openpyxl.load_workbook(io.BytesIO(content))


def test_a_copy_is_whole_and_shares_nothing_that_must_be_unique(tmp_path):
    content = Form.opened(supervisors_form(tmp_path / "form.xlsx", total="=1")).filled(COPIES)
    book, parts = read(content), parts_of(content)
    assert book.sheetnames[:5] == ["Cover", "Rates ", "Rates USD", "Rates EUR", "Notes"]
    assert (book.active.title, book["Notes"].print_area) == ("Notes", "'Notes'!$A$1:$B$2")
    for name, value, table in (("Rates USD", 1, "Bands_2"), ("Rates EUR", 2, "Bands_3")):
        copy = book[name]
        assert (copy["B4"].value, copy["B4"].number_format, copy["B4"].comment.text) == (
            value,
            "#,##0.0",
            "Before weighting",
        )
        assert (copy.print_area, copy.print_title_rows) == (f"'{name}'!$A$1:$G$30", "$1:$1")
        assert (str(copy.merged_cells), list(copy.tables), copy["C8"].value) == (
            "A1:D1",
            [table],
            f"=SUM({table}[Short])",
        )
        assert copy.column_dimensions["A"].width == book["Rates "].column_dimensions["A"].width
        assert (len(copy.conditional_formatting), copy.data_validations.count, copy.protection.sheet) == (1, 1, True)
        assert copy._charts[0].series[0].val.numRef.f == copy.defined_names["longs"].value == f"'{name}'!$B$4:$B$6"
        assert copy.sheet_properties.codeName is None
    for pattern, count in ((rb'<table [^>]* id="(\d+)"', 3), (rb"_x0000_s(\d+)", 3), (rb'sheetId="(\d+)" ', 55)):
        assert len({found for each in parts.values() for found in re.findall(pattern, each)}) == count
    assert sum(b"../media/image1.png" in each for each in parts.values()) == 3


def test_an_original_is_hidden_unless_it_is_filled_too(tmp_path):
    form = small_form(tmp_path)
    book = read(form.filled(COPIES))
    assert [sheet.sheet_state for sheet in book] == ["visible", "hidden", "visible", "visible", "visible"]
    assert [sheet.title for sheet in book if sheet.sheet_view.tabSelected] == [book.active.title] == ["Rates USD"]
    book = read(form.filled([FilledSheet("Rates", {"B5": 3.0}), *COPIES]))
    assert [sheet.title for sheet in book if sheet.sheet_view.tabSelected] == [book.active.title] == ["Rates"]
    assert (book["Rates"].sheet_state, book["Rates"]["B5"].value, book["Rates USD"]["B5"].value) == ("visible", 3, None)


def test_a_members_copies_refer_to_each_other(tmp_path):
    book = read(small_form(tmp_path).filled([*COPIES, FilledSheet("End", {"A1": "text"}, "USD")]))
    assert (book["Rates USD"]["C1"].value, book["Rates EUR"]["C1"].value) == ("='End USD'!A1", "=End!A1")


def test_a_copy_is_refused_if_it_reads_a_figure_that_only_other_members_have(tmp_path):
    with pytest.raises(Refusal, match="C1 of 'Rates EUR' reads A1 of 'End'"):
        small_form(tmp_path).filled([*COPIES, FilledSheet("End", {"A1": 1.0}, "USD")])


@pytest.mark.parametrize(
    "total",
    [
        "=Rates!B4",
        "=rates!B6",
        "=SUM(Rates!B:B)",
        "=rwa",
        "=SUM(Bands[])",
        "=SUM(Cover:Rates!B4)",
        '=INDIRECT("Rates!B4")',
        '=INDIRECT(A2&"!B4")',
    ],
)
def test_a_total_that_would_read_the_blank_original_is_refused_until_that_is_filled(tmp_path, total):
    form = small_form(tmp_path, total)
    for own in ([], [FilledSheet("Rates", {"A1": "All"})]):
        with pytest.raises(Refusal, match=r"A1 of 'Cover' reads .* of 'Rates', which is filled only in"):
            form.filled([*own, *COPIES])
    assert read(form.filled([FilledSheet("Rates", {"B4": 3.0}), *COPIES]))["Cover"]["A1"].value == total


@pytest.mark.parametrize("total", ["=Rates!A1", '="Rates!B4"', "=[1]Rates!B4", "=SUM(Cover:End!B4)"])
def test_a_formula_that_copying_leaves_right_is_no_obstacle(tmp_path, total):
    assert read(small_form(tmp_path, total).filled(COPIES))["Cover"]["A1"].value == total


@pytest.mark.parametrize(("sample", "own"), [(None, [FilledSheet("Rates", {"B4": 3.0})]), (100, [])])
def test_a_sum_across_sheets_may_not_count_the_original_on_top_of_its_copies(tmp_path, sample, own):
    with pytest.raises(Refusal, match="adds up 'Rates' together with its copies"):
        small_form(tmp_path, "=SUM(Cover:End!B4)", sample).filled([*own, *COPIES])


def test_a_shared_formula_reads_every_cell_that_it_is_filled_down_to(tmp_path):
    def fill_down(parts):
        replace_in(parts, "xl/worksheets/sheet1.xml", "<f>", '<f t="shared" ref="A1:A4" si="0">')

    with pytest.raises(Refusal, match="reads B4 of 'Rates'"):
        small_form(tmp_path, "=Rates!B1", change=fill_down).filled(COPIES)


def test_a_sheet_that_cannot_be_copied_whole_is_refused(tmp_path):
    form = small_form(
        tmp_path, change=lambda parts: attach(parts, "xl/worksheets/sheet2.xml", "pivotTable", "xl/p.xml", "<p/>")
    )
    with pytest.raises(Refusal, match="'Rates' cannot be copied whole, since it has a pivot table"):
        form.filled(COPIES)


def test_each_copy_of_a_thread_of_comments_has_ids_of_its_own(tmp_path):
    threads = '<all><threadedComment id="{A}" personId="{P}"/><threadedComment id="{B}" parentId="{A}"/></all>'
    form = small_form(
        tmp_path, change=lambda parts: attach(parts, "xl/worksheets/sheet2.xml", "threadedComment", "xl/t.xml", threads)
    )
    parts = parts_of(form.filled(COPIES))
    ids = [re.findall(rb"\{(.*?)\}", parts[f"xl/{name}.xml"]) for name in ("t", "t1", "t2")]
    assert all(first == parent and person == b"P" for first, person, _, parent in ids)
    assert len({each[place] for each in ids for place in (0, 2)}) == 6


def test_any_member_gives_a_valid_name_of_its_own(tmp_path):
    members = ["a/b", "a:b", "A?B", "x" * 40, "x" * 41, "O'Neil & <Co>'", "", "😀" * 20]
    book = read(small_form(tmp_path).filled([FilledSheet("Rates", {}, each) for each in members]))
    names = book.sheetnames[2:-1]
    assert names == [
        *("Rates a-b", "Rates a-b (2)", "Rates A-B (3)", "Rates " + "x" * 25, "Rates " + "x" * 21 + " (2)"),
        *("Rates O'Neil & <Co>", "Rates (2)", "Rates " + "😀" * 12),
    ]
    assert book[names[5]].defined_names["charge"].value == "'Rates O''Neil & <Co>'!$B$4"


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("Rates!A1:Rates!B2+'rates'!own", "'New'!A1:'New'!B2+'New'!own"),
        ("SUM(A1:Rates!B2)", "SUM(A1:'New'!B2)"),
        ('OldRates!A1&"Rates!A1"&[1]Rates!A1&#REF!A1', 'OldRates!A1&"Rates!A1"&[1]Rates!A1&#REF!A1'),
        ("Bands[[#This Row],[Bands]]+ROWS(bands)+Bands.x", "Bands_2[[#This Row],[Bands]]+ROWS(Bands_2)+Bands.x"),
    ],
)
def test_only_references_to_what_was_copied_are_redirected(formula, expected):
    assert redirected(formula, {"rates": "New"}, {"bands": "Bands_2"}) == expected
