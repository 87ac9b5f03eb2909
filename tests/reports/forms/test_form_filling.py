import datetime as dt
import io
import random
import re
import time
from xml.etree import ElementTree

import openpyxl
import pytest
from openpyxl.utils.escape import unescape

from capital_engine import Refusal
from capital_engine.inputs.tables import limits
from capital_engine.reports.forms import package
from capital_engine.reports.forms.form import FilledSheet, Form
from tests.support.forms import (
    MAIN,
    attach,
    built,
    parts_of,
    replace_in,
    saved,
    supervisors_form,
    with_macros,
    with_sheet,
)
from tests.support.workbooks import recalculated

SHEET = "xl/worksheets/sheet1.xml"


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return supervisors_form(tmp_path_factory.mktemp("form") / "form.xlsx")


@pytest.fixture(scope="module")
def form(path):
    return Form.opened(path)


def filled(path, cells):
    return Form.opened(path).filled([FilledSheet("Form", cells)])


def test_only_filled_cells_and_stale_results_change(path, form):
    before = parts_of(path.read_bytes())
    after = parts_of(form.filled([FilledSheet("Rates", {"B4": 1.5}), FilledSheet("Rates ", {"c4": 2})]))
    assert list(after) == list(before)
    rates = "xl/worksheets/sheet2.xml"
    assert {name for name in before if before[name] != after[name]} == {SHEET, rates, "xl/workbook.xml"}
    assert after[SHEET] == before[SHEET].replace(b"<v>999</v>", b"")
    expected = re.sub(rb"<v>(999|0)</v>(?<!t=\"s\"><v>0</v>)", b"", before[rates])
    for cell, value in ((b"B4", b"1.5"), (b"C4", b"2")):
        expected = re.sub(rb'(<c r="%s" s="\d+")/>' % cell, rb"\1><v>%s</v></c>" % value, expected)
    assert after[rates] == expected
    assert after["xl/workbook.xml"] == before["xl/workbook.xml"].replace(b' calcMode="manual"', b"").replace(
        b'calcOnSave="0"/>', b'calcOnSave="0" fullCalcOnLoad="1"/>'
    )


def test_the_same_input_gives_the_same_bytes_at_any_time(path, form, monkeypatch):
    sheets = [FilledSheet("Rates", {"B4": 1.0, "A2": dt.date(2024, 1, 31)}, each) for each in (None, "USD", "EUR")]
    first = form.filled(sheets)
    monkeypatch.setattr(time, "time", lambda: 1e9)
    assert form.filled(sheets) == first == Form.opened(path).filled(sheets)


def test_libreoffice_calculates_each_sheet_from_its_own_figures(tmp_path):
    form = Form.opened(supervisors_form(tmp_path / "form.xlsx", more_sheets=0))
    texts = {"A10": "=1+1", "B10": "007", "C10": "_x000D_", "D10": "<r>a & b</r>"}
    figures = {None: (30, 5), "USD": (10, 1), "EUR": (20, 4)}
    sheets = [FilledSheet("Rates", {"B5": long, "C6": short, **texts}, each) for each, (long, short) in figures.items()]
    (tmp_path / "filled.xlsx").write_bytes(form.filled(sheets))
    book = openpyxl.load_workbook(recalculated([tmp_path / "filled.xlsx"], tmp_path)[0], data_only=True)
    for sheet, (long, short) in zip(book.worksheets[1:4], figures.values(), strict=True):
        found = [sheet[cell].value for cell in ("D5", "D6", "E5", "B8", "C8", "D8")]
        assert found == [long, -short, 2 * long, long, short, 12.5 * (long - short)]
        assert {cell: sheet[cell].value for cell in texts} == texts
    assert (book["Cover"]["B2"].value, book["Cover"]["B3"].value) == (12.5 * 25, 7)


@pytest.mark.parametrize(
    ("sheet", "cell", "reason"),
    [
        ("Ratse", None, "no sheet 'Ratse'; is it 'Rates '?"),
        ("Rates", "B4:B5", "is not a cell"),
        ("Rates", "", "is not a cell"),
        ("Rates", "A0", "outside the sheet"),
        ("Rates", "XFE1", "outside the sheet"),
        ("Rates", "A1048577", "outside the sheet"),
        ("Rates", "B1", "merged range A1:D1; write to A1"),
        ("Rates", "D8", "formulas"),
        ("Rates", "D5", "formulas"),
        ("Rates", "E6", "formulas"),
        ("Rates", "B3", "heading of a table"),
    ],
)
def test_what_cannot_be_filled_is_said_and_refused(form, sheet, cell, reason):
    assert reason in form.why_not(sheet, cell)
    with pytest.raises(Refusal, match=re.escape(reason)):
        form.filled([FilledSheet(sheet, {} if cell is None else {cell: 1})])


