"""The whole job on Wibowo's Bank XYZ, through the same calls that any program would make."""

import datetime as dt
from dataclasses import dataclass
from pathlib import Path

from capital_engine.catalogue.plain_json import Json, plain
from capital_engine.domain.errors import Notice
from capital_engine.revaluation.cores import usable_cores
from capital_engine.workspace.api import Workspace
from capital_engine.workspace.runs.executors import Progress
from capital_engine.workspace.runs.run_summary import Run
from capital_engine.workspace.setup.starting import copy_fixture

DATE = dt.date(2007, 12, 28)
# 250 market days earlier, which fills the backtest.
FIRST_RUN = dt.date(2007, 1, 12)
_MOST_WORKERS = 2  # they already measure the days faster than one process can store them


@dataclass(frozen=True, eq=False)
class Demo:
    folder: Path
    run: Run
    workbook: Path

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """The warnings of the last run."""
        return self.run.warnings

    def to_json(self) -> Json:
        """The last run's JSON, with the paths of the workspace and workbook."""
        return self.run.to_json() | dict(plain({"workspace": self.folder, "workbook": self.workbook}))


def run_demo(folder: Path, progress: Progress) -> Demo:
    """Build the demo workspace in `folder`; return its last run and that run's workbook."""
    copy_fixture("demo", folder, keep_identical=True)
    # Named outright: simulated data must never reach a bank's database through the environment.
    workspace = Workspace(folder, database=folder / "capital.db")
    workspace.load_curve(folder / "curve-simulated.csv", "IDR-GOVT")
    workspace.load_positions(folder / "positions.csv", DATE)
    workspace.load_capital(folder / "capital.csv", DATE)
    workers = min(usable_cores(), _MOST_WORKERS)
    run = workspace.run_range(FIRST_RUN, DATE, carry_positions=True, workers=workers, progress=progress).last
    return Demo(folder, run, workspace.report(run_id=run.run_id).path)
