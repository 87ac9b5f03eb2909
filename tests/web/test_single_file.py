import re

import pytest

from capital_engine.pages.words import own_labels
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
