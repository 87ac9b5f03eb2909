import shutil
from types import SimpleNamespace

import pytest

from capital_engine import Workspace
from tests.support.serving import client_of, corrected_bank


@pytest.fixture(scope="package")
def bank(tmp_path_factory):
    """No test may change it."""
    return corrected_bank(tmp_path_factory.mktemp("bank"))


@pytest.fixture(scope="package")
def client(bank):
    return client_of(bank.folder, bank.url)


@pytest.fixture(scope="package")
def postgresql_bank(tmp_path_factory, postgresql):
    return corrected_bank(tmp_path_factory.mktemp("bank"), postgresql.new_database())


@pytest.fixture(params=["sqlite", "postgresql"])
def copied(request, tmp_path):
    """A copy of `bank` on each database, which a test may change, with a client of its own."""
    is_file = request.param == "sqlite"
    original = request.getfixturevalue("bank" if is_file else "postgresql_bank")
    shutil.copytree(original.folder, tmp_path, dirs_exist_ok=True)
    if is_file:
        url = f"sqlite:///{tmp_path / 'capital.db'}"
    else:
        url = request.getfixturevalue("postgresql").new_database(like=original.url)
    checker = Workspace(tmp_path, database=url, actor="checker")
    return SimpleNamespace(folder=tmp_path, url=url, checker=checker, client=client_of(tmp_path, url))
