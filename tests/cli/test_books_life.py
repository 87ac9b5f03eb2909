"""A book with every type of position, run by the batch through three months of the New York calendar."""

import datetime as dt
import re
from contextlib import nullcontext

from capital_engine import Workspace
from capital_engine.domain.instruments import TYPES
from tests.support import life
from tests.support.banks import workbooks_skipped

SETTLED = dt.timedelta(days=7)  # by when a dead row has left the book, and a share's last quote has gone stale
MONDAY_AFTER = life.ALL_ARRIVE + dt.timedelta(days=3)


def test_the_book_has_every_type_of_position():
    assert {row["type"] for row in life.book_on(life.FIRST, life.simulated_quotes(1))} == set(TYPES)


def test_no_night_fails_every_run_replays_and_a_quiet_night_prints_no_warning_in_full(tmp_path, command):
    (tmp_path / "capital.toml").write_text(life.SETTINGS)
    quotes, in_full = life.simulated_quotes(1), {}
    for number in range((life.LAST - life.FIRST).days + 1):
        night = life.FIRST + dt.timedelta(days=number)
        if night in life.MARKET_DAYS:
            life.write_night(tmp_path, night, quotes)
        with nullcontext() if night in (*life.EVENTS, life.NO_PRICES) else workbooks_skipped():
            status, printed, errors = command(tmp_path, f"batch --date {night}")
        assert status == 0, errors
        in_full[night] = set(re.findall(r"^Warning \((\w+)\)", printed + errors, re.MULTILINE))
        if night == MONDAY_AFTER:  # a night late, the operator does as the warnings advise
            span = f"--from {life.BLANK_TENOR} --to {night}"
            assert [command(tmp_path, f"{verb} {span}")[0] for verb in ("run", "report")] == [0, 0]

    assert {"reset_at_forward_rate"} <= in_full[life.RESET]
    assert {"matured"} <= in_full[life.DELIVERY] & in_full[life.CALL] & in_full[life.MATURITY]
    assert {"expires_today"} <= in_full[life.EXPIRY]
    assert {"tenor_filled"} <= in_full[life.BLANK_TENOR]
    assert {"no_quotes"} <= in_full[life.NO_PRICES]
    assert {"stale_workbook"} <= in_full[life.ALL_ARRIVE] - in_full[MONDAY_AFTER]
    assert any("price_not_quoted" in said for night, said in in_full.items() if night > life.SUSPENSION)
    nights = [night for night in in_full if night in life.MARKET_DAYS]
    quiet = [night for night in nights if not any(event <= night <= event + SETTLED for event in life.EVENTS)]
    assert len(quiet) > 20
    assert {night: in_full[night] for night in quiet if in_full[night]} == {}

    audit = Workspace(tmp_path).audit
    runs = audit.runs(limit=0).runs
    assert sorted({run.date for run in runs}) == nights
    for run in runs:
        assert audit.replay(run.run_id).ok, run.date
        assert set(run.charges) == {"standardised", "internal_model", "frtb"}, run.date
