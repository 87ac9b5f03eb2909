import datetime as dt

import pytest
from pytest import approx

from capital_engine import Refusal
from capital_engine.calculation import conclusion
from capital_engine.store.results.history import run_history
from tests.support.banks import BOOK, DAYS, Bank, connected, remove_guards
from tests.support.books import bond

SHARE = {"id": "SHARE", "type": "equity", "currency": "USD", "price": 10}
LADDER_ONLY = '[rules]\napproaches = ["standardised"]\n[limits]\nstandardised_charge = 4000\n'
# A share bears 8% specific and 8% general risk.
RATE = 0.08 + 0.08


def hold(bank, day, **quantity_by_desk):
    rows = [SHARE | {"quantity": quantity, "book": desk} for desk, quantity in quantity_by_desk.items()]
    return bank.load_positions(bank.write("shares.csv", rows), day)


@pytest.fixture
def bank(tmp_path):
    bank = Bank(tmp_path, settings=LADDER_ONLY + "books.Hedge.standardised_charge = 1000\n").loaded(DAYS[3])

    def two_days():
        hold(bank, DAYS[0], Cash=1000)
        hold(bank, DAYS[1], Cash=2000, Hedge=-500)
        bank.run_range(DAYS[0], DAYS[1])

    return bank.once("two days of shares", two_days)


def charges(days):
    return [day.charges.get("standardised") for day in days]


def test_each_day_has_its_charge_ratio_and_use_of_limits(bank):
    frame = bank.history(DAYS[0], DAYS[3]).to_frame()
    expected = [RATE * 10 * 1000, RATE * 10 * (2000 - 500)]
    assert frame["date"].astype(str).tolist() == list(DAYS[:2])
    assert frame["charge_standardised"].tolist() == approx(expected)
    assert frame["car_pct_standardised"].tolist() == approx([100 * 2.5e6 / (15e6 + 12.5 * each) for each in expected])
    assert frame["use_pct_standardised_charge"].tolist() == approx([100 * each / 4000 for each in expected])


def test_a_desk_stands_alone_beside_its_share_and_says_that_it_has_no_pnl(bank):
    history = bank.history(DAYS[0], DAYS[1], book="Hedge")
    absent, held = history.days
    assert (absent.charges, absent.market_value) == ({}, None)
    assert (held.charges["standardised"], held.allocated["standardised"]) == approx((RATE * 5000, -RATE * 5000))
    assert [(use.desk, use.use_pct) for use in held.limits] == [("Hedge", approx(100 * RATE * 5000 / 1000))]
    assert [each.code for each in history.warnings] == ["desk_pnl_not_stored"]


def test_each_day_is_judged_by_the_limits_of_its_own_run(bank):
    bank.edit("standardised_charge = 4000", "standardised_charge = 8000")
    bank.run(DAYS[1])
    assert [day.limits[0].limit for day in bank.history(DAYS[0], DAYS[1]).days] == [4000, 8000]


def test_a_correction_shows_only_once_known_and_a_what_if_never(bank):
    known_at = bank.audit.log().entries[-1].entry_id
    hold(bank, DAYS[1], Cash=3000)
    stale = bank.history(DAYS[0], DAYS[1])
    assert ([day.out_of_date for day in stale.days], stale.warnings[0].code) == ([False, True], "run_not_current")
    official = bank.run(DAYS[1])
    bank.run(DAYS[1], overrides={"standardised.method": "duration"})
    now = bank.history(DAYS[0], DAYS[1]).days
    assert (charges(now), now[-1].run_id) == (approx([RATE * 10_000, RATE * 30_000]), official.run_id)
    with bank._context.database.reading() as connection:
        then = run_history(connection, dt.date.min, dt.date.max, known_at)
    assert (charges(then), then[-1].out_of_date) == (approx([RATE * 10_000, RATE * 15_000]), False)


def test_a_day_whose_book_is_withdrawn_is_left_out(bank):
    bank.withdraw(bank.run(DAYS[1]).stored.record.book_load, reason="The wrong date")
    assert [str(day.date) for day in bank.history(DAYS[0], DAYS[1]).days] == [DAYS[0]]


def test_actual_pnl_loaded_after_the_run_is_shown_beside_the_var_before_it(tmp_path):
    bank = Bank(tmp_path).loaded()
    bank.with_runs(DAYS[0], DAYS[1])
    bank.load_pnl(bank.write("pnl.csv", f"date,pnl\n{DAYS[1]},-1234.5\n"))
    first, second = bank.history(DAYS[0], DAYS[1]).days
    assert (first.actual_pnl, second.actual_pnl, second.previous_var_1d) == (None, -1234.5, first.var_1d)


@pytest.mark.parametrize("is_old", [False, True], ids=["kept", "made before it was kept"])
def test_the_banks_pv01_is_the_sum_of_its_positions(tmp_path, monkeypatch, is_old):
    bank, made = Bank(tmp_path, settings=LADDER_ONLY).loaded(), conclusion.RunResult
    bank.load_positions(bank.write("book.csv", [*BOOK, bond("THIRD", 1_000_000, "2027-05-15", price=99)]), DAYS[0])
    if is_old:
        monkeypatch.setattr(conclusion, "RunResult", lambda **fields: made(**fields | {"pv01": None}))
    bank.run(DAYS[0])
    assert bank.history(DAYS[0], DAYS[0]).days[0].pv01 == approx(bank.value(DAYS[0]).to_frame()["pv01"].sum())


@pytest.mark.parametrize(
    ("edit", "is_read"),
    [
        ("run_approaches SET charge = 1", True),
        ("run_details SET document = document || ' '", True),
        ("runs SET is_what_if = 1 WHERE run_id = 2", True),
        ("run_instruments SET quantity = 1", False),
    ],
)
def test_what_is_read_is_checked_against_its_seal_and_positions_are_not_read(bank, edit, is_read):
    with connected(bank.url) as connection:
        remove_guards(connection)
        connection.exec_driver_sql(f"UPDATE {edit}")
    if is_read:
        with pytest.raises(Refusal, match="seal"):
            bank.history(DAYS[0], DAYS[1])
    else:
        assert len(bank.history(DAYS[0], DAYS[1]).days) == 2


@pytest.mark.parametrize(
    ("first", "last", "desk", "complaint"),
    [
        (DAYS[1], DAYS[0], None, "is after"),
        (DAYS[2], DAYS[3], None, "no official run"),
        (DAYS[0], DAYS[1], "hedge", "has Cash, Hedge"),
    ],
)
def test_a_history_of_nothing_is_refused(bank, first, last, desk, complaint):
    with pytest.raises(Refusal, match=complaint):
        bank.history(first, last, book=desk)
