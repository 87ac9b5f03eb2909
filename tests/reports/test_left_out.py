"""Whatever a run left out or filled in is on every first page, and in front of whoever approves it."""

from dataclasses import replace

import openpyxl
import pytest

from capital_engine import Notice, Refusal
from capital_engine.calculation.conclusion import conclude
from capital_engine.cli.views.audit import show_sign_off
from capital_engine.cli.views.runs import show_run
from capital_engine.domain.set_aside import SetAsideRow
from capital_engine.workspace.runs import running
from tests.support.banks import BOOK, DAYS, Bank
from tests.support.books import bond
from tests.support.workbooks import opened

UNQUOTED = bond("NEW", 1_000_000, "2027-05-15", curve="LATE")
ROWS = tuple(SetAsideRow(row, f"=BAD{row}", "7000", "maturity is not a date") for row in range(5, 17))
NOTICES = (
    Notice("rows_set_aside", "The book is incomplete: 12 faulty rows set aside."),
    Notice("proxy_used", "In the window, a proxy stands in for YOUNG."),
)


def incomplete_bank(folder):
    """Its run has twelve rows set aside, a proxy, and no internal model."""

    def with_gaps(*arguments):
        result = conclude(*arguments)
        return replace(result, set_aside=ROWS, notices=(*NOTICES, *result.notices))

    bank = Bank(folder, settings='[curves.LATE]\ncurrency = "USD"\n[rules]\nofficial = "standardised"')
    bank.write(f"positions-{DAYS[0]}.csv", [*BOOK, UNQUOTED])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(running, "conclude", with_gaps)
        bank.batch(DAYS[0])
    bank.audit.acknowledge("proxy_used", until=DAYS[0], reason="Listed last month")
    return bank


@pytest.fixture(scope="module")
def bank(tmp_path_factory):
    return incomplete_bank(tmp_path_factory.mktemp("incomplete"))


@pytest.mark.parametrize(
    ("language", "banners"),
    [
        ("en", ["INCOMPLETE", "NOT CALCULATED: Internal model", "Further rows set aside: 2"]),
        ("id", ["TIDAK LENGKAP", "TIDAK DIHITUNG: Model Internal", "Baris lain yang disisihkan: 2"]),
    ],
)
def test_each_first_page_shows_what_is_missing_even_if_it_is_acknowledged(bank, language, banners):
    sheets = opened(bank.report(DAYS[0], language=language).path, formulas=True).worksheets
    page = bank.report(DAYS[0], language=language, out=bank.folder / "run.html").path.read_text()
    for shown in (str(list(sheets[0].values)), page):
        for words in (*banners, "=BAD5", "7000", "maturity is not a date", "stands in for YOUNG", "Listed last month"):
            assert words in shown
    assert any("=BAD16" in str(list(sheet.values)) for sheet in sheets)


def test_the_json_the_terminal_an_explanation_and_a_form_say_so_too(bank, capsys):
    run, keys = bank.audit.show(1).run, ("file_row", "id", "quantity", "fault")
    assert (run.to_json()["incomplete"], run.to_json()["set_aside"]) == (
        True,
        [{key: vars(row)[key] for key in keys} for row in ROWS],
    )
    assert "=BAD16" in str(bank.audit.explain(1).to_json())
    form = openpyxl.Workbook()
    form.active["A1"] = "{{status}}"
    form.save(bank.folder / "form.xlsx")
    filled = bank.report(DAYS[0], template=bank.folder / "form.xlsx").path
    show_run(run)
    for shown in (capsys.readouterr().out, opened(filled, formulas=True).active["A1"].value):
        for words in ("INCOMPLETE", "NOT CALCULATED", "=BAD5", "Proxy series used"):
            assert words in shown


def test_an_incomplete_run_is_approved_only_knowingly_and_with_a_note(bank, capsys):
    audit = bank.acting_as("checker").audit
    for too_little in ({}, {"note": "Small"}, {"accept_incomplete": True, "note": " "}):
        with pytest.raises(Refusal, match="=BAD5") as refused:
            audit.approve(1, **too_little)
        assert refused.value.code == "incomplete_run"
    show_sign_off(audit.approve(1, note="Small", accept_incomplete=True))
    shown = capsys.readouterr().out
    for words in ("12 faulty rows", "stands in for YOUNG", "is not calculated"):
        assert words in shown
    assert audit.log().entries[-1].summary == "run 1: Small; signed for rows_set_aside"
