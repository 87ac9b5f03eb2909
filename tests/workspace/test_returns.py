"""Returns from a workspace: their files, the log, the batch and `audit explain`."""

import csv
import hashlib
import json

import openpyxl
import pytest
from pytest import approx

from capital_engine import Refusal
from capital_engine.catalogue.figures import FIGURES
from capital_engine.catalogue.plain_json import plain
from capital_engine.cli.main import execute
from capital_engine.workspace.reports.archive import IN_OUTLINE
from capital_engine.workspace.reports.company_runs import outline_of
from tests.support.banks import BOOK, DAYS, Bank, workbooks_skipped
from tests.support.books import scaled
from tests.support.groups import EVERY_APPROACH, bank_holding, declared, group_book, group_capital

LADDER_ONLY = '[rules]\napproaches = ["standardised"]\n'
OWN = """title = "Monthly"
template = "form.xlsx"
units = "thousands"

[[tables]]
name = "Rates"
sheet = "Interest rates"
each = "currency"

[tables.cells]
B2 = "{currency}"
G10 = "standardised.ladders.{currency}.charge"
G11 = "adequacy.standardised.car_pct"
G12 = "run_id"
G13 = "year_before(G10)"
G14 = "mean(G10, 2)"
"""


def sha256(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


@pytest.fixture
def bank(tmp_path):
    bank = Bank(tmp_path, settings=LADDER_ONLY).loaded().with_runs(DAYS[-2], DAYS[-1])
    form = openpyxl.Workbook()
    form.active.title, form.active["A1"], form.active["G13"] = "Interest rates", "The supervisor's words", 0
    form.active.merge_cells("A1:C1")
    form.save(tmp_path / "form.xlsx")
    bank.write("own.toml", OWN)
    bank.last = bank.audit.show(2).run
    return bank


def test_a_template_takes_scaled_amounts_and_nothing_else_is_scaled_or_added(bank):
    written, result = bank.report_return("own.toml", DAYS[-1]), bank.last.stored.result
    cells = written.to_json()["cells"]["Rates"]["USD"]
    assert cells["G10"] == approx(result.standardised.general, rel=1e-12)
    sheet = openpyxl.load_workbook(written.path).worksheets[-1]
    assert {cell.coordinate: cell.value for row in sheet for cell in row if cell.value is not None} == {
        "A1": "The supervisor's words",
        "B2": "USD",
        "G10": approx(result.standardised.general / 1000),
        "G11": approx(result.adequacy[0].car_pct),
        "G12": 2,
        "G14": approx(cells["G14"] / 1000),
    }
    assert {"return_run_missing", "return_run_unapproved"} <= {notice.code for notice in written.warnings}

    entry = bank.audit.log().entries[-1]
    assert (entry.entry_id, entry.action) == (written.entry_id, "return")
    assert "from runs 1-2 " in entry.summary
    assert all(sha256(path) in entry.summary for path in (bank.folder / "own.toml", bank.folder / "form.xlsx"))
    assert sha256(written.path) in entry.summary
    assert bank.audit.verify().ok


def test_what_the_form_cannot_take_is_refused_with_its_place_and_nothing_is_written(bank):
    for old, new, says in (
        ('"Interest rates"', '"Interest rate"', "line 7, table Rates, sheet: form.xlsx has no sheet"),
        ("B2 =", "B1 =", "line 11, table Rates, cells.B1: B1 of 'Interest rates'"),
        ("form.xlsx", "gone.xlsx", "line 2, template: "),
    ):
        with pytest.raises(Refusal) as raised:
            bank.report_return(bank.write("bad.toml", OWN.replace(old, new)), DAYS[-1])
        assert says in str(raised.value)
    with pytest.raises(Refusal, match="the blank form itself"):
        bank.report_return("own.toml", DAYS[-1], out=bank.folder / "form.xlsx")
    with pytest.raises(Refusal, match="cannot be written"):
        bank.report_return("own.toml", DAYS[-1], out=bank.folder / "own.toml" / "filled.xlsx")
    assert not (bank.folder / "reports").exists()
    assert {entry.outcome for entry in bank.audit.log().entries if entry.action == "return"} == {"refused"}


def test_the_command_writes_a_line_a_cell_and_explains_one(bank, capsys):
    def command(*arguments):
        assert execute(["-C", str(bank.folder), *arguments, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    out, charge = bank.folder / "x.csv", bank.last.charges["standardised"]
    cells = command("report", "--run", "2", "--return", "pillar-3", "--out", str(out))["cells"]["MR1"]["all"]
    lines = list(csv.DictReader(out.read_text("utf-8-sig").splitlines()))
    assert {line["cell"]: float(line["value"]) for line in lines} == cells
    assert (lines[-1]["row"], lines[-1]["column"], lines[-1]["unit"]) == ("9", "a", "USD")
    assert cells["9:a"] == approx(12.5 * charge)

    [step] = command("audit", "explain", "2", "--return", "own.toml", "--cell", "Rates.USD.G14")["steps"]
    assert step["value"] == approx(sum(part["value"] for part in step["parts"]) / 2)
    assert [part["label"][-19:] for part in step["parts"]] == [f"run 1 of {DAYS[-2]}", f"run 2 of {DAYS[-1]}"]
    assert f"positions-{DAYS[-1]}.csv" in json.dumps(step)
    [step] = bank.audit.explain_cell(2, "pillar-3", "MR1.all.1:a").steps
    assert any(each.origin for each in step.walk())


def test_a_cell_with_no_period_is_explained_without_one_and_a_changed_return_is_told(bank):
    text = OWN.replace("mean(G10, 2)", "mean(G10)") + 'G15 = "forms.cet1"\nG16 = "marks"\n'
    bank.write("own.toml", text)
    written = bank.report_return("own.toml", DAYS[-1], first=DAYS[-1], language="id")
    cells = written.cells["Rates"]["USD"]
    assert cells["G16"].startswith("DRAF: belum disetujui.")
    explained = bank.audit.explain_cell(2, "own.toml", "Rates.USD.G10")
    assert (explained.steps[0].value, explained.warnings) == (cells["G10"], ())
    assert bank.audit.explain_cell(2, "own.toml", "Rates.USD.G15").steps[0].value == 2_000_000
    assert "DRAFT" in bank.audit.explain_cell(2, "own.toml", "Rates.USD.G16", first=DAYS[-1]).steps[0].label
    for cell, says in (("Rates.USD.G14", "--from"), ("Rates.UDS.G10", "nearest is 'Rates.USD.G10'")):
        with pytest.raises(Refusal, match=says):
            bank.audit.explain_cell(2, "own.toml", cell)

    bank.write("own.toml", text.replace('G10 = "', 'G10 = "2 * '))
    [changed] = bank.audit.explain_cell(2, "own.toml", "Rates.USD.G10").to_json()["warnings"]
    assert f"Entry {written.entry_id} of the log has SHA-256 {written.return_sha256[:12]}" in changed["message"]
    assert bank.audit.explain_cell(1, "own.toml", "Rates.USD.G10").warnings == ()  # never filled from that run


def test_a_correction_stops_a_period_until_its_runs_are_made_again(bank):
    bank.load_positions(bank.write("again.csv", scaled(BOOK, 2)), DAYS[-2])
    with pytest.raises(Refusal) as raised:
        bank.report_return("own.toml", DAYS[-1])
    assert raised.value.code == "return_out_of_date"
    bank.run_range(DAYS[-2], DAYS[-1])
    cells = bank.report_return("own.toml", DAYS[-1]).cells["Rates"]["USD"]
    assert cells["G14"] == approx(1.5 * cells["G10"], rel=1e-3)


def test_the_engines_own_layout_says_whose_it_is_and_keeps_a_books_text_as_text(bank):
    desks = ("=1+1", "A/B: a desk with a very long name 1", "A/B: a desk with a very long name 2")
    rows = [BOOK[0] | {"book": desk} for desk in desks]
    bank.load_positions(bank.write("desks.csv", rows), DAYS[-1])
    bank.run(DAYS[-1])
    text = 'title = "Desks"\nunits = "millions"\n[[tables]]\nname = "T"\neach = "desk"\n'
    bank.write("desks.toml", text + 'cells = { A1 = "{desk}", A2 = "books.{desk}.market_value" }')
    written = bank.report_return("desks.toml", DAYS[-1])
    *sheets, last = openpyxl.load_workbook(written.path).worksheets
    assert len(sheets) == 3
    cells = [cell for row in sheets[0] for cell in row if cell.value is not None]
    assert [cell.data_type for cell in cells if cell.value == "=1+1"] == ["s"]
    assert cells[-1].value == approx(written.cells["T"]["=1+1"]["A2"] / 1e6)
    assert cells[1].value == "Test bank  ·  15 June 2023  ·  Amounts in USD millions  ·  Run 3"
    assert "DRAFT" in cells[2].value
    assert {notice.message for notice in written.warnings} <= {cell.value for row in last for cell in row}


@workbooks_skipped()
def test_the_batch_writes_returns_on_the_last_open_day_and_survives_a_refused_one(tmp_path):
    due = (("pillar-3", "quarter"), ("own.toml", "month"), ("ojk-2020", "year"), ("pilar-3", "year"))
    settings = LADDER_ONLY + "".join(f'[[batch.returns]]\nname = "{name}"\nevery = "{every}"\n' for name, every in due)
    bank = Bank(
        tmp_path, settings=f"{settings}[calendar]\nclosed = [{', '.join(f'2023-06-{n}' for n in range(16, 31))}]"
    )
    bank.write("own.toml", OWN.replace("run_id", "runid"))
    early = bank.batch(DAYS[-2])
    faulty, misspelt = (notice.message for notice in early.warnings if notice.code == "return_unusable")
    assert (early.returns, "runid is not a figure" in faulty, misspelt.startswith("pilar-3, under")) == ((), True, True)
    done = bank.batch(DAYS[-1])
    assert [(each.name, each.path.is_file()) for each in done.returns] == [("pillar-3", True)]
    assert done.to_json()["returns"][0]["run_id"] == done.run.run_id
    [refused] = (notice.message for notice in done.warnings if notice.code == "return_not_written")
    assert "runid is not a figure" in refused


def test_a_group_with_a_company_charged_apart_ties_alone_and_consolidated(tmp_path):
    bank = bank_holding(tmp_path, group_book(1), group_capital(), declared(apart=["OFFSHORE"]), days=DAYS[-1:])
    bank.edit('"internal_model", "frtb"]\n[stress]', '"frtb"]')
    charges = {name: bank.run(DAYS[-1], entity=name).charges for name in ("OFFSHORE", "BANK", None)}
    cells = bank.report_return("ojk-2020", DAYS[-1], entity="BANK").cells["Risiko pasar"]["all"]
    expected = [charges[name]["standardised"] for name in ("BANK", None, "OFFSHORE")]
    assert [cells["total:3"], cells["total:5"], cells["terpisah:5"]] == approx(expected)
    mr1 = bank.report_return("pillar-3", DAYS[-1]).cells["MR1"]["all"]
    assert [mr1["apart:a"], mr1["12:a"]] == approx([charges["OFFSHORE"]["frtb"], charges[None]["frtb"]])


def test_a_figure_read_from_a_runs_outline_is_that_of_the_whole_run(tmp_path):
    workspace = Bank(tmp_path, settings=EVERY_APPROACH.removesuffix("[stress]\n")).loaded()
    run = workspace.run(DAYS[-1])
    with workspace._context.database.reading() as connection:
        outline = outline_of(connection, run.stored.record)
    quick = [FIGURES[path] for path in IN_OUTLINE]
    assert {each.path: plain(each.of(outline)) for each in quick} == {
        each.path: plain(each.of(run.stored)) for each in quick
    }
    assert FIGURES["internal_model.var_10d"].of(outline) > 0


def test_history_gives_its_lowest_mean_and_highest_in_json_and_in_files(bank):
    history = bank.history(DAYS[0], DAYS[-1])
    low, high = sorted(day.charges["standardised"] for day in history.days)
    expected = {"lowest": low, "mean": (low + high) / 2, "highest": high}
    summary = history.to_json()["summary"]
    assert {name: each["charges"]["standardised"] for name, each in summary.items()} == approx(expected)
    assert summary["mean"]["var_1d"] is None
    history.save(bank.folder / "h.csv")
    lines = csv.DictReader((bank.folder / "h.summary.csv").read_text("utf-8-sig").splitlines())
    assert {line["statistic"]: float(line["charge_standardised"]) for line in lines} == approx(expected)
