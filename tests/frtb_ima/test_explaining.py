"""From the charge down to rows, and what differs between two runs."""

from dataclasses import replace

import pytest

from capital_engine.calculation.ima_changes import ImaChange, ima_changes
from capital_engine.cli.views.diff import show_diff
from capital_engine.explanation.phrases import Phrase
from capital_engine.explanation.tree import explain
from capital_engine.pages.step_labels import StepLabels
from capital_engine.reports.labels import Labels
from capital_engine.store.connecting.address import Address
from capital_engine.store.connecting.database import Database
from capital_engine.workspace.audit.explaining import whole_sources
from capital_engine.workspace.reports.reporting import find_run
from capital_engine.workspace.runs.run_summary import Run
from tests.support.modelled_bank import DESK_WITH_A_DOT, EXCEPTION_DAYS, ROWS, modelled_bank


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("modelled")


@pytest.fixture(scope="module")
def bank(folder):
    return modelled_bank(folder)


@pytest.fixture
def connection(bank, folder):
    with Database(Address.of(folder, None), read_only=True).reading() as connection:
        yield connection


def step_of(bank, run_id, figure, **options):
    [step] = bank.audit.explain(run_id, figure=figure, **options).steps
    return step


def paths_in(value, path):
    yield path, value
    for key, each in value.items() if isinstance(value, dict) else ():
        yield from paths_in(each, f"{path}.{key}")


def rows_of(*desks, id):
    return tuple(row for row, own in enumerate(ROWS, start=2) if own["id"] == id and own["book"] in desks)


@pytest.mark.parametrize("run_id", [2, 3])
def test_every_path_of_the_json_is_a_place_to_start_and_has_its_stored_value(connection, run_id):
    run = find_run(connection, None, run_id)
    sources, document = whole_sources(connection, run), Run(run, reused=True).to_json()
    sources = replace(sources, quote_on=lambda *_: None)  # for speed: the rows have tests of their own
    for path, value in paths_in(document["frtb_ima"], "frtb_ima"):
        is_repeat = path.startswith("frtb_ima.classes.") and ".by_horizon." in path and ".equity." not in path
        if not (is_repeat or path.endswith(".observations")):
            [step] = explain(run, sources, None, path, 5, lambda: document)
            assert step.value == value or isinstance(value, bool) or not isinstance(value, int | float), path


def test_the_tree_is_short_adds_up_and_is_worded_in_indonesian(bank):
    steps = list(step_of(bank, 2, "frtb_ima").walk())
    assert len(steps) < 200
    sums = ("By ", "Sum of", "Today's", "The models' charge", "FRTB internal models charge")
    totals = [step for step in steps if step.label.startswith(sums)]
    assert len(totals) > 7
    for step in totals:
        assert sum(part.value or 0 for part in step.parts) == pytest.approx(step.value), step.label
    indonesian = StepLabels(Labels("id"))
    assert [
        step.label for step in steps if isinstance(step.label, Phrase) and indonesian(step.label) == step.label
    ] == []


def test_es_is_the_mean_of_six_scenarios_and_a_quarter_of_the_seventh(bank):
    step = step_of(bank, 1, "frtb_ima.classes.spread.by_horizon.40.reduced_stress")
    *six, seventh = (each.value for each in step.parts)
    assert (len(six), step.value) == (6, pytest.approx((sum(six) + seventh / 4) / 6.25))


def test_an_instrument_ends_in_the_rows_of_the_desks_that_each_part_charges(bank):
    """T10 is held by Rates, which is modelled, and by Credit, which is not."""
    found = {step.figure: step for step in step_of(bank, 2, "frtb_ima", instrument="T10").walk()}
    desks = {
        "imcc": [DESK_WITH_A_DOT],
        "standardised.modelled": [DESK_WITH_A_DOT],
        "standardised.others": ["Credit"],
        "standardised.all": [DESK_WITH_A_DOT, "Credit"],
    }
    for figure, own in desks.items():
        rows = {step.origin.rows for step in found[f"frtb_ima.{figure}"].walk() if step.origin}
        assert rows == {rows_of(*own, id="T10")}


def test_each_standardised_part_is_the_sum_of_its_positions_shares(bank):
    for part in step_of(bank, 2, "frtb_ima.standardised", top=0).parts:
        assert all(each.instrument for each in part.parts)
        assert sum(each.value for each in part.parts) == pytest.approx(part.value)


@pytest.mark.parametrize(
    ("figure", "first_row"), [(f"desks.{DESK_WITH_A_DOT}.exceptions_99", 2), ("backtest.exceptions", 502)]
)
def test_an_exception_leads_to_its_row_of_the_track_record(bank, figure, first_row):
    hypothetical, _ = step_of(bank, 1, f"frtb_ima.{figure}").parts
    assert [day.value for day in hypothetical.parts] == [3000 - 2000] * 3
    rows = [{part.origin.rows for part in day.parts} for day in hypothetical.parts]
    assert rows == [{(first_row + place,)} for place in EXCEPTION_DAYS]


def test_a_desks_own_tree_has_its_tests_and_saving(bank):
    figures = {step.figure for step in step_of(bank, 1, "books.Credit").walk()}
    assert {"frtb_ima.desks.Credit.spearman", "frtb_ima.desks.Credit.saving"} <= figures


def test_diff_names_the_desk_and_the_factor_and_blames_no_trade(bank, capsys):
    """SPREAD:HY lacks real prices too, but only Credit holds it."""
    diff = bank.audit.diff(1, 2)
    assert diff.to_json()["frtb_ima"] == [
        {"kind": "zone", "of": "Credit", "before": "amber", "after": "red"},
        {"kind": "eligibility", "of": "Credit", "before": "eligible", "after": "not_eligible"},
        {"kind": "factor", "of": "SMALL", "before": "does_not_fail", "after": "fails"},
    ]
    assert [cause for cause, part in diff.charges["frtb_ima"].parts.items() if part] == ["market_data", "averaging"]
    show_diff(diff, "auto")
    shown = " ".join(capsys.readouterr().out.split())
    assert "Eligibility of desk Credit eligible not eligible" in shown
    assert "desks' standing" in shown


def test_a_stress_period_that_moved_is_named_and_one_desks_diff_leaves_out_the_others(connection):
    old, new = (find_run(connection, None, run_id).result for run_id in (1, 2))
    was, day = old.frtb_ima.day.modellable, new.frtb_ima.day
    later = replace(day.modellable, stress_from=was.current_from, stress_to=was.current_to)
    new = replace(new, frtb_ima=replace(new.frtb_ima, day=replace(day, modellable=later)))
    now, then = f"{was.current_from}/{was.current_to}", f"{was.stress_from}/{was.stress_to}"
    assert ima_changes(new, old, "Markets") == (
        ImaChange("stress_period", "modellable", now, then),
        ImaChange("factor", "SMALL", "fails", "does_not_fail"),
    )
