"""The docs' examples run, and their lists are whole."""

import json
import re
import shlex

import pytest

from capital_engine import Workspace
from capital_engine.cli.main import execute
from capital_engine.domain.ima_settings import DefaultSettings, ImaSettings
from capital_engine.domain.instruments import COMMODITY_SECTORS, OPTIONS, TYPES
from capital_engine.domain.settings import APPROACHES, Company
from capital_engine.domain.stress_settings import StressScenario
from capital_engine.inputs.positions.columns import VOCABULARY
from capital_engine.inputs.positions.stated_figures import DEFAULT_TOLERANCES
from capital_engine.inputs.sensitivities import cells
from capital_engine.reports import template
from capital_engine.reports.fields import fields_of_run
from capital_engine.store import schema
from capital_engine.workspace.config import Document, read_config
from capital_engine.workspace.nightly.calendar import Calendar
from tests.support.banks import DAYS, Bank
from tests.support.programs import ROOT, public_file


def page(name):
    return (ROOT / name).read_text()


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


def quoted(name):
    return set(re.findall(r"`([\w.]+)`", page(name)))


def test_the_job_on_the_federal_reserves_book(tmp_path, capsys):
    (tmp_path / "capital.toml").write_text(blocks("docs/operations.md", "toml")[0])
    printed = []
    for line in blocks("docs/operations.md", "sh")[0].splitlines():
        words = [str(public_file(word)) if word.endswith(".csv") else word for word in shlex.split(line)[1:]]
        assert execute(["-C", str(tmp_path), *words, "--json"]) == 0
        printed.append(json.loads(capsys.readouterr().out))
    *_, book, run, _ = printed
    assert (book["rows_loaded"], book["rows_excluded"]) == (362 + 48, 1076 - 362 - 48)
    assert run["internal_model"]["factors"]["USD-REAL:10Y"]["exposure"] < 0
    assert (tmp_path / "reports/capital-2022-02-16.xlsx").exists()


def test_the_python_example(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(blocks("docs/python.md", "python")[0], {})
    *_, reported, refused = capsys.readouterr().out.splitlines()
    assert reported.endswith("capital-2024-12-31.xlsx True")
    assert refused.startswith("no_positions")


def test_the_settings_examples_are_valid(tmp_path):
    formats, rulebook = blocks("docs/settings.md", "toml")
    (tmp_path / "eu.toml").write_text(rulebook)
    own = 'bank = { name = "B", currency = "IDR" }\nrules.rulebook = "eu.toml"\n'
    (tmp_path / "capital.toml").write_text(own + formats + blocks("docs/operations.md", "toml")[1])
    config = read_config(tmp_path)
    assert (config.rulebook.disallowances.zones_1_3_pct, config.batch.positions.format) == (150, *config.formats)


def test_the_bond_examples_are_valid(tmp_path):
    (tmp_path / "capital.toml").write_text(
        'bank = { name = "B", currency = "IDR" }\n' + blocks("docs/bonds.md", "toml")[0]
    )
    (tmp_path / "schedules.csv").write_text(blocks("docs/bonds.md", "csv")[0])
    assert set(read_config(tmp_path).formats["fund"].check) == set(DEFAULT_TOLERANCES)
    assert Workspace(tmp_path).load_schedules(tmp_path / "schedules.csv", dry_run=True).rows_loaded == 3
    for figure, tolerance in DEFAULT_TOLERANCES.items():
        assert re.search(rf"\| `{figure}` \| {tolerance}[ %]", page("docs/bonds.md"))


def test_the_options_example_loads_and_every_commodity_sector_is_documented(tmp_path):
    (tmp_path / "capital.toml").write_text('bank = { name = "B", currency = "USD" }')
    (tmp_path / "book.csv").write_text(blocks("docs/options.md", "csv")[0])
    assert Workspace(tmp_path).load_positions(tmp_path / "book.csv", "2024-12-31", dry_run=True).rows_loaded == 3
    assert {*OPTIONS, *COMMODITY_SECTORS} <= quoted("docs/options.md")


def test_the_sensitivities_example_loads_and_every_column_is_documented(tmp_path):
    (tmp_path / "capital.toml").write_text('bank = { name = "B", currency = "USD" }')
    (tmp_path / "own.csv").write_text(blocks("docs/frtb.md", "csv")[0])
    assert Workspace(tmp_path).load_sensitivities(tmp_path / "own.csv", "2024-12-31", dry_run=True).rows_loaded == 5
    assert set(cells.VOCABULARY) <= quoted("docs/frtb.md")


def test_the_examples_of_spreads_stresses_and_limits_are_valid(tmp_path):
    examples = "".join(blocks("docs/stress.md", "toml") + blocks("docs/questions.md", "toml"))
    (tmp_path / "capital.toml").write_text('bank = { name = "B", currency = "USD" }\n' + examples)
    settings = read_config(tmp_path).settings
    assert (len(settings.internal_model.spreads), len(settings.stress), list(settings.limits.books)) == (
        2,
        2,
        ["Rates"],
    )


def test_every_setting_column_type_and_table_is_documented():
    sections = {
        name: field.annotation
        for name, field in Document.model_fields.items()
        if name not in ("curves", "formats", "batch", "stress", "entities")
    } | {"calendar": Calendar, "entities.NAME": Company, "frtb_ima": ImaSettings, "frtb_ima.default": DefaultSettings}
    assert {f"stress.NAME.{field.alias or key}" for key, field in StressScenario.model_fields.items()} <= quoted(
        "docs/settings.md"
    )
    assert {f"{name}.{key}" for name, model in sections.items() for key in model.model_fields} <= quoted(
        "docs/settings.md"
    )
    assert {*VOCABULARY, *TYPES} <= quoted("docs/inputs.md")
    assert set(schema.metadata.tables) <= quoted("docs/database.md")


def test_every_field_of_a_form_is_documented(tmp_path, monkeypatch):
    bank, fields = Bank(tmp_path).loaded(), {}
    monkeypatch.setattr(
        template, "fill_template", lambda inputs, *_: fields.update(fields_of_run(inputs, template.Labels("en")))
    )
    bank.report(run_id=bank.run(DAYS[0]).run_id, template="any.xlsx")
    listed = {name.replace("APPROACH", approach) for name in quoted("docs/workbooks.md") for approach in APPROACHES}
    assert "car_frtb" in fields
    assert {re.sub("_(thousands|millions|billions)$", "", name) for name in fields} <= listed


@pytest.mark.parametrize(
    "path", [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))], ids=lambda path: path.name
)
def test_links_lead_somewhere(path):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", path.read_text()):
        linked = path.parent / target if target else path
        assert linked.exists()
        assert not anchor or anchor in [
            re.sub(r"[^\w -]", "", line.lstrip("# ").lower()).replace(" ", "-")
            for line in linked.read_text().splitlines()
            if line.startswith("#")
        ]


def test_the_readme_lists_every_page():
    assert [
        path.name for path in (ROOT / "docs").glob("*.md") if f"](docs/{path.name}) |" not in page("README.md")
    ] == []
