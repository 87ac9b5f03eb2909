"""`pnl`: what the previous official book made, and why. Nothing is stored."""

import datetime as dt
from dataclasses import dataclass

from capital_engine.calculation.daily_pnl.explained import ExplainedPnl, Figures
from capital_engine.catalogue.plain_json import Json, plain
from capital_engine.domain.errors import Notice
from capital_engine.domain.severity import gravest_first
from capital_engine.store.chain.entries import head
from capital_engine.store.results import runs
from capital_engine.workspace.context import Context
from capital_engine.workspace.questions.pnl_source import PnlSource
from capital_engine.workspace.reports.company_runs import outline_of
from capital_engine.workspace.runs.snapshots import require_same_currency
from capital_engine.workspace.tables import of_pnl
from capital_engine.workspace.tables.table import Tables
from capital_engine.workspace.tables.tabular import Tabular


@dataclass(frozen=True, eq=False)
class Pnl(Tabular):
    date: dt.date
    currency: str
    result: ExplainedPnl
    entity: str | None = None  # the company; None for the group
    book: str | None = None  # the desk; None for all

    @property
    def figures(self) -> Figures:
        """Each cause and total of the whole book, by its name in the JSON. A loss is negative."""
        return self.result.split.whole

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """What was held still or left out, and where the figures differ from the backtest's."""
        return gravest_first(self.result.notices)

    def to_json(self) -> Json:
        """The figures of the whole book, and the same under `entities`, `books` and `positions`."""
        result, split = self.result, self.result.split
        about = {"date": self.date, "held_on": result.held_on, "held_by_run": result.held_by_run}
        about |= {"market_day": result.market_day, "currency": self.currency, "entity": self.entity, "book": self.book}
        parts = {"entities": split.entities, "books": split.books, "positions": dict(split.positions())}
        return dict(plain(about)) | split.whole | parts | {"warnings": plain(self.warnings)}

    def _tables(self) -> Tables:
        return {
            "causes": lambda: of_pnl.causes(self.result, self.entity, self.book),
            "positions": lambda: of_pnl.positions(self.result),
        }


def pnl_of_day(context: Context, date: dt.date, desk: str | None) -> Pnl:
    """From the official runs, quotes and books as they stand now."""
    config = context.config()
    with context.database.reading() as connection:
        require_same_currency(connection, config.settings)
        record = runs.official_run(connection, date, config.entity)
        run = outline_of(connection, record) if record else None
        known_at = head(connection).entry_id
        source = PnlSource(connection, date, config.entity, config.settings, config.rulebook, known_at, run)
        return Pnl(date, config.settings.bank.currency, source.explained(desk), config.entity, desk)
