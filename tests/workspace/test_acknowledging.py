"""An acknowledged warning is still stored and shown, and hides no other."""

import datetime as dt

import pytest

from capital_engine import Notice, Refusal
from capital_engine.cli.notices import tell_warnings
from capital_engine.domain.acknowledgements import Acknowledgement, Acknowledgements
from capital_engine.workspace.browsing import Reader
from tests.support.banks import BOOK, DAYS, Bank, connected, remove_guards, workbooks_skipped
from tests.support.books import bond
from tests.support.workbooks import opened

CODE = "unpriced_credit"


def unpriced(name):
    return bond(name, 1_000_000, "2028-05-15", price="", issuer_type="corporate", rating="A")


def bank_with_unpriced(folder, url=None):
    bank = Bank(folder, url, '[rules]\napproaches = ["standardised"]')
    for day in DAYS:
        bank.write(f"positions-{day}.csv", [*BOOK, unpriced("ACME"), *([unpriced("beta")] if day == DAYS[1] else [])])
    return bank


def counts(batch):
    assert CODE in [each.code for each in batch.warnings]
    return CODE in [each.code for each in batch.unacknowledged_warnings]


@pytest.mark.parametrize(
    ("message", "about", "is_covered"),
    [
        ("No price: ABC (row 2).", ["ABC"], True),
        ("No price: ABC (rows 2, 3). Check it, and load again.", ["ABC"], True),
        ("A jump: ABC on 2024-01-03, 2024-01-02.", ["ABC"], True),
        ("No price: ABC (row 2), XYZ (row 3).", ["ABC", "XYZ"], True),
        ("No price: ABC 2030 (row 2).", ["ABC 2030"], True),
        ("No price: ABC (row 2), XYZ (row 3).", ["ABC"], False),
        ("ABC has no price, and nor has XYZ.", ["ABC"], False),
        ("No price: ABC 2030 (row 2).", ["ABC"], False),
        ("No price: ABC.JK (row 2).", ["ABC"], False),
        ("No price: ABCD (row 2).", ["ABC"], False),
        ("Not held: sold, ABC.", ["ABC"], False),
        ("No price: ABC and 3 more.", ["ABC"], False),
    ],
)
def test_a_warning_is_covered_only_if_all_that_it_names_is(message, about, is_covered):
    given = [Acknowledgement(CODE, name, dt.date.max, "known", "ana", "") for name in about]
    assert bool(Acknowledgements(given, {"ABC", "XYZ", "ABC 2030"}).covering(Notice(CODE, message))) == is_covered


@workbooks_skipped()
def test_an_acknowledgement_covers_its_name_until_its_date(tmp_path):
    bank = bank_with_unpriced(tmp_path)
    assert counts(bank.batch(DAYS[0]))
    bank.audit.acknowledge(CODE, about="ACME", until=DAYS[2], reason="Private placement")
    assert [counts(bank.batch(day)) for day in DAYS] == [False, True, False, True]
    assert [run.status for run in bank.audit.runs().runs] == ["official"] * 4
    assert bank.audit.replay(3).ok
    bank.audit.acknowledge(CODE, about="ACME", until=DAYS[0], reason="Ended early")
    assert counts(bank.batch(DAYS[2]))


def test_who_accepted_a_warning_and_why_is_shown_everywhere(tmp_path, capsys):
    bank = bank_with_unpriced(tmp_path)
    bank.acting_as("ana").audit.acknowledge(CODE, until=DAYS[0], reason="Private placement")
    done = bank.batch(DAYS[0])
    [found] = done.to_json()["acknowledged"]
    assert (found["code"], found["by"][0]["actor"]) == (CODE, "ana")
    tell_warnings(done.warnings, done.run)
    told = capsys.readouterr().err
    assert f"Warning ({CODE})" not in told
    first_page = str(list(opened(done.workbook, formulas=True).worksheets[0].values))
    page = bank.report(DAYS[0], out=tmp_path / "run.html").path.read_text()
    for shown in (told, first_page, page):
        assert "by ana" in shown
        assert "Private placement" in shown
    entry = bank.audit.log().entries[0]
    assert (entry.action, entry.actor, entry.reason) == ("acknowledge", "ana", "Private placement")


@pytest.mark.parametrize(
    ("code", "reason", "about"),
    [
        ("limit_exceeded", "x", None),
        ("rows_set_aside", "x", None),
        ("no_such", "x", None),
        (CODE, " ", None),
        (CODE, "x", " "),
    ],
)
def test_a_breach_an_unknown_code_or_a_blank_is_refused(tmp_path, code, reason, about):
    bank = Bank(tmp_path)
    with pytest.raises(Refusal):
        bank.audit.acknowledge(code, until=DAYS[0], reason=reason, about=about)
    assert [entry.outcome for entry in bank.audit.log().entries] == ["refused"]


@workbooks_skipped()
def test_an_acknowledgement_that_was_stretched_is_found_out(tmp_path):
    bank = bank_with_unpriced(tmp_path)
    bank.batch(DAYS[2])
    bank.audit.acknowledge(CODE, until=DAYS[0], reason="Private placement")
    with connected(bank.url) as connection:
        remove_guards(connection)
        connection.exec_driver_sql("UPDATE acknowledgements SET until = '2030-01-01'")
    with pytest.raises(Refusal, match="acknowledgements"):
        bank.acting_as("ana").audit.show(1)


@workbooks_skipped()
def test_the_browser_folds_what_the_commands_do(tmp_path):
    bank = bank_with_unpriced(tmp_path)
    bank.audit.acknowledge(CODE, about="ACME", until=DAYS[3], reason="Private placement")
    outlines = [Reader(tmp_path, bank.url).outline(bank.batch(day).run.run_id) for day in DAYS[:2]]
    assert [len(run.acknowledgements.acknowledged(run.result.notices)) for run in outlines] == [1, 0]
