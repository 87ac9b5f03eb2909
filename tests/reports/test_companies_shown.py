"""What is shown of a group and its companies. The book is invented."""

import pytest
from openpyxl import Workbook

from capital_engine.cli.views.companies import tell_warnings_of_companies
from capital_engine.cli.views.jobs import show_batch
from capital_engine.domain.errors import Refusal
from tests.support import groups
from tests.support.banks import DAYS, with_schema, workbooks_skipped
from tests.support.serving import client_of
from tests.support.workbooks import opened

DATE = "2023-03-15"
SETTINGS = """
[bank]
name = "Invented bank"
currency = "USD"
[rules]
rulebook = "{rulebook}"
approaches = {approaches}
[batch]
positions = "positions.csv"
capital = "capital.csv"
[entities.BANK]
[entities.BROKER]
[entities.OFFSHORE]
offsets = false
"""
# One share at 100. BANK is in row 2, BROKER in row 3 and OFFSHORE in row 4.
HELD = {"BANK": 1000, "BROKER": -400, "OFFSHORE": -200}
# Under Basel II a share bears 8% for specific and 8% for general risk: 16 a share.
ALONE, GROUP = {"BANK": 16_000, "BROKER": 6_400, "OFFSHORE": 3_200}, 16 * 600 + 3_200


def write_book(folder, held):
    rows = [f"S,equity,USD,{quantity},100,Issuer,US,{name},Desk {name[1]}" for name, quantity in held.items()]
    (folder / "positions.csv").write_text(
        "\n".join(["id,type,currency,quantity,price,issuer,market,entity,book", *rows])
    )


def group_in(folder, rulebook="basel-2", approaches=("standardised",)):
    (folder / "capital.toml").write_text(SETTINGS.format(rulebook=rulebook, approaches=list(approaches)))
    capital = ["item,amount,entity", "cet1,90000,", "credit_rwa,100000,", "cet1,100,BANK", "credit_rwa,50000,BANK"]
    (folder / "capital.csv").write_text("\n".join(capital))
    write_book(folder, HELD)
    workspace = with_schema(folder)
    return workspace, workspace.batch(DATE)


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    return group_in(tmp_path_factory.mktemp("group"))


def lines(path, sheet):
    rows = opened(path)[sheet].iter_rows(values_only=True)
    return {cells[0]: cells[1:] for row in rows if (cells := [value for value in row if value is not None])}


def test_netting_saves_the_sum_of_the_companies_charges_less_the_groups(night):
    _, batch = night
    shown = lines(batch.workbook, "Companies")
    for name, charge in ALONE.items():
        assert shown[name][:2] == [batch.entities[name].run.run_id, pytest.approx(charge)]
    assert shown["Saved by netting"] == [pytest.approx(sum(ALONE.values()) - GROUP)]


def test_a_company_charged_apart_is_a_line_of_each_total(night):
    path = night[1].workbook
    assert lines(path, "Comparison")["Companies charged apart"] == [pytest.approx(3_200)]
    disclosed = lines(path, "MR1, MR3, MR4")
    assert disclosed["OFFSHORE, charged apart"] == [pytest.approx(12.5 * 3_200)]
    assert ["Total", pytest.approx(12.5 * GROUP)] in disclosed.values()
    assert lines(path, "Allocation")["Total"][1] == pytest.approx(GROUP)


@pytest.mark.parametrize(("language", "words"), [("en", "BROKER alone"), ("id", "BROKER secara individu")])
def test_a_companys_reports_say_whose_they_are(night, tmp_path, language, words):
    workspace, form = night[0], Workbook()
    form.active["A2"] = "{{bank}}"
    form.save(tmp_path / "form.xlsx")
    asked = {"entity": "BROKER", "language": language}
    for template in (None, tmp_path / "form.xlsx"):
        path = workspace.report(DATE, out=tmp_path / "out.xlsx", template=template, **asked).path
        assert all(words in sheet["A2"].value for sheet in opened(path, formulas=True))
    assert words in workspace.report(DATE, out=tmp_path / "out.html", **asked).path.read_text()


def rows_behind(step):
    return {row for each in step.walk() if each.origin for row in each.origin.rows}


def test_each_figure_is_traced_to_the_rows_that_it_is_of(night):
    workspace, batch = night

    def explained(run, figure):
        return workspace.audit.explain(run.run_id, figure=figure).steps[0]

    whole, offshore = explained(batch.run, "standardised.charge"), batch.entities["OFFSHORE"].run
    assert [whole.value, *(part.value for part in whole.parts)] == pytest.approx([GROUP, 9_600, 3_200])
    assert f"run {offshore.run_id}" in whole.parts[1].label
    assert rows_behind(whole) == {2, 3}
    assert rows_behind(explained(batch.run, "market_value")) == {2, 3, 4}
    assert rows_behind(explained(offshore, "standardised.charge")) == {4}
    assert explained(batch.run, "books.Desk R.standardised").value == pytest.approx(6_400)
    assert explained(batch.run, "books.Desk F.standardised").value == 0