@pytest.mark.parametrize(
    ("value", "reason"),
    [
        (float("nan"), "not a number"),
        ("x" * 32_768, "32,767"),
        (dt.date(1900, 2, 1), "dates start"),
        (2, "both 1 and 2"),
    ],
    ids=lambda each: str(each)[:12],
)
def test_a_value_that_a_cell_cannot_hold_is_refused(form, value, reason):
    with pytest.raises(Refusal, match=reason):
        form.filled([FilledSheet("Rates", {"B4": 1}), FilledSheet("Rates", {"$B$4": value})])


def test_a_sheets_name_needs_its_spaces_only_to_tell_it_from_another(tmp_path):
    parts = built(lambda book: [book.add_worksheet(name) for name in ("A ", " A", "B", "B ")])
    form = Form.opened(saved(tmp_path / "form.xlsx", parts))
    assert "'A ' or ' A'" in form.why_not("A")
    assert [form.why_not(name, "XFD1048576") for name in form.sheets] == [None] * 4


def test_prefixes_stay_and_an_absent_cell_takes_its_rows_style_or_else_its_columns(tmp_path):
    def sheet(extent, rows):
        return (
            f'<x:worksheet xmlns:x="{MAIN}" xmlns:mc="urn:mc" xmlns:ac="urn:ac" mc:Ignorable="ac">'
            f'<x:dimension ref="{extent}"/><x:cols><x:col min="2" max="3" style="7"/></x:cols>'
            f"<x:sheetData>{rows}</x:sheetData><!-- a > b --></x:worksheet>"
        ).encode()

    before = "<x:row ac:a='>'><x:c/><x:c s='3' t='b'><x:v>1</x:v></x:c></x:row><x:row r='3' s='5' customFormat='1'/>"
    after = (
        "<x:row ac:a='>'><x:c/><x:c s='3'><x:v>1</x:v></x:c><x:c r=\"C1\" s=\"7\"><x:v>2</x:v></x:c></x:row>"
        '<x:row r="2"><x:c r="A2"><x:v>3</x:v></x:c></x:row>'
        "<x:row r='3' s='5' customFormat='1'><x:c r=\"B3\" s=\"5\"><x:v>4</x:v></x:c></x:row>"
    )
    path = with_sheet(tmp_path / "form.xlsx", sheet("A1:B1", before))
    assert parts_of(filled(path, {"B1": 1, "C1": 2, "A2": 3, "B3": 4}))[SHEET] == sheet("A1:C3", after)


@pytest.mark.parametrize("seed", range(20))
def test_any_cells_of_any_sparse_sheet_are_filled_in_order_and_the_rest_kept(tmp_path, seed):
    chance, expected, rows, last_row = random.Random(seed), {}, "", 0
    for row in sorted(chance.sample(range(1, 7), chance.randrange(6))):
        cells, last = "", 0
        for column in sorted(chance.sample(range(1, 7), chance.randrange(6))):
            cell = f"{'ABCDEF'[column - 1]}{row}"
            place = "" if column == last + 1 and chance.random() < 0.5 else f' r="{cell}"'
            cells, last, expected[cell] = f"{cells}<c{place}><v>{column}</v></c>\n", column, column
        place = "" if row == last_row + 1 and chance.random() < 0.5 else f' r="{row}"'
        rows, last_row = rows + (f"<row{place}>{cells}</row>" if cells else f"<row{place}/>"), row
    xml = f'<worksheet xmlns="{MAIN}"><dimension ref="A1:F6"/><sheetData>{rows}</sheetData></worksheet>'
    xml = xml.replace("<sheetData></sheetData>", "<sheetData/>").encode(chance.choice(["utf-8", "utf-8-sig", "utf-16"]))
    new = {
        f"{chance.choice('ABCDEFG')}{chance.randint(1, 8)}": chance.choice([chance.gauss(0, 1e9), "é", None])
        for _ in range(15)
    }
    content = filled(with_sheet(tmp_path / "form.xlsx", xml), new)
    sheet = openpyxl.load_workbook(io.BytesIO(content), read_only=True).active  # which misses what is out of order
    found = {cell.coordinate: cell.value for row in sheet.iter_rows() for cell in row if cell.value is not None}
    assert found == {cell: value for cell, value in (expected | new).items() if value is not None}


