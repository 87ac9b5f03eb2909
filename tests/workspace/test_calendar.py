"""A closed day is no failure, and the calendar changes no figure."""

import datetime as dt

import pytest

from capital_engine import Refusal
from capital_engine.workspace.nightly.calendar import Calendar
from tests.support.banks import DAYS, Bank, workbooks_skipped
from tests.support.books import warned


@pytest.mark.parametrize(
    ("calendar", "day", "is_closed"),
    [
        ({"market": "XIDX"}, "2024-04-10", True),  # Idul Fitri
        ({"market": "XIDX"}, "2024-06-12", False),
        ({"market": "XNYS"}, "2024-07-04", True),
        ({"market": "SA"}, "2024-01-12", True),  # a Friday, in Saudi Arabia's weekend
        ({"market": "SA"}, "2024-01-14", False),  # a Sunday
        ({}, "2024-06-15", True),  # a Saturday
        ({"closed": ["2024-06-12"]}, "2024-06-12", True),
        ({"market": "XIDX", "open": ["2024-04-10"]}, "2024-04-10", False),
        ({"open": ["2024-06-15"]}, "2024-06-15", False),
    ],
)
def test_the_banks_own_days_overrule_the_markets(calendar, day, is_closed):
    assert bool(Calendar.checked(calendar, "").why_closed(dt.date.fromisoformat(day))) == is_closed


@pytest.mark.parametrize(
    ("calendar", "code"),
    [
        ({"market": "XIDX"}, "year_not_in_calendar"),
        ({"market": "Jakarta"}, "bad_settings"),
        ({"market": "HolidayBase"}, "bad_settings"),
        ({"closed": ["2019-06-05"], "open": ["2019-06-05"]}, "bad_settings"),
    ],
)
def test_a_calendar_that_cannot_tell_is_refused(calendar, code):
    with pytest.raises(Refusal) as refused:
        Calendar.checked(calendar, "").why_closed(dt.date(2019, 6, 5))
    assert refused.value.code == code


def test_a_closed_day_is_logged_and_loads_nothing(tmp_path):
    bank = Bank(tmp_path, settings=f"[calendar]\nclosed = [{DAYS[0]}]")
    done = bank.batch(DAYS[0])
    assert (done.closed, done.loads, done.to_json()) == (True, (), {"closed": True})
    with pytest.raises(Refusal, match="closed day"):
        _ = done.run
    [entry] = bank.audit.log().entries
    assert (entry.action, entry.outcome, str(entry.date)) == ("batch", "done", DAYS[0])
    assert not any(bank.row_counts().values())
    assert bank.audit.verify().ok


@workbooks_skipped()
def test_adding_a_calendar_leaves_a_run_as_it_is(tmp_path):
    bank = Bank(tmp_path)
    first = bank.batch(DAYS[0])
    bank.edit("[batch]", '[calendar]\nmarket = "XNYS"\n[batch]')
    again = bank.batch(DAYS[0])
    assert (again.closed, again.run.reused, again.run.run_id) == (False, True, first.run.run_id)


def test_a_range_misses_only_the_books_of_open_days(tmp_path):
    bank = Bank(tmp_path, settings=f'[rules]\napproaches = ["standardised"]\n[calendar]\nclosed = [{DAYS[1]}]')
    warnings = bank.loaded(DAYS[0], DAYS[3]).run_range(DAYS[0], DAYS[3]).warnings
    [skipped] = [each.message for each in warnings if each.code == "days_skipped"]
    assert skipped.endswith(f"would fill in {DAYS[2]}.")


@workbooks_skipped()
def test_the_night_after_a_missed_one_says_so(tmp_path):
    bank = Bank(tmp_path, settings="[calendar]\n")
    bank.batch(DAYS[0])
    assert "no run on 2023-06-13" in warned(bank.batch(DAYS[2]))["days_skipped"]
    assert "days_skipped" not in warned(bank.batch(DAYS[3]))
