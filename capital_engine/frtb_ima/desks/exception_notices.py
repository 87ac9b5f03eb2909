"""The breach that a new exception in the bank's backtest raises."""

from collections.abc import Iterator

from capital_engine.domain.errors import Notice, count_of
from capital_engine.frtb_ima.desks.standing import BankBacktest, BankException


def exception_notices(bank: BankBacktest) -> Iterator[Notice]:
    for each in bank.new_exceptions:
        yield Notice(
            "backtest_exception",
            f"Exception in the FRTB internal-models backtest on {each.date}: {_cause(each)}. That makes "
            f"{count_of(bank.exceptions, 'exception')} in {count_of(bank.days, 'day')}, and a multiplier of "
            f"{bank.multiplier:.2f}.",
        )


def _cause(exception: BankException) -> str:
    if exception.var_99 is None:
        return "there is no VaR of the day before"
    return ", and ".join(
        f"there is no {outcome} profit or loss"
        if loss is None
        else f"the {outcome} loss of {loss:,.0f} passed the previous VaR of {exception.var_99:,.0f}"
        for outcome, loss in exception.losses.items()
    )
