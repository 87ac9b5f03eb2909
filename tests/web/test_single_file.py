import re

import pytest

from capital_engine import Refusal
from capital_engine.pages.words import own_labels
from capital_engine.workspace.reports import single_page
from tests.support.serving import MARKUP


@pytest.mark.parametrize(("language", "heading", "row"), [("en", "Explanation", "row"), ("id", "Penjelasan", "baris")])
def test_it_is_one_page_that_loads_nothing(bank, tmp_path, language, heading, row):
    report = bank.report(run_id=5, out=tmp_path / "run.html", language=language)
    page = report.path.read_text(encoding="utf-8")
    for expected in (f'lang="{language}"', heading, "Test bank", "<svg", "<details", f"corrected.csv, {row} 2"):
        assert expected in page
    assert report.chain_head in page
    assert MARKUP not in page
    assert not re.search(r"href=|src=|url\(|@import|<script|https?:", page)


def test_it_says_why_the_charge_moved_since_the_run_before(bank, tmp_path):
    """Run 5 is of the day after run 3, and doubles a bond."""
    page = bank.report(run_id=5, out=tmp_path / "run.html").path.read_text(encoding="utf-8")
    assert "The largest cause is positions" in page
    assert re.search("Why the charge moved.*Run 3, 2023-06-14.*Run 5, 2023-06-15", page, re.DOTALL)
    assert "Why the charge moved" not in bank.report(run_id=1, out=tmp_path / "first.html").path.read_text("utf-8")


def test_a_change_that_cannot_be_split_is_said_to_be(bank, tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise Refusal("nothing_in_common", "The two runs share no approach.")

    monkeypatch.setattr(single_page, "diff_runs", refuse)
    page = bank.report(run_id=5, out=tmp_path / "run.html").path.read_text(encoding="utf-8")
    assert "Why the charge moved: The two runs share no approach." in page


def test_it_needs_no_extra(bank, tmp_path):
    prelude = "import sys; sys.modules.update(flask=None, waitress=None, werkzeug=None)"
    command = bank.command("report", "--run", "4", "--out", tmp_path / "run.html", prelude=prelude)
    command.communicate()
    assert "SUPERSEDED by run 5" in (tmp_path / "run.html").read_text(encoding="utf-8")


def test_both_languages_have_the_same_labels_and_blanks():
    def blanks(labels):
        return {
            key: blanks(text) if isinstance(text, dict) else set(re.findall(r"{\w+}", text))
            for key, text in labels.items()
        }

    assert blanks(own_labels("en")) == blanks(own_labels("id"))
