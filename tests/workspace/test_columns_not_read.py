"""A column that nobody has accounted for follows its book into every run, until a format accounts for it."""

import pytest

from capital_engine import Refusal, Workspace
from tests.support.banks import BOOK, DAYS, Bank
from tests.support.workbooks import opened

DAY = DAYS[0]
MARKED = [row | {"Kz": "x"} for row in BOOK]
KNOWN = '[rules]\napproaches = ["standardised"]\n[formats.known]\nignore = ["Kz"]\n'
FILES = {
    "positions": MARKED,
    "schedules": "id,date,repayment_pct,Kz\nLONG,2026-05-15,25,x\n",
    "sensitivities": "risk_class,measure,bucket,amount,Kz\nfx,delta,EUR,1000,x\n",
}


@pytest.fixture
def bank(tmp_path):
    return Bank(tmp_path, settings=KNOWN, curve_days=10).loaded(DAY)


def load(bank, kind, **options):
    date = [] if kind == "schedules" else [DAY]
    return getattr(bank, f"load_{kind}")(bank.write("own.csv", FILES[kind]), *date, **options)


def unread(result):
    return [each.message for each in result.warnings if each.code == "columns_not_read"]


@pytest.mark.parametrize("kind", FILES)
def test_runs_warn_of_an_unread_column_until_the_file_is_loaded_with_it_ignored(bank, kind):
    [said] = unread(load(bank, kind))
    assert '"Kz"' in said
    assert load(bank, kind).unchanged
    warned = bank.run(DAY)
    assert unread(warned) == [said]

    assert not load(bank, kind, format="known").unchanged
    assert load(bank, kind, format="known").unchanged
    quiet = bank.run(DAY)
    assert (unread(quiet), quiet.charges) == ([], warned.charges)
    assert bank.audit.replay(warned.run_id).ok


def test_the_warning_reaches_carried_books_trials_and_both_workbooks(bank):
    [said] = unread(load(bank, "positions"))
    assert unread(bank.run_range(DAY, DAYS[1], carry_positions=True)) == unread(bank.value(DAY)) == [said]
    assert len(unread(bank.what_if(DAY, add=bank.write("trades.csv", MARKED)))) == 2
    for language, title in (("en", "Columns not read"), ("id", "Kolom tidak dibaca")):
        sheets = opened(bank.report(DAYS[1], language=language).path, formulas=True)
        assert {title, f"{said} [columns_not_read]"} <= {
            cell for sheet in sheets for row in sheet.values for cell in row
        }


def test_a_batch_that_is_given_a_format_stops_warning(bank):
    bank.write(f"positions-{DAY}.csv", MARKED)
    assert unread(bank.batch(DAY).run)
    bank.edit('"positions-{date}.csv"', '{ file = "positions-{date}.csv", format = "known" }')
    assert not unread(bank.batch(DAY))
    assert bank.batch(DAY).run.reused


def test_a_strict_workspace_refuses_an_unread_column_by_every_way_in(bank):
    bank.edit("[formats.known]", '[inputs]\nunread_columns = "refuse"\n[formats.known]')
    trades, stored = bank.write(f"positions-{DAY}.csv", MARKED), bank.row_counts()
    ways = [lambda kind=kind: load(bank, kind) for kind in FILES]
    for way in (*ways, lambda: bank.batch(DAY), lambda: bank.what_if(DAY, add=trades)):
        with pytest.raises(Refusal, match=r'(?s)ignore = \["Kz"\].*"Kz" says "x"'):
            way()
    assert bank.row_counts() == stored
    assert not unread(load(bank, "positions", format="known"))


def test_a_new_workspace_is_strict(tmp_path):
    (tmp_path / "own.csv").write_text("id,type,currency,quantity,Status\nA,cash,USD,5,Cancelled\n")
    with pytest.raises(Refusal, match="Cancelled") as refusal:
        Workspace.init(tmp_path / "bank").load_positions(tmp_path / "own.csv", DAY)
    assert refusal.value.code == "columns_not_read"


def test_a_redemption_price_is_stored_and_replayed_and_its_change_is_named(bank):
    before = bank.run(DAY)
    bank.load_schedules(bank.write("s.csv", "id,date,repayment_pct,redemption_price\nLONG,2026-05-15,25,102\n"))
    bank.load_positions(bank.write("p.csv", [BOOK[0] | {"redemption_price": 103}, BOOK[1]]), DAY)
    after = bank.run(DAY)
    changes = bank.audit.diff(before.run_id, after.run_id).terms
    assert {each.after for each in changes if each.term == "redemption_price"} == {102, 103}
    assert bank.audit.replay(after.run_id).ok
    assert bank.audit.verify().ok
