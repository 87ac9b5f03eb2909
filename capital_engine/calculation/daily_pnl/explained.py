"""A day's profit and loss by cause, for the whole book, each company, each desk and each position."""

import datetime as dt
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from capital_engine.calculation.daily_pnl.by_instrument import CAUSES
from capital_engine.calculation.daily_pnl.market_causes import MARKET_CAUSES
from capital_engine.domain.book import PositionRows
from capital_engine.domain.columns import Floats, Ints, Texts, group, sum_by
from capital_engine.domain.errors import Notice

# In the order of a statement, in which each total follows its parts.
FIGURES = (*MARKET_CAUSES, "hypothetical", "time", "marks", "explained", "trades_and_other", "actual")
TOTALS = ("hypothetical", "explained", "actual")

Figures = dict[str, float | None]  # by each of FIGURES; a loss is negative
Actual = Callable[[str | None, str | None], float | None]  # of a company and a desk, either of which may be None


@dataclass(frozen=True, eq=False)
class Split:
    whole: Figures
    entities: dict[str, Figures]
    books: dict[str, Figures]
    ids: Texts
    by_position: Floats  # ids × CAUSES

    @classmethod
    def of(
        cls,
        ids: Texts,
        per_unit: Floats,
        rows: PositionRows,
        actual: Actual,
        other_companies: Collection[str] = (),
        other_desks: Collection[str] = (),
    ) -> "Split":
        """`per_unit` is instruments × CAUSES. The others held nothing, and are listed if they have an actual result."""
        quantity = rows.quantity.astype(np.float64)

        def parts(whose: Texts, others: Collection[str], own: Callable[[str], float | None]) -> dict[str, Figures]:
            names, place = group(whose)
            holdings = sparse.csr_array((quantity, (place, rows.instrument)), (len(names), len(ids)))
            made = {name: np.zeros(len(CAUSES)) for name in others if name and own(name) is not None}
            made |= dict(zip(names.tolist(), holdings @ per_unit, strict=True)) if names.any() else {}
            return {name: _figures(made[name], own(name) if name else None) for name in sorted(made)}

        held = np.unique(rows.instrument)
        by_position = sum_by(rows.instrument, quantity, len(ids))[held, None] * per_unit[held] + 0.0
        return cls(
            whole=_figures(by_position.sum(axis=0), actual(None, None)),
            entities=parts(rows.entity, other_companies, lambda name: actual(name, None)),
            books=parts(rows.desk, other_desks, lambda name: actual(None, name)),
            ids=ids[held],
            by_position=by_position,
        )

    @property
    def position_columns(self) -> dict[str, Floats]:
        """Those of FIGURES that a position has. No actual result is loaded for one."""
        return _with_totals(self.by_position)

    @property
    def has_actual(self) -> bool:
        return any(each["actual"] is not None for each in (self.whole, *self.entities.values(), *self.books.values()))

    def positions(self, places: Ints | slice = slice(None)) -> Iterator[tuple[str, Figures]]:
        ids, columns = self.ids[places].tolist(), _with_totals(self.by_position[places])
        listed = [columns[name].tolist() if name in columns else [None] * len(ids) for name in FIGURES]
        for name, *figures in zip(ids, *listed, strict=True):
            yield name, dict(zip(FIGURES, figures, strict=True))

    def best_and_worst(self, count: int) -> dict[str, Figures]:
        """Up to `count` positions that made most and as many that lost most, from best to worst."""
        made = self.by_position.sum(axis=1)
        order = np.argsort(-made, kind="stable")
        return dict(self.positions(np.append(order[made[order] > 0][:count], order[made[order] < 0][-count:])))


@dataclass(frozen=True, eq=False)
class ExplainedPnl:
    """What the book of one official run made by the next market day, in the reporting currency."""

    held_on: dt.date
    held_by_run: int
    market_day: dt.date
    split: Split
    notices: tuple[Notice, ...]


def _with_totals(by_cause: Floats) -> dict[str, Floats]:
    columns = dict(zip(CAUSES, by_cause.T, strict=True))
    columns |= {"hypothetical": by_cause[:, : len(MARKET_CAUSES)].sum(axis=1), "explained": by_cause.sum(axis=1)}
    return {name: columns[name] for name in FIGURES if name in columns}


def _figures(by_cause: Floats, actual: float | None) -> Figures:
    known = {name: float(column[0]) + 0.0 for name, column in _with_totals(by_cause[None]).items()}
    return {**known, "trades_and_other": None if actual is None else actual - known["explained"], "actual": actual}
