import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the test processes already use every core

import pytest
from hypothesis import HealthCheck, settings

from tests.support.postgresql import throw_away_server

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=60, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _no_real_database(monkeypatch):
    monkeypatch.delenv("CAPITAL_ENGINE_DATABASE_URL", raising=False)
    monkeypatch.delenv("CAPITAL_ENGINE_ACTOR", raising=False)


@pytest.fixture(scope="session")
def postgresql():
    with throw_away_server() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request, tmp_path):
    """An empty database of each kind."""
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path / 'capital.db'}"
    return request.getfixturevalue("postgresql").new_database()
