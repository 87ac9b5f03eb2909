"""The command line in a process of its own, which starts at once since its parent has imported the engine."""

import multiprocessing
import os
import signal
import sys

from capital_engine.cli.main import main
from capital_engine.store.connecting import locks

_PROCESSES = multiprocessing.get_context("forkserver")
_PROCESSES.set_forkserver_preload([__name__, "capital_engine.workspace.api", "capital_engine.workspace.nightly.batch"])


class Command:
    """Started and not waited for. `prepare` is called in the new process first."""

    def __init__(self, bank, *arguments, prepare=None):
        (output, their_output), (errors, their_errors) = (_PROCESSES.Pipe(duplex=False) for _ in range(2))
        line = ["capital-engine", "-C", *map(str, (bank.folder, *arguments))]
        self._process = _PROCESSES.Process(target=_run, args=(line, bank.url, their_output, their_errors, prepare))
        with output, errors, their_output, their_errors:
            self._process.start()
            self.output, self.errors = (os.fdopen(os.dup(each.fileno())) for each in (output, errors))

    def signal(self, number):
        os.kill(self._process.pid, number)

    def finished(self):
        """Its status, and the rest of what it printed and said."""
        with self.output, self.errors:
            printed, said = self.output.read(), self.errors.read()
        self._process.join()
        return self._process.exitcode, printed, said


def hear_ctrl_c_and_speak_soon():
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job does not
    locks.QUIET_SECONDS = 0.1


def _run(line, url, output, errors, prepare):
    sys.stdout, sys.stderr = (os.fdopen(each.fileno(), "w", buffering=1, closefd=False) for each in (output, errors))
    sys.argv, os.environ["CAPITAL_ENGINE_DATABASE_URL"] = line, url
    if prepare:
        prepare()
    main()
