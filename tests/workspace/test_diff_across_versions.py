"""Where another version of the engine made a run, its corrections must not pass for trades or market moves."""

import html

import pytest
from pytest import approx

from capital_engine import Refusal
from capital_engine.cli.views.diff import show_diff
from capital_engine.domain.version import corrections_since
from capital_engine.standardised import ladder
from capital_engine.store.results import runs
from capital_engine.workspace.audit import differences
from tests.support.banks import DAYS, Bank
from tests.support.books import bond, warned
from tests.support.released import SCHEMA_OF_RELEASE, released_workspace
from tests.support.serving import client_of

DAY, EARLIER = DAYS[-1], "0.2.0"
NO_CAUSE = dict.fromkeys(("settings", "positions", "time", "market_data", "averaging"), 0)


@pytest.fixture(scope="module")
def bank(tmp_path_factory):
    """Five-year government paper at par, which weighs 2.75%. An invented earlier engine took twice that.

    Run 1 holds 1,000 and stored 55, for 27.5. Run 2 holds 3,000 and stored 165, for 82.5.
    Runs 3 and 4 are this version's. They hold 4,000 and 2,000, and store 110 and 55.
    """
    bank = Bank(tmp_path_factory.mktemp("bank"), settings='[rules]\napproaches = ["standardised"]').loaded(DAY)

    def run(quantity):
        bank.load_positions(bank.write("book.csv", [bond("B", quantity, "2028-06-15")]), DAY)
        return bank.run(DAY).charges["standardised"]

    def twice(*arguments, offsets=ladder._offsets):
        return ((step, 2 * amount, rate) for step, amount, rate in offsets(*arguments))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(runs, "ENGINE_VERSION", EARLIER)
        patch.setattr(ladder, "_offsets", twice)
        stored = [run(1000), run(3000)]
    assert [*stored, run(4000), run(2000)] == approx([55, 165, 110, 55])
    return bank


@pytest.mark.parametrize(
    ("before", "after", "positions", "corrections"),
    [
        (1, 2, 82.5 - 27.5, (27.5 - 55) - (82.5 - 165)),
        (1, 3, 110 - 27.5, 27.5 - 55),
        (3, 1, 27.5 - 110, 55 - 27.5),
        (1, 4, 55 - 27.5, 27.5 - 55),  # the stored charge did not move at all
        (1, 1, 0, 0),
    ],
)
def test_a_trade_is_measured_by_this_version_and_the_rest_is_put_down_to_corrections(
    bank, before, after, positions, corrections
):
    change = bank.audit.diff(before, after).charges["standardised"]
    assert change.parts == approx(NO_CAUSE | {"positions": positions, "corrections": corrections})
    assert change.after - change.before == approx(positions + corrections)


def test_two_runs_of_this_version_have_no_corrections(bank):
    diff = bank.audit.diff(3, 4)
    assert diff.charges["standardised"].parts == approx(NO_CAUSE | {"positions": -55})
    assert (diff.warnings, diff.corrections, diff.recalculated) == ((), (), {})


def test_the_corrections_are_named_in_json_tables_and_warnings(bank):
    diff, corrections = bank.audit.diff(1, 3), corrections_since(EARLIER)
    document = diff.to_json()
    assert document["corrections"] == diff.to_frame("corrections")["correction"].tolist() == corrections
    assert document["before"]["recalculated_charges"] == approx({"standardised": 27.5})
    assert (document["before"]["engine_version"], document["after"]["recalculated_charges"]) == (EARLIER, None)
    assert diff.to_frame().query("figure == 'charge'")["due_to_corrections"].tolist() == approx([-27.5])
    assert f"run 1 by {EARLIER}" in warned(diff)["engine_version"]
    assert all(each in warned(diff)["corrected_since"] for each in corrections)


def test_the_terminal_shows_the_corrections_part_and_the_recalculated_charge(bank, capsys):
    show_diff(bank.audit.diff(1, 3), "units")
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert any("Corrections to the engine" in line and "-27.5" in line for line in lines)
    assert any("Run 1 27.5" in line for line in lines)


@pytest.mark.parametrize(
    ("language", "said"),
    [
        ("en", ("The largest cause is engine version", "As version 0.2.0 stored it")),
        ("id", ("Penyebab terbesar adalah versi mesin hitung", "Sebagaimana disimpan oleh versi 0.2.0")),
    ],
)
def test_the_page_leads_with_the_corrections_where_they_moved_the_charge_most(bank, language, said):
    # From 165 to 110: the trade adds 27.5, and the corrections take off 82.5.
    page = html.unescape(client_of(bank.folder, language=language).get("/diff?before=2&after=3").text)
    assert all(text in page for text in (*said, *corrections_since(EARLIER)))


def test_a_run_that_this_version_refuses_to_calculate_is_still_compared_and_warned_of(bank, monkeypatch):
    def refuse(*_):
        raise Refusal("usage", "A stricter rule.")

    monkeypatch.setattr(differences, "calculate", refuse)
    diff = bank.audit.diff(1, 3)
    assert sum(diff.charges["standardised"].parts.values()) == approx(110 - 55)
    assert "cannot calculate run 1 again" in warned(diff)["cause_not_separable"]


@pytest.mark.parametrize("release", SCHEMA_OF_RELEASE)
def test_a_released_run_and_its_rerun_differ_by_no_trade_or_market_move(tmp_path, release):
    with released_workspace(tmp_path, release=release) as bank:
        official, rerun = bank.runs["official"], bank.run(bank.date)
        charges = bank.audit.diff(official["run_id"], rerun.run_id).charges
        for approach, change in charges.items():
            assert (change.before, change.after) == (official["charges"][approach], rerun.charges[approach])
            assert sum(change.parts.values()) == approx(change.after - change.before, abs=0.01)
            moved = {cause for cause, part in change.parts.items() if abs(part) > 0.01}
            assert moved <= {"corrections", "settings"}, approach  # the rulebook may have gained a number
        if release == "0.2.0":  # whose book has a cap and forwards
            assert not bank.audit.replay(official["run_id"]).ok
            for change in (charges["standardised"], charges["frtb"]):
                assert abs(change.after - change.before) > 1e6
                assert change.parts["corrections"] == approx(change.after - change.before)


def test_a_releases_two_runs_of_one_day_differ_by_no_market_move(tmp_path):
    with released_workspace(tmp_path, release="0.2.0") as bank:
        diff = bank.audit.diff(bank.runs["first"]["run_id"], bank.runs["securities"]["run_id"])
        for change in diff.charges.values():
            assert [change.parts[cause] for cause in ("time", "market_data", "averaging")] == approx([0] * 3, abs=0.01)
            assert sum(change.parts.values()) == approx(change.after - change.before)
