"""Edit, use, and put it back: whatever is read is checked first, and so is whatever decides what is read."""

from functools import partial

import pytest

from capital_engine.store import schema
from capital_engine.store.chain import checking, known_chain
from capital_engine.store.chain.damage import DamagedData
from capital_engine.store.chain.fetching import select_entries
from capital_engine.workspace.runs import running
from tests.support.banks import BOOK, CAPITAL, DAYS, Bank
from tests.support.books import scaled
from tests.support.tampering import edited, rehash, reseal, unguarded

CURVE, OLD_CAPITAL, LAST_BOOK, REVISION, NEW_CAPITAL, WRONG_BOOK, WITHDRAWAL = 1, 2, 6, 7, 8, 9, 10
RUN_1, RUN_2, RUN_3, APPROVAL, WHAT_IF, RERUN_OF_2 = range(11, 17)
MORE_CET1 = f"UPDATE capital_items SET amount = '9000000' WHERE entry_id = {NEW_CAPITAL} AND line = 0"


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def bank(request, tmp_path_factory):
    """Its entries are those named above. Every test puts back what it edits."""
    url = request.getfixturevalue("postgresql").new_database() if request.param == "postgresql" else None
    bank = Bank(tmp_path_factory.mktemp("bank"), url).loaded()
    bank.load_curve(bank.write("revised.csv", f"date,10Y\n{DAYS[1]},4.9\n"), "USD")
    bank.load_capital(bank.write("less.csv", CAPITAL.replace("2000000", "1000000") + "Total,1\n"), DAYS[0])
    bank.withdraw(bank.load_positions(bank.write("wrong.csv", BOOK[:1]), DAYS[3]).load_id, reason="A slip")
    bank.run_range(DAYS[0], DAYS[2])
    bank.acting_as("checker").audit.approve(1)
    bank.run(DAYS[2], overrides=["internal_model.tail=normal"])
    bank.edit('"ewma"', '"sample"')
    assert bank.run(DAYS[1]).stored.record.entry_id == RERUN_OF_2
    return bank


def deleted(entry_id, *, but=()):
    return [f"DELETE FROM {name} WHERE entry_id = {entry_id}" for name in schema.metadata.tables if name not in but]


def load_copied(source, entry_id, line, kind="kind", supersedes="supersedes"):
    kept = "date, currency, file_name, sha256, content_sha256, rows_loaded, rows_excluded, read_as"
    return (
        f"INSERT INTO loads (entry_id, line, kind, supersedes, {kept}) "
        f"SELECT {entry_id}, {line}, {kind}, {supersedes}, {kept} FROM loads WHERE entry_id = {source}"
    )


