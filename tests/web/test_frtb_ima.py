"""FRTB's internal models on the pages."""

import csv
import html
import re

import pytest

from capital_engine.pages import charts
from capital_engine.pages.words import Words, own_labels
from capital_engine.reports.labels import Labels
from tests.support.modelled_bank import DESK_WITH_A_DOT, modelled_bank
from tests.support.serving import client_of


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("modelled")


@pytest.fixture(scope="module")
def modelled(folder):
    return modelled_bank(folder)


@pytest.fixture(scope="module")
def pages(modelled, folder):
    return client_of(folder)


def table(pages, run_id, name):
    """By the first cell of each row."""
    rows = csv.DictReader(pages.get(f"/runs/{run_id}?csv={name}").text.lstrip("\ufeff").splitlines())
    return {next(iter(row.values())): row for row in rows}


def test_a_desks_saving_is_what_the_bank_would_pay_more_if_it_failed(pages):
    """Credit is the only desk that run 3 approves, so if it fails the bank pays the standardised charge."""
    credit, charges = table(pages, 3, "ima-savings")["Credit"], table(pages, 3, "comparison")["Capital charge"]
    failed, modelled = (float(credit[f"The bank's charge if it {which}"]) for which in ("fails", "is modelled"))
    assert failed == pytest.approx(float(charges["FRTB standardised"]))
    assert (float(credit["Saved by modelling it"]), credit["Today"]) == (
        pytest.approx(failed - modelled),
        "Not modelled",
    )


def test_each_desk_with_a_record_has_a_scatter_of_its_days_with_the_exceptions_marked(pages):
    page = pages.get("/runs/1").text
    marks = [(style, path.count("M")) for style, path in re.findall(r'class="points (\w+)" d="([^"]*)"', page)]
    assert marks == [("s0", 247), ("exception", 3)] * 2
    zones = {desk: row["Zone"] for desk, row in table(pages, 1, "ima-standing").items()}
    assert zones == {"Credit": "Amber", "Markets": "Green (untested)", DESK_WITH_A_DOT: "Green"}
    assert DESK_WITH_A_DOT not in page
    assert "No factor of the modelled desks is charged" in page


def test_equal_values_lie_on_a_scatters_diagonal_and_a_blank_is_not_drawn():
    chart = charts.scatter("", [-10, 10, None], [charts.Series("", [-10, 10, 3], "s0")], Words(Labels("en")))
    *_, diagonal, points = (shape.attributes for shape in chart.shapes)
    ends = [diagonal[name] for name in ("x1", "y1", "x2", "y2")]
    assert list(map(float, re.findall(r"[M ]([\d.]+)", points["d"]))) == ends


def test_a_failed_factor_shows_what_it_lacks_and_costs(pages):
    [(name, row)] = table(pages, 2, "ima-factors").items()
    assert (name, float(row["Days with a real price"]), float(row["Observations lacking"])) == ("SMALL", 99, 1)
    assert float(row["Share of SES"]) == pytest.approx(float(row["Stress loss"]))  # as it is the only one


def test_a_bank_with_no_eligible_desk_is_told_so_and_shown_no_es(pages):
    page = pages.get("/runs/3").text
    assert ("No desk is modelled" in page, "ima-classes" in page, "ima-standing" in page) == (True, False, True)


def test_the_comparisons_figures_lead_to_their_explanations(pages):
    [section] = re.findall(r'<section id="comparison">.*?</section>', pages.get("/runs/1").text, re.DOTALL)
    links = set(re.findall(r'href="([^"]*figure=frtb_ima[^"]*)"', section))
    assert len(links) >= 3
    assert {pages.get(html.unescape(link)).status_code for link in links} == {200}


def test_the_single_file_and_the_diff_in_indonesian(modelled, folder):
    said = own_labels("id")
    modelled.report(run_id=2, out=folder / "page.html", language="id")
    page = html.unescape((folder / "page.html").read_text(encoding="utf-8"))
    assert all(said[title] in page for title in ("ima_savings", "ima_horizons", "ima_search", "ima_failed"))
    page = html.unescape(client_of(folder, language="id").get("/diff?before=1&after=2").text)
    assert all(text in page for text in ("Zona desk Credit", "Faktor SMALL", said["ima_averaging"]))
