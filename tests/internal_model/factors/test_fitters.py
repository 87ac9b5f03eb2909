"""Fits that are spread over the cores are those of one core, to the last bit."""

import signal
import subprocess
import sys
from functools import partial

import numpy as np
import pytest

from capital_engine.internal_model.factors import fitters, fitting, one_thread
from tests.support.books import price_history

SAMPLES = [np.diff(np.log(price_history(100, days=301, seed=seed).values[:, 0])) for seed in range(3)]


@pytest.fixture
def started(monkeypatch):
    """Each fitter's process, on a machine of two cores."""
    processes, start = [], subprocess.Popen
    monkeypatch.setattr(fitters, "spare_cores", lambda: 1)
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: processes.append(start(*a, **k)) or processes[-1])
    return processes


def plain_fits():
    return [fitting.fit_candidate(changes, 1, 1, autoregressive=False).model for changes in SAMPLES]


def test_a_fitter_gives_the_very_same_fits_and_ends_when_its_parent_is_gone():
    with fitters.Fitter() as fitter:
        assert fitter.ask(fitting._garch._of_bytes, [changes.tobytes() for changes in SAMPLES]) == plain_fits()
        fitter.process.stdin.close()
        assert fitter.process.wait(timeout=60) is not None


def test_a_fit_does_not_depend_on_the_threads_of_linear_algebra():
    library = one_thread._linear_algebra()
    if not hasattr(library, "scipy_openblas_set_num_threads"):
        pytest.skip("This SciPy does not come with OpenBLAS.")
    before, found = library.scipy_openblas_get_num_threads(), []
    for threads in (1, 2):
        library.scipy_openblas_set_num_threads(threads)
        found.append(plain_fits())
        assert library.scipy_openblas_get_num_threads() == threads
    library.scipy_openblas_set_num_threads(before)
    assert found[0] == found[1]


def test_shared_work_comes_back_in_order_whichever_fitters_fail():
    class Mock:
        def __init__(self, answers):
            self.answers = answers

        def ask(self, work, samples):
            self.answers -= 1
            return [work(sample) for sample in samples] if self.answers >= 0 else None

    samples = [bytes(size) for size in range(1000)]
    assert fitters._shared_with([Mock(0), Mock(3), Mock(999)], len, samples, at_once=7) == list(range(1000))


def test_a_few_fits_start_no_process(started):
    assert fitters.spread_over_cores(len, [b"ab"] * 150, fits_each=1) == [2] * 150
    assert started == []


def test_one_core_starts_no_process(monkeypatch):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {0}, raising=False)
    monkeypatch.setattr(subprocess, "Popen", None)
    assert fitters.spread_over_cores(len, [b"ab"] * 1000, fits_each=1) == [2] * 1000


def test_an_interruption_leaves_no_process_behind(started):
    with pytest.raises(KeyboardInterrupt):
        fitters.spread_over_cores(partial(signal.default_int_handler, signal.SIGINT), [b""] * 1000, fits_each=1)
    assert [process.returncode is not None for process in started] == [True]


def test_the_work_is_done_here_if_no_process_can_be_started(monkeypatch, tmp_path):
    monkeypatch.setattr(fitters, "spare_cores", lambda: 1)
    monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
    assert fitters.spread_over_cores(len, [b"ab"] * 1000, fits_each=1) == [2] * 1000


def test_a_fitter_that_has_died_is_done_without(started, monkeypatch):
    monkeypatch.delitem(sys.modules, "arch", raising=False)
    with fitters.fitter_standing_by():
        started[0].kill()
        assert fitters.spread_over_cores(len, [b"ab", b"c"], fits_each=1) == [2, 1]
