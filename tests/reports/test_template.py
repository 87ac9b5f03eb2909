import datetime as dt

import openpyxl
import pytest
import xlsxwriter
from openpyxl.workbook.defined_name import DefinedName
from pytest import approx

from capital_engine import Refusal
from capital_engine.domain.resources import bundled
from tests.support.banks import DAYS, Bank
from tests.support.books import warned
from tests.support.forms import MAIN, attach, built, parts_of, saved, with_macros
from tests.support.workbooks import recalculated


@pytest.fixture(scope="module")
def ready(tmp_path_factory):
    bank = Bank(tmp_path_factory.mktemp("bank")).loaded()
    bank.edit("Test bank", "=1+1")
    return bank, bank.run(DAYS[0])


def filled(bank, folder, cells, names=()):
    book = openpyxl.Workbook()
    book.active.title = "My form"
    book.active.merge_cells("D1:E2")
    book.active.oddFooter.left.text = "Run {{run_id}}" if "A2" in cells else None
    for address, value in cells.items():
        book.active[address] = value
    for name, address in dict(names).items():
        book.defined_names[name] = DefinedName(name, attr_text=f"'My form'!{address}")
    book.save(folder / "form.xlsx")
    report = bank.report(DAYS[0], template=folder / "form.xlsx", out=folder / "filled.xlsx")
    return report, openpyxl.load_workbook(report.path).active


def test_the_sample_form_gets_the_runs_figures_and_keeps_its_formats_and_formulas(ready, tmp_path):
    bank, run = ready
    report = bank.report(DAYS[0], template=bundled("reports_templates/sample-form.xlsx"))
    kept = openpyxl.load_workbook(report.path).active
    assert (kept["B9"].value, kept["B12"].number_format, kept["A1"].font.b) == ("=B10-B8", "0.00%", True)
    assert "DRAFT" in kept["A4"].value
    assert list(warned(report)) == ["template_not_calculated"]
    found = openpyxl.load_workbook(recalculated([report.path], tmp_path)[0], data_only=True).active
    assert [found[cell].value for cell in ("C7", "B9", "B12")] == approx(
        [run.charges["internal_model"] / 1e6, 15, run.car_pct["standardised"] / 100]
    )


def test_names_and_placeholders_are_filled_and_text_stays_text(ready, tmp_path):
    bank, run = ready
    cells = {"A1": "{{bank}}", "A2": "CAR {{ car_standardised }} on {{date}}", "A3": "{{frtb_charge}}", "A4": 7}
    report, sheet = filled(bank, tmp_path, cells, {"Standardised_Charge": "$D$1:$E$2", "own_input": "$A$4"})
    assert (sheet["A1"].value, sheet["A1"].data_type) == ("=1+1", "s")
    assert sheet["A2"].value == f"CAR {run.car_pct['standardised']:.2f}% on {DAYS[0]}"
    assert (sheet["A3"].value, sheet["A4"].value, sheet["D1"].value) == ("n/a", 7, approx(run.charges["standardised"]))
    assert sheet.oddFooter.left.text == "Run 1"
    assert set(warned(report)) == {"template_field_empty", "template_without_status"}


@pytest.mark.parametrize(
    ("cells", "names", "complaint"),
    [
        (
            {"A1": "{{standardized_charge}}"},
            {},
            "My form!A1: 'standardized_charge' is not a field; is it standardised_charge",
        ),
        ({}, {"no_such_figure": "$A$1"}, "no cell is marked.*\n.*no_such_figure"),
        ({"A1": 0}, {"car_standardized": "$A$1"}, "is it car_standardised"),
        ({}, {"var_1d": "$A$1:$A$9"}, "must be of one cell"),
        ({"A1": '="{{bank}}"'}, {}, "inside a formula"),
        ({"A1": "Nothing"}, {}, "no cell is marked"),
    ],
)
def test_a_faulty_form_is_refused_and_nothing_is_written(ready, tmp_path, cells, names, complaint):
    with pytest.raises(Refusal, match=complaint):
        filled(ready[0], tmp_path, cells, names)
    assert not (tmp_path / "filled.xlsx").exists()


