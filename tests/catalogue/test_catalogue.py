"""The catalogue declares every figure that a run gives."""

import pytest

from capital_engine.catalogue.figures import FIGURES, figure_at
from capital_engine.cli.views.words import approach_heading, limit_name
from capital_engine.domain.settings import APPROACHES, Limits
from capital_engine.explanation.paths import step_of_json
from capital_engine.reports.labels import Labels, template_file
from tests.support.banks import starter


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    return starter(tmp_path_factory.mktemp("sample"))


def numbers_in(value, keys=()):
    if isinstance(value, dict | list):
        for key, each in value.items() if isinstance(value, dict) else enumerate(value):
            yield from numbers_in(each, (*keys, key))
    elif isinstance(value, int | float) and not isinstance(value, bool):
        yield keys, value


def test_every_number_has_a_declared_unit_and_its_figure_gives_the_same_value(sample):
    run = sample[1]
    values = {path: figure.of(run.stored) for path, figure in FIGURES.items()}
    found = list(numbers_in(run.to_json()))
    assert len(found) > 1000
    for keys, number in found:
        figure = figure_at([str(key) for key in keys])
        assert figure is not None, keys
        assert figure.unit != "text", keys
        value = values[figure.path]
        for name, key in zip(figure.path.split("."), keys, strict=True):
            value = value[key] if name.startswith("{") else value
        assert value == number, keys


def test_a_figure_is_in_percent_exactly_when_its_name_says_so():
    assert [path for path, figure in FIGURES.items() if ("_pct" in path) != (figure.unit == "percent")] == []


@pytest.mark.parametrize("language", ["en", "id"])
def test_every_number_has_a_label_and_a_heading_in_each_language(language):
    say = Labels(language)
    numbers = [figure for figure in FIGURES.values() if figure.unit != "text"]
    assert [figure.path for figure in numbers if not figure.label] == []
    # A label that is missing, or that needs a value filled in, raises.
    assert all(say(figure.label) and say(figure.heading) for figure in numbers)


def test_the_catalogues_own_labels_all_name_a_figure():
    used = {key for figure in FIGURES.values() for key in (figure.label, figure.heading)}
    assert {f"figures.{name}" for name in template_file("en.toml")["figures"]} <= used


def test_the_terminal_has_a_different_name_for_each_approach_and_each_limit():
    limits = set(Limits.model_fields) - {"jump_pct", "amber_pct", "books"}
    assert len(set(map(approach_heading, APPROACHES))) == len(APPROACHES)
    assert len(set(map(limit_name, limits))) == len(limits)


@pytest.mark.parametrize(
    ("document", "path", "unit"),
    [
        ({"standardised": {"ladders": {"USD": {"net": 12.0}}}}, "standardised.ladders.USD.net", "amount"),
        (
            {"standardised": {"open_positions": {"USD": {"exchange_rate": 16100.0}}}},
            "standardised.open_positions.USD.exchange_rate",
            "number",
        ),
        ({"books": {"top_pct.A": {"pv01": 5e6}}}, "books.top_pct.A.pv01", "amount"),
        ({"new_approach": {"undeclared": 5e6}}, "new_approach.undeclared", "number"),
    ],
)
def test_a_unit_owes_nothing_to_the_size_of_a_number_or_the_name_of_a_desk(document, path, unit):
    assert step_of_json({}, document, path).unit == unit


def test_a_step_has_the_unit_of_the_figure_that_it_explains(sample):
    workspace, run = sample
    names = (None, "stress", "books.Rates", "adequacy.frtb.surplus", "limits.books.Rates.pv01")
    trees = [tree for name in names for tree in workspace.audit.explain(run.run_id, figure=name).steps]
    units = [(step, figure_at(step.figure.split("."))) for tree in trees for step in tree.walk() if step.figure]
    assert sum(figure is not None for _, figure in units) > 100
    assert [step.figure for step, figure in units if figure and figure.unit != step.unit] == []
