"""Schedules as stored inputs, a format's `check`, and a book of every kind of bond from load to workbook."""

import pytest
from pytest import approx

from capital_engine import Refusal
from capital_engine.store.chain.damage import DamagedData
from tests.support.banks import DAYS, Bank, on_sqlite_only, workbooks_skipped
from tests.support.books import bill, bond, position, warned
from tests.support.tampering import edited
from tests.support.workbooks import opened
from tests.workspace.test_audit import causes

DAY = DAYS[-1]
# At par on a coupon date, each is worth what is outstanding.
PAIR = [bond("A", 1000, "2030-06-15"), bond("B", 100, "2030-06-15")]


def repaid(**pct):
    return "id,date,repayment_pct\n" + "".join(f"{name},2022-06-15,{each}\n" for name, each in pct.items())


@pytest.fixture
def bank(tmp_path, database_url):
    bank = Bank(tmp_path, database_url, '[rules]\napproaches = ["standardised"]', curve_days=10)
    bank.write(f"positions-{DAY}.csv", PAIR)
    bank.edit("[batch]", '[batch]\nschedules = "schedules.csv"')
    return bank.loaded(DAY)


def load(bank, name="schedules.csv", **pct):
    return bank.load_schedules(bank.write(name, repaid(**pct)))


def worth(run):
    return run.to_json()["market_value"]


def is_out_of_date(bank, run):
    return bool(bank.audit.show(run.run_id).run.stored.record.out_of_date_because)


def test_a_later_load_replaces_an_ids_whole_schedule_and_no_other(bank):
    load(bank, A=20, B=50)
    first = bank.run(DAY)
    later = bank.load_schedules(bank.write("later.csv", "id,date,repayment_pct\nA,2022-12-15,10\n"))
    assert warned(later)["standing_data_replaced"].endswith("of A.")
    assert is_out_of_date(bank, first)
    assert (worth(first), worth(bank.run(DAY))) == approx((850, 950))
    assert bank.audit.replay(first.run_id).ok
    assert causes(bank.audit.diff(1, 2)) == {"standardised": ["positions"]}


def test_a_repeated_schedule_or_one_for_another_id_puts_no_run_out_of_date(bank):
    first, run = load(bank, A=20, B=50), bank.run(DAY)
    again = load(bank, A=20, B=50)
    assert (again.unchanged, again.load_id) == (True, first.load_id)
    load(bank, "part.csv", B=50)
    load(bank, "more.csv", B=50, A=20, OTHER=5)
    assert not is_out_of_date(bank, run)
    assert bank.run(DAY).reused
    assert bank.audit.verify().ok


@on_sqlite_only
def test_a_first_schedule_puts_a_run_out_of_date_until_it_is_withdrawn(bank):
    run, loaded = bank.run(DAY), load(bank, A=20)
    assert is_out_of_date(bank, run)
    bank.withdraw(loaded.load_id, reason="Another bond's")
    assert not is_out_of_date(bank, run)


def test_an_edited_id_cannot_hide_that_a_schedule_has_put_a_run_out_of_date(bank):
    run = bank.run(DAY)
    load(bank, A=20)
    with edited(bank.url, "UPDATE instruments SET id = 'OTHER' WHERE id = 'A'"), pytest.raises(DamagedData):
        bank.audit.runs()
    assert is_out_of_date(bank, run)


def test_a_withdrawal_brings_back_the_earlier_schedule(bank):
    load(bank, A=20)
    wrong, run = load(bank, "wrong.csv", A=70), bank.run(DAY)
    bank.withdraw(wrong.load_id, reason="Mistyped")
    assert is_out_of_date(bank, run)
    assert (worth(run), worth(bank.run(DAY))) == approx((400, 900))
    assert bank.audit.replay(run.run_id).ok


@on_sqlite_only
def test_an_earlier_file_loaded_again_by_hand_is_back_in_force(bank):
    for pct in (20, 70, 20):
        assert not load(bank, A=pct).unchanged
    assert worth(bank.run(DAY)) == approx(900)


@on_sqlite_only
@pytest.mark.parametrize(("next_night", "value"), [({}, 750), ({"OTHER": 5}, 750), ({"B": 60}, 740)])
@workbooks_skipped()
def test_a_batch_does_not_undo_a_corrected_schedule(bank, next_night, value):
    bank.write("schedules.csv", repaid(A=20, B=50))
    assert worth(bank.batch(DAY).run) == approx(850)
    load(bank, "corrected.csv", A=30)
    bank.write("schedules.csv", repaid(**{"A": 20, "B": 50} | next_night))
    again = bank.batch(DAY)
    assert worth(again.run) == approx(value)
    assert "correction_kept" in warned(again)


