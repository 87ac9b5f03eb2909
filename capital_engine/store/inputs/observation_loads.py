"""Whether any real prices were loaded at all. With none every factor passes, so that bears on runs of every date."""

from collections.abc import Iterator
from typing import Any

import sqlalchemy as sa

from capital_engine.domain.input_kinds import OBSERVATIONS
from capital_engine.domain.series import OBSERVED, SeriesKey
from capital_engine.store import schema
from capital_engine.store.chain import rows
from capital_engine.store.inputs.loads import find_loads
from capital_engine.store.inputs.withdrawals import withdrawn


class ObservationLoads:
    """Those that had any row, as of an entry of the log."""

    def __init__(self, connection: sa.Connection, known_at: int) -> None:
        self._connection, self._known_at = connection, known_at
        found = find_loads(connection, schema.loads.c.kind == OBSERVATIONS, schema.loads.c.entry_id <= known_at)
        ended = dict(connection.execute(withdrawn(known_at)).all()) if found else {}
        self._in_force = [
            range(load.load_id, ended.get(load.load_id, known_at + 1)) for load in found if load.rows_loaded
        ]

    def any_stood_at(self, entry_id: int) -> bool:
        return any(entry_id in entries for entries in self._in_force)

    def behind(self, run: Any) -> Iterator[str]:
        """Why a row of `runs` is out of date, if the first were loaded since or the last withdrawn."""
        then, now = self.any_stood_at(run.entry_id), self.any_stood_at(self._known_at)
        if then != now and self._looked_for_them(run):
            yield "the first observations were loaded since" if now else "every load of observations was withdrawn"

    def _looked_for_them(self, run: Any) -> bool:
        series = rows.read_records(self._connection, schema.run_series, run.entry_id)
        return any(SeriesKey(record["series"]).kind is OBSERVED for record in series)
