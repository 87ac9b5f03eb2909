"""Workspaces with an invented book and a simulated curve."""

import hashlib
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from functools import lru_cache
from types import SimpleNamespace

import pytest
import sqlalchemy as sa

from capital_engine import Workspace
from capital_engine.domain.resources import bundled
from capital_engine.store import schema
from capital_engine.store.connecting.address import Address
from capital_engine.store.upgrading import migrating
from capital_engine.workspace.nightly import batch
from fixtures.simulate import history_file
from tests.support import sharing
from tests.support.books import TENORS, TODAY, as_csv, bond, curve_history

DAYS = ("2023-06-12", "2023-06-13", "2023-06-14", "2023-06-15")
STARTER_DAY = "2024-12-31"
BOOK = [
    bond("LONG", 10_000_000, "2030-05-15", price=101.5),
    bond("SHORT", -4_000_000, "2025-11-15", 4, 99.25, rating="A"),
]
CAPITAL = "item,amount\ncet1,2000000\ntier2,500000\ncredit_rwa,15000000\n"
SETTINGS = """
[bank]
name = "Test bank"
currency = "USD"

[curves.USD]
currency = "USD"
quote = "zero"
compounding = "continuous"

[batch]
positions = "positions-{date}.csv"
capital = { file = "capital-{date}.csv", optional = true }
curves.USD = "curve.csv"

[internal_model]
volatility = "ewma"
"""

# For a process of its own, which would spend most of its time importing what VaR needs.
WITHOUT_VAR = '[rules]\napproaches = ["standardised"]\n'

# For a rule that no SQL decides, in a file whose fixture gives both databases.
on_sqlite_only = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


class Bank(Workspace):
    """Its files are written, and nothing is loaded."""

    def __init__(self, folder, url=None, settings="", curve_days=300):
        self.folder, self.url = folder, url or f"sqlite:///{folder / 'capital.db'}"
        folder.mkdir(exist_ok=True)
        self.write("capital.toml", SETTINGS + settings)
        self.write("curve.csv", _curve_file(curve_days))
        self.write(f"capital-{DAYS[0]}.csv", CAPITAL)
        for day in DAYS:
            self.write(f"positions-{day}.csv", BOOK)
        super().__init__(folder, database=self.url, actor="maker")
        is_unused = sharing.is_unused(self.url)
        make_schema(self, self.url)
        self._steps, self._after_steps = (), sharing.state_of(self.url) if is_unused else None

    def write(self, name, content):
        path = self.folder / name
        path.write_text(content if isinstance(content, str) else as_csv(content), encoding="utf-8")
        return path

    def edit(self, old, new):
        text = (self.folder / "capital.toml").read_text()
        assert old in text
        self.write("capital.toml", text.replace(old, new))

    def with_curve(self):
        """It is the costly load, and the same in banks whose books differ."""
        return self.once("curve", self._load_curve, reads=("capital.toml", "curve.csv"))

    def _load_curve(self):
        self.load_curve(self.folder / "curve.csv", "USD")

    def loaded(self, *days):
        if copies_are_cheap := sharing.sqlite_file(self.url):
            self.with_curve()

        def load():
            if not copies_are_cheap:
                self._load_curve()
            self.load_capital(self.folder / f"capital-{DAYS[0]}.csv", DAYS[0])
            for day in days or DAYS:
                self.load_positions(self.folder / f"positions-{day}.csv", day)

        return self.once(("loaded", days), load)

    def with_runs(self, first, last=None):
        """With each day from `first` to `last` run, for a test that starts from there."""
        return self.once(("runs", first, last), lambda: self.run_range(first, last) if last else self.run(first))

    def once(self, name, step, reads=None):
        """Take the step, or copy the database that it left in another bank with the same files and the same past."""
        if sharing.engine_may_be_patched or not self._after_steps or self._after_steps != sharing.state_of(self.url):
            step()
            return self
        files = (path for path in sorted(self.folder.rglob("*")) if path.is_file() and path.suffix != ".db")
        files = (path for path in files if not reads or path.name in reads)
        self._steps += (name, *((path.name, hashlib.sha256(path.read_bytes()).digest()) for path in files))
        sharing.fill_once(self.url, self._steps, step)
        self._after_steps = sharing.state_of(self.url)
        return self

    def acting_as(self, actor):
        return Workspace(self.folder, database=self.url, actor=actor)

    def command(self, *arguments, prelude="", **options):
        """The command line in a new interpreter, not waited for. `processes.Command` is quicker, if any will do."""
        program = [
            sys.executable,
            "-c",
            f"{prelude}\nfrom capital_engine.cli.main import main\nmain()",
            "-C",
            self.folder,
            *arguments,
        ]
        environment = os.environ | {"CAPITAL_ENGINE_DATABASE_URL": self.url}
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return subprocess.Popen(program, env=environment, text=True, **streams | options)

    def rows(self, query):
        with connected(self.url) as connection:
            return [tuple(row) for row in connection.exec_driver_sql(query)]

    def row_counts(self):
        """Of every table that holds inputs or results, and not just the log of attempts."""
        tables = sorted(set(schema.SEALED) - {"notices"})
        return dict(
            zip(
                tables,
                self.rows("SELECT " + ", ".join(f"(SELECT count(*) FROM {name})" for name in tables))[0],
                strict=True,
            )
        )


