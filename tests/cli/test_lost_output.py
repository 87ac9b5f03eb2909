"""A full log disk or a closed pipe loses the output, and nothing else."""

import io
import os
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import pytest

from capital_engine.cli.main import execute
from tests.support.banks import DAYS, WITHOUT_VAR, Bank


@pytest.fixture
def full_disk():
    if not Path("/dev/full").exists():
        pytest.skip("this system has no /dev/full")
    with Path("/dev/full").open("w") as stream:
        yield stream


def test_a_full_log_disk_is_no_bug_and_the_run_is_said_to_be_kept(tmp_path, full_disk):
    bank = Bank(tmp_path, settings=WITHOUT_VAR).loaded()
    run = bank.command("run", "--date", DAYS[0], stdout=full_disk)
    _, said = run.communicate()
    assert (run.returncode, bank.row_counts()["runs"]) == (4, 1)
    assert "No space left on device" in said
    assert "whatever it stored is kept" in said
    assert not any(word in said for word in ("bug", "Traceback", "Exception", "not stored"))


def test_with_nowhere_to_write_the_status_still_tells_done_from_refused(tmp_path, full_disk):
    bank = Bank(tmp_path, settings=WITHOUT_VAR).loaded()
    assert bank.command("--help", stdout=full_disk, stderr=full_disk).wait() == 4
    assert bank.command("run", stdout=full_disk, stderr=full_disk).wait() == 2
    unbuffered = io.TextIOWrapper(io.FileIO(full_disk.name, "w"), write_through=True)
    with unbuffered, redirect_stdout(unbuffered), redirect_stderr(unbuffered):
        assert execute(["-C", str(tmp_path), "run", "--from", DAYS[0], "--to", DAYS[1]]) == 4
        assert execute(["-C", str(tmp_path), "run", "--date", "2020-01-01"]) == 2
    assert bank.row_counts()["runs"] == 2


def test_a_closed_pipe_ends_the_output_quietly(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    log = Bank(tmp_path, settings=WITHOUT_VAR).loaded().command("audit", "log", "--json", stdout=writing)
    os.close(writing)
    assert (log.communicate()[1], log.returncode) == ("", 4)