@workbooks_skipped()
def test_a_batch_says_which_withdrawn_schedules_a_changed_file_brings_back(bank):
    bank.write("schedules.csv", repaid(A=70, B=50))
    [wrong] = [each for each in bank.batch(DAY).loads if each.kind == "schedules"]
    bank.withdraw(wrong.load_id, reason="Mistyped")
    bank.write("schedules.csv", repaid(A=70, B=60))
    assert warned(bank.batch(DAY))["withdrawn_rows_restored"].endswith("the same schedules: A.")


@on_sqlite_only
@workbooks_skipped()
def test_a_batch_takes_a_schedule_that_is_new_and_not_one_that_was_withdrawn(bank):
    for pct in (20, 40):
        bank.write("schedules.csv", repaid(A=pct))
        batch = bank.batch(DAY)
    assert worth(batch.run) == approx(700)
    bank.withdraw(next(each.load_id for each in batch.loads if each.kind == "schedules"), reason="Mistyped")
    assert worth(bank.batch(DAY).run) == approx(900)


@on_sqlite_only
def test_a_schedule_that_contradicts_the_book_is_warned_of_and_then_refused(bank):
    loaded = bank.load_schedules(bank.write("off.csv", "id,date,repayment_pct\nA,2025-06-16,10\n"))
    assert "not on a coupon date" in warned(loaded)["schedule_conflict"]
    for attempt in (lambda: bank.run(DAY), lambda: bank.load_positions(bank.write("book.csv", PAIR), DAYS[0])):
        with pytest.raises(Refusal, match="not on a coupon date"):
            attempt()


@on_sqlite_only
def test_a_diff_spans_a_repayment_that_moves_the_factor(bank):
    bank.load_schedules(bank.write("due.csv", f"id,date,repayment_pct\nA,{DAY},25\n"))
    for day, factor in ((DAYS[-2], 1), (DAY, 0.75)):
        bank.load_positions(bank.write("book.csv", [PAIR[0] | {"factor": factor}]), day)
        bank.run(day)
    assert causes(bank.audit.diff(1, 2)) == {"standardised": ["time"]}


CHECKED = """
[formats.desk.check]
yield_pct = "YTW"
modified_duration = { column = "Dur", tolerance = 0.02 }
market_value = "MV"
"""


@on_sqlite_only
def test_a_format_lists_the_positions_that_differ_from_the_files_own_figures(bank):
    bank.edit("[batch]", f"{CHECKED}[batch]")
    # At par for two years: a yield of 5%, and a duration of (1 - 1.025 ** -4) / 0.05 = 1.881.
    right = {"YTW": 5.05, "Dur": 1.89, "MV": 1001}
    stated = {"RIGHT": {}, "BLANK": dict.fromkeys(right), "Y": {"YTW": 4.8}, "D": {"Dur": 1.85}, "V": {"MV": 500}}
    rows = [bond(name, 1000, "2025-06-15") | right | own for name, own in stated.items()]
    loaded = bank.load_positions(bank.write("desk.csv", rows), DAY, format="desk")
    for result in (loaded, bank.run(DAY)):
        assert [each.message.split("first: ")[1] for each in result.warnings if each.code == "check_differs"] == [
            "Y (row 4) 5.000 against 4.800.",
            "D (row 5) 1.881 against 1.850.",
            "V (row 6) 1,000.000 against 500.000.",
        ]
    # A schedule that comes after the book settles the difference.
    bank.load_positions(bank.write("mended.csv", [rows[-1] | {"id": "W"}]), DAY, format="desk")
    bank.load_schedules(bank.write("found.csv", repaid(W=50)))
    assert "check_differs" not in warned(bank.run(DAY))
    with pytest.raises(Refusal, match="checks yield_pct against 'YTW'"):
        bank.load_positions(bank.write("bare.csv", PAIR), DAY, format="desk")


def corporate(name, maturity="2030-06-15", **terms):
    return bond(name, 1000, maturity, issuer=name, issuer_type="corporate", rating="A", sector="financial") | terms


