import datetime as dt
import json
import subprocess
import sys

import pytest
from pytest import approx

from tests.support.banks import BOOK, DAYS, STARTER_DAY, WITHOUT_VAR, Bank, connected, remove_guards, starter
from tests.support.tampering import edited

# The keys that banks script against. `*` is any one name.
PROMISED_KEYS = {
    f"load positions samples/positions-{STARTER_DAY}.csv --date {STARTER_DAY}": "rows_loaded rows_excluded",
    f"value --date {STARTER_DAY}": "instruments.*.{clean_price,accrued,yield_pct,modified_duration,market_value,pv01}",
    f"run --date {STARTER_DAY}": """
        run_id date currency fingerprint market_value warnings standardised.{specific,general,equity,fx,charge}
        standardised.ladders.*.{vertical,within_zones,adjacent_zones,zones_1_3,net,charge}
        internal_model.{var_1d,undiversified_var_1d,es_1d,var_10d,average_var_10d,days_averaged,multiplier}
        internal_model.{stressed_var_10d,provisional,charge} internal_model.backtest.{days,exceptions,zone,plus_factor}
        internal_model.factors.*.{exposure,volatility,standalone_var,component_var}
        frtb.scenarios.*.{girr,csr,equity,fx,commodity} frtb.{default_risk,charge}
        adequacy.{standardised,internal_model,frtb}.{market_rwa,total_rwa,car_pct}""",
    f"backtest --date {STARTER_DAY} --days 2 --compare historical": (
        "days exceptions worst_250_days kupiec.{statistic,p_value} christoffersen.{statistic,p_value}"
    ),
    f"diagnose --date {STARTER_DAY} --set curves.IDR-GOVT.vertices=5Y --set curves.USD-GOVT.vertices=5Y": """
        factors.*.{skewness,adf,jarque_bera,lilliefors,ljung_box,white,arch_lm,candidates,chosen,reason,outliers}
        minimum_variance.{weights,var_1d}""",
    f"run --from 2024-12-30 --to {STARTER_DAY} --carry-positions": "runs runs_reused run_id",
    f"batch --date {STARTER_DAY}": "loads workbook run_id",
    f"report --date {STARTER_DAY}": "path chain_head",
    "load curve samples/curve-usd.csv --curve USD-GOVT --dry-run": "read_as preview",
    "load prices samples/prices.csv": "rows_loaded",
    "load fx samples/fx.csv": "rows_loaded",
    "load pnl samples/pnl.csv": "rows_loaded",
    f"load capital samples/capital-{STARTER_DAY}.csv --date {STARTER_DAY}": "rows_loaded",
    "audit runs": "runs",
    f"audit log --date {STARTER_DAY}": "entries",
    "audit show 5": "inputs settings fingerprint",
    "audit explain 5": "steps",
    "audit diff 4 5": "charges.*.{before,after,change,parts} movers",
    "audit replay 5": "ok differences tolerance",
    "audit verify": "ok head findings",
    "audit approve 5": "approvals",
    "db upgrade": "from_revision to_revision",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    place = tmp_path_factory.mktemp("starter")
    starter(place)
    return place


def has(document, path):
    key, _, rest = path.partition(".")
    found = list(document.values()) if key == "*" else [document[name] for name in key.strip("{}").split(",")]
    return bool(found) and all(has(each, rest) for each in found if rest)


@pytest.mark.parametrize("line", PROMISED_KEYS)
def test_each_command_prints_for_people_and_for_programs(folder, command, line):
    status, shown, _ = command(folder, line)
    assert (status, shown.strip() != "", shown.startswith("{")) == (0, True, False)
    status, shown, _ = command(folder, f"{line} --json")
    document = json.loads(shown, parse_constant=pytest.fail)
    assert all(has(document, path) for path in PROMISED_KEYS[line].split())


def test_an_approach_not_run_is_null(folder, command):
    document = json.loads(command(folder, f"--json run --date {STARTER_DAY} --set rules.approaches=standardised")[1])
    assert (document["internal_model"], document["frtb"], document["adequacy"]["frtb"]) == (None, None, None)


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("run", "Give --date"),
        ("run --date 31/12/2024", "written as 2007-12-28"),
        ("run --date 2024-12-31 --set tail=normal", "section.key=value"),
        ("run --date 2024-12-31 --set internal_model.tale=normal", "not a known key"),
        ("run --from 2024-12-31 --to 2024-12-01", "is after"),
        ("run --from 2024-12-30 --to 2024-12-31 --workers 0", "1 or more"),
        ("load positions nowhere.csv --date 2024-12-31", "No such file"),
        ("load positions samples --date 2024-12-31", "Is a directory"),
        ("load curve samples/curve-usd.csv --curve GBP", "no [curves.GBP]"),
        ("load pnl samples/pnl.csv --format none", "no [formats.none]"),
        ("load pnl samples/pnl.csv --decimal x", "decimal"),
        ("report --date 2020-01-01", "no official run"),
        ("report --run 1 --language fr", "'en' or 'id'"),
        ("report --run 1 --out capital.db", "must end in .xlsx"),
        ("audit show 99999999999999999999", "no run"),
        ("audit verify --head abc", "64 hexadecimal"),
        ("init", "nothing is overwritten"),
        ("frobnicate", "No such command"),
    ],
)
def test_a_refusal_exits_2_and_says_why_on_standard_error(folder, command, line, complaint):
    status, shown, said = command(folder, f"{line} --json")
    assert (status, shown) == (2, "")
    assert complaint in said