RESEALED = [MORE_CET1, partial(reseal, table_name="capital_items", entry_id=NEW_CAPITAL)]
BEFORE_A_RUN = {
    "cet1": [MORE_CET1],
    "a capital item deleted": [f"DELETE FROM capital_items WHERE entry_id = {NEW_CAPITAL} AND line = 2"],
    "a capital item added": [f"INSERT INTO capital_items VALUES ({NEW_CAPITAL}, 9, 'tier2', '5', '', 9, NULL)"],
    "a rating": [f"UPDATE instruments SET rating = 'AAA' WHERE entry_id = {LAST_BOOK}"],
    "a quantity": [f"UPDATE positions SET quantity = '1' WHERE entry_id = {LAST_BOOK}"],
    "the rows left out": ["DELETE FROM excluded_rows"],
    "a warning added": [f"INSERT INTO notices VALUES ({LAST_BOOK}, 9, 'fine', 'All is well')"],
    "a quote": [f"UPDATE quotes SET value = '4' WHERE entry_id = {CURVE} AND line = 5"],
    "a revised quote deleted": [f"DELETE FROM quotes WHERE entry_id = {REVISION}"],
    "a span deleted": [f"DELETE FROM quote_spans WHERE entry_id = {REVISION}"],
    "a span renamed": [f"UPDATE quote_spans SET series = 'other' WHERE entry_id = {REVISION}"],
    "a span added": [
        "INSERT INTO quote_spans SELECT 3, 0, series, 0, 0, first_date, last_date FROM quote_spans LIMIT 1"
    ],
    "a load postdated": [f"UPDATE loads SET date = '2030-01-01' WHERE entry_id = {NEW_CAPITAL}"],
    "a load of another kind": [f"UPDATE loads SET kind = 'pnl' WHERE entry_id = {NEW_CAPITAL}"],
    "a load deleted": [f"DELETE FROM loads WHERE entry_id = {NEW_CAPITAL}"],
    "a load deleted with its seals": deleted(NEW_CAPITAL, but=["audit_log"]),
    "a load deleted with its entry": deleted(NEW_CAPITAL),
    "a load beyond the log": [load_copied(OLD_CAPITAL, 9999, 0)],
    "a withdrawal deleted": [f"DELETE FROM loads WHERE entry_id = {WITHDRAWAL}"],
    "a withdrawal redirected": [f"UPDATE loads SET supersedes = {NEW_CAPITAL} WHERE entry_id = {WITHDRAWAL}"],
    "a withdrawal added": [load_copied(NEW_CAPITAL, NEW_CAPITAL, 1, "'withdrawal'", NEW_CAPITAL)],
    "an earlier var": [f"UPDATE run_var SET var_10d = 1 WHERE entry_id = {RUN_1}"],
    "an earlier var deleted": [f"DELETE FROM run_var WHERE entry_id = {RUN_1}"],
    "an earlier record": [f"UPDATE run_records SET value = 1 WHERE entry_id = {RUN_1}"],
    "an earlier charge": [f"UPDATE run_approaches SET charge = 1 WHERE entry_id = {RUN_3}"],
    "yesterday's exposures": [f"UPDATE run_exposures SET value = 0 WHERE entry_id = {RUN_3}"],
    "a day's only run hidden": [f"UPDATE runs SET is_what_if = true WHERE entry_id = {RUN_1}"],
    "a rerun hidden": [f"UPDATE runs SET is_what_if = true WHERE entry_id = {RERUN_OF_2}"],
    "a what-if made official": [f"UPDATE runs SET is_what_if = false WHERE entry_id = {WHAT_IF}"],
    "a run postdated": [f"UPDATE runs SET date = '2030-01-01' WHERE entry_id = {RUN_1}"],
    "a run deleted": deleted(RUN_1, but=["audit_log"]),
    "the last entry deleted": [f"DELETE FROM audit_log WHERE entry_id >= {RERUN_OF_2}"],
    "the settings": ["UPDATE documents SET content = content || ' '"],
    "the seal too": RESEALED,
    "the entry's seals too": [*RESEALED, partial(rehash, entry_id=NEW_CAPITAL, own_hash=False)],
    "the entry's hash too": [*RESEALED, partial(rehash, entry_id=NEW_CAPITAL)],
    "the next links too": [*RESEALED, *(partial(rehash, entry_id=NEW_CAPITAL + later) for later in range(4))],
}


@pytest.mark.parametrize("edit", BEFORE_A_RUN)
def test_a_run_on_edited_data_is_refused_and_stores_no_result(bank, edit):
    before = bank.row_counts()
    with edited(bank.url, *BEFORE_A_RUN[edit]), pytest.raises(DamagedData):
        bank.acting_as("maker").run(DAYS[3])
    assert bank.row_counts() == before


BEFORE_AN_APPROVAL = {
    "its maker": (1, [f"UPDATE audit_log SET actor = 'other' WHERE entry_id = {RUN_1}"]),
    "its figures": (1, [f"UPDATE run_instruments SET pv01 = 0 WHERE entry_id = {RUN_1}"]),
    "its warnings": (1, [f"DELETE FROM notices WHERE entry_id = {RUN_1}"]),
    "its successor": (2, [f"UPDATE runs SET supersedes = NULL WHERE entry_id = {RERUN_OF_2}"]),
    "what outdates it": (3, [f"UPDATE runs SET is_what_if = true WHERE entry_id = {RERUN_OF_2}"]),
    "a what-if's flag": (4, [f"UPDATE runs SET is_what_if = false WHERE entry_id = {WHAT_IF}"]),
}


@pytest.mark.parametrize("edit", BEFORE_AN_APPROVAL)
def test_an_edit_cannot_make_a_run_approvable(bank, edit):
    run_id, edits = BEFORE_AN_APPROVAL[edit]
    with edited(bank.url, *edits), pytest.raises(DamagedData):
        bank.acting_as("third").audit.approve(run_id)


BEFORE_A_REPORT = {
    "an approval added": (DAYS[1], [f"INSERT INTO approvals VALUES ({RERUN_OF_2}, 0, 5, '')"]),
    "an approval moved here": (DAYS[2], ["UPDATE approvals SET run_id = 3"]),
    "an approval moved away": (DAYS[0], ["UPDATE approvals SET run_id = 3"]),
    "an approval deleted": (DAYS[0], ["DELETE FROM approvals"]),
    "the approver": (DAYS[0], [f"UPDATE audit_log SET actor = 'chief' WHERE entry_id = {APPROVAL}"]),
    "the run hidden": (DAYS[0], [f"UPDATE runs SET is_what_if = true WHERE entry_id = {RUN_1}"]),
    "the settings deleted": (DAYS[0], ["DELETE FROM documents"]),
    "its series": (DAYS[0], [f"DELETE FROM run_series WHERE entry_id = {RUN_1}"]),
    "a file's name": (DAYS[0], [f"UPDATE loads SET file_name = 'other.csv' WHERE entry_id = {CURVE}"]),
}


