"""What cells come to. The books are of cash, so each figure is arithmetic: 8% of the open position."""

import datetime as dt
import random
from dataclasses import replace
from functools import cache

import pytest
from pytest import approx

from capital_engine import Refusal
from capital_engine.calculation.not_calculated import NotCalculated
from tests.calculation.test_capital import capital
from tests.support.books import position
from tests.support.options import flat_market
from tests.support.returns import filled, on, stored, table, values, warnings_of

FX = "standardised.fx"
NET = "standardised.open_positions.{}.net".format


@cache
def holding(euros, pounds=0):
    """A euro is worth 1.1 dollars and a pound 1.25."""
    rows = [position("E", "cash", euros, currency="EUR", book="FX-spot v1.0")] if euros else []
    rows += [position("P", "cash", pounds, currency="GBP", book="Other")] if pounds else []
    return stored(rows, flat_market())


def refusal(*arguments, **options):
    with pytest.raises(Refusal) as raised:
        filled(*arguments, **options)
    return raised.value


def test_arithmetic_agrees_with_pythons(tmp_path):
    chance = random.Random(3)

    def made(depth):
        if not depth:
            number = chance.randint(0, 9)
            return str(number), number
        parts = [made(depth - 1) for _ in range(3)]
        (a, x), (b, y), (c, z) = parts
        return chance.choice(
            [(f"({a} - {b} * {c})", x - y * z), (f"({a}-{b}-{c})", x - y - z), (f"(-{a} * -{b} + {c})", x * y + z)]
        )

    texts, expected = zip(*(made(3) for _ in range(30)), strict=True)
    assert values(filled(tmp_path, table(*texts), holding(1000))) == approx(expected)


def test_members_are_named_summed_or_left_out(tmp_path):
    cells = (NET("EUR"), NET("*"), NET("[GBP, JPY]"), NET("[not GBP]"), "books.'FX-spot v1.0'.market_value", "date")
    found = filled(tmp_path, table(*cells), holding(1000, -400))
    assert values(found) == [approx(1100), approx(600), approx(-500), approx(1100), approx(1100), dt.date(2023, 6, 15)]
    assert not warnings_of(found)


def test_a_currency_that_is_not_held_is_nil_but_has_no_rate_and_a_missing_desk_is_warned_of(tmp_path):
    cells = (NET("JPY"), "standardised.open_positions.JPY.exchange_rate", "2 * A2", "books.Ratse.market_value")
    found = filled(tmp_path, table(*cells), holding(1000))
    assert values(found) == [0, None, None, 0]
    assert "JPY.exchange_rate" in warnings_of(found)["return_figure_blank"]
    absent = "A run has no desk 'Ratse', so it is taken as nil at [line 10, table T, cells.A4]."
    assert warnings_of(found)["return_member_absent"] == absent


def test_a_missing_desk_in_a_check_is_warned_of_too(tmp_path):
    found = filled(tmp_path, table(FX, keys='checks = ["A1 >= books.Ratse.market_value"]'), holding(1000))
    assert "line 5, table T, checks" in warnings_of(found)["return_member_absent"]


@pytest.mark.parametrize(
    "condition",
    [
        '[[tables]]\nname = "U"\nwhen = "{0}"\ncells = {{ A1 = "market_value" }}',
        '[[cautions]]\nwhen = "{0}"\nmessage = "The desk is open."',
    ],
)
def test_a_missing_desk_in_a_condition_is_warned_of_too(tmp_path, condition):
    found = filled(tmp_path, f"{table(FX)}\n{condition.format('books.Ratse.market_value != 0')}", holding(1000))
    assert "no desk 'Ratse'" in warnings_of(found)["return_member_absent"]


@pytest.mark.parametrize(
    "member", ["general.methods.maturity.bands.16", "general.methods.*.bands.[1, 0]", "specific.categories.charged_9"]
)
def test_a_member_that_the_rulebook_lacks_is_refused_even_in_a_currency_that_is_not_held(tmp_path, member):
    rates = "standardised.by_risk.rates.JPY.{}.net_long".format
    refused = refusal(tmp_path, table(rates("general.methods.maturity.bands.15"), rates(member)), holding(1000))
    [fault] = refused.faults
    assert fault.startswith("line 8, table T, cells.A2: basel-2 has no ")


def test_a_method_that_is_not_in_use_is_nil_with_a_warning(tmp_path):
    found = filled(tmp_path, table("standardised.by_risk.commodity.methods.ladder.charge"), holding(1000))
    assert "no method 'ladder'" in warnings_of(found)["return_member_absent"]


def test_the_capital_files_amounts_can_be_read(tmp_path):
    run = stored(
        [position("E", "cash", 1000, currency="EUR")], flat_market(), capital=capital(cet1=90, tier2=20, credit_rwa=900)
    )
    assert values(filled(tmp_path, table("forms.cet1", "forms.total_capital"), run)) == [90, 110]