@pytest.mark.parametrize(
    "text",
    ["=1+1", "+62", "007", " a\r\n\tb ", "\x00\x1b\uffff", "<r>a & b</r>", "_x000D_", "_x0041\x01", "]]>€😀", ""],
)
def test_text_stays_text(tmp_path, text):
    path = with_sheet(tmp_path / "form.xlsx", f'<worksheet xmlns="{MAIN}"><sheetData/></worksheet>')
    cell = ElementTree.fromstring(parts_of(filled(path, {"A1": text}))[SHEET]).find(".//{*}c")
    assert (cell.get("t"), unescape("".join(cell.itertext()))) == ("inlineStr", text)


@pytest.mark.parametrize(("from_1904", "serial"), [(False, 39_268), (True, 37_806)])  # Microsoft's example
def test_a_date_is_counted_in_the_workbooks_system_and_shown_as_a_date(tmp_path, from_1904, serial):
    def build(book):
        sheet = book.add_worksheet("Form")
        sheet.write_blank("A1", None, book.add_format({"num_format": "dd/mm/yy"}))
        sheet.write_blank("A2", None, book.add_format({"bold": True}))

    path = saved(tmp_path / "form.xlsx", built(build, date_1904=from_1904))
    content = filled(path, dict.fromkeys(["A1", "A2", "A3"], dt.date(2007, 7, 5)))
    assert parts_of(content)[SHEET].count(b"<v>%d</v>" % serial) == 3
    cells = openpyxl.load_workbook(io.BytesIO(content)).active["A"]
    assert {cell.value for cell in cells} == {dt.datetime(2007, 7, 5)}
    assert [(cell.number_format, cell.font.b) for cell in cells] == [
        ("dd/mm/yy", False),
        ("yyyy-mm-dd", True),
        ("yyyy-mm-dd", False),
    ]


def test_macros_stay(tmp_path):
    path = with_macros(tmp_path / "form.xlsm", "x")
    before, after = parts_of(path.read_bytes()), parts_of(filled(path, {"A1": 1}))
    assert Form.opened(path).suffix == ".xlsm"
    assert {name for name in before if before[name] != after[name]} == {SHEET}


def test_an_excel_template_becomes_a_workbook_that_calculates_and_refreshes_its_pivots(tmp_path):
    parts = built(lambda book: book.add_worksheet("Form").write("A2", "=A1"))
    replace_in(parts, "[Content_Types].xml", "sheet.main", "template.main")
    replace_in(parts, "xl/workbook.xml", '<calcPr calcId="124519" fullCalcOnLoad="1"/>', "<extLst/>")
    cache = '<definition><cacheSource><worksheetSource ref="A1:A2" sheet="Form"/></cacheSource></definition>'
    attach(parts, "xl/workbook.xml", "pivotCacheDefinition", "xl/pivot.xml", cache)
    after = parts_of(filled(saved(tmp_path / "form.xltx", parts), {"A1": 1}))
    assert re.findall(rb"\w+\.main", after["[Content_Types].xml"]) == [b"sheet.main"]
    assert b'</sheets><calcPr fullCalcOnLoad="1"/><extLst/>' in after["xl/workbook.xml"]
    assert after["xl/pivot.xml"].startswith(b'<definition refreshOnLoad="1">')


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda path: None, "No such file"),
        (lambda path: path.write_text("a,b"), "not a zip"),
        (lambda path: path.write_bytes(b"\xd0\xcf\x11\xe0"), "password"),
        (lambda path: saved(path, {"content.xml": ""}), "another kind"),
        (lambda path: with_sheet(path, "<worksheet>"), "sheet1.xml is damaged"),
        (lambda path: with_sheet(path, '<!DOCTYPE a [<!ENTITY b "c">]><worksheet/>'), "document type"),
        (lambda path: with_sheet(path, " " * 100_000), "unpacks to more than"),
    ],
)
def test_what_is_not_a_workbook_to_fill_is_refused(tmp_path, monkeypatch, make, reason):
    assert min(limits.FILE_BYTES, limits.UNPACKED_BYTES, limits.SHARED_TEXT_BYTES) >= package.LARGEST_BYTES
    monkeypatch.setattr(package, "LARGEST_BYTES", 100_000)
    make(tmp_path / "form.xlsx")
    with pytest.raises(Refusal, match=reason):
        Form.opened(tmp_path / "form.xlsx")