def test_outside_a_workspace_nothing_is_made(tmp_path, command):
    status, _, said = command(tmp_path, "run --date 2024-12-31")
    assert (status, "capital-engine init" in said, list(tmp_path.iterdir())) == (2, True, [])


def test_a_failed_audit_check_exits_3(tmp_path, command):
    bank = Bank(tmp_path, settings=WITHOUT_VAR).loaded()
    bank.with_runs(DAYS[0])
    with connected(bank.url) as connection:
        remove_guards(connection)
        connection.exec_driver_sql("UPDATE run_bands SET long = 1 WHERE line = 2")
    status, shown, _ = command(tmp_path, "audit verify")
    assert (status, "run_bands: entry 7, line 2: changed" in shown) == (3, True)
    assert command(tmp_path, "audit replay 1")[0] == 3


def test_a_bug_exits_1_without_the_password(tmp_path, command, monkeypatch):
    url = "postgresql://user:hunter2@127.0.0.1/db"
    monkeypatch.setenv("CAPITAL_ENGINE_DATABASE_URL", url)
    monkeypatch.setattr("capital_engine.workspace.api.Workspace.upgrade_database", lambda _: {}[url])
    status, _, said = command(tmp_path, "db upgrade")
    assert (status, "KeyError" in said, "hunter2" in said) == (1, True, False)


def test_users_text_is_neither_markup_nor_a_terminal_command(tmp_path, command):
    bank = Bank(tmp_path).loaded()
    bank.load_positions(bank.write("odd.csv", [BOOK[0] | {"id": "[/red]\x1b[2J:smile:", "price": 20}]), DAYS[0])
    for line in (f"value --date {DAYS[0]}", f"run --date {DAYS[0]}", "audit explain 1"):
        status, shown, said = command(tmp_path, line)
        assert (status, "\x1b" in shown + said, "[/red]\\x1b[2J:smile:" in shown + said) == (0, False, True)


def test_the_demo_reaches_the_published_ratio_in_its_own_database(tmp_path, command, monkeypatch):
    monkeypatch.setenv("CAPITAL_ENGINE_DATABASE_URL", f"sqlite:///{tmp_path / 'the-banks.db'}")
    # A week of it. .ci/check-wheel runs the whole year, and checks the 60-day average and the 250-day backtest.
    monkeypatch.setattr("capital_engine.workspace.setup.demo.FIRST_RUN", dt.date(2007, 12, 21))
    status, shown, _ = command(tmp_path, "demo new --json")
    run = json.loads(shown)
    assert run["standardised"]["general"] == approx(192_893.10e6, abs=0.005e6)
    assert run["adequacy"]["standardised"]["car_pct"] == approx(17.93, abs=0.005)
    assert (run["internal_model"]["days_averaged"], run["internal_model"]["backtest"]["days"]) == (6, 5)
    assert "simulated" in run["bank"]
    assert (status, [path.name for path in tmp_path.iterdir()]) == (0, ["new"])


