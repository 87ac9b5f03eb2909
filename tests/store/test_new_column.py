"""docs/architecture.md's recipe for a position column, followed to the letter on a copy of the engine."""

import json
import os
import shutil
import subprocess
import sys

from capital_engine.store.upgrading import migrating
from tests.support.banks import connected
from tests.support.programs import ROOT
from tests.support.released import released_workspace

MARK = "    # New columns go last"
DECLARATIONS = """    trader: Texts = column(Form.TEXT, "dealer")
    haircut_pct: Floats = column(Form.PERCENT, within=(0, 100))
    reviewed: Dates = column(Form.DATE)
"""
MIGRATION = """
import sqlalchemy as sa
from alembic import op

revision, down_revision = "9000", "{latest}"


def upgrade():
    for name, kind in (("trader", sa.Text), ("haircut_pct", sa.Double), ("reviewed", sa.Date)):
        op.add_column("instruments", sa.Column(name, kind))
"""
CLIENT = """
import json, sys
from capital_engine import Refusal, Workspace
url, head, date, old_run = sys.argv[1:]
bank = Workspace(database=url)
bank.upgrade_database()
said = {"old": bank.audit.replay(int(old_run)).ok, "reloaded": [load.unchanged for load in bank.batch(date).loads]}
try:
    bank.load_positions("bad.csv", date)
except Refusal as refusal:
    said["faults"] = refusal.faults
bank.load_positions("new.csv", date)
said["again"] = bank.load_positions("new.csv", date).unchanged
said |= {"new": bank.audit.replay(bank.run(date).run_id).ok, "verifies": bank.audit.verify(head).ok}
print(json.dumps(said))
"""
BOOK = "id,type,currency,quantity,Dealer,haircut_pct,reviewed\nA,cash,USD,5,Desk 1,2.5,2024-11-30\nB,cash,USD,7,,,\n"


def test_a_text_a_number_and_a_date_column_cost_a_declaration_and_a_migration(tmp_path, database_url):
    engine = tmp_path / "engine"
    for folder in ("capital_engine", "migrations", "reports_templates"):
        shutil.copytree(ROOT / folder, engine / folder)
    declared = engine / "capital_engine/domain/instruments.py"
    declared.write_text(declared.read_text().replace(MARK, DECLARATIONS + MARK))
    (engine / "migrations/versions/9000_more.py").write_text(MIGRATION.format(latest=migrating.latest_revision()))

    with released_workspace(tmp_path / "bank", database_url, upgrade=False) as bank:
        (bank.folder / "new.csv").write_text(BOOK)
        (bank.folder / "bad.csv").write_text(BOOK.replace("2.5", "250").replace("7,,,", "7,,,soon"))
        arguments = [bank.url, bank.head, bank.date, str(bank.runs["securities"]["run_id"])]
        environment = os.environ | {"PYTHONPATH": str(engine)}
        done = subprocess.run(
            [sys.executable, "-c", CLIENT, *arguments], cwd=bank.folder, env=environment, capture_output=True, text=True
        )
    assert done.returncode == 0, done.stderr
    said = json.loads(done.stdout)
    assert said["reloaded"] == [True] * 7
    assert [said[check] for check in ("old", "again", "new", "verifies")] == [True] * 4
    assert [fault.partition(":")[0] for fault in said["faults"]] == [
        "row 2, column haircut_pct",
        "row 3, column reviewed",
    ]
    with connected(database_url) as connection:
        query = "SELECT trader, haircut_pct, CAST(reviewed AS TEXT) FROM instruments WHERE id = 'A'"
        assert tuple(connection.exec_driver_sql(query).one()) == ("Desk 1", 2.5, "2024-11-30")