def test_frtb_and_the_simplified_approach_tie_with_a_company_apart(tmp_path):
    workspace, batch = group_in(tmp_path, "basel-3", ("standardised", "frtb"))
    assert lines(batch.workbook, "MR1, MR3")["The whole charge"] == [pytest.approx(3.5 * GROUP)]  # MAR40.2
    [whole] = workspace.audit.explain(batch.run.run_id, figure="frtb.charge").steps
    assert rows_behind(whole) == {2, 3}
    # One share, so the rest's 600 bear what 600 of BANK's 1,000 do.
    assert whole.parts[0].value == pytest.approx(0.6 * batch.entities["BANK"].run.charges["frtb"])
    assert sum(part.value for part in whole.parts) == pytest.approx(whole.value)


def test_a_correction_is_advised_on_by_scope_and_no_saving_is_claimed_meanwhile(tmp_path):
    workspace, _ = group_in(tmp_path)
    write_book(tmp_path, HELD | {"BROKER": -500})
    warned = workspace.load_positions(tmp_path / "positions.csv", DATE).warnings
    advice = [each.message for each in warned if each.code == "stale_workbook"]
    assert sorted("--entity BROKER`" in message for message in advice) == [False, True]
    assert list(workspace.audit.runs().entity_backlogs) == ["BROKER"]
    workspace.run(DATE)
    shown = lines(workspace.report(DATE).path, "Companies")
    assert (shown["BANK"][-1], shown["BROKER"][-1]) == ("up to date", "out of date")
    assert "Saved by netting" not in shown


def test_a_company_with_no_run_or_one_on_other_settings_is_said_to_be_so(tmp_path):
    with workbooks_skipped():
        workspace, _ = group_in(tmp_path)
    settings = tmp_path / "capital.toml"
    settings.write_text(settings.read_text().replace("basel-2", "basel-3") + "[entities.NEW]\n")
    workspace.run(DATE)
    shown = lines(workspace.report(DATE).path, "Companies")
    assert (shown["BANK"][-1], shown["NEW"][-1]) == ("made on other inputs", "no official run")
    assert "Saved by netting" not in shown


def test_one_companys_runs_are_listed_and_reported_and_an_unknown_one_is_refused(night):
    workspace, batch = night
    run_id = batch.entities["BANK"].run.run_id
    assert [each.run_id for each in workspace.audit.runs(entity="BANK", instrument="S").runs] == [run_id]
    assert [each.run_id for each in workspace.report_range(DATE, DATE, entity="BANK").reports] == [run_id]
    with pytest.raises(Refusal, match="BNAK"):
        workspace.audit.runs(entity="BNAK")


def test_the_batch_shows_the_table_and_each_companys_breaches_under_its_name(night, capsys):
    show_batch(night[1], "units")
    tell_warnings_of_companies(night[1])
    out, err = capsys.readouterr()
    assert any("Saved by netting" in line and "12,800" in line for line in out.splitlines())
    assert "Workbook of BROKER" in out
    assert "BREACH" in err.partition("BANK alone")[2].splitlines()[1]


def test_the_served_pages_name_each_company(night):
    folder = night[1].workbook.parent.parent
    client = client_of(folder, f"sqlite:///{folder / 'capital.db'}")
    assert "Saved by netting" in client.get("/").text
    assert "BROKER alone" in client.get("/runs").text


def test_every_approach_of_a_mixed_book_is_reported_and_traced_within_its_scope(tmp_path):
    rows, settings = groups.group_book(1), groups.declared(["OFFSHORE"])
    bank = groups.bank_holding(tmp_path, rows, groups.group_capital(), settings, groups.group_sensitivities())
    for entity, within in ((None, {"BANK", "BROKER"}), ("BROKER", {"BROKER"})):
        run = bank.run(DAYS[-1], entity=entity)
        bank.report(DAYS[-1], entity=entity)  # it is refused if a formula does not give the run's figure
        bank.report(DAYS[-1], entity=entity, out=tmp_path / "run.html", language="id")
        for approach, charge in run.charges.items():
            for figure in (f"{approach}.charge", f"allocation.{approach}"):
                [step] = bank.audit.explain(run.run_id, figure=figure, top=0).steps
                assert step.value == pytest.approx(charge)
                positions = (each.origin for each in step.walk() if each.instrument)
                assert {rows[row - 2]["entity"] for origin in positions for row in origin.rows} == within
