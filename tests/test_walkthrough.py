"""The walk-through and the README's own bank do what they show."""

import json
import re
import shlex
import subprocess

import openpyxl
import pytest

from capital_engine.cli.main import execute
from tests.test_docs import blocks

GAP = "..."


def steps(name):
    """Each command of a page's console blocks, with the lines shown under it."""
    for block in blocks(name, "console"):
        for step in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
            command, *shown = step.splitlines()
            yield command, shown


def without_padding(lines):
    return [" ".join(line.split()) for line in lines if line.strip()]


def is_shown_by(shown, printed):
    """Alone, `...` stands for any lines, and otherwise for a part of its line. Nothing else may be left out."""
    pattern = "".join(
        r"(?:.*\n)*?" if line == GAP else ".*".join(map(re.escape, line.split(GAP))) + r"\n"
        for line in without_padding(shown)
    )
    return re.fullmatch(pattern, "".join(f"{line}\n" for line in without_padding(printed))) is not None


@pytest.fixture
def terminal(tmp_path, monkeypatch, capsys):
    """Types a line in an empty folder, and gives the exit status and what was printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("COLUMNS", raising=False)
    monkeypatch.setattr("capital_engine.cli.notices.tells_a_person", lambda: True)

    def type_in(command):
        program, *words = shlex.split(command, comments=True)
        status = 0
        if program == "capital-engine":
            status = execute(words)
        elif program == "cd":
            monkeypatch.chdir(*words)
        elif program == "export":
            monkeypatch.setenv(*words[0].split("="))
        else:
            subprocess.run(command, shell=True, check=True)
        printed = capsys.readouterr()
        return status, printed.out + printed.err

    return type_in


def test_only_what_is_marked_may_be_left_out():
    printed = ["one   1", "", "two 2", "three 3"]
    assert is_shown_by(["one 1", GAP, f"three {GAP}"], printed)
    assert not is_shown_by(["one 1", "three 3"], printed)
    assert not is_shown_by([GAP, "two 9", GAP], printed)
    assert not is_shown_by([GAP, "two 2", GAP, "one 1", GAP], printed)


def test_the_walkthrough_prints_what_it_shows_and_ends_with_a_signed_workbook(terminal):
    for command, shown in steps("docs/walkthrough.md"):
        status, printed = terminal(command)
        assert is_shown_by(shown, printed.splitlines()), f"$ {command}\n{printed}"
        assert status == (2 if printed.startswith("Refused") else 0)
    first_page = openpyxl.load_workbook("reports/capital-2024-12-31.xlsx").worksheets[0]
    assert any("budi" in str(cell) for row in first_page.values for cell in row)


def test_the_readmes_bank_has_two_days_to_compare(terminal):
    (block,) = (block for block in blocks("README.md", "sh") if "capital-engine init" in block)
    for command in block.splitlines():
        if not command.startswith("capital-engine serve"):
            assert terminal(command)[0] == 0
    (questions,) = (block for block in blocks("README.md", "sh") if "capital-engine what-if" in block)
    for command in questions.splitlines():
        assert terminal(command)[0] == 0
    runs = json.loads(terminal("capital-engine audit runs --json")[1])["runs"]
    assert [run["date"] for run in runs if run["status"] == "official"] == ["2024-12-30", "2024-12-31"]
