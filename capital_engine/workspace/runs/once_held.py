"""The instruments that the bank's scenarios name, found in today's book or else in the store."""

from capital_engine.domain.instruments import Instruments
from capital_engine.domain.market import MarketHistory
from capital_engine.domain.settings import Settings
from capital_engine.store.connecting.database import Connection
from capital_engine.store.inputs.earlier_books import instruments_called, last_held
from capital_engine.stress.own_scenarios import names_of_holdings, names_unknown


def named_by_scenarios(
    connection: Connection, terms: Instruments, market: MarketHistory, settings: Settings, known_at: int
) -> Instruments | None:
    """Today's are among them, so that a name outlives a row which is later left out of the calculation."""
    if not (names := names_of_holdings(settings)):
        return None
    held = instruments_called(terms, names)
    return Instruments.concatenate([held, *last_held(connection, names_unknown(held, market, settings), known_at)])