@pytest.mark.parametrize("edit", BEFORE_A_REPORT)
def test_no_workbook_is_written_from_edited_data(bank, edit):
    day, edits = BEFORE_A_REPORT[edit]
    with edited(bank.url, *edits), pytest.raises(DamagedData):
        bank.acting_as("reader").report(day)
    assert not (bank.folder / "reports").exists()


def test_a_refused_attempt_is_logged_and_the_chain_is_whole_once_the_edit_is_put_back(bank):
    bank.value(DAYS[3])  # a program that stays open has seen the true rows, and still looks again
    with (
        edited(bank.url, MORE_CET1),
        pytest.raises(DamagedData, match=f"entry {NEW_CAPITAL} in the table capital_items"),
    ):
        bank.run(DAYS[3])
    last = bank.audit.log().entries[-1]
    assert (last.action, last.outcome, "capital_items" in last.summary) == ("run", "refused", True)
    assert bank.audit.verify().ok


@pytest.mark.parametrize(
    ("correction", "edit"),
    [
        ("book", "UPDATE loads SET content_sha256 = (SELECT content_sha256 FROM loads WHERE entry_id = 3)"),
        ("quote", "UPDATE quote_spans SET first_date = '2030-01-01' WHERE entry_id = 5"),
        ("quote", "DELETE FROM run_series"),
    ],
)
def test_an_edit_cannot_hide_that_a_run_is_out_of_date(tmp_path, correction, edit):
    bank = Bank(tmp_path).loaded(DAYS[0])
    bank.with_runs(DAYS[0])
    if correction == "book":
        bank.load_positions(bank.write("more.csv", scaled(BOOK, 2)), DAYS[0])
    else:
        bank.load_curve(bank.write("revised.csv", f"date,10Y\n{DAYS[0]},4.9\n"), "USD")
    with edited(bank.url, edit), pytest.raises(DamagedData):
        bank.acting_as("checker").audit.runs()


def test_a_whole_forged_chain_cannot_be_put_back_while_the_run_is_calculated(tmp_path, database_url, monkeypatch):
    bank, measure_day = Bank(tmp_path, database_url).loaded(DAYS[0]), running.measure_day
    forgery = edited(
        bank.url,
        "UPDATE capital_items SET amount = '9000000' WHERE line = 0",
        partial(reseal, table_name="capital_items", entry_id=2),
        *(partial(rehash, entry_id=entry_id) for entry_id in (2, 3)),
    )

    def put_back_meanwhile(snapshot):
        forgery.__exit__(None, None, None)
        return measure_day(snapshot)

    monkeypatch.setattr(running, "measure_day", put_back_meanwhile)
    forgery.__enter__()
    with pytest.raises(DamagedData, match="while this program was using it"):
        bank.acting_as("maker").run(DAYS[0])
    assert bank.row_counts()["runs"] == 0


def test_damage_met_halfway_through_a_read_leaves_no_lock_behind(tmp_path, monkeypatch):
    monkeypatch.setattr("capital_engine.store.connecting.database.WAIT_SECONDS", 1)
    bank = Bank(tmp_path).loaded(DAYS[0])
    with unguarded(bank.url) as connection:
        connection.exec_driver_sql("UPDATE positions SET desk = CAST(x'ff' AS text)")
    with pytest.raises(DamagedData, match="not UTF-8"):
        bank.run(DAYS[0])
    assert bank.audit.log().entries[-1].outcome == "refused"


def test_the_seals_of_other_days_books_and_results_are_not_read(tmp_path, monkeypatch):
    bank, read = Bank(tmp_path).loaded(), set()
    bank.run_range(DAYS[0], DAYS[-1])

    def noting(connection, table, entry_ids, *others):
        read.update(entry_ids)
        return select_entries(connection, table, entry_ids, *others)

    for module in (checking, known_chain):
        monkeypatch.setattr(module, "select_entries", noting)
    reader = bank.acting_as("reader")
    run = reader.audit.show(2).run.stored.record
    [(with_the_settings,)] = bank.rows("SELECT DISTINCT entry_id FROM documents")
    assert read == {CURVE, run.capital_load, run.book_load, run.entry_id, with_the_settings}
