"""The workspace that a release left, on either database. fixtures/README.md says how it was made."""

import json
import lzma
import shutil
from contextlib import contextmanager

import sqlalchemy as sa
from alembic import command
from alembic.config import Config

from capital_engine import Workspace
from capital_engine.store.chain import rows
from capital_engine.store.upgrading import migrating
from tests.support import sharing
from tests.support.banks import connected
from tests.support.programs import ROOT

SCHEMA_OF_RELEASE = {"0.1.0": "0001", "0.2.0": "0007"}


class Released(Workspace):
    """`head` is the release's chain head, and `date` the day of its book.

    `runs` gives the id, charges and ratios of `first` (superseded), `securities` (a withdrawn book with no derivative),
    `official` (approved) and `what_if`. From 0.2.0 there are also `large` (over 500 rows), `day_before` and
    `fitted` (by GARCH).
    """

    def __init__(self, folder, url):
        super().__init__(folder, database=url, actor="maker")
        facts = json.loads((folder / "facts.json").read_text())
        self.folder, self.url = folder, url
        self.head, self.date, self.runs = facts["head"], facts["date"], facts["runs"]
        self.version = facts["version"]

    def shown(self):
        """By run's number, its JSON as the release gave it."""
        document = json.loads(lzma.decompress((self.folder / "shown.json.xz").read_bytes()))
        return {int(run_id): run for run_id, run in document.items()}


@contextmanager
def released_workspace(folder, url=None, *, upgrade=True, release="0.1.0"):
    """`url` is of an empty database, such as the `database_url` fixture. Without `upgrade`, the schema stays old."""
    shutil.copytree(ROOT / "fixtures" / f"release-{release}", folder, dirs_exist_ok=True)
    url = url or f"sqlite:///{folder / 'capital.db'}"

    def as_released():
        file = folder / (sharing.sqlite_file(url) or "original.db")
        file.write_bytes(lzma.decompress((folder / "capital.db.xz").read_bytes()))
        if not sharing.sqlite_file(url):
            _copy(f"sqlite:///{file}", url)

    def upgraded():
        sharing.fill_once(url, ("released", release), as_released)
        Released(folder, url).upgrade_database()

    if not upgrade:
        sharing.fill_once(url, ("released", release), as_released)
    elif sharing.engine_may_be_patched:
        upgraded()
    else:
        sharing.fill_once(url, ("upgraded", release), upgraded)
    yield Released(folder, url)


def _copy(source_url, target_url):
    """The release's rows, into the schema that its own migrations make."""
    with connected(source_url) as source, connected(target_url) as target:
        config = Config(attributes={"connection": target})
        config.set_main_option("script_location", str(migrating.MIGRATIONS).replace("%", "%%"))
        command.upgrade(config, source.exec_driver_sql("SELECT version_num FROM alembic_version").scalar_one())
        for name in set(sa.inspect(source).get_table_names()) - {"alembic_version"}:
            found = source.exec_driver_sql(f"SELECT * FROM {name}")
            rows.insert(target, sa.table(name, *map(sa.column, found.keys())), found.all())
