"""What a result that is made of tables can do."""

from abc import ABC, abstractmethod
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from capital_engine.domain.errors import Refusal
from capital_engine.workspace.tables.files import write_tables
from capital_engine.workspace.tables.shown import Shown
from capital_engine.workspace.tables.table import Tables

if TYPE_CHECKING:
    import pandas as pd


class Tabular(Shown, ABC):
    @abstractmethod
    def _tables(self) -> Tables: ...

    @property
    def table_names(self) -> tuple[str, ...]:
        """The tables that this result has, the main one first."""
        return tuple(self._tables())

    def to_frame(self, table: str | None = None) -> "pd.DataFrame":
        """One of `table_names`, by default the first. Amounts are whole, in the reporting currency."""
        import pandas as pd

        tables = self._tables()
        name = next(iter(tables)) if table is None else table
        if name not in tables:
            raise Refusal("unknown_table", f"This result has no table {name!r}. It has {', '.join(tables)}.")
        return pd.DataFrame(tables[name](), copy=True)

    def save(self, file: str | PathLike[str]) -> None:
        """Write the main table to a .csv file, or every table to an .xlsx."""
        write_tables(Path(file), self._tables())
