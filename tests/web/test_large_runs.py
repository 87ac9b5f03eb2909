"""A large run's pages read only a part of it, and must say exactly what `audit explain` says from all of it."""

import html
import re
from urllib.parse import parse_qs, urlsplit

import pytest

from capital_engine import Refusal
from capital_engine.pages.step_labels import StepLabels
from capital_engine.reports.labels import Labels
from capital_engine.workspace import browsing
from capital_engine.workspace.audit import large_runs
from capital_engine.workspace.audit.api import Audit
from capital_engine.workspace.browsing import Reader
from tests.support.banks import DAYS, STARTER_DAY, Bank, starter
from tests.support.books import bond
from tests.support.serving import client_of
from tests.support.tampering import edited

LIMITS = [f"limits.{key}=1e9" for key in ("var_10d", "stress_loss", "pv01", "frtb_charge", "books.Rates.frtb_charge")]
INDONESIAN = StepLabels(Labels("id"))
# With the sample's 37 positions, only the bank is over the second of these. Credit is stored too, for its limit.
EVERY_DESK_STORED, ONE_DESK_STORED = 0, 36


@pytest.fixture(scope="module", params=[(EVERY_DESK_STORED, "sqlite"), (ONE_DESK_STORED, "postgresql")], ids=str)
def sample(request, tmp_path_factory):
    """Every type of instrument: in a run with loaded sensitivities, and in one on a carried book."""
    large, system = request.param
    folder = tmp_path_factory.mktemp("large")
    url = request.getfixturevalue("postgresql").new_database() if system == "postgresql" else None
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(large_runs, "LARGE", large)
        workspace, last = starter(folder, url)
        workspace.load_sensitivities(folder / f"samples/sensitivities-{STARTER_DAY}.csv", STARTER_DAY)
        rich = workspace.run(STARTER_DAY, overrides=LIMITS)
    assert rich.stored.result.frtb.desks
    return workspace, folder, url, [rich.run_id, last.run_id - 1]


def lines(steps, depth=0):
    for step in steps:
        yield (
            depth,
            step.label,
            INDONESIAN(step.label),
            step.figure,
            step.rule,
            step.unit,
            str(step.origin),
            step.parts_hidden,
        )
        yield None if step.value is None else pytest.approx(step.value, rel=1e-9, abs=1e-3, nan_ok=True)
        yield from lines(step.parts, depth + 1)


def assert_same(workspace, reader, run_id, figure=None, instrument=None):
    whole = workspace.audit.explain(run_id, figure=figure, instrument=instrument)
    with pytest.MonkeyPatch.context() as patch:
        patch.delattr(Audit, "explain")  # so the page cannot read the whole run
        partial = reader.explain(reader.outline(run_id), figure, instrument, 5)
    assert whole.steps
    assert [getattr(each, "expected", each) for each in lines(partial.steps)] == list(lines(whole.steps))


def figures_linked(page):
    addresses = map(html.unescape, re.findall(r'href="([^"]*figure=[^"]*)"', page))
    return {parse_qs(urlsplit(address).query)["figure"][0] for address in addresses if "csv=" not in address}


def test_the_whole_tree_and_each_desk_are_the_commands(sample):
    workspace, folder, url, run_ids = sample
    reader = Reader(folder, url)
    for run_id in run_ids:
        assert_same(workspace, reader, run_id)
        for desk in reader.outline(run_id).result.desks[run_id % 2 :: 2]:
            [whole] = workspace.audit.explain(run_id, figure=f"books.{desk.desk}", depth=1).steps
            for part in whole.parts:
                if not part.figure.endswith("stress_loss"):
                    assert_same(workspace, reader, run_id, part.figure)
        assert_same(workspace, reader, run_id, "limits.books.Credit.stress_loss")


def test_each_kind_of_figure_on_a_runs_page_is_the_commands(sample):
    workspace, folder, url, [run_id, _] = sample
    figures = figures_linked(client_of(folder, url).get(f"/runs/{run_id}").text)
    kinds = {(name.partition(".")[0], name.count("."), name.rpartition(".")[2][:4]): name for name in sorted(figures)}
    assert len(kinds) > 30
    for figure in kinds.values():
        assert_same(workspace, Reader(folder, url), run_id, figure)


def test_each_instrument_is_the_commands(sample):
    workspace, folder, url, run_ids = sample
    reader = Reader(folder, url)
    names = workspace.audit.show(run_ids[0]).run.stored.result.positions.id.tolist()
    for place, name in enumerate(names):
        assert_same(workspace, reader, run_ids[(place + bool(url)) % 2], instrument=name)


