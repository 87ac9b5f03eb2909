import pytest

from capital_engine import Notice
from capital_engine.workspace.nightly.repeated_warnings import repeats

NAMES = ["007", "008", "FR 7.5 2030", "CORP-2028"]


@pytest.mark.parametrize(
    ("before", "now", "is_repeat"),
    [
        ("VaR rises from 1,452.10 to 2,092.", "VaR rises from 998 to 2,100.", True),
        ("The backtest has 1 day since 2024-01-02.", "The backtest has 2 days since 2024-01-03.", True),
        ("No price: CORP-2028 (row 4).", "No price: CORP-2028 (row 9).", True),
        ("No price: CORP-2027 (row 4).", "No price: CORP-2028 (row 4).", False),
        ("No price: CORP-2028 (row 4).", "No price: CORP-2028 (row 4), 007 (row 5).", False),
        ("No price: 007 (row 4).", "No price: 008 (row 4).", False),
        ("No price: FR 6.5 2030 (row 4).", "No price: FR 7.5 2030 (row 4).", False),
        ("No price: A and 4 more.", "No price: A and 5 more.", False),
        ("Stale: USD:5Y on 2024-01-02.", "Stale: USD:10Y on 2024-01-02.", False),
    ],
)
def test_other_amounts_are_the_same_warning_and_other_names_are_not(before, now, is_repeat):
    found = repeats([Notice("unpriced_credit", now)], [Notice("unpriced_credit", before)], NAMES)
    assert bool(found) == is_repeat


@pytest.mark.parametrize("code", ["limit_exceeded", "backtest_exception", "limit_amber", "large_jump"])
def test_a_breach_or_an_event_of_the_day_is_never_a_repeat(code):
    same = [Notice(code, "The very same words.")]
    assert repeats(same, same, []) == ()
