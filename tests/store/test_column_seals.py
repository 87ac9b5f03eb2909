"""Version 2 of the seal has the documented form, and no two tables share one."""

import sqlite3
from contextlib import closing
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from capital_engine.domain.instruments import Instruments
from capital_engine.store import schema
from capital_engine.store.chain import rows
from capital_engine.store.chain.checking import check
from capital_engine.store.chain.column_hashing import ColumnSeal
from capital_engine.store.chain.damage import DamagedData
from tests.support import auditor
from tests.support.banks import DAYS, Bank, connected
from tests.support.released import released_workspace
from tests.support.tampering import edited, rehash

BOOK_LOAD = 3
VALUES = st.none() | st.integers(-(2**63), 2**63 - 1) | st.floats() | st.text()


def parts(seal):
    return seal.sha256, bytes(seal.checks), seal.column_hashes


def sealed(*batches):
    seal = ColumnSeal(len(batches[-1][0]))
    for batch in batches:
        seal.add(batch)
    return seal


@settings(max_examples=60)
@given(st.lists(st.tuples(VALUES, VALUES, st.text()), min_size=1, max_size=6), st.data())
def test_columns_are_hashed_in_the_documented_form_however_they_are_batched(table, data):
    cut = data.draw(st.integers(0, len(table) - 1))
    assert parts(sealed(table[:cut], table[cut:])) == auditor.seal_of(table, 2)


def test_arrays_are_sealed_as_the_values_that_are_stored(monkeypatch):
    monkeypatch.setattr(rows, "ROWS_AT_ONCE", 2)
    arrays = {
        "figure": np.array([-0.0, np.nan, -np.inf]),
        "count": np.array([-1, 0, 7], np.int32),
        "flag": np.array([True, False, True]),
        "date": np.array(["2024-02-29", "NaT", "1969-12-31"], "datetime64[D]"),
        "name": np.array(["", "債,\n", np.str_("😀")], object),
    }
    stored = [
        (9, 0, 0.0, -1, 1, "2024-02-29", ""),
        (9, 1, None, 0, 0, None, "債,\n"),
        (9, 2, -np.inf, 7, 1, "1969-12-31", "😀"),
    ]
    assert parts(rows.seal_of_arrays(rows.with_keys(9, arrays))) == auditor.seal_of(stored, 2)


def test_no_two_columns_that_look_alike_share_a_hash():
    alone = [None, "", 0, 0.0, -0.0, float("nan"), "0", "\0", b"", 1, 1.0, "1", 5e-324, "N"]
    together = [["ab", "c"], ["a", "bc"], ["abc", ""], ["abc", None], [None, "abc"], ["a,b", "c"], ["a", "b,c"]]
    columns = [*([each] for each in alone), *together, [None, None]]
    for one, other in combinations(columns, 2):
        assert sealed([*zip(one)]).sha256 != sealed([*zip(other)]).sha256, (one, other)


def test_an_auditor_checks_old_and_new_entries_with_only_the_standard_library(tmp_path):
    with released_workspace(tmp_path, release="0.2.0") as bank:
        bank.load_positions(next(tmp_path.glob(f"**/positions-{bank.date}.csv")), "2025-01-02")
        bank.run(bank.date)
        with closing(sqlite3.connect(tmp_path / "capital.db")) as database:
            assert auditor.checked_head(database) == (bank.audit.verify().verification.head, {None, 1, 2})


@pytest.fixture(scope="module")
def bank(tmp_path_factory):
    return Bank(tmp_path_factory.mktemp("bank")).loaded(DAYS[0])


def findings(bank):
    return [finding.message for finding in bank.audit.verify().verification.findings]


def read_book(bank, only=None):
    with connected(bank.url) as connection:
        return rows.read_columns(connection, schema.instruments, BOOK_LOAD, Instruments, only)


@pytest.mark.parametrize("planted", ["price = 'dear'", "price = NULL", "id = CAST(id AS BLOB)", "frequency = 2.5"])
def test_a_value_of_another_type_is_found_and_its_row_named(bank, planted):
    with edited(bank.url, f"UPDATE instruments SET {planted} WHERE line = 0"):
        assert findings(bank) == [f"instruments: entry {BOOK_LOAD}, line 0: changed"]
        with pytest.raises(DamagedData):
            read_book(bank)


@pytest.mark.parametrize("edit", ["version = NULL", "version = 1", "version = 3", "column_hashes = zeroblob(32)"])
def test_the_version_and_the_columns_hashes_are_sealed_too(bank, edit):
    with edited(bank.url, f"UPDATE seals SET {edit} WHERE table_name = 'instruments'"):
        assert findings(bank) == [f"seals: a row of entry {BOOK_LOAD} was changed, deleted or inserted"]
        with pytest.raises(DamagedData):
            read_book(bank, ["id"])


def test_a_version_that_does_not_exist_vouches_for_nothing(bank):
    forged = "UPDATE seals SET version = 3 WHERE table_name = 'instruments'"
    with edited(bank.url, forged, lambda connection: rehash(connection, BOOK_LOAD)):
        assert "version that does not exist" in findings(bank)[0]
        with pytest.raises(DamagedData):
            read_book(bank)


def test_columns_that_are_read_alone_are_checked_and_vouch_for_no_others(bank):
    whole = read_book(bank)
    with edited(bank.url, "UPDATE instruments SET rating = 'B'"), connected(bank.url) as connection:
        some = rows.read_columns(connection, schema.instruments, BOOK_LOAD, Instruments, ["id", "price"])
        np.testing.assert_equal([some.id.tolist(), some.price], [whole.id.tolist(), whole.price])
        assert set(some.rating) == {""}
        with pytest.raises(DamagedData):
            check(connection, schema.instruments, [BOOK_LOAD])
    for edit in ("UPDATE instruments SET price = 1", "UPDATE instruments SET strike = 1", "DELETE FROM instruments"):
        with edited(bank.url, f"{edit} WHERE line = 1"), pytest.raises(DamagedData):
            read_book(bank, ["price", "strike"])
