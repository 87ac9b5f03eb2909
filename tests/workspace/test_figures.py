"""`audit explain --figure` takes every path in a run's JSON."""

import pytest
from pytest import approx

from capital_engine import Refusal
from capital_engine.explanation.tree import explain
from capital_engine.workspace.audit.explaining import whole_sources
from capital_engine.workspace.context import Context
from tests.support.banks import DAYS, STARTER_DAY, Bank, starter
from tests.support.books import bond


def leaves(value, path=()):
    if not (value and isinstance(value, dict | list)):
        yield path, value
        return
    for key, each in value.items() if isinstance(value, dict) else enumerate(value):
        yield from leaves(each, (*path, str(key)))


def check_paths(folder, run, found):
    document = run.to_json()
    with Context(folder, folder / "capital.db", None).database.reading() as connection:
        sources = whole_sources(connection, run.stored)
        for path, value in found:
            [step] = explain(run.stored, sources, None, ".".join(path), 1, lambda: document)
            if isinstance(value, int | float) and not isinstance(value, bool):
                assert step.value == approx(value, rel=1e-9, abs=1e-4), path


@pytest.fixture(scope="module")
def rich(tmp_path_factory):
    """Every type of instrument and every approach, with stresses, limits and loaded sensitivities."""
    folder = tmp_path_factory.mktemp("rich")
    workspace, _ = starter(folder)
    workspace.load_sensitivities(folder / f"samples/sensitivities-{STARTER_DAY}.csv", STARTER_DAY)
    limits = [f"limits.{key}=1e9" for key in ("var_10d", "stress_loss", "frtb_charge", "books.Rates.frtb_charge")]
    return workspace, folder, workspace.run(STARTER_DAY, overrides=limits)


def test_a_figure_of_each_kind_in_a_rich_run_has_its_value(rich):
    numbers = ((path, value) for path, value in leaves(rich[2].to_json()) if isinstance(value, float) and value)
    check_paths(*rich[1:], {(path[0], len(path), path[-1]): (path, value) for path, value in numbers}.values())


def test_every_path_has_its_value_though_names_hold_dots_and_slashes(tmp_path):
    settings = '[stress."up.1/2"]\nrates_bp = { USD = 50 }\n[limits.books."U.S"]\npv01 = 9\n'
    bank = Bank(tmp_path, settings=settings)
    bank.edit('quote = "zero"', 'quote = "zero"\nvertices = ["2Y", "10Y"]')
    rows = [bond("T.1", 1e6, "2030-05-15", book="U.S"), bond("T", -4e5, "2026-05-15", book="U.S.A/B")]
    bank.write(f"positions-{DAYS[0]}.csv", rows)
    run = bank.loaded(DAYS[0]).run(DAYS[0])
    check_paths(tmp_path, run, leaves(run.to_json()))


def test_an_unknown_path_is_refused_with_those_beside_it(rich):
    workspace, _, run = rich
    with pytest.raises(Refusal, match=r"It has books\.Commodities, books\.Credit"):
        workspace.audit.explain(run.run_id, figure="books.Debit")


def test_depth_cuts_the_tree_and_counts_what_it_hides(rich):
    workspace, _, run = rich
    [whole], [cut] = (workspace.audit.explain(run.run_id, figure="standardised", depth=n).steps for n in (0, 1))
    assert [(each.value, each.parts, each.parts_hidden) for each in cut.parts] == [
        (each.value, (), len(each.parts)) for each in whole.parts
    ]
    with pytest.raises(Refusal, match="--depth"):
        workspace.audit.explain(run.run_id, depth=-1)


def test_each_narrower_ratio_and_the_surplus_follow_from_their_parts(rich):
    workspace, _, run = rich
    cet1, tier1, surplus = (
        workspace.audit.explain(run.run_id, figure=f"adequacy.frtb.{name}").steps[0]
        for name in ("cet1_pct", "tier1_pct", "surplus")
    )
    for ratio in (cet1, tier1):
        capital, rwa = ratio.parts
        assert ratio.value == approx(100 * sum(item.value for item in capital.parts) / rwa.value)
    capital, minimum, rwa = (part.value for part in surplus.parts)
    assert surplus.value == approx(capital - minimum / 100 * rwa)


def test_a_narrower_ratio_leads_to_an_instrument_as_car_does(rich):
    workspace, _, run = rich
    [car], [cet1] = (
        workspace.audit.explain(run.run_id, figure=f"adequacy.frtb.{name}", instrument="CORP-2028").steps
        for name in ("car_pct", "cet1_pct")
    )
    assert cet1.parts == car.parts
    assert any(step.instrument == "CORP-2028" for step in cet1.walk())
