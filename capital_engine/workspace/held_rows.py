"""The rows of a run's book, each with its value, PV01 and share of the charge, to be filtered and sorted."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from capital_engine.calculation.allocation import Allocation, MarginalCharges
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.domain.book import PositionRows
from capital_engine.domain.columns import Flags, Floats, Ints, Texts, among
from capital_engine.domain.instruments import Instruments
from capital_engine.pricing.position_values import PositionValues
from capital_engine.store.browsing.loaded_rows import WantedRows
from capital_engine.store.browsing.paging import folded_text
from capital_engine.store.connecting.database import Connection
from capital_engine.store.results.result_tables import RunTables
from capital_engine.workspace.audit.explaining import book_of, whole_sources

FIGURES = ("market_value", "pv01", "share")
ORDERS: dict[str, Callable[[Floats], Floats]] = {
    "largest": lambda figure: -abs(figure),
    "highest": np.negative,
    "lowest": np.positive,
}


@dataclass(frozen=True, eq=False)
class HeldRows:
    rows: PositionRows
    instruments: Instruments
    figures: dict[str, Floats]  # by each of FIGURES, then by row. In the reporting currency, and NaN if there is none

    @classmethod
    def read(cls, connection: Connection, run: StoredRun, approach: str) -> "HeldRows":
        """`run` may be in outline. The shares are of the charge under `approach`."""
        book, tables = book_of(connection, run), RunTables(connection, run.record.entry_id)
        (instruments, rows, _), stored = book, tables.fetch(PositionValues)
        quantity, is_flat = rows.quantity.astype(np.float64), stored.quantity == 0
        net = np.where(is_flat, 1.0, stored.quantity)
        unit_value, unit_pv01 = stored.market_value / net, stored.pv01 / net
        if quantity[is_flat[rows.instrument]].any():  # rows that cancel leave no stored figure to share out
            sources = whole_sources(connection, run, book)
            unit_value = np.where(is_flat, sources.valuation.unit_value, unit_value)
            unit_pv01 = np.where(is_flat, sources.unit_pv01, unit_pv01)
        per_unit = {
            "share": _unit_shares(run, approach, tables, rows),
            "market_value": unit_value[rows.instrument],
            "pv01": unit_pv01[rows.instrument],
        }
        return cls(rows, instruments, {name: own * quantity + 0.0 for name, own in per_unit.items()})

    def places(self, wanted: WantedRows, figure: str, order: str = "largest") -> Ints:
        """Of the rows that are wanted. Those without the figure come last, and equal ones keep the file's order."""
        found = np.flatnonzero(self._matching(wanted))
        return found[np.argsort(ORDERS[order](self.figures[figure][found]), kind="stable")]

    def columns(self, places: Ints) -> dict[str, np.ndarray]:
        """Those rows as they were loaded, with their instruments' terms."""
        return self.instruments.take(self.rows.instrument[places]).arrays() | self.rows.take(places).arrays()

    def _matching(self, wanted: WantedRows) -> Flags:
        rows, terms = self.rows, self.instruments
        found = np.full(len(rows), True) if wanted.file_row is None else rows.file_row == wanted.file_row
        for column, value in (
            (rows.desk, wanted.desk),
            (rows.entity, wanted.entity),
            (terms.id[rows.instrument], wanted.instrument),
            (terms.type[rows.instrument], wanted.type),
            (terms.currency[rows.instrument], wanted.currency.upper()),
        ):
            if value:
                found &= among(column, [value])
        if text := wanted.text:
            found &= _holds(rows.desk, text) | (_holds(terms.id, text) | _holds(terms.issuer, text))[rows.instrument]
        return np.asarray(found)


def _holds(column: Texts, text: str) -> Flags:
    sought = folded_text(text)
    return among(column, {each for each in set(column.tolist()) if sought in folded_text(each)})


def _unit_shares(run: StoredRun, approach: str, tables: RunTables, rows: PositionRows) -> Floats:
    """By row. A company that is charged apart has no share in the charge of the rest."""
    if not (outline := run.result.allocation) or approach not in outline.by_approach:
        return np.full(len(rows), np.nan)
    allocation = Allocation(outline.by_approach, tables.fetch(MarginalCharges))
    marginal, is_modelled = allocation.marginal, among(rows.desk, allocation.by_approach[approach].modelled_desks)
    shares = np.where(
        is_modelled, marginal.on_modelled_desk[rows.instrument], getattr(marginal, approach)[rows.instrument]
    )
    return np.where(among(rows.entity, run.settings.charged_apart(run.record.entity)), np.nan, shares)
