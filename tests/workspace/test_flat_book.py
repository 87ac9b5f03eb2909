import pytest

from capital_engine import Refusal
from tests.support.banks import with_schema

DATE = "2024-06-28"
SETTINGS = '[bank]\nname = "Bank"\ncurrency = "USD"\n[batch]\npositions = { file = "flat.csv", empty = %s }\n'


def bank_with_no_rows(folder, empty):
    (folder / "capital.toml").write_text(SETTINGS % empty)
    (folder / "flat.csv").write_text("id,type,currency,quantity,Coupon Type,As of date\n")
    return with_schema(folder)


def test_a_book_with_no_rows_is_refused_unless_it_is_said_to_be_flat(tmp_path):
    bank = bank_with_no_rows(tmp_path, "false")
    with pytest.raises(Refusal, match="--empty"):
        bank.batch(DATE)
    assert bank.load_positions(tmp_path / "flat.csv", DATE, empty=True).rows_loaded == 0


def test_a_flat_book_is_run_and_reported_with_no_charge(tmp_path):
    batch = bank_with_no_rows(tmp_path, "true").batch(DATE)
    assert batch.to_json()["standardised"]["charge"] == 0
    assert batch.workbook.exists()