@lru_cache
def _curve_file(days):
    return history_file("SIMULATED", TENORS, 100 * curve_history(days).values, str(TODAY), 4)


@contextmanager
def workbooks_skipped():
    """For a test of the batch that never opens them. They are half of a small bank's night."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(batch, "write_report", lambda context, _: SimpleNamespace(path=context.folder))
        yield


def initialised(folder):
    """The `init` workspace, with nothing loaded, and with EWMA, which needs no fit."""
    Workspace.init(folder)
    _use_ewma(folder)
    return Workspace(folder, database=folder / "capital.db")


def after_first_night(folder):
    """`initialised`, after its batch, with no workbook. Gives the run too."""

    def build():
        with workbooks_skipped():
            return initialised(folder).batch(STARTER_DAY).run

    run = sharing.copied_or_built(folder, "first night", build)
    return Workspace(folder, database=folder / "capital.db"), run


def _use_ewma(folder):
    settings = (folder / "capital.toml").read_text()
    assert '# volatility = "garch"' in settings
    (folder / "capital.toml").write_text(settings.replace('# volatility = "garch"', 'volatility = "ewma"'))


def with_schema(folder):
    """The workspace of a folder that has its capital.toml, with an empty database."""
    workspace = Workspace(folder, database=folder / "capital.db")
    make_schema(workspace, f"sqlite:///{folder / 'capital.db'}")
    return workspace


def make_schema(workspace, url):
    if sharing.is_unused(url):
        workspace._context.database  # noqa: B018  # opened before the copy is there, so it knows that it is new
        sharing.fill_once(url, ("schema", migrating.MIGRATIONS), workspace.upgrade_database)
    else:
        workspace.upgrade_database()


def starter(folder, url=None, rulebook="basel-3"):
    """The `init` workspace, which has every type of instrument, after a few days' runs."""
    file = folder / "capital.db"
    if url not in (None, f"sqlite:///{file}"):
        return _build_starter(folder, url, rulebook)
    run = sharing.copied_or_built(folder, ("starter", rulebook), lambda: _build_starter(folder, url, rulebook)[1])
    return Workspace(folder, database=url or file, actor="maker"), run


def _build_starter(folder, url, rulebook):
    shutil.copytree(bundled("fixtures/starter"), folder, dirs_exist_ok=True)
    settings = (folder / "capital.toml").read_text().replace('"basel-2"', f'"{rulebook}"', 1)
    (folder / "capital.toml").write_text(settings)
    _use_ewma(folder)
    workspace = Workspace(folder, database=url or folder / "capital.db", actor="maker")
    make_schema(workspace, url or f"sqlite:///{folder / 'capital.db'}")
    workspace.batch(STARTER_DAY)
    workspace.load_capital(folder / f"samples/capital-{STARTER_DAY}.csv", "2024-12-01")
    return workspace, workspace.run_range("2024-12-26", STARTER_DAY, carry_positions=True).last


@contextmanager
def connected(url):
    with _engine(url).begin() as connection:
        yield connection


@lru_cache(maxsize=4)
def _engine(url):
    """It keeps the statements that it has compiled, and no connection."""
    return sa.create_engine(Address.of(None, url).url, poolclass=sa.NullPool)


def remove_guards(connection, tables=schema.metadata.tables):
    """As an administrator could."""
    if connection.dialect.name == "sqlite" and not connection.connection.driver_connection.in_transaction:
        connection.exec_driver_sql("BEGIN")  # or each DROP waits for the disk
    for table in tables:
        triggers = (
            [f"{table}_no_update", f"{table}_no_delete"]
            if connection.dialect.name == "sqlite"
            else [f"append_only ON {table}"]
        )
        for trigger in triggers:
            connection.exec_driver_sql(f"DROP TRIGGER {trigger}")