def test_no_link_leads_to_a_page_that_reads_the_whole_run(sample, monkeypatch):
    _, folder, url, [run_id, _] = sample
    client = client_of(folder, url)
    monkeypatch.delattr(Audit, "explain")
    pages = [client.get(f"/runs/{run_id}{rest}") for rest in ("", "/explain", "/explain?figure=books.Credit")]
    figures = {figure for page in pages for figure in figures_linked(page.text)}
    kinds = {tuple(re.sub(r"^[A-Z0-9].*", "", word) for word in name.split(".")): name for name in sorted(figures)}
    answers = {name: client.get(f"/runs/{run_id}/explain", query_string={"figure": name}) for name in kinds.values()}
    assert [name for name, answer in answers.items() if answer.status_code != 200] == []


@pytest.fixture
def large(tmp_path):
    """A has 600 rows on a large desk. B and C are on a small one."""
    bank = Bank(tmp_path)
    rows = [bond("A", 1000 + row, "2030-05-15", price=99, book="Large") for row in range(600)]
    rows += [bond(name, 5000, "2026-05-15", price=98, book="Small") for name in "BC"]
    bank.write(f"positions-{DAYS[0]}.csv", rows)
    bank.loaded(DAYS[0]).run(DAYS[0])
    return bank


def test_only_the_bank_and_a_large_desk_are_stored_and_a_replay_agrees(large):
    assert large.rows("SELECT desk FROM run_explanations ORDER BY line") == [(None,), ("Large",)]
    assert large.audit.replay(1).ok
    assert large.audit.verify().to_json()["ok"]


def test_a_page_names_five_rows_and_its_download_has_all(large, monkeypatch):
    monkeypatch.setattr(browsing, "_ROWS_READ_FOR_A_PAGE", 600)
    client = client_of(large.folder)
    page = client.get("/runs/1/explain?figure=market_value").text
    assert "row 2, 3, 4, 5, 6 and 595 more" in page
    address = html.unescape(re.search(r'href="([^"]*)">CSV with the 100 largest', page)[1])
    assert " ".join(map(str, range(2, 602))) in client.get(address).text


def test_what_no_page_links_to_is_still_answered(large):
    client = client_of(large.folder)
    for query in (
        "figure=internal_model.positions.B",
        "figure=books.Large&instrument=A",
        "top=25",
        "figure=books.Small",
    ):
        assert client.get(f"/runs/1/explain?{query}").status_code == 200
    for query in ("figure=nothing", "instrument=nothing", "figure=books.Small.nothing"):
        assert client.get(f"/runs/1/explain?{query}").status_code == 404


@pytest.mark.parametrize(
    ("edit", "figure", "instrument"),
    [
        ("UPDATE run_explanation_steps SET steps = replace(steps, '1', '2')", "standardised.charge", None),
        ("DELETE FROM run_explanation_steps WHERE line = 1", "books.Large", None),
        ("DELETE FROM run_explanations WHERE line = 1", "books.Large", None),
        ("UPDATE positions SET quantity = '1' WHERE desk = 'Small'", "books.Small.standardised", None),
        ("UPDATE run_ladder_legs SET weighted = 1", None, "B"),
        (
            "INSERT INTO run_ladder_legs SELECT entry_id, 9, 1, leg, currency, 3, 1, 1 FROM run_ladder_legs LIMIT 1",
            None,
            "B",
        ),
    ],
)
def test_changed_rows_are_refused(large, edit, figure, instrument):
    reader = Reader(large.folder)
    with edited(large.url, edit), pytest.raises(Refusal) as refused:
        reader.explain(reader.outline(1), figure, instrument, 5)
    assert refused.value.code == "damaged_data"


def test_of_many_factors_the_largest_are_stored_and_any_other_can_be_asked_for(tmp_path, monkeypatch):
    monkeypatch.setattr(large_runs, "LARGE", 0)
    monkeypatch.setattr(large_runs, "MOST_FACTORS", 2)
    run = Bank(tmp_path).loaded(DAYS[0]).run(DAYS[0])
    by_size = sorted(run.stored.result.internal_model.var.factors, key=lambda factor: -abs(factor.component_var))
    reader = Reader(tmp_path)
    [factors] = reader.explain(reader.outline(1), "internal_model.factors", None, 5).steps
    assert [step.label for step in factors.parts] == [by_size[0].name, by_size[1].name, "the other factors"]
    assert sum(step.value for step in factors.parts) == pytest.approx(factors.value)
    [third] = reader.explain(reader.outline(1), f"internal_model.factors.{by_size[2].name}", None, 5).steps
    assert third.parts[0].origin.file == "curve.csv"
