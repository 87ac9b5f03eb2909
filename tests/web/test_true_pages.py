"""What was edited in the database never shows as if it were true, and users' text is shown as it is."""

import csv
import html
import io
import re

import pytest

from capital_engine.store import schema
from tests.support.banks import DAYS, Bank
from tests.support.books import bond
from tests.support.serving import client_of
from tests.support.tampering import edited, seal_of_what_is_there

OVERRIDE = "\u202e"


def mend_short_checks(connection):
    [entry_id] = connection.exec_driver_sql("SELECT max(entry_id) FROM positions").one()
    seal, seals = seal_of_what_is_there(connection, "positions", entry_id), schema.seals.c
    its_own = (seals.entry_id == entry_id, seals.table_name == "positions")
    connection.execute(schema.seals.update().where(*its_own).values(row_checks=bytes(seal.checks)))


EDITS = {
    "a run made a what-if": (
        ["UPDATE runs SET is_what_if = true WHERE run_id = 5"],
        ["/", "/runs?kind=official", "/runs/4", "/diff", "/instrument?id=LONG"],
    ),
    "a run deleted": (["DELETE FROM runs WHERE run_id = 5"], ["/runs?kind=official"]),
    "a correction unlinked": (
        ["UPDATE loads SET supersedes = NULL WHERE file_name = 'corrected.csv'"],
        ["/loads/6", "/loads?q=positions-"],
    ),
    "an instrument renamed": (
        ["UPDATE instruments SET id = 'OTHER' WHERE id = 'LONG'"],
        ["/positions?q=LONG", "/positions?instrument=LONG", "/instrument?id=LONG", "/runs/5/explain?instrument=LONG"],
    ),
    "a position moved to another desk": (
        ["UPDATE positions SET desk = 'Other' WHERE desk = '=1+1'"],
        [
            "/positions?desk=%3D1%2B1",
            "/runs/5/desk?name=%3D1%2B1",
            "/positions?row=2",
            "/runs/5/explain?figure=market_value",
        ],
    ),
    "a quantity with its short check": (
        ["UPDATE positions SET quantity = '1' WHERE quantity = '20000000'", mend_short_checks],
        ["/positions", "/positions?csv=rows", "/runs/5/explain?instrument=LONG"],
    ),
    "a breach deleted": (["DELETE FROM notices WHERE code = 'limit_exceeded'"], ["/runs"]),
    "an actor renamed": (
        ["UPDATE audit_log SET actor = 'other' WHERE entry_id = 7"],
        ["/runs?actor=maker", "/log?csv=log"],
    ),
}


def table(client, address):
    return list(csv.DictReader(io.StringIO(client.get(address).data.decode("utf-8-sig"))))


@pytest.mark.parametrize("what", EDITS)
def test_an_edit_is_refused_by_a_server_that_was_running_and_by_a_new_one(copied, what):
    edits, addresses = EDITS[what]

    def statuses(client):
        return {address: client.get(address).status_code for address in addresses}

    assert statuses(copied.client) == dict.fromkeys(addresses, 200)
    with edited(copied.url, *edits):
        for client in (copied.client, client_of(copied.folder, copied.url)):
            assert statuses(client) == dict.fromkeys(addresses, 409)
    assert copied.client.get(addresses[0]).status_code == 200


def test_new_entries_show_while_it_is_serving_and_a_damaged_log_says_so(copied):
    client = copied.client
    assert "DRAFT" in client.get("/runs/5").text
    copied.checker.audit.approve(5)
    assert "Approved by checker" in client.get("/runs/5").text
    assert "The check failed" not in client.get("/log").text
    with edited(copied.url, "UPDATE audit_log SET summary = 'Forged' WHERE entry_id = 2"):
        page = client.get("/log").text
        assert page.index("The check failed") < page.index("Forged")
        assert "The check failed" in client.get("/chain").text


@pytest.mark.parametrize("view", ["/positions", "/runs", "/loads", "/log"])
def test_a_very_long_search_is_a_bad_request(client, view):
    response = client.get(view, query_string={"q": "x" * 60_000})
    assert (response.status_code, "up to 2,000 characters" in response.text) == (400, True)


def test_a_search_ignores_case_in_any_script(tmp_path, database_url):
    searches = {"Société": "SOCIÉTÉ", "ГАЗПРОМ": "газпром", "Οδός": "ΟΔΌΣ", "Straße": "STRASSE", "İŞBANK": "işbank"}
    bank = Bank(tmp_path, database_url)
    rows = [bond(name, 1000, "2030-05-15", price=99) for name in searches]
    bank.acting_as("Émile").load_positions(bank.write("book.csv", rows), DAYS[0])
    client = client_of(tmp_path, database_url)
    for name, text in searches.items():
        assert [row["Id"] for row in table(client, f"/positions?q={text}&csv=rows")] == [name]
    assert [len(table(client, f"/{name}?q=éMILE&csv={name}")) for name in ("loads", "log")] == [1, 1]


@pytest.fixture(scope="module")
def odd_names(tmp_path_factory):
    bank = Bank(tmp_path_factory.mktemp("odd"))
    desks = {"007": "01", "1E5": "Mar-24", "2030-05-15": "TRUE", "PLAIN": f"Rates{OVERRIDE}001"}
    rows = [bond(name, 1000, "2030-05-15", price=99, book=desk) for name, desk in desks.items()]
    bank.write(f"positions-{DAYS[0]}.csv", rows)
    bank.loaded(DAYS[0]).run(DAYS[0])
    return bank


def test_a_download_protects_names_and_leaves_dates_and_row_numbers(odd_names):
    client = client_of(odd_names.folder)
    rows = table(client, "/positions?csv=rows")
    assert [row["Id"] for row in rows] == ["'007", "'1E5", "'2030-05-15", "PLAIN"]
    assert [row["Desk"] for row in rows[:3]] == ["'01", "'Mar-24", "'TRUE"]
    assert (rows[0]["File row"], rows[0]["Maturity"]) == ("2", "2030-05-15")
    assert "'01" in [next(iter(row.values())) for row in table(client, "/runs/1?csv=desks")]


def test_a_direction_override_is_shown_and_not_obeyed(odd_names, tmp_path):
    client = client_of(odd_names.folder)
    single = odd_names.report(run_id=1, out=tmp_path / "run.html").path.read_text(encoding="utf-8")
    book = client.get("/positions").text
    for page in (single, book, client.get("/runs/1").text):
        assert OVERRIDE not in page
        assert r"Rates\u202e001" in page
    offered = html.unescape(re.search(r'<option value="(Rates[^"]*)"', book)[1])
    assert ">PLAIN<" in client.get("/positions", query_string={"desk": offered}).text
