import numpy as np
import pytest
from pytest import approx

from capital_engine import Refusal
from tests.support.banks import BOOK, CAPITAL, DAYS, WITHOUT_VAR, Bank, on_sqlite_only
from tests.support.books import bill, curve_history, scaled, warned


@pytest.fixture
def bank(tmp_path, database_url):
    return Bank(tmp_path, database_url).loaded()


def model(run):
    return run.to_json()["internal_model"]


def test_the_same_file_and_the_same_run_change_nothing(bank):
    first, before = bank.run(DAYS[0]), bank.row_counts()
    assert bank.load_positions(bank.folder / f"positions-{DAYS[0]}.csv", DAYS[0]).unchanged
    assert bank.load_curve(bank.folder / "curve.csv", "USD").unchanged
    assert bank.run(DAYS[0]).to_json() == first.to_json() | {"reused": True}
    assert bank.row_counts() == before


@on_sqlite_only
def test_the_same_book_in_another_order_is_the_same_run(bank):
    first = bank.run(DAYS[0])
    bank.load_positions(bank.write("reversed.csv", BOOK[::-1]), DAYS[0])
    assert bank.run(DAYS[0]).run_id == first.run_id


def test_a_correction_supersedes_and_later_runs_are_out_of_date_until_run_again(bank):
    old = bank.with_runs(DAYS[0], DAYS[-1]).audit.show(4)
    bank.load_positions(bank.write("corrected.csv", scaled(BOOK, 2)), DAYS[1])
    assert bank.run(DAYS[1]).to_json()["supersedes"] == 2
    assert [(run.run_id, run.status, run.is_out_of_date) for run in bank.audit.runs().runs] == [
        (1, "official", False),
        (2, "superseded", False),
        (3, "official", True),
        (4, "official", True),
        (5, "official", False),
    ]
    new = bank.run_range(DAYS[0], DAYS[-1])
    assert ([run.run_id for run in new.records], new.reused) == ([1, 5, 6, 7], 2)
    assert not any(run.is_out_of_date for run in bank.audit.runs().runs)
    doubled = model(bank.audit.show(2))["var_10d"]
    assert model(new.last)["average_var_10d"] == approx(model(old)["average_var_10d"] + doubled / 4)
    assert all(bank.audit.replay(run_id).ok for run_id in range(1, 8))


def test_a_revised_quote_outdates_only_the_runs_that_saw_it(bank):
    bank.with_runs(DAYS[0], DAYS[-1])
    load = bank.load_curve(bank.write("revised.csv", f"date,10Y\n{DAYS[2]},4.9\n"), "USD")
    assert "quote_revised" in warned(load)
    assert [run.is_out_of_date for run in bank.audit.runs().runs] == [False, False, True, True]
    assert bank.audit.replay(3).ok
    assert bank.run(DAYS[2]).run_id == 5


def test_a_what_if_never_enters_an_official_average(bank):
    first = bank.run(DAYS[0])
    what_if = bank.run(DAYS[0], overrides={"internal_model.confidence": 0.95, "internal_model.holding_days": 1})
    assert what_if.to_json()["status"] == "what-if"
    second = model(bank.run(DAYS[1]))
    assert (second["days_averaged"], second["average_var_10d"]) == (
        2,
        approx((model(first)["var_10d"] + second["var_10d"]) / 2),
    )


def test_data_after_a_date_never_changes_its_figures(tmp_path):
    whole, cut = Bank(tmp_path / "whole"), Bank(tmp_path / "cut")
    cut.write("curve.csv", "\n".join((cut.folder / "curve.csv").read_text().splitlines()[:-3]))
    for each in (whole, cut):
        each.edit('"ewma"', '"garch"\n[rules]\nrulebook = "basel-3"')
    one, other = (each.loaded().run(DAYS[0]).to_json() for each in (whole, cut))
    assert all(one[key] == other[key] for key in ("fingerprint", "internal_model", "frtb", "standardised"))


def test_the_official_backtest_uses_stored_runs_and_actual_pnl(tmp_path):
    bank = Bank(tmp_path)
    for day in DAYS:
        bank.write(f"positions-{day}.csv", [bill("Z", 1e6, np.datetime64(day) + 5 * 365)])
    bank.loaded().load_pnl(bank.write("pnl.csv", f"date,pnl\n{DAYS[1]},-900000\n{DAYS[2]},5\n{DAYS[3]},-900000\n"))
    last = bank.run_range(DAYS[0], DAYS[-1]).last
    days, rates = last.stored.result.internal_model.backtest.series, curve_history(300).values[-4:, 3].round(6)
    assert [day.hypothetical_pnl for day in days] == approx(np.diff(1e6 * np.exp(-5 * rates)))
    assert [day.var_1d for day in days] == [model(bank.audit.show(n))["var_1d"] for n in (1, 2, 3)]
    assert [day["date"] for day in model(last)["backtest"]["exception_days"]] == [DAYS[1], DAYS[3]]
    assert "actual loss of 900,000" in warned(last)["backtest_exception"]


