import csv
import subprocess
import sys

import numpy as np
import openpyxl
import pytest
from pytest import approx

from capital_engine import Refusal
from capital_engine.workspace.tables import files
from capital_engine.workspace.tables.table import table_of_rows
from tests.support.banks import STARTER_DAY, starter

CONVERTED = ["007", "1E5", "=1+1", "+A1", "-A1", "@SUM(A1)", "\t=1", "3/4", "MAR-25", "TRUE", "'quoted"]
LEFT_ALONE = ["FR0014", "10Y", "912828ZT0", "Société, Générale", "http://example.com", "{=1}"]
TABLES = {"ids": lambda: table_of_rows({"id": name, "pnl": -1.5, "gap": None} for name in CONVERTED + LEFT_ALONE)}


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    return starter(tmp_path_factory.mktemp("starter"))


def test_a_csv_file_marks_text_that_a_spreadsheet_would_convert(tmp_path):
    files.write_tables(tmp_path / "ids.csv", TABLES)
    with (tmp_path / "ids.csv").open(encoding="utf-8-sig", newline="") as file:
        headings, *rows = csv.reader(file)
    assert headings == ["id", "pnl", "gap"]
    assert rows == [[name, "-1.5", ""] for name in [*(f"'{each}" for each in CONVERTED), *LEFT_ALONE]]


def test_a_workbook_holds_text_as_text_and_numbers_as_numbers(tmp_path):
    files.write_tables(tmp_path / "ids.XLSX", TABLES)
    _, *rows = openpyxl.load_workbook(tmp_path / "ids.XLSX")["ids"].rows
    found = [(name.value, name.data_type, pnl.value, gap.value) for name, pnl, gap in rows]
    assert found == [(name, "s", -1.5, None) for name in CONVERTED + LEFT_ALONE]


def test_a_table_too_long_for_a_sheet_leaves_the_old_file_as_it_was(tmp_path):
    (tmp_path / "old.xlsx").write_text("old")
    with pytest.raises(Refusal, match="more than a sheet holds"):
        files.write_tables(tmp_path / "old.xlsx", TABLES | {"long": lambda: {"n": np.zeros(2**20)}})
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_runs_shares_add_up_to_each_charge_by_position_and_by_desk(started):
    _, run = started
    for approach, charge in run.charges.items():
        for table in ("positions", "desks"):
            assert run.to_frame(table)[f"allocation_{approach}"].sum() == approx(charge)


def test_every_table_of_a_run_can_be_had_and_saved(started, tmp_path):
    _, run = started
    assert {"positions", "desks", "limits", "bands", "factors", "sensitivities", "stress"} <= set(run.table_names)
    run.save(tmp_path / "run.xlsx")
    rows = {sheet.title: sheet.max_row - 1 for sheet in openpyxl.load_workbook(tmp_path / "run.xlsx")}
    assert rows == {name: len(run.to_frame(name)) for name in run.table_names}
    with pytest.raises(Refusal, match="It has adequacy, positions"):
        run.to_frame("position")


def test_editing_a_frame_leaves_the_run_alone(started):
    _, run = started
    frame = run.to_frame("positions")
    frame.loc[:, "market_value"] = 0.0
    assert run.to_frame("positions")["market_value"].sum() == approx(run.to_json()["market_value"])


def test_a_stress_adds_up_over_desks_and_positions(started):
    stress = started[0].stress(STARTER_DAY)
    by_desk, positions = stress.to_frame("desks").groupby("scenario")["pnl"].sum(), stress.to_frame("positions")
    for row in stress.to_frame().itertuples():
        assert (by_desk[row.scenario], positions[f"pnl_{row.scenario}"].sum()) == approx((row.pnl, row.pnl))


def test_the_causes_in_a_diff_add_up_to_each_change(started):
    workspace, run = started
    frame = workspace.audit.diff(run.run_id - 1, run.run_id).to_frame().query("figure in ('charge', 'car_pct')")
    assert len(frame) == 2 * len(run.charges)
    assert frame.filter(like="due_to_").sum(axis=1).tolist() == approx((frame["after"] - frame["before"]).tolist())


def test_pandas_is_imported_only_for_a_frame(tmp_path):
    program = (
        "import sys, pathlib; from capital_engine import Workspace;"
        "from capital_engine.workspace.tables import files, table;"
        "tables = {'t': lambda: table.table_of_rows([{'a': 1.0}])};"
        "[files.write_tables(pathlib.Path(sys.argv[1], name), tables) for name in ('t.csv', 't.xlsx')];"
        "sys.exit('pandas' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program, tmp_path], check=False).returncode == 0
