"""What is said of a return that does not fit the bank's own form."""

import openpyxl
import pytest

from capital_engine import Refusal
from capital_engine.returns.filling import evaluator_of, fill
from capital_engine.returns.misfits import misfits
from capital_engine.returns.reading import read_return
from tests.calculation.test_capital import capital
from tests.support.books import position
from tests.support.options import flat_market
from tests.support.returns import Archive, on, stored

FX, CAR = "standardised.fx", "adequacy.standardised.car_pct"


@pytest.fixture(scope="module")
def run():
    figures = capital(cet1=500, credit_rwa=1000)
    return stored([position("E", "cash", 1000, currency="EUR")], flat_market(), capital=figures)


def read(folder, cells, keys="", **in_form):
    """The form fills A1:B5, and the first of `cells` is on line 7."""
    form = openpyxl.Workbook()
    sheet = form.active
    sheet.title = "T "
    for name, value in ({"A1": "Name of bank", "A2": "0,00", "B5": "=B1+B2"} | in_form).items():
        sheet[name] = value
    for name, shown_as in {"B1": "0.00%", "B2": "#,##0.0%;[Red]-0.0%", "B3": '0.00"%"', "B4": r"0.0\%"}.items():
        sheet[name].number_format = shown_as
    sheet.oddHeader.center.text = in_form.get("A4", "")
    form.save(folder / "form.xlsx")
    lines = "".join(f'{name} = "{text}"\n' for name, text in cells.items())
    text = f'title = "T"\ntemplate = "form.xlsx"\n[[tables]]\nname = "T"\n{keys}\n[tables.cells]\n{lines}'
    (folder / "own.toml").write_text(text)
    return read_return("own.toml", folder, with_form=True)


def said(folder, run, cells, **in_form):
    definition, faults = read(folder, cells, **in_form)
    filled = fill(evaluator_of(definition, run, None, Archive([run])), faults)
    notices = (*misfits(definition.form, filled, faults), *filled.warnings)
    return [notice.message for notice in notices if notice.code.startswith("template_")]


@pytest.mark.parametrize(
    ("cell", "text", "says"),
    [
        ("B1", CAR, "100 times too large"),
        ("B2", f"{CAR} - 8", "100 times too large"),
        ("B1", FX, "is given an amount"),
        ("A1", FX, "held the words 'Name of bank'"),
        ("B16", FX, "far outside the form, which fills A1:B5"),
        ("H1", "bank", "far outside"),
    ],
)
def test_a_cell_that_is_probably_a_mistake_is_named(tmp_path, run, cell, text, says):
    [message] = said(tmp_path, run, {cell: text})
    assert message.startswith(f"own.toml, line 7, table T, cells.{cell}: {cell} of 'T ' ")
    assert says in message


def test_a_prompt_a_sample_figure_and_a_printed_percent_sign_are_not_doubted(tmp_path, run):
    cells = {"A1": "bank", "A2": FX, "A3": FX, "B1": f"{CAR} * 0.01", "B3": CAR, "B4": CAR, "G15": FX}
    assert said(tmp_path, run, cells, A3="{{standardised_fx}}") == []


def test_a_placeholder_that_is_left_in_the_form_is_named(tmp_path, run):
    [message] = said(tmp_path, run, {"A1": "bank"}, A4="As at {{date}}")
    assert message.endswith("{{date}} in T !A4, {{date}} in T , page margin.")


def test_a_status_that_hides_a_draft_is_warned_of(tmp_path, run):
    draft = on("2023-06-15", run, approvals=())
    [message] = said(tmp_path, draft, {"A3": "status"})
    assert message.endswith("cells.A3: `status` does not say what `marks` would: DRAFT: not yet approved.")
    assert said(tmp_path, draft, {"A3": "status", "A4": "marks"}) == []


def test_faults_of_figures_cells_and_checks_come_in_one_round(tmp_path):
    with pytest.raises(Refusal) as raised:
        read(tmp_path, {"B5": "standardised.fxx", "B3": FX}, keys='checks = ["B5 = 0", "A3 = 0", "A2 = 0"]', A3="=B3")
    expected = ("is not a figure", "would be lost", "A3 is one of the form's own formulas", "does not fill A2")
    assert all(says in fault for says, fault in zip(expected, raised.value.faults, strict=True))
