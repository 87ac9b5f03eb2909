"""What a reader of the standardised charge must know of the rules that it took, or did not take."""

from collections.abc import Iterator

from capital_engine.domain.book import Book
from capital_engine.domain.columns import among
from capital_engine.domain.errors import Notice
from capital_engine.rules.rulebook import Rulebook
from capital_engine.standardised.charge import StandardisedResult
from capital_engine.standardised.foreign_exchange import overall_position


def standardised_notices(result: StandardisedResult, book: Book, rulebook: Rulebook) -> Iterator[Notice]:
    """Of an open position that bears no charge, and of funds that the rules would charge otherwise."""
    overall = overall_position(result.open_positions)
    if result.fx_threshold is not None and 0 < overall <= result.fx_threshold:
        yield Notice(
            "fx_within_threshold",
            f"The open position of {overall:,.0f} is within {rulebook.fx.threshold_pct:g}% of total capital, or "
            f"{result.fx_threshold:,.0f}, so it bears no charge ({rulebook.fx.reference}). That holds only if the book "
            "has all of the bank's currency positions, those of the banking book too.",
        )
    if (rules := rulebook.funds) and (funds := among(book.instruments.type, ["fund"]) & (book.quantity != 0)).any():
        yield Notice(
            "fund_charged_as_share",
            f"A fund is charged as a share, though {rules.reference} asks for {rules.charge_pct:g}% of one that is not "
            f"looked through: {book.instruments.named(funds)}.",
        )