def test_marks_tell_of_the_returns_own_run_and_of_every_other_that_it_reads(tmp_path):
    def marks(**records):
        *others, run = week(**records)
        return values(filled(tmp_path, table("marks", f"mean({FX}, 2)"), run, others))[0]

    assert marks() == marks(day12={"approvals": ()}) == "Official and approved."
    assert marks(day15={"approvals": ()}) == "DRAFT: not yet approved."
    assert marks(day14={"approvals": ()}) == "It rests on a run that is not approved."
    assert "incomplete" in marks(day14={"incomplete": True})


@pytest.mark.parametrize(
    "path", ["frtb.charge", "frtb.buckets.girr.*.low", "charges.frtb", "books.*.frtb", "stress.largest_loss"]
)
def test_an_approach_that_was_not_run_never_shows_as_zero(tmp_path, path):
    refused = refusal(tmp_path, table(path), holding(1000))
    assert refused.code == "approach_not_run"
    assert "line 7, table T, cells.A1" in str(refused)


def test_an_approach_that_failed_is_told_apart_from_one_not_run(tmp_path):
    run = holding(1000)
    failed = replace(run, result=replace(run.result, not_calculated=(NotCalculated("frtb", "x", "No sector."),)))
    refused = refusal(tmp_path, table("frtb.charge"), failed)
    assert (refused.code, "No sector." in str(refused)) == ("approach_failed", True)
    text = table(FX) + '[[tables]]\nname = "F"\napproach = "frtb"\ncells.A1 = "frtb.charge"'
    quiet, warned = (filled(tmp_path, text, each) for each in (run, failed))
    assert (list(quiet.cells()), quiet.left_out, warnings_of(quiet)) == (["T"], {"F": "frtb was not run"}, {})
    assert list(warnings_of(warned)) == ["return_table_left_out"]


def test_the_sheet_of_all_sums_amounts_of_members_and_nothing_else(tmp_path):
    cells = ("{currency}", NET("{currency}"), FX, "standardised.open_positions.{currency}.exchange_rate")
    found = filled(tmp_path, table(*cells, keys='each = "currency"\nall = true'), holding(1000, -400))
    assert list(found.cells()["T"]) == ["all", "EUR", "GBP"]
    assert values(found, "GBP") == ["GBP", approx(-500), approx(88), approx(1.25)]
    assert values(found) == ["all", approx(600), approx(88), None]


def test_a_check_that_fails_names_its_sheet_and_both_sides(tmp_path):
    text = table(NET("{currency}"), keys='each = "currency"\nchecks = ["A1 >= 0"]')
    refused = refusal(tmp_path, text, holding(1000, -400))
    assert refused.code == "return_check_failed"
    assert refused.faults == ("line 6, table T, checks, sheet GBP: A1 >= 0 does not hold. Its sides are -500 and 0.",)


def test_a_check_allows_for_rounding_and_no_more(tmp_path):
    assert filled(tmp_path, table(FX, top='checks = ["T!A1 = 0.08 * 1.1 * 1000"]'), holding(1000))
    assert refusal(tmp_path, table(FX, top='checks = ["T!A1 = 88.0001"]'), holding(1000)).code == "return_check_failed"


def test_rows_and_columns_make_cells_and_a_check_holds_in_each_column(tmp_path):
    text = """title = "T"
        [[tables]]
        name = "T"
        checks = ["3: = 1: + 2:"]
        columns = { a.value = "{row}.net", b.value = "2 * :a" }
        rows.1.of = "standardised.open_positions.EUR"
        rows.2.of = "standardised.open_positions.[not EUR]"
        rows.3.of = "standardised.open_positions.*"
        rows.4 = { of = "standardised.open_positions.JPY", optional = true }
        rows.5 = { value = "1:", when = "rulebook = 'basel-3'" }
        """
    expected = {"1:a": 1100, "1:b": 2200, "2:a": -500, "2:b": -1000, "3:a": 600, "3:b": 1200}
    assert filled(tmp_path, text, holding(1000, -400)).cells()["T"]["all"] == approx(expected)
    assert len(refusal(tmp_path, text.replace("1: + 2:", "1: - 2:"), holding(1000, -400)).faults) == 2


def week(**records):
    """Monday to Thursday, with charges of 88, 352, 264 and 176."""
    sizes = {"2023-06-12": 1000, "2023-06-13": 4000, "2023-06-14": 3000, "2023-06-15": 2000}
    return [on(date, holding(euros), **records.get(f"day{date[-2:]}", {})) for date, euros in sizes.items()]


def test_a_period_runs_from_its_first_date_or_over_the_last_runs(tmp_path):
    *others, run = week()
    cells = (f"highest({FX})", f"lowest({FX})", f"mean({FX})", f"last({FX})", f"mean({FX}, 2)", f"lowest({FX}, 4)")
    found = filled(tmp_path, table(*cells, f"highest(-{FX})"), run, others, "2023-06-13")
    assert values(found) == approx([352, 176, 264, 176, 220, 88, -176])
    assert (len(found.runs), warnings_of(found)) == (4, {})


