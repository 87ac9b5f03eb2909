"""[calendar]: the days on which the bank is closed. It is no part of the settings that a run stores."""

import datetime as dt
from typing import TYPE_CHECKING, Self

from pydantic import model_validator

from capital_engine.domain.errors import Refusal, name_some
from capital_engine.domain.strict import Name, StrictModel

if TYPE_CHECKING:
    from holidays import HolidayBase

_SATURDAY = 5
_WEEKEND = "a weekend"


class Calendar(StrictModel):
    market: Name | None = None  # a financial calendar or a country, as the `holidays` library names it
    closed: tuple[dt.date, ...] = ()
    open: tuple[dt.date, ...] = ()

    @model_validator(mode="after")
    def _no_day_is_both(self) -> Self:
        if both := sorted(set(self.closed) & set(self.open)):
            raise ValueError(f"a day cannot be both closed and open: {name_some(both)}")
        return self

    def is_closed(self, date: dt.date) -> bool:
        """Whether it is known to be. A past year that the library lacks must not stop its dates from being run."""
        try:
            return self.why_closed(date) is not None
        except Refusal as refusal:
            if refusal.code != "year_not_in_calendar":
                raise
            return date in self.closed

    def why_closed(self, date: dt.date) -> str | None:
        """None for an open day. The bank's own lists overrule the market's calendar, and its weekend."""
        of_market = _holidays_of(self.market, date.year) if self.market else None
        if date in self.open:
            return None
        if date in self.closed:
            return "listed in calendar.closed"
        if of_market is None:
            return _WEEKEND if date.weekday() >= _SATURDAY else None
        return None if of_market.is_working_day(date) else str(of_market.get(date, _WEEKEND))


def _holidays_of(market: str, year: int) -> "HolidayBase":
    """The library answers for a year that it does not cover with no holidays, which would pass for a year of work."""
    import holidays
    from holidays.registry import EntityLoader

    if market in EntityLoader.get_financial_codes():
        found = holidays.financial_holidays(market, years=year, language="en_US")
    elif market in EntityLoader.get_country_codes():
        found = holidays.country_holidays(market, years=year, language="en_US")
    else:
        raise Refusal(
            "bad_settings",
            f"calendar.market = {market!r} is not a calendar of the holidays library. Give a country's code, such as "
            f"ID, or one of {', '.join(sorted(EntityLoader.get_financial_codes(include_aliases=False)))}.",
        )
    if not (found.start_year <= year <= found.end_year and len(found)):
        raise Refusal(
            "year_not_in_calendar",
            f"The holidays library has no calendar of {market} for {year}; it covers {found.start_year} to "
            f"{found.end_year}. Leave out calendar.market, and list that year's holidays in calendar.closed.",
        )
    return found