def test_help_imports_no_heavy_library():
    program = "import sys; from capital_engine.cli.main import execute; execute(['--help']); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numpy", "pandas", "sqlalchemy", "pydantic"} & set(loaded)


def test_a_load_can_be_withdrawn(tmp_path, command):
    Bank(tmp_path, settings=WITHOUT_VAR).loaded().run_range(DAYS[0], DAYS[1])
    assert command(tmp_path, "load withdraw 3 --reason 'The wrong date'")[1].startswith("Withdrew load 3")
    assert command(tmp_path, f"run --date {DAYS[0]}")[0] == 2
    assert f"`run --from {DAYS[1]} --to {DAYS[1]}`" in command(tmp_path, "audit runs")[1]


def test_every_command_that_meets_changed_data_exits_3_and_stores_no_result(tmp_path, command):
    bank = Bank(tmp_path).loaded()
    bank.with_runs(DAYS[0], DAYS[1])
    before, day = bank.row_counts(), f"--date {DAYS[0]}"
    uses_capital = (f"run {day}", f"run --from {DAYS[0]} --to {DAYS[2]}", f"batch --date {DAYS[2]}", f"value {day}")
    uses_result = (f"report {day}", "audit show 1", "audit explain 1", "audit approve 1", "audit diff 1 2")
    for edit, lines in (("capital_items SET amount = '9'", uses_capital), ("run_bands SET long = 1", uses_result)):
        with edited(bank.url, f"UPDATE {edit}"):
            for line in lines:
                status, shown, said = command(tmp_path, line)
                assert (status, shown, "Refused (damaged_data)" in said) == (3, "", True), line
            status, shown, _ = command(tmp_path, "audit replay 1 --json")
            assert (status, json.loads(shown)["ok"]) == (3, False)
            assert command(tmp_path, "audit log")[0] == 0
    assert (bank.row_counts(), (tmp_path / "reports").exists()) == (before, False)
    assert command(tmp_path, "audit verify")[0] == 0


@pytest.mark.parametrize("content", [None, b""], ids=["missing", "empty"])
def test_only_a_load_a_batch_or_an_upgrade_makes_a_database(tmp_path, command, content):
    Bank(tmp_path)
    file, day = tmp_path / "capital.db", f"--date {DAYS[0]}"
    file.unlink() if content is None else file.write_bytes(content)
    audits = ("verify", "runs", "log", "show 1", "explain 1", "diff 1 2", "replay 1", "approve 1")
    others = (f"{name} {day}" for name in ("run", "value", "report", "diagnose", "backtest"))
    for line in (*(f"audit {each}" for each in audits), *others, "load withdraw 1 --reason slip"):
        status, shown, said = command(tmp_path, line)
        assert (status, shown, "Refused (no_database)" in said) == (2, "", True), line
        assert (file.read_bytes() if file.exists() else None) == content


def test_verify_says_where_the_given_head_was_found(tmp_path, command):
    bank = Bank(tmp_path, settings=WITHOUT_VAR).loaded(DAYS[0])
    [*_, entry] = bank.audit.log().entries
    bank.run(DAYS[0])
    shown = command(tmp_path, f"audit verify --head {entry.hash}")[1]
    assert f"found at entry 3, recorded at {entry.recorded_at}" in shown
    found = json.loads(command(tmp_path, f"audit verify --head {entry.hash} --json")[1])["head_found"]
    assert found == {"hash": entry.hash, "entry_id": 3, "recorded_at": entry.recorded_at, "later_entries": 1}
    assert "proves nothing" in command(tmp_path, f"audit verify --head {'0' * 64}")[1]
