import pytest

from capital_engine import Refusal, Workspace
from tests.support.banks import BOOK, DAYS, Bank, on_sqlite_only, workbooks_skipped
from tests.support.books import scaled, warned


@pytest.fixture
def bank(tmp_path, database_url):
    return Bank(tmp_path, database_url)


def test_a_batch_loads_runs_and_reports_and_is_safe_to_repeat(bank):
    first, head = bank.batch(DAYS[0]), bank.audit.verify().verification.head
    again = bank.batch(DAYS[0])
    assert first.workbook == bank.folder / "reports" / f"capital-{DAYS[0]}.xlsx"
    assert first.workbook.exists()
    assert (again.run.run_id, again.run.reused, {load.unchanged for load in again.loads}) == (
        first.run.run_id,
        True,
        {True},
    )
    assert bank.audit.verify().verification.head == head


@on_sqlite_only
def test_everything_missing_or_faulty_is_listed_at_once_and_the_attempt_is_logged(bank):
    (bank.folder / "curve.csv").unlink()
    (bank.folder / f"positions-{DAYS[0]}.csv").unlink()
    bank.write(f"capital-{DAYS[0]}.csv", "item,amount\ncet1,much\n")
    with pytest.raises(Refusal, match=r"(?s)curve\.csv.*positions-2023-06-12\.csv.*'much' is not a number"):
        bank.batch(DAYS[0])
    assert not any(bank.row_counts().values())
    assert [(entry.action, entry.outcome, entry.actor) for entry in bank.audit.log().entries] == [
        ("batch", "refused", "maker")
    ]


def test_a_batch_whose_run_is_refused_keeps_none_of_its_loads(bank):
    bank.write("positions-2023-06-16.csv", BOOK)
    with pytest.raises(Refusal, match="no quote for 2023-06-16"):
        bank.batch("2023-06-16")
    assert not any(bank.row_counts().values())


@on_sqlite_only
@workbooks_skipped()
def test_a_repeated_batch_does_not_undo_a_correction(bank):
    first = bank.batch(DAYS[0])
    bank.load_positions(bank.write("corrected.csv", scaled(BOOK, 2)), DAYS[0])
    again = bank.batch(DAYS[0])
    assert again.run.charges["standardised"] == pytest.approx(2 * first.run.charges["standardised"])
    assert "corrected.csv" in warned(again)["correction_kept"]


@on_sqlite_only
@workbooks_skipped()
def test_a_large_jump_since_the_last_run_is_warned_of(bank):
    bank.write(f"positions-{DAYS[2]}.csv", scaled(BOOK, 2))
    assert ["large_jump" in warned(bank.batch(day)) for day in DAYS[:3]] == [False, False, True]
    bank.edit("[batch]", "[limits]\njump_pct = 200\n[batch]")
    assert "large_jump" not in warned(bank.batch(DAYS[2]))


@workbooks_skipped()
def test_the_next_nights_file_of_all_history_does_not_undo_a_corrected_quote(bank):
    whole = (bank.folder / "curve.csv").read_text()
    bank.write("curve.csv", "\n".join(whole.splitlines()[:-3]))
    bank.batch(DAYS[0])
    bank.load_curve(bank.write("fix.csv", f"date,10Y\n{DAYS[0]},4.9\n"), "USD")
    corrected = bank.run(DAYS[0])
    bank.write("curve.csv", whole)
    assert f"USD 10Y on {DAYS[0]}" in warned(bank.batch(DAYS[1]))["correction_kept"]
    assert bank.run(DAYS[0]).run_id == corrected.run_id
    assert "quote_revised" in warned(bank.load_curve(bank.folder / "curve.csv", "USD"))


@on_sqlite_only
@workbooks_skipped()
def test_yesterdays_file_under_todays_name_is_warned_of(bank):
    assert ["same_file_as_before" in warned(bank.batch(day)) for day in DAYS[:2]] == [False, True]


@workbooks_skipped()
def test_a_batch_that_makes_a_database_says_so(tmp_path):
    Bank(tmp_path)
    (tmp_path / "capital.db").unlink()
    workspace = Workspace(tmp_path)
    assert ["new_database" in warned(workspace.batch(day)) for day in DAYS[:2]] == [True, False]


def test_a_refused_batch_names_the_file_that_came_empty(tmp_path):
    bank = Bank(tmp_path)
    bank.write("curve.csv", "date,1Y,5Y\n")
    with pytest.raises(Refusal, match=r"(?s)no quotes in curve\.csv.*curve USD has no quote"):
        bank.batch(DAYS[0])


@workbooks_skipped()
def test_what_a_file_of_all_history_says_every_night_is_folded(tmp_path):
    bank, history = Bank(tmp_path), "date,OIL\n2020-04-20,-37.63\n"
    bank.edit("[batch]", '[batch]\nprices = "oil-{date}.csv"')
    folded = []
    for day in DAYS[:2]:
        history += f"{day},70\n"
        bank.write(f"oil-{day}.csv", history)
        batch = bank.batch(day)
        assert "a price of OIL at or below zero" in warned(batch)["price_not_positive"]
        folded.append("price_not_positive" in {notice.code for notice in batch.run.repeated_warnings})
    assert folded == [False, True]
