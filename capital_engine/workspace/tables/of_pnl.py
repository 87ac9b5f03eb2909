"""A day's explained profit and loss as tables."""

import numpy as np

from capital_engine.calculation.daily_pnl.explained import ExplainedPnl
from capital_engine.workspace.tables.table import NamedColumns, table_of_rows


def causes(pnl: ExplainedPnl, entity: str | None, desk: str | None) -> NamedColumns:
    """A row for the whole book, then one for each company and each desk."""
    split = pnl.split
    parts = [("total", entity, desk, split.whole)]
    parts += [("entity", name, desk, figures) for name, figures in split.entities.items()]
    parts += [("desk", entity, name, figures) for name, figures in split.books.items()]
    return table_of_rows(
        {"market_day": pnl.market_day, "level": level, "entity": company or "", "desk": name or ""} | figures
        for level, company, name, figures in parts
    )


def positions(pnl: ExplainedPnl) -> NamedColumns:
    return {"id": np.asarray(pnl.split.ids), **pnl.split.position_columns}
