import shlex

import pytest

from capital_engine.cli.main import execute


@pytest.fixture
def command(capsys):
    """Gives a command line's status, standard output and standard error, with no window unless a test sets one."""

    def call(folder, line):
        status = execute(["-C", str(folder), *shlex.split(line)])
        return status, *capsys.readouterr()

    with pytest.MonkeyPatch.context() as patch:  # the fixture `monkeypatch` would stop banks being shared
        patch.delenv("COLUMNS", raising=False)
        yield call
