import pytest

from capital_engine.domain.errors import Refusal
from capital_engine.store.connecting.address import Address
from capital_engine.store.connecting.database import Database
from capital_engine.workspace.browsing import Reader
from tests.support.banks import SETTINGS, Bank, connected
from tests.support.postgresql import PASSWORD
from tests.support.serving import MARKUP, client_of, corrected_bank, crawl


def test_the_connection_cannot_write(tmp_path, database_url):
    Bank(tmp_path, database_url)
    database = Database(Address.of(tmp_path, database_url), read_only=True)
    with pytest.raises(Refusal, match="reading only"), database.writing():
        pass
    with pytest.raises(Refusal), database.reading() as connection:
        connection.exec_driver_sql("CREATE TABLE added (line INTEGER)")


def test_an_old_schema_is_refused_and_not_upgraded(tmp_path, database_url):
    bank = Bank(tmp_path, database_url)
    with connected(database_url) as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '0001'")
    with pytest.raises(Refusal, match="db upgrade"):
        Reader(tmp_path, database_url)
    assert bank.rows("SELECT version_num FROM alembic_version") == [("0001",)]


def test_no_database_is_made(tmp_path):
    (tmp_path / "capital.toml").write_text(SETTINGS)
    with pytest.raises(Refusal, match="no database"):
        Reader(tmp_path)
    assert not (tmp_path / "capital.db").exists()


def test_a_path_may_hold_the_marks_of_a_url(tmp_path):
    Bank(tmp_path / "bank").folder.rename(folder := tmp_path / "a b?c#d%20é")
    assert "no official run yet" in client_of(folder).get("/").text


def test_every_link_works_and_nothing_is_written(tmp_path, database_url):
    bank = corrected_bank(tmp_path, database_url)

    def state():
        return {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")}, bank.rows("SELECT * FROM audit_log")

    before = state()
    found = dict(crawl(client_of(tmp_path, database_url), every_figure=database_url.startswith("sqlite")))
    assert {address: each.status_code for address, each in found.items() if each.status_code != 200} == {}
    assert {"/runs/5/report.xlsx", "/runs/5/report.html", "/chain", "/log?csv=log"} <= found.keys()
    for response in found.values():
        assert PASSWORD.encode() not in response.data
        assert response.mimetype != "text/html" or (MARKUP not in response.text and " style=" not in response.text)
    assert state() == before
