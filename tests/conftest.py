import gc
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the test processes already use every core

import pytest
import sqlalchemy as sa
from hypothesis import HealthCheck, settings

from capital_engine.pricing.pricers import american
from tests.support import sharing
from tests.support.postgresql import throw_away_server

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=60, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
gc.set_threshold(200_000)


def pytest_collection_finish():
    """The libraries and tests now imported stay to the end, so the garbage collector need not search them."""
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def _no_real_database():
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("CAPITAL_ENGINE_DATABASE_URL", raising=False)
        patch.delenv("CAPITAL_ENGINE_ACTOR", raising=False)
        yield


@pytest.fixture(scope="session", autouse=True)
def _shared_folder(request, tmp_path_factory):
    own = tmp_path_factory.getbasetemp()
    sharing.folder = (own.parent if hasattr(request.config, "workerinput") else own) / "built-once"
    sharing.folder.mkdir(exist_ok=True)


@pytest.fixture(scope="session", autouse=True)
def _statements_are_compiled_once():
    compiled = sharing.CompiledStatements()
    sa.event.listen(sa.Engine, "engine_connect", lambda new: new.execution_options(compiled_cache=compiled))


@pytest.fixture(scope="session", autouse=True)
def _the_same_puts_are_priced_once():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(american, "early_exercise_premium", sharing.remembering(american.early_exercise_premium))
        yield


@pytest.fixture(autouse=True)
def _nothing_patched_is_shared(request):
    sharing.engine_may_be_patched = "monkeypatch" in request.fixturenames
    yield
    sharing.engine_may_be_patched = False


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