def test_a_forms_own_names_never_refuse_it_and_a_misspelt_one_is_warned_of(ready, tmp_path):
    names = {"_ftn1": "#REF!", "_ftnref1": "$B$1", "currency": "$C$1:$C$9", "own": "$B$2", "car_standardized": "$A$3"}
    report, sheet = filled(ready[0], tmp_path, {"A1": "{{date}}", "A3": 0}, names)
    said = warned(report)["template_name_not_filled"]
    assert "car_standardized (is it car_standardised?)" in said
    assert "currency (a field's name must be of one cell" in said
    assert said.endswith(", own.")
    assert "_ftn" not in said
    assert (sheet["A1"].value, sheet["A3"].value) == (dt.datetime.fromisoformat(str(DAYS[0])), 0)


@pytest.mark.filterwarnings("ignore:Sparkline")
def test_shapes_sparklines_and_fonts_within_a_cell_are_kept(ready, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "form.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_rich_string("A1", "Run ", book.add_format({"bold": True}), "{{run", "_id}} of {{bank}}")
        sheet.insert_textbox("C3", "Sign for {{bank}}")
        sheet.add_sparkline("B1", {"range": "A1:A5"})
        sheet.set_footer("&L&8{{run_id}}")
    report = ready[0].report(DAYS[0], template=tmp_path / "form.xlsx")
    before, after = parts_of((tmp_path / "form.xlsx").read_bytes()), parts_of(report.path.read_bytes())
    drawing, cells = "xl/drawings/drawing1.xml", "xl/worksheets/sheet1.xml"
    assert {name for name in before if before[name] != after[name]} == {drawing, cells}
    assert after[drawing] == before[drawing].replace(b"{{bank}}", b"=1+1")
    assert after[cells].split(b"</sheetData>")[1] == before[cells].split(b"</sheetData>")[1].replace(
        b"{{run_id}}", b" 1"
    )
    plain, bold, rest = openpyxl.load_workbook(report.path, rich_text=True).active["A1"].value
    assert (str(plain), bold.text, bold.font.b, str(rest)) == ("Run ", "1", True, " of =1+1")
    assert "template_not_kept" not in warned(report)


def test_macros_are_kept_in_an_xlsm_and_their_loss_from_an_xlsx_is_warned_of(ready, tmp_path):
    form = with_macros(tmp_path / "form.xlsm", "{{run_id}}")
    kept = ready[0].report(DAYS[0], template=form, out=tmp_path / "out.xlsm")
    assert "xl/vbaProject.bin" in parts_of(kept.path.read_bytes())
    assert "template_not_kept" not in warned(kept)
    lost = ready[0].report(DAYS[0], template=form, out=tmp_path / "out.xlsx")
    assert "macros" in warned(lost)["template_not_kept"]
    parts = parts_of(lost.path.read_bytes())
    assert not [
        name for name in parts if "vba" in name or b"macroEnabled" in parts[name] or b"vbaProject.bin" in parts[name]
    ]
    assert openpyxl.load_workbook(lost.path).active["A1"].value == 1


def test_a_signed_form_with_prefixes_is_filled_and_its_signature_warned_of(ready, tmp_path):
    parts = built(lambda book: book.add_worksheet().write("A1", "Run {{run_id}}"))
    cells = '<x:sheetData><x:row><x:c t="s"><x:v>0</x:v></x:c></x:row></x:sheetData>'
    parts["xl/worksheets/sheet1.xml"] = f'<x:worksheet xmlns:x="{MAIN}">{cells}</x:worksheet>'
    attach(parts, "", "origin", "_xmlsignatures/origin.sigs", "")
    report = ready[0].report(DAYS[0], template=saved(tmp_path / "form.xlsx", parts))
    assert openpyxl.load_workbook(report.path).active["A1"].value == "Run 1"
    assert "signature" in warned(report)["template_not_kept"]


def test_the_form_itself_is_never_overwritten(ready, tmp_path):
    filled(ready[0], tmp_path, {"A1": "{{bank}}"})
    with pytest.raises(Refusal, match="the template itself"):
        ready[0].report(DAYS[0], template=tmp_path / "form.xlsx", out=tmp_path / "form.xlsx")


def test_a_control_character_in_a_page_header_leaves_the_file_readable(tmp_path):
    bank = Bank(tmp_path).loaded(DAYS[0])
    bank.edit("Test bank", "Bank\\u001b\\uffff & Co")
    bank.run(DAYS[0])
    book = openpyxl.Workbook()
    book.active.oddHeader.center.text = "{{bank}}"
    book.save(tmp_path / "form.xlsx")
    written = bank.report(DAYS[0], template=tmp_path / "form.xlsx").path
    assert openpyxl.load_workbook(written).active.oddHeader.center.text.startswith("Bank\ufffd\ufffd")
