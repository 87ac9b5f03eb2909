"""Market-risk capital for bank trading books. What is exported here is the public API; see docs/python.md."""

from importlib import import_module
from typing import TYPE_CHECKING

from capital_engine.domain.errors import Notice, Refusal
from capital_engine.domain.version import ENGINE_VERSION

if TYPE_CHECKING:
    from capital_engine.workspace.api import Workspace
    from capital_engine.workspace.loads.loading import Load
    from capital_engine.workspace.runs.run_summary import Run

__all__ = ["Load", "Notice", "Refusal", "Run", "Workspace", "__version__"]
__version__ = ENGINE_VERSION

# Imported on first use, so that `--help` does not wait for NumPy and SQLAlchemy.
_LAZY = {"Workspace": "api", "Load": "loads.loading", "Run": "runs.run_summary"}


def __getattr__(name: str) -> object:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"capital_engine.workspace.{_LAZY[name]}"), name)
