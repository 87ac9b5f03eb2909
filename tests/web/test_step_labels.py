"""An explanation's steps, in each language."""

import ast
import copy
from functools import partial
from pathlib import Path
from string import Formatter
from types import SimpleNamespace

import pytest

import capital_engine
from capital_engine.calculation.approaches import APPROACH_BY_NAME
from capital_engine.explanation.phrases import Phrase, approach_name, joined
from capital_engine.pages.step_labels import StepLabels, wordings
from capital_engine.reports.labels import Labels
from capital_engine.rules.rulebook import Rulebook
from capital_engine.workspace.browsing import Reader
from tests.support.banks import STARTER_DAY, starter

INDONESIAN = StepLabels(Labels("id"))
# Codes, words that Indonesian borrows, and the sample's own names.
SAME_IN_BOTH = {"USD", "IDR", "IDRUSD", "EWMA", "Delta", "Vega", "basis", "cds", "repo", "1 senior", "Singapore"}


def phrases_in_the_code():
    """Each wording that is written out, with the names of the values that it is given."""
    for path in Path(capital_engine.__file__).parent.rglob("*.py"):
        text = path.read_text(encoding="utf-8")
        for node in ast.walk(ast.parse(text)) if "Phrase(" in text else ():
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Phrase":
                wording = node.args[0]
                choices = [wording.body, wording.orelse] if isinstance(wording, ast.IfExp) else [wording]
                given = {keyword.arg for keyword in node.keywords}
                yield from ((each.value, given) for each in choices if isinstance(each, ast.Constant))


def test_every_wording_is_translated_and_asks_only_for_values_that_it_is_given():
    found = list(phrases_in_the_code())
    assert len(found) > 100
    assert [wording for wording, _ in found if wording not in wordings("id")] == []
    for wording, given in found:
        for language in ("en", "id"):
            asked = {name for _, name, _, _ in Formatter().parse(wordings(language).get(wording, wording)) if name}
            assert asked <= given, wording


@pytest.mark.parametrize("language", ["en", "id"])
@pytest.mark.parametrize("simplified", [False, True])
def test_an_explanation_calls_an_approach_what_the_tables_do(language, simplified):
    rulebook, labels = SimpleNamespace(simplified_ladder=simplified), Labels(language, simplified=simplified)
    rulebook.title_of = partial(Rulebook.title_of, rulebook)
    for approach in APPROACH_BY_NAME:
        said = StepLabels(labels)(approach_name(rulebook, approach))
        assert said.lower() == labels(f"approaches.{approach}").lower()


def test_only_amounts_take_the_pages_unit():
    label = Phrase("{rate:g}% of {amount:,.2f}", rate=1.6, amount=1_234_567_890)
    assert StepLabels(Labels("en"), scale=10**6)(label) == "1.6% of 1,234.57"


def words_in(label):
    if isinstance(label, Phrase):
        yield from () if label.values else [label]
        for value in label.values.values():
            yield from words_in(value)


def test_no_word_of_a_rich_run_is_left_in_english(tmp_path):
    workspace, _ = starter(tmp_path)
    workspace.load_sensitivities(tmp_path / f"samples/sensitivities-{STARTER_DAY}.csv", STARTER_DAY)
    run_id = workspace.run(STARTER_DAY).run_id
    figures = (None, "stress", "books.Rates", "allocation.frtb", "adequacy.frtb.surplus", "limits.books.Rates.pv01")
    reader = Reader(tmp_path)  # which reads the run once
    trees = [tree for figure in figures for tree in reader.explain(run_id, figure, None, 5).steps]
    steps = [step for tree in trees for step in tree.walk()]
    words = {word for step in steps for word in words_in(step.label)}
    assert {word for word in words if word and INDONESIAN(word) == word} - SAME_IN_BOTH == set()
    # What is not a phrase must be a name: of a position, a loaded row, a desk, a factor or the bank's own scenario.
    names = {step.label for step in steps if not isinstance(step.label, Phrase) and not step.origin}
    assert {name for name in names if " " in name} == set()


@pytest.mark.parametrize(
    ("label", "said"),
    [
        (Phrase("{rate:g}% of {amount:,.2f}", rate=1.6, amount=1234567.891), "1,6% dari 1.234.567,89"),
        (Phrase("Desk {desk}", desk="Equity {0}, 1.5"), "Desk Equity {0}, 1.5"),
        (joined(", ", "Equity", "", Phrase("Equity")), "Equity, Ekuitas"),
        (Phrase("Worded by another version: {amount:,.1f}", amount=1000.0), "Worded by another version: 1.000,0"),
        (Phrase("{a bank's own bucket}"), "{a bank's own bucket}"),
    ],
)
def test_numbers_follow_the_language_and_a_users_text_stays_as_written(label, said):
    assert INDONESIAN(label) == INDONESIAN(copy.deepcopy(label)) == said
