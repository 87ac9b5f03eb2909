"""Faulty rows that a load or a run leaves out, and how loudly it says so."""

import random

import pytest

from capital_engine import Refusal
from fixtures.simulate import history_file
from tests.support.banks import BOOK, DAYS, Bank, workbooks_skipped
from tests.support.books import bond, price_history, random_bonds, warned
from tests.support.options import share_option

DAY = DAYS[-1]
UNDATED = bond("UNDATED", 7_000_000, "soon")
UNCOUNTED = bond("UNCOUNTED", "many", "2028-05-15")
# A call cannot cost more than its share.
OVERPRICED = share_option("OVERPRICED", 500, price=900, volatility_pct="")


@pytest.fixture
def bank(tmp_path):
    return Bank(tmp_path).loaded(DAY)


def load(bank, rows, allowed):
    return bank.load_positions(bank.write("book.csv", rows), DAY, set_aside=allowed)


def with_share_prices(bank):
    prices = price_history(100, 300).values.round(4)
    bank.load_prices(bank.write("prices.csv", history_file("SIMULATED", [OVERPRICED["underlying"]], prices, DAY, 4)))


def test_the_rest_of_the_book_is_charged_and_the_run_names_each_row_left_out(tmp_path, database_url):
    bank = Bank(tmp_path, database_url).loaded(DAY)
    clean = bank.run(DAY)
    loaded = load(bank, [UNDATED, *BOOK, UNCOUNTED], 2)
    run = bank.run(DAY)
    assert (loaded.rows_loaded, loaded.to_json()["rows_set_aside"]) == (2, 2)
    assert (run.charges, run.reused) == (clean.charges, False)
    assert (clean.to_json()["incomplete"], run.to_json()["incomplete"]) == (False, True)
    said = warned(run)["rows_set_aside"]
    assert "Row 2, UNDATED, quantity 7000000: column maturity: 'soon'" in said
    assert "Row 5, UNCOUNTED, quantity many: column quantity: 'many'" in said
    assert [each.incomplete for each in bank.audit.runs().runs] == [False, True]
    assert bank.history(DAY, DAY).to_json()["days"][0]["incomplete"]
    assert bank.audit.replay(run.run_id).ok
    assert bank.audit.verify().ok


@pytest.mark.parametrize("allowed", [0, 1])
def test_more_faulty_rows_than_were_allowed_refuse_the_file(bank, allowed):
    before = bank.row_counts()
    with pytest.raises(Refusal, match=r"(?s)2 faults to correct.*'soon'.*'many'"):
        load(bank, [UNDATED, *BOOK, UNCOUNTED], allowed)
    assert bank.row_counts() == before


def test_a_row_with_two_faults_is_one_row(bank):
    assert load(bank, [*BOOK, UNDATED | {"quantity": "many"}], 1).rows_set_aside == 1


def test_a_file_of_nothing_but_faulty_rows_is_not_a_flat_book(bank):
    with pytest.raises(Refusal, match="'soon'"):
        load(bank, [UNDATED], 5)


def test_an_allowance_that_is_not_needed_leaves_the_run_complete(bank):
    assert load(bank, BOOK, 3).rows_set_aside == 0
    assert "rows_set_aside" not in warned(bank.run(DAY))


def test_what_is_left_of_the_allowance_covers_a_row_that_cannot_be_valued(bank):
    clean = bank.run(DAY)
    with_share_prices(bank)
    load(bank, [*BOOK, OVERPRICED, UNDATED], 2)
    run = bank.run(DAY)
    assert run.charges == pytest.approx(clean.charges)
    assert [(row.file_row, row.id) for row in run.stored.result.set_aside] == [(4, "OVERPRICED"), (5, "UNDATED")]
    assert bank.audit.replay(run.run_id).ok
    assert "OVERPRICED" not in str(bank.audit.explain(run.run_id, figure="standardised.charge", top=0).to_json())
    assert bank.report(DAY).path.exists()

    load(bank, [*BOOK, OVERPRICED, UNDATED], 1)
    with pytest.raises(Refusal, match=r"(?s)than the 1 that may be set aside.*OVERPRICED"):
        bank.run(DAY)


def test_a_bond_that_contradicts_its_schedule_is_set_aside_with_it(bank):
    clean = bank.run(DAY)
    bank.load_schedules(bank.write("schedules.csv", "id,date,repayment_pct\nSINKER,2031-05-15,50\n"))
    load(bank, [*BOOK, bond("SINKER", 1_000_000, "2030-05-15")], 1)
    run = bank.run(DAY)
    assert run.charges == pytest.approx(clean.charges)
    assert "2031-05-15 is after maturity" in warned(run)["rows_set_aside"]
    assert bank.audit.explain(run.run_id).steps


def test_a_missing_curve_is_no_fault_of_a_row(tmp_path):
    bank = Bank(tmp_path)
    load(bank, BOOK, 5)
    with pytest.raises(Refusal, match="curve USD"):
        bank.run(DAY)


@workbooks_skipped()
def test_the_batch_takes_the_allowance_from_its_settings(tmp_path):
    bank = Bank(tmp_path)
    bank.write(f"positions-{DAY}.csv", [*BOOK, UNDATED])
    bank.edit("[batch]", "[batch]\nset_aside = 1")
    assert bank.batch(DAY).run.to_json()["incomplete"]


@pytest.mark.parametrize("seed", range(3))
def test_wherever_faulty_rows_stand_the_charge_is_that_of_the_sound_ones(bank, seed):
    chance, sound = random.Random(seed), random_bonds(seed, 12)
    spoilt = [{"maturity": "2001-01-01"}, {"currency": "dollars"}, {"coupon_pct": "x"}, {"curve": "NONE"}]
    faulty = [chance.choice(sound) | {"id": f"BAD{n}"} | fault for n, fault in enumerate(spoilt)]
    load(bank, sound, 0)
    expected = bank.run(DAY).charges
    assert load(bank, chance.sample([*sound, *faulty], 16), 4).rows_set_aside == 4
    assert bank.run(DAY).charges == pytest.approx(expected, rel=1e-12)
