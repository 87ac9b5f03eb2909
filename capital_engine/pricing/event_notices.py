"""What a reader should know of the day's ordinary events: positions that ended, expire or reset."""

from collections.abc import Iterator

import numpy as np

from capital_engine.domain.book import Book
from capital_engine.domain.dates import day
from capital_engine.domain.errors import Notice
from capital_engine.pricing.instruments.floating import lacks_todays_fixing
from capital_engine.pricing.instruments.options import caps_resetting_and_ending


def event_notices(book: Book) -> Iterator[Notice]:
    terms, today, is_open = book.instruments, day(book.date), book.is_open
    if (ended := terms.has_ended(today)).any():
        message = "Repaid, delivered or expired, so worth nothing and not charged"
        yield Notice("matured", f"{message}: {terms.named(ended)}.")
    if (expiring := is_open & (terms.expiry == today)).any():
        message = "On the day of expiry, so held as cash at intrinsic value, whatever the price, and with no Greeks"
        yield Notice("expires_today", f"{message}: {terms.named(expiring)}.")

    has_rate = ~np.isnan(terms.floating_rate_pct)
    if (rolled := is_open & terms.resets_on(today) & has_rate).any():
        message = "Reset on the book's date, so the row's floating rate is taken to hold for one period more"
        yield Notice("reset_today", f"{message}: {terms.named(rolled)}.")
    caps_resetting, _ = caps_resetting_and_ending(terms, today)
    if (unfixed := is_open & (lacks_todays_fixing(terms, today) | (caps_resetting & ~has_rate))).any():
        message = (
            "A period begins on the book's date and the row has no floating rate, so it takes the curve's forward "
            "rate, plus only the margin_bp that the row gives"
        )
        yield Notice("reset_at_forward_rate", f"{message}: {terms.named(unfixed)}.")
