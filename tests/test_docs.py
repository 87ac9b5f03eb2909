"""The docs' examples run, and their lists are whole."""

import json
import re
import shlex
from typing import Literal, get_args, get_origin

import pytest
import typer
from pydantic import BaseModel

from capital_engine import Workspace
from capital_engine.catalogue.figures import FIGURES
from capital_engine.cli.main import app, execute
from capital_engine.domain.instruments import COMMODITY_SECTORS, OPTIONS, TYPES
from capital_engine.domain.settings import APPROACHES
from capital_engine.domain.version import CORRECTIONS
from capital_engine.inputs.positions.columns import VOCABULARY
from capital_engine.inputs.positions.stated_figures import DEFAULT_TOLERANCES
from capital_engine.inputs.sensitivities import cells
from capital_engine.reports import template
from capital_engine.reports.fields import fields_of_run
from capital_engine.store import schema
from capital_engine.workspace.config import Document, read_config
from tests.support.banks import DAYS, Bank
from tests.support.programs import ROOT, public_file

MANUAL = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def page(name):
    return (ROOT / name).read_text()


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


def quoted(name):
    return set(re.findall(r"`([\w.]+)`", page(name)))


def items(text):
    """The items of its lists, each on one line."""
    return [" ".join(item.split()) for item in re.findall(r"^- (.+(?:\n  .+)*)", text, re.MULTILINE)]


def section(name, heading):
    return page(name).split(f"\n## {heading}\n")[1].split("\n## ")[0]


def items_under(name, heading):
    return items(section(name, heading))


def spans(text):
    return re.findall(r"`([^`]+)`", text)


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


def settings_in(annotation, above=()):
    """Each table and key of capital.toml, with the field that declares it."""
    if get_origin(annotation) is dict:
        yield from settings_in(get_args(annotation)[1], (*above, "NAME"))
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            key = (*above, field.alias or name)
            yield ".".join(key), field
            yield from settings_in(field.annotation, key)
    else:
        for each in get_args(annotation):
            yield from settings_in(each, above)


def listed_settings():
    """What is said of each key that starts an item, from its default on."""
    found = (re.fullmatch(r"((?:`\w+\.[\w.]+`(?:, )?)+)(.+)", item) for item in items(page("docs/settings.md")))
    return {key: match[2] for match in found if match for key in spans(match[1])}


def test_every_setting_is_listed_and_no_other():
    declared, listed = dict(settings_in(Document)), listed_settings()
    assert [key for key in listed if key not in declared and key.removesuffix(".NAME") not in declared] == []
    named = {name for key in quoted("docs/settings.md") for name in key.split(".")}
    for key in declared:
        is_or_holds_one_listed = any(f"{each}.".startswith(f"{key}.") for each in listed)
        is_in_a_listed_table = any(key.startswith(f"{each}.") for each in listed)
        assert is_or_holds_one_listed or (is_in_a_listed_table and key.rpartition(".")[2] in named), key


def test_each_setting_is_listed_with_its_default_and_its_choices():
    declared = dict(settings_in(Document))
    for key, said in listed_settings().items():
        field = declared[key.removesuffix(".NAME")]
        if isinstance(field.default, str | int | float):
            default = f"{field.default:g}" if isinstance(field.default, float) else str(field.default).lower()
            assert said.startswith(f" (`{default}`)"), key
        if get_origin(field.annotation) is Literal:
            assert set(get_args(field.annotation)) <= set(spans(said)), key


def commands_in(command, above=()):
    for name, each in getattr(command, "commands", {}).items():
        yield from commands_in(each, (*above, name))
    if not hasattr(command, "commands"):
        yield " ".join(above), command


def test_every_command_is_listed_and_no_other_and_every_flag_is_named():
    commands, text = dict(commands_in(typer.main.get_command(app))), page("docs/commands.md")
    starts = (re.match(r"`([a-z][a-z-]*(?: [a-z][a-z-]*)?)", item) for item in items(text))
    assert {start[1] for start in starts if start} == set(commands)
    flags = {flag for command in commands.values() for each in command.params for flag in each.opts if flag[0] == "-"}
    assert flags - set(re.findall(r"--[a-z-]+", text)) == set()


def expanded(path):
    """`a.{b, c}` is `a.b` and `a.c`. Any member, such as `<desk>`, becomes `*`."""
    if not (choice := re.search(r"{([^{}]*)}", path)):
        return {re.sub(r"<\w+>", "*", path)}
    before, after = path[: choice.start()], path[choice.end() :]
    return {each for option in choice[1].split(", ") for each in expanded(before + option + after)}


def test_every_path_of_a_run_is_listed_and_no_other():
    top, *rest = re.split(r"### Under `([\w.]+)`", section("docs/json.md", "A run"))
    under = {"": top} | {f"{key}.": text for key, text in zip(rest[::2], rest[1::2], strict=True)}
    listed = {
        above + path
        for above, text in under.items()
        for span in spans(" ".join(items(text)))
        for path in expanded(span)
    }
    assert listed == {re.sub(r"{\w+}", "*", path) for path in FIGURES}


def has_path(document, keys):
    if not keys:
        return True
    if keys[0] == "*":
        return any(has_path(each, keys[1:]) for each in (document.values() if isinstance(document, dict) else document))
    return keys[0] in document and has_path(document[keys[0]], keys[1:])


def test_the_other_commands_give_the_keys_that_are_listed(tmp_path, capsys):
    Bank(tmp_path).loaded().with_runs(*DAYS[:2])
    day, book = f"--date {DAYS[1]}", f"positions-{DAYS[1]}.csv"
    arguments = {
        "run --from": f"{DAYS[0]} --to {DAYS[1]}",
        "load": f"positions {book} {day}",
        "what-if": f"{day} --add {book} --each",
        "history": f"--from {DAYS[0]} --to {DAYS[1]}",
        "backtest": f"{day} --days 5 --compare historical",
        "diagnose": f"{day} --set curves.USD.vertices=5Y",
        "audit runs": "",
        "audit diff": "1 2",
    }
    for command, keys in map(spans, items_under("docs/json.md", "Other commands")):
        assert execute(["-C", str(tmp_path), *f"{command} {arguments.get(command, day)} --json".split()]) == 0
        printed = json.loads(capsys.readouterr().out)
        assert [path for path in expanded(keys) if not has_path(printed, path.split("."))] == [], command


def test_every_corrected_figure_is_listed_under_its_version_and_no_other():
    _, *parts = re.split(r"### ([\d.]+)", section("docs/upgrading.md", "Corrected figures"))
    assert {
        version: [item.replace("`", "").lower() for item in items(text)]
        for version, text in zip(parts[::2], parts[1::2], strict=True)
    } == {version: [f"{each.lower()}." for each in made] for version, made in CORRECTIONS.items()}


def test_every_column_type_and_table_is_documented():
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


@pytest.mark.parametrize("path", MANUAL, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", path.read_text()):
        linked = path.parent / target if target else path
        assert linked.exists()
        assert not anchor or anchor in [
            re.sub(r"[^\w -]", "", line.lstrip("# ").lower()).replace(" ", "-")
            for line in linked.read_text().splitlines()
            if line.startswith("#")
        ]


def test_the_readme_links_to_every_page():
    linked = set(re.findall(r"\]\(docs/([^)#]+)", page("README.md")))
    assert {path.name for path in (ROOT / "docs").glob("*.md")} - linked == set()


def test_the_manual_has_under_forty_thousand_words():
    assert sum(len(path.read_text().split()) for path in MANUAL) < 40_000