def test_positions_are_never_carried_unasked(tmp_path):
    bank = Bank(tmp_path).loaded(DAYS[1])
    with pytest.raises(Refusal, match="No positions are loaded for 2023-06-14"):
        bank.run(DAYS[2])
    assert "3 market days" in warned(bank.run_range(DAYS[0], DAYS[-1]))["days_skipped"]
    carried = bank.run_range(DAYS[0], DAYS[-1], carry_positions=True)
    assert [bank.audit.show(run.run_id).to_json()["book_date"] for run in carried.records] == [DAYS[1]] * 4
    assert "3 days of carried positions" in warned(carried)["provisional"]


def test_the_latest_capital_figures_on_or_before_the_date_apply(tmp_path, database_url):
    bank = Bank(tmp_path, database_url, WITHOUT_VAR).loaded()
    bank.load_capital(bank.write("more.csv", CAPITAL.replace("2000000", "3000000")), DAYS[2])
    held = [bank.run(day).stored.result.capital.total_capital for day in DAYS[1:]]
    assert held == [2.5e6, 3.5e6, 3.5e6]


def test_a_banks_own_rulebook_is_stored_with_the_run(tmp_path):
    bank = Bank(tmp_path, settings='[rules]\nrulebook = "own.toml"')
    bank.write("own.toml", 'extends = "basel-2"\n[disallowances]\nzones_1_3_pct = 150')
    bank.loaded().run(DAYS[0])
    (tmp_path / "own.toml").unlink()
    assert bank.audit.show(1).to_json()["rulebook_tables"]["disallowances"]["zones_1_3_pct"] == 150
    assert bank.audit.replay(1).ok
    assert bank.report(DAYS[0]).path.exists()


def test_only_the_chosen_vertices_are_factors(tmp_path):
    run = Bank(tmp_path).loaded().run(DAYS[0], overrides=["curves.USD.vertices=2Y,10Y"])
    assert list(model(run)["factors"]) == ["USD:2Y", "USD:10Y"]


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("volatility =", "volatilty =", "internal_model.volatilty is not a known key"),
        ('"ewma"', '"egarch"', "internal_model.volatility = 'egarch'"),
        ('"ewma"', '"ewma"\nconfidence = 0.95', "An official run needs the rulebook's"),
        ('"ewma"', '"ewma"\nwindow = true', "internal_model.window"),
        ('"ewma"', '"ewma"\n[rule]\nrulebook = "basel-3"', "rule is not a known key"),
        ('bank"\ncurrency = "USD"', 'bank"\ncurrency = "EUR"', "holds amounts in USD"),
        ('{date}.csv"\ncapital', '{day}.csv"\ncapital', "the only placeholder"),
    ],
)
def test_a_bad_setting_is_refused_and_nothing_is_stored(tmp_path, old, new, complaint):
    bank = Bank(tmp_path).loaded()
    bank.edit(old, new)
    with pytest.raises(Refusal, match=complaint):
        bank.run(DAYS[0])
    assert bank.audit.runs().runs == ()


def test_a_dry_run_shows_the_reading_and_stores_nothing(tmp_path):
    bank = Bank(tmp_path)
    load = bank.load_positions(tmp_path / f"positions-{DAYS[0]}.csv", DAYS[0], dry_run=True)
    assert (load.rows_loaded, load.read_as["separator"], load.preview[1]["quantity"]) == (2, "comma", "-4000000")
    assert bank.audit.log().entries == ()


@on_sqlite_only
def test_a_price_far_from_the_curve_is_warned_of_with_its_row(bank):
    load = bank.load_positions(bank.write("odd.csv", [BOOK[0], BOOK[1] | {"price": 60}]), DAYS[0])
    assert "SHORT (row 3)" in warned(load)["price_far_from_curve"]


@on_sqlite_only
def test_a_corrected_book_outdates_later_runs_at_once(bank):
    bank.with_runs(DAYS[0], DAYS[-1])
    bank.load_positions(bank.write("corrected.csv", scaled(BOOK, 2)), DAYS[1])
    assert [run.is_out_of_date for run in bank.audit.runs().runs] == [False, True, True, True]
    last = bank.run(DAYS[-1])  # though the day that it averages is still not run again
    assert "earlier_runs_out_of_date" in warned(last)
    assert bank.run(DAYS[-1]).run_id == last.run_id
    assert "earlier_runs_out_of_date" in warned(bank.acting_as("checker").audit.approve(last.run_id))
    assert bank.audit.replay(last.run_id).ok


def test_an_actual_loss_on_a_day_that_is_not_tested_is_warned_of(tmp_path):
    bank = Bank(tmp_path).loaded()
    bank.load_pnl(bank.write("pnl.csv", "date,pnl\n2023-06-10,-900000\n"))
    last = bank.run_range("2023-06-08", DAYS[0], carry_positions=True).last
    assert "900,000 on 2023-06-10" in warned(last)["actual_loss_not_tested"]


def test_a_day_that_is_run_after_the_next_is_backtested_once(tmp_path):
    bank = Bank(tmp_path).loaded()
    monday, tuesday, wednesday, thursday = DAYS
    for day in (monday, wednesday, tuesday):
        bank.run(day)
    tested = bank.run(thursday).stored.result.internal_model.backtest.series
    assert [str(day.date) for day in tested] == [tuesday, thursday]
