import pytest

from capital_engine import Refusal
from tests.support.banks import BOOK, DAYS, Bank, on_sqlite_only, workbooks_skipped
from tests.support.books import scaled, warned


@pytest.fixture
def bank(tmp_path, database_url):
    return Bank(tmp_path, database_url)


def standing(bank):
    return [(run.status, run.is_out_of_date) for run in bank.audit.runs().runs]


def test_a_file_loaded_into_the_wrong_curve_can_be_taken_back(bank):
    right = bank.loaded().run(DAYS[0])
    slip = bank.load_curve(bank.write("other.csv", f"date,4Y,10Y\n{DAYS[0]},1,1.5\n"), "USD")
    wrong = bank.run(DAYS[0])
    assert not bank.withdraw(slip.load_id, reason="Another country's").warnings
    assert standing(bank) == [("superseded", False), ("official", True)]
    again = bank.run(DAYS[0])
    assert again.charges == right.charges != wrong.charges
    assert "other.csv" not in [load.file_name for load in bank.audit.show(again.run_id).loads]
    assert bank.audit.replay(wrong.run_id).ok
    assert bank.audit.verify().ok
    assert "Another country's" in bank.audit.log().entries[-2].summary


def test_withdrawing_a_correction_restores_the_book_before_it_and_its_runs(bank):
    bank.loaded().with_runs(DAYS[0], DAYS[1])
    slip = bank.load_positions(bank.write("other.csv", scaled(BOOK, 2)), DAYS[0])
    bank.withdraw(slip.load_id, reason="The wrong file")
    assert bank.run_range(DAYS[0], DAYS[1]).reused == 2


def test_a_run_on_a_book_withdrawn_from_the_wrong_date_leaves_the_average(bank):
    bank.loaded(DAYS[0], DAYS[2])
    slip = bank.load_positions(bank.write("other.csv", scaled(BOOK, 100)), DAYS[1])
    bank.run_range(DAYS[0], DAYS[2])
    bank.withdraw(slip.load_id, reason="The wrong date")
    assert standing(bank) == [("official", False), ("withdrawn", True), ("official", True)]
    assert bank.rows("SELECT status FROM v_runs WHERE run_id = 2") == [("withdrawn",)]
    assert bank.run_range(DAYS[0], DAYS[2]).to_json()["internal_model"]["days_averaged"] == 2
    assert all(bank.audit.replay(run_id).ok for run_id in (2, 3, 4))


def test_later_files_that_repeated_its_quotes_are_named_and_load_again(bank):
    first = bank.load_curve(bank.folder / "curve.csv", "USD")
    copy = bank.write("copy.csv", (bank.folder / "curve.csv").read_text() + "\n")
    bank.load_curve(copy, "USD")
    assert "copy.csv" in warned(bank.withdraw(first.load_id, reason="A test"))["later_loads_may_overlap"]
    assert not bank.load_curve(copy, "USD").unchanged


@on_sqlite_only
def test_only_a_standing_load_can_be_withdrawn_and_only_with_a_reason(bank):
    withdrawal = bank.loaded().withdraw(1, reason="A test")
    for load_id, reason in ((1, "Again"), (withdrawal.entry_id, "Not a load"), (10**20, "None such"), (2, " ")):
        with pytest.raises(Refusal, match=r"no load|needs a --reason"):
            bank.withdraw(load_id, reason=reason)


@on_sqlite_only
@workbooks_skipped()
def test_a_batch_does_not_load_a_withdrawn_book_again(bank):
    book = bank.batch(DAYS[0]).loads[-1]
    bank.withdraw(book.load_id, reason="The wrong file")
    with pytest.raises(Refusal, match="which is withdrawn"):
        bank.batch(DAYS[0])
    bank.load_positions(bank.write("right.csv", scaled(BOOK, 2)), DAYS[0])
    corrected, again = bank.run(DAYS[0]), bank.batch(DAYS[0])
    assert (again.run.run_id, "correction_kept" in warned(again)) == (corrected.run_id, True)


@workbooks_skipped()
def test_withdrawn_quotes_do_not_come_back_over_their_corrections(bank):
    wrong = (bank.folder / "curve.csv").read_text()
    bank.withdraw(bank.batch(DAYS[0]).loads[0].load_id, reason="The wrong unit")
    bank.load_curve(bank.folder / "curve.csv", "USD", scale=1.1)
    corrected = bank.run(DAYS[0])
    for content in (wrong, wrong + "2023-06-16,4,4,4,4,4,4\n"):
        bank.write("curve.csv", content)
        assert bank.batch(DAYS[0]).run.run_id == corrected.run_id
