"""A nightly run waits for no library that it does not use."""

import subprocess
import sys

UNUSED = {"scipy.optimize", "scipy.special", "scipy.linalg", "openpyxl", "xlsxwriter", "pandas", "arch", "alembic"}
UNUSED |= {f"capital_engine.{name}" for name in ("inputs.readers", "explanation.tree", "returns", "pages.rendering")}


def test_the_run_command_starts_without_solvers_spreadsheets_or_readers():
    program = "import sys, capital_engine.cli.views.runs, capital_engine.workspace.api; print(*sys.modules)"
    imported = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout
    assert UNUSED.isdisjoint(imported.split())
