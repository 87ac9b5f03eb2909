"""The day's profit and loss for a run's reports, which are written even if it cannot be explained."""

from capital_engine.calculation.daily_pnl.explained import ExplainedPnl
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.domain.companies import LoadedBook
from capital_engine.domain.errors import Notice, Refusal
from capital_engine.store.connecting.database import Database
from capital_engine.workspace.questions.pnl_source import PnlSource


def pnl_of_run(database: Database, run: StoredRun, book: LoadedBook) -> ExplainedPnl | Notice | None:
    """None if nothing was held. It has a transaction of its own, so that a failure spoils no other."""
    try:
        with database.reading() as connection:
            source = PnlSource.of_run(connection, run, book)
            pnl = source.explained() if source.earlier else None
        return pnl if pnl and (len(pnl.split.ids) or pnl.split.has_actual) else None
    except Exception as error:
        why = str(error) if isinstance(error, Refusal) else f"This is a bug: {type(error).__name__}: {error}"
        return Notice("pnl_not_explained", database.address.without_secrets(why))
