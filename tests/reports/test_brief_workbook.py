"""The contents, the brief workbook, and what the first page puts first. The books are invented."""

import re
import shutil

import pytest
from pytest import approx

from capital_engine import Refusal, Workspace
from capital_engine.cli import notices
from capital_engine.domain.errors import Notice
from capital_engine.domain.provenance import ExcludedRow
from capital_engine.reports.excluded import rows_left_out
from capital_engine.reports.labels import Labels, template_file
from tests.reports.test_companies_shown import DATE, HELD, SETTINGS, write_book
from tests.support.banks import BOOK, DAYS, STARTER_DAY, WITHOUT_VAR, Bank, starter
from tests.support.books import scaled
from tests.support.workbooks import cells, named, opened, recalculated, without_values, words


@pytest.fixture(scope="module")
def varied(tmp_path_factory):
    return starter(tmp_path_factory.mktemp("starter"))


def test_every_kind_of_sheet_has_a_group_and_a_description():
    layouts = template_file("layouts.toml")
    grouped = {key for keys in layouts["contents"].values() for key in keys}
    assert grouped == set(layouts["sheets"]) - {"contents"} == set(template_file("en.toml")["shows"])


def test_the_contents_come_second_link_to_every_other_sheet_and_print_on_one_page(varied):
    book = opened(varied[0].report(STARTER_DAY, language="id").path, formulas=True)
    first, contents, *others = book.worksheets
    links = [(cell.value, cell.hyperlink.location) for cell, _ in contents.iter_rows() if cell.hyperlink]
    assert sorted(name for name, _ in links) == sorted(sheet.title for sheet in (first, *others))
    assert all(place.replace("'", "") == f"{name}!A1" for name, place in links)
    assert book.active is first
    assert contents.sheet_properties.pageSetUpPr.fitToPage
    assert contents.page_setup.fitToHeight in (None, 1)  # one is the default, and is not written


def test_the_brief_workbook_is_whole_without_the_other_sheets(varied, tmp_path):
    workspace, run = varied
    path = workspace.report(STARTER_DAY, brief=True).path
    book = opened(path, formulas=True)
    assert book.sheetnames == [
        *("Comparison", "Contents", "Limits", "Daily P&L", "Trend", "Trend days"),
        *("Desks", "Stress tests", "Stress ratios", "Warnings"),
    ]
    assert all(sheet["A2"].value.endswith(f"Brief workbook of run {run.run_id}") for sheet in book)
    [theirs] = recalculated([without_values(path, tmp_path / path.name)], tmp_path)
    stored, found = (opened(file) for file in (path, theirs))
    formulas = [place for place, cell in cells(book).items() if cell.data_type == "f"]
    assert len(formulas) > 100
    for sheet, address in formulas:
        value = stored[sheet][address].value
        assert found[sheet][address].value == (value if isinstance(value, str) else approx(value, rel=1e-10, abs=1e-4))
    assert {name: named(found, f"{name}_charge") for name in run.charges} == approx(run.charges)


def test_a_brief_workbook_never_takes_a_full_ones_place(tmp_path):
    bank = Bank(tmp_path, settings=WITHOUT_VAR).loaded()
    bank.run(DAYS[0])
    usual, sent = tmp_path / f"reports/capital-{DAYS[0]}.xlsx", bank.report(DAYS[0], out=tmp_path / "sent.xlsx").path
    for wrong in ({"out": usual}, {"out": sent}, {"out": tmp_path / "page.html"}, {"template": sent}):
        with pytest.raises(Refusal, match="brief"):
            bank.report(DAYS[0], brief=True, **wrong)
    [brief] = bank.report_range(DAYS[0], DAYS[0], brief=True).reports
    assert list(usual.parent.iterdir()) == [brief.path] == [usual.with_stem(f"{usual.stem}-brief")]
    assert bank.report(DAYS[0], brief=True, out=brief.path).brief

    def stale():
        return [each.message for each in bank.run_range(DAYS[0], DAYS[0]).warnings if each.code == "stale_workbook"]

    bank.load_positions(bank.write("more.csv", scaled(BOOK, 2)), DAYS[0])
    [message] = stale()
    assert brief.path.name in message
    assert message.endswith(" --brief`.")
    shutil.copy(bank.report(DAYS[0], brief=True).path, usual)
    [message] = stale()
    assert usual.name in message
    assert "brief" not in message


