"""No password is printed or stored, and no user chooses the account that is recorded."""

import os
import sys

import pytest

from capital_engine import Refusal, Workspace
from capital_engine.store.connecting.address import Address
from tests.support.banks import DAYS, Bank
from tests.support.postgresql import PASSWORD

SECRET = "hunter2"
QUERIES = [
    *(f"?{key}={SECRET}" for key in ("password", "PASSWORD", "Pwd", "passwd", "pass", "sslpassword", "pass%77ord")),
    f"?password%3D{SECRET}",
    f"?password%253D{SECRET}=1",
    f"?password=first&password={SECRET}",
    f"?password=abc&{SECRET}=1",
    f"?password=abc@{SECRET}",
    f"?password=abc%20%20{SECRET}",
    "?password=%68unter2",
    f"?mot_de_passe={SECRET}",
    f"?kennwort={SECRET}",
    f"?sslmode=disable;password={SECRET}",
    f"?options=-c%20password%3D{SECRET}",
    f"?options=--password+{SECRET}",
    f"?options=password={SECRET}",
    f"?dbname=x%20password%3D{SECRET}",
    f"?dbname=postgresql%3A%2F%2Fu%3A{SECRET}%40h",
    f"?port=password={SECRET}",
    f"?connect_timeout=5,pwd={SECRET}",
    f"&password={SECRET}",
    f";Pwd={SECRET}",
]


@pytest.fixture(scope="module")
def server(postgresql, tmp_path_factory):
    """A workspace, and the URL of a database with no tables, which is refused even if it is reached."""
    return Bank(tmp_path_factory.mktemp("bank")).folder, postgresql.new_database()


@pytest.mark.parametrize("query", QUERIES)
def test_a_password_in_a_query_is_not_printed_in_any_spelling(server, query):
    folder, url = server
    with pytest.raises(Refusal) as refused:
        Workspace(folder, database=url + query).audit.runs()
    assert "unter2" not in str(refused.value)


def test_a_bare_at_sign_does_not_turn_a_password_into_a_host():
    with pytest.raises(Refusal, match="%40"):
        Address.of(None, f"postgresql://localhost:5432/db?password=abc@{SECRET}")


def test_an_address_still_says_which_database_it_is():
    address = Address.of(None, f"postgresql:///capital?host=/run/db&port=5433&Password={SECRET}&keepalives=1")
    assert str(address) == "postgresql+psycopg:///capital?host=%2Frun%2Fdb&port=5433"
    assert address.without_secrets(f"entry 1, port 5433: {SECRET}") == "entry 1, port 5433: ***"


def test_a_password_in_a_query_works_and_is_not_stored_with_a_failure(tmp_path, postgresql, monkeypatch):
    url = postgresql.new_database().replace(f":{PASSWORD}", "") + "?pass%77ord=" + PASSWORD.replace("-", "%2D")
    bank = Bank(tmp_path, url)
    monkeypatch.setattr("capital_engine.workspace.runs.running.Runner.run", lambda *_: {}[url, PASSWORD])
    with pytest.raises(KeyError):
        bank.run(DAYS[0])
    stored = str(bank.rows("SELECT summary, message FROM audit_log, notices"))
    assert ("KeyError" in stored, "this" in stored) == (True, False)


@pytest.mark.parametrize("variable", [None, "chief"])
def test_without_pwd_the_account_comes_from_the_system_and_no_variable_is_needed(tmp_path, monkeypatch, variable):
    Bank(tmp_path)
    for name in ("LOGNAME", "USER", "LNAME", "USERNAME"):
        monkeypatch.setenv(name, variable) if variable else monkeypatch.delenv(name, raising=False)
    monkeypatch.setitem(sys.modules, "pwd", None)
    monkeypatch.setattr(os, "getlogin", lambda: "clerk")
    workspace = Workspace(tmp_path)
    workspace.load_capital(tmp_path / f"capital-{DAYS[0]}.csv", DAYS[0])
    [entry] = workspace.audit.log().entries
    assert (entry.account.partition("@")[0], entry.actor) == ("clerk", variable or "clerk")
