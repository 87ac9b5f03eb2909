"""Reading actual daily profit and loss: a date and an amount, a loss being negative."""

import datetime as dt
from pathlib import Path

from capital_engine.domain.errors import Notice
from capital_engine.domain.series import ACTUAL_PNL, DAYS_WITHOUT_A_LOSS
from capital_engine.inputs.histories.history import History
from capital_engine.inputs.histories.history_table import HistoryFile, read_history_table
from capital_engine.inputs.histories.no_quotes import or_no_quotes
from capital_engine.inputs.tables.cells import heading_key
from capital_engine.inputs.tables.fields import Vocabulary
from capital_engine.inputs.tables.file_format import FileFormat
from capital_engine.inputs.tables.reading import as_floats

VOCABULARY: Vocabulary = {"pnl": ("actual_pnl", "actual", "P&L", "actual P&L", "profit", "amount", "Laba Rugi")}
_LOSS_HEADINGS = ("loss", "losses", "rugi", "kerugian")


@or_no_quotes
def read_pnl(path: Path, form: FileFormat, today: dt.date) -> HistoryFile:
    table, located = read_history_table(path, VOCABULARY, form)
    history = History(path, table, located, form, today)
    field = history.only_value_column(located, "pnl")
    if heading_key(field.heading) in _LOSS_HEADINGS and "pnl" not in form.columns:
        history.reading.faults.of_file(
            f"column {field.label}: a loss must be a negative amount; if it is, head the column pnl"
        )
    amounts = history.reading.amounts(field)
    if amounts.given.sum() >= DAYS_WITHOUT_A_LOSS and not (as_floats(amounts).values < 0).any():
        history.reading.notices.append(Notice("no_losses", "No day shows a loss. A loss must be a negative amount."))
    history.add(ACTUAL_PNL, "", field, amounts)
    return history.finish()