def test_a_groups_batch_writes_brief_workbooks_too_and_a_company_lists_its_own_excluded_rows(tmp_path):
    settings = SETTINGS.format(rulebook="basel-2", approaches=["standardised"]).replace(
        'positions = "positions.csv"\ncapital = "capital.csv"',
        'positions = { file = "positions.csv", format = "f" }\nbrief = true',
    )
    (tmp_path / "capital.toml").write_text(f'{settings}[formats.f]\nexclude.type = ["loan"]')
    write_book(tmp_path, HELD)
    with (tmp_path / "positions.csv").open("a") as file:
        file.write("\nL1,loan,USD,1,100,Issuer,US,BANK,Loans\nL2,loan,USD,1,100,Issuer,US,BROKER,Loans")
    batch = Workspace(tmp_path).batch(DATE)
    nights = (batch, *batch.entities.values())
    assert [re.findall(r"\bL\d", words(each.workbook, -1)) for each in nights] == [["L1", "L2"], ["L1"], ["L2"], []]
    assert all(f"Brief workbook of run {each.run.run_id}" in words(each.brief_workbook) for each in nights)
    assert batch.to_json()["entities"]["BANK"]["brief_workbook"] == str(batch.entities["BANK"].brief_workbook)


@pytest.mark.parametrize("content", ["Total | 7", "L | BROKER | BANK"])
def test_an_excluded_row_that_does_not_say_whose_it_is_stays_as_the_whole_files(content):
    rows = [("book.csv", ExcludedRow(2, "a reason", content))]
    found = rows_left_out(rows, "BANK", ["BANK", "BROKER"], Labels("en"))
    assert found.rows == rows
    assert "the whole file" in found.whose


def test_the_first_page_leads_with_the_ratio_and_a_breach_looks_like_no_other_mark(tmp_path):
    bank = Bank(tmp_path, settings='[limits]\nvar_1d = 1000\n[report]\nunits = "thousands"').loaded()
    run = bank.run(DAYS[0])
    column = opened(bank.report(DAYS[0], brief=True).path, formulas=True).worksheets[0]["A"]
    ratio, breach, draft = (
        next(cell for cell in column if str(cell.value).startswith(start))
        for start in ("The capital adequacy ratio", "LIMIT EXCEEDED", "DRAFT")
    )
    assert ratio.row < breach.row < draft.row
    assert f"is {min(run.car_pct.values()):,.2f}%" in ratio.value  # with none official, the costliest leads
    assert re.search(r"a limit of USD 1\.0+ thousand", breach.value)
    assert breach.fill.fgColor.rgb != draft.fill.fgColor.rgb
    assert any("For information: Provisional charge" in str(cell.value) for cell in column)


@pytest.mark.parametrize(
    ("is_terminal", "lines"),
    [
        (True, ["BREACH (limit_exceeded): Over.", "Note (matured): Due."]),
        (False, ["Warning (limit_exceeded): BREACH. Over.", "Warning (matured): INFO. Due."]),
    ],
)
def test_a_person_is_told_each_severity_and_a_log_keeps_its_released_form(monkeypatch, capsys, is_terminal, lines):
    monkeypatch.setattr(notices, "tells_a_person", lambda: is_terminal)
    notices.tell_warnings([Notice("matured", "Due."), Notice("limit_exceeded", "Over.")])
    assert capsys.readouterr().err.splitlines() == lines