def test_a_period_needs_a_first_date_that_is_not_after_its_last(tmp_path):
    assert "--from" in str(refusal(tmp_path, table(f"mean({FX})"), holding(1000)))
    assert "is after" in str(refusal(tmp_path, table(FX), holding(1000), first="2023-06-16"))


def test_a_period_with_an_out_of_date_run_is_refused_but_one_date_is_only_warned_of(tmp_path):
    *others, run = week(day13={"out_of_date_because": ("its book was loaded again",)})
    refused = refusal(tmp_path, table(f"mean({FX})"), run, others, "2023-06-12")
    assert (refused.code, "2023-06-13: its book was loaded again" in str(refused)) == ("return_out_of_date", True)
    assert values(filled(tmp_path, table(f"mean({FX})"), run, others, "2023-06-14")) == approx([220])
    assert "out of date" in warnings_of(filled(tmp_path, table(FX), others[1]))["run_not_current"]


def test_a_period_says_which_runs_are_missing_incomplete_or_unapproved(tmp_path):
    monday, _, wednesday, run = week(day12={"incomplete": True}, day14={"approvals": ()})
    found = filled(tmp_path, table(f"mean({FX})"), run, [monday, wednesday], "2023-06-08", closed=["2023-06-08"])
    said = warnings_of(found)
    assert values(found) == approx([176])
    assert "for 2023-06-09, 2023-06-13." in said["return_run_missing"]
    assert said["return_run_incomplete"].endswith("of 2023-06-12.")
    assert said["return_run_unapproved"].endswith("of 2023-06-14.")
    assert "only 1" in warnings_of(filled(tmp_path, table(f"mean({FX}, 60)"), run))["return_run_missing"]


def test_a_currency_closed_during_the_period_still_has_its_sheet(tmp_path):
    text = table(f"mean({NET('{currency}')})", keys='each = "currency"')
    found = filled(tmp_path, text, holding(1000), [on("2023-06-14", holding(0, 400))], "2023-06-14")
    assert (values(found, "EUR"), values(found, "GBP")) == (approx([550]), approx([250]))


@pytest.mark.parametrize(
    ("today", "function", "then", "closed"),
    [
        ("2023-06-15", "year_before", "2022-06-15", []),
        ("2023-06-12", "year_before", "2022-06-10", []),  # the 12th was a Sunday
        ("2023-12-29", "year_before", "2022-12-30", []),  # each is the year's last weekday
        ("2023-12-29", "year_before", "2022-12-29", ["2022-12-30"]),
        ("2023-06-30", "quarter_before", "2023-03-31", []),
        ("2024-02-29", "year_before", "2023-02-28", []),
    ],
)
def test_an_earlier_date_is_the_same_day_or_the_same_months_end(tmp_path, today, function, then, closed):
    around = (dt.date.fromisoformat(then) + dt.timedelta(days) for days in range(-3, 4))
    others = [on(str(day), holding(1000)) for day in around if day.weekday() < 5 and str(day) not in closed]
    found = filled(tmp_path, table(f"{function}(date)"), on(today, holding(1000)), others, closed=closed)
    assert values(found) == [dt.date.fromisoformat(then)]


def test_a_missing_earlier_run_leaves_blanks_and_never_zeros(tmp_path):
    text = table(f"year_before({NET('*')})", f"{FX} - A1", keys='checks = ["A1 = 0"]')
    found = filled(tmp_path, text, holding(1000), [on("2022-06-14", holding(1000))])
    assert values(found) == [None, None]
    assert "2022-06-15" in warnings_of(found)["return_run_missing"]
    assert "A1 = 0" in warnings_of(found)["return_check_not_made"]


def test_runs_in_two_currencies_are_not_mixed(tmp_path):
    earlier = on("2022-06-15", holding(1000))
    earlier = replace(earlier, result=replace(earlier.result, currency="IDR"))
    assert refusal(tmp_path, table(f"year_before({FX})"), holding(1000), [earlier]).code == "nothing_in_common"


def test_each_scope_reads_its_own_run(tmp_path):
    def run_of(entity, euros):
        run = holding(euros)
        settings = run.settings.checked(run.settings.model_dump() | {"entities": {"A": {}, "B": {}}}, "")
        return on("2023-06-15", replace(run, settings=settings), entity=entity, run_id=euros)

    group, a, b = run_of(None, 3000), run_of("A", 1000), run_of("B", 2000)
    scopes = table(f"alone({FX})", f"group({FX})", f"entity({FX}, 'B')")
    assert values(filled(tmp_path, scopes, a, [group, b])) == approx([88, 264, 176])
    assert "--entity" in str(refusal(tmp_path, scopes, group, [a, b]))
    found = filled(tmp_path, table(FX, keys='each = "entity"\nall = true'), group, [a])
    assert found.cells()["T"] == {"all": {"A1": approx(264)}, "A": {"A1": approx(88)}, "B": {"A1": None}}
    assert "no official run of B" in warnings_of(found)["return_run_missing"]
