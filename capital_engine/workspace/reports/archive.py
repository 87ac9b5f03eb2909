"""The stored runs, as a return reads them."""

import datetime as dt
from collections.abc import Collection

from capital_engine.calculation.stored_run import StoredRun
from capital_engine.catalogue.figures import FIGURES
from capital_engine.domain.provenance import RunRecord
from capital_engine.store.browsing.searching import Wanted, search_runs
from capital_engine.store.connecting.database import Connection
from capital_engine.store.results import runs
from capital_engine.workspace.nightly.calendar import Calendar
from capital_engine.workspace.reports.company_runs import outline_of

# A run has these without its tables of positions, so a quarter of a large book is quick to read.
IN_OUTLINE = frozenset(
    (
        *(f"{approach}.charge" for approach in ("standardised", "internal_model", "frtb")),
        *(f"internal_model.{name}" for name in ("var_1d", "var_10d", "stressed_var_10d", "multiplier")),
        *(f"adequacy.{{approach}}.{name}" for name in ("charge", "market_rwa", "total_rwa", "car_pct")),
        *(path for path in FIGURES if path.startswith("frtb_ima.")),
        "charges.{approach}",
        "market_value",
    )
)


class StoredRuns:
    def __init__(self, connection: Connection, calendar: Calendar | None) -> None:
        self._connection, self._calendar = connection, calendar or Calendar()

    def official(self, entity: str | None, first: dt.date, last: dt.date, limit: int | None) -> list[RunRecord]:
        found = search_runs(self._connection, Wanted(first, last, entity=entity))
        own = (record for record in found if record.status == "official" and record.entity == entity)
        return sorted(own, key=lambda record: record.date)[-(limit or 0) :]

    def read(self, record: RunRecord, figures: Collection[str]) -> StoredRun:
        return (outline_of if IN_OUTLINE.issuperset(figures) else runs.read_run)(self._connection, record)

    def is_closed(self, date: dt.date) -> bool:
        return self._calendar.is_closed(date)
