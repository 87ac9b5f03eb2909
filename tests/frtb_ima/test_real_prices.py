"""The test of a factor's real prices, and the names under which they are loaded."""

import datetime as dt
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from capital_engine import Refusal
from capital_engine.calculation.approaches.observed import real_price_notices, real_prices_of
from capital_engine.domain.columns import texts
from capital_engine.domain.observations import Observations
from capital_engine.frtb_ima.real_prices import RealPrices, real_prices
from capital_engine.inputs.histories.observations import read_observations
from capital_engine.inputs.tables.file_format import FileFormat
from tests.frtb_ima import plain_desks
from tests.frtb_ima.desk_records import RULES
from tests.support.books import TODAY, bond, series, snapshot

FIRST_DAY = np.datetime64("2022-04-01")  # of the 365 that end on 31 March 2023
FORTNIGHTLY = range(0, 365, 14)


def with_prices_on(days, rules=RULES.real_prices):
    first = FIRST_DAY + 365 - rules.days
    return real_prices(first + np.array(list(days), np.int64), TODAY, rules)


@pytest.mark.parametrize(
    ("days", "expected"),
    [
        (range(100), RealPrices(100, 0, 0)),
        (range(99), RealPrices(99, 0, 1)),
        (range(10, 365, 15), RealPrices(24, 6, 0)),
        (range(25, 365, 15), RealPrices(23, 5, 1)),
        ([*range(-1, 99), *range(365, 400), 5, 5], RealPrices(99, 0, 1)),  # once a day, and within the year
        ([], RealPrices(0, 0, 24)),
    ],
)
def test_a_factor_needs_100_days_or_24_that_are_spread_out(days, expected):
    assert with_prices_on(days) == expected


@pytest.mark.parametrize(("fourth", "lacking"), [(89, 0), (90, 1)])
def test_every_90_days_in_a_row_must_hold_four(fourth, lacking):
    assert with_prices_on([60, 70, 80, fourth, *range(91, 365, 10)]).lacking == lacking


@pytest.mark.parametrize("seed", range(12))
def test_random_days_pass_as_the_plain_twin_has_them(seed):
    days = set(np.random.default_rng(seed).integers(0, 365, 20 + 3 * seed).tolist())
    found = with_prices_on(days)
    assert (found.days, found.fewest_in_a_window) == (len(days), plain_desks.fewest_in_a_window(days))
    assert (found.lacking == 0) == plain_desks.has_enough_real_prices(days)


@pytest.mark.parametrize("seed", range(12))
def test_no_fewer_days_would_make_a_factor_pass_than_it_is_said_to_lack(seed):
    """Every choice of further days is tried, in a year of twelve."""
    small = {"days": 12, "enough_alone": 7, "enough_if_spread_out": 4 + seed % 2, "window_days": 4, "in_each_window": 2}
    days = set(np.random.default_rng(seed).integers(0, 12, seed // 2).tolist())
    fewest = next(
        count
        for count in range(12)
        for more in combinations(set(range(12)) - days, count)
        if plain_desks.has_enough_real_prices(days | set(more), *small.values())
    )
    assert with_prices_on(days, RULES.real_prices.model_copy(update=small)).lacking == fewest


def matched(loaded, factors, market=None):
    rows = sorted((name, FIRST_DAY + day) for name, days in loaded.items() for day in days)
    observed = Observations(texts([name for name, _ in rows]), np.array([date for _, date in rows]))
    day = snapshot([bond("B", 1, "2030-01-01")], market, rulebook="basel-3")
    assert real_prices_of(day, factors) is None
    found = real_prices_of(replace(day, tables={"observations": observed}), factors)
    return found, {notice.code: notice.message for notice in real_price_notices(found)}


def test_another_spelling_of_a_factor_counts_and_is_reported():
    loaded = {"USD:1Y": range(40), "usd: 12 m": range(30, 100), "Fx:eur": FORTNIGHTLY, "USD:2Y": FORTNIGHTLY}
    found, said = matched(loaded, ["USD:1Y", "USD:2Y", "USD:5Y", "FX:EUR"])
    assert [own.days for own in found.values()] == [100, 27, 0, 27]
    assert list(said) == ["observations_respelt"]
    assert "usd: 12 m as USD:1Y, Fx:eur as FX:EUR" in said["observations_respelt"]


@pytest.mark.parametrize(
    ("name", "factor"),
    [("EUR", "FX:EUR"), ("USD-GOVT", "USD-GOVT:1Y"), ("USD_GOVT 1Y", "USD-GOVT:1Y"), ("BRK.B", "BRK-B")],
)
def test_a_looser_likeness_does_not_count_and_is_named(name, factor):
    found, said = matched({name: FORTNIGHTLY}, [factor])
    assert found[factor].days == 0
    assert f"{name} for {factor}" in said["observations_not_matched"]


def test_a_share_never_takes_the_real_prices_of_another_whose_id_differs_in_case():
    found, said = matched({"Ab": FORTNIGHTLY, "ab": FORTNIGHTLY}, ["AB"], {"price:Ab": series([1])})
    assert found["AB"].days == 0
    assert "ab for AB" in said["observations_not_matched"]


def read(tmp_path, text):
    (tmp_path / "seen.csv").write_text(text)
    return read_observations(tmp_path / "seen.csv", FileFormat(), TODAY)


def test_many_trades_on_a_day_are_one_observation(tmp_path):
    file = read(tmp_path, "Risk factor;Date\nFX:EUR;31/03/2023\nFX:EUR;31/03/2023\n0700;01/04/2023\n")
    assert file.report.rows_loaded == 3
    assert list(zip(file.quotes.tenor, file.quotes.date.tolist(), strict=True)) == [
        ("FX:EUR", dt.date(2023, 3, 31)),
        ("0700", dt.date(2023, 4, 1)),
    ]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("date,factor\n2023-01-02,A\n2023-01-03,\n", "row 3"),
        ("date,factor\n2023-01-02,A\n,B\n2023-01-03,A\n", "row 3"),
        ("date,factor\n23-01-16,A\n23-01-17,A\n", "two-digit year"),
        ("date,factor\n2023-02-30,A\n", "2023-02-30"),
        ("date,price\n2023-01-02,5\n", "date, factor"),
    ],
)
def test_a_faulty_file_of_observations_is_refused(tmp_path, text, said):
    with pytest.raises(Refusal, match=said):
        read(tmp_path, text)