# With each one's value. All are on a coupon date, so none has accrued interest.
EVERY_KIND = [
    (corporate("SINKER"), 750),
    (corporate("STEP-UP", price=103), 1030),
    (corporate("POOL", factor=0.4), 400),
    (corporate("CALLABLE", call_date="2024-06-15", call_price=101, price=104), 1040),
    (corporate("RESETS", next_reset="2025-06-15"), 1000),
    (corporate("PERP", "perpetual", next_reset="2026-06-15", call_date="2026-06-15", price=95), 950),
    (corporate("ODD", "2030-08-01", last_coupon="2030-06-15"), 1000),
    (corporate("SUKUK", type="sukuk"), 1000),
    (corporate("DEFAULTED", "2022-01-15", rating="D", price=20), 200),
    (corporate("WORTHLESS", rating="D", price=0), 0),
    (bond("LINKER", 1000, "2030-06-15", 1, type="linker", inflation_uplift=250), 1250),
    (bill("STRIP", 1000, "2043-06-15", type="strip", price=40), 400),
    (position("PAID", "swap_leg", -1000, maturity="2027-06-15", next_reset="2023-12-15", floating_rate_pct=4), None),
    (position("RECEIVED", "swap_leg", 1000, maturity="2027-06-15", coupon_pct=4), None),
]
SCHEDULES = "id,date,repayment_pct,coupon_pct\nSTEP-UP,2025-06-15,,7\nSINKER,2022-06-15,25,\nSINKER,2026-06-15,25,\n"


def test_a_book_of_every_kind_goes_from_load_to_workbook(tmp_path):
    real = '[curves.REAL]\ncurrency = "USD"\nquote = "zero"\nreal = true\n'
    bank = Bank(tmp_path, settings=f'{real}[rules]\nrulebook = "basel-3"')
    for day in DAYS[-2:]:
        bank.write(f"positions-{day}.csv", [row for row, _ in EVERY_KIND])
    bank.load_curve(bank.folder / "curve.csv", "REAL")
    bank.load_schedules(bank.write("schedules.csv", SCHEDULES))
    before, run = (bank.loaded(*DAYS[-2:]).run(day) for day in DAYS[-2:])

    expected = {row["id"]: value for row, value in EVERY_KIND if value is not None}
    found = bank.value(DAY).to_json()["instruments"]
    assert {name: found[name]["market_value"] for name in expected} == approx(expected)
    assert (found["CALLABLE"]["priced_to"], found["PERP"]["priced_to"]) == ("2024-06-15", "2026-06-15")
    assert [name for name, charge in run.charges.items() if charge > 0] == ["standardised", "internal_model", "frtb"]
    # MAR40.6: 1.6% of the eight rated A, and 12% of what is in default.
    assert run.stored.result.standardised.specific == approx(0.016 * 7170 + 0.12 * 200)
    assert any("DEFAULTED" in each.message and "VaR" in each.message for each in run.warnings)

    for figure in run.charges:
        [root] = bank.audit.explain(run.run_id, figure=figure, instrument="SINKER").steps
        origins = {str(step.origin) for step in root.walk() if step.origin}
        assert {f"positions-{DAY}.csv, row 2", "schedules.csv, row 3, 4"} <= origins
    for name in found.keys() - {"WORTHLESS"}:
        assert bank.audit.explain(run.run_id, instrument=name).steps

    assert all("positions" not in moved for moved in causes(bank.audit.diff(before.run_id, run.run_id)).values())
    bank.load_schedules(bank.write("later.csv", repaid(SINKER=50)))
    diff = bank.audit.diff(run.run_id, bank.run(DAY).run_id)
    assert causes(diff) == {approach: ["positions"] for approach in run.charges}
    assert [mover.id for mover in diff.movers["market_value"]] == ["SINKER"]
    assert all(bank.audit.replay(run_id).ok for run_id in (1, 2, 3))
    assert bank.audit.verify().ok

    workbook = opened(bank.report(run_id=run.run_id).path)
    listed = {row[0]: row for row in workbook["Terms and prices"].values}
    [headings] = (row for row in listed.values() if "Current face" in row)
    assert [listed[name][headings.index("Current face")] for name in ("SINKER", "POOL", "LINKER")] == [750, 400, 1250]
    files = {cell for row in workbook["Provenance"].values for cell in row}
    assert ("schedules.csv" in files, "later.csv" in files) == (True, False)


@pytest.mark.parametrize("others", [1, 30])
@pytest.mark.parametrize("held", [{}, {"B": 10}])
def test_a_run_is_out_of_date_only_if_it_holds_one_of_the_changed_schedules(bank, others, held):
    run = bank.run(DAY)
    load(bank, **{f"A{number}": 5 for number in range(others)}, **held)
    assert is_out_of_date(bank, run) == bool(held)
