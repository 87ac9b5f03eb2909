"""A throw-away PostgreSQL on loopback, from the installed binaries."""

import os
import shutil
import subprocess
import tempfile
from contextlib import closing, contextmanager
from itertools import count
from pathlib import Path

import psycopg

from tests.support.programs import free_port, lacking
from tests.support.sharing import servers

PASSWORD = "only-for-this-test-run"
_SPEED = "-c fsync=off -c full_page_writes=off -c autovacuum=off -c wal_level=minimal -c max_wal_senders=0 -c jit=off"


class Server:
    def __init__(self, port):
        self._address, self._numbers = f"postgresql://engine:{PASSWORD}@127.0.0.1:{port}", count()
        self._connection = psycopg.connect(f"{self._address}/postgres", autocommit=True)
        self._templates, self._last_made, self._has_spare = {}, None, False

    def new_database(self, like=None):
        url = f"{self._address}/test_{next(self._numbers)}"
        self._create(url, like)
        servers[url], self._last_made = self, None if like else (url, self.state())
        return url

    def execute(self, statement):
        self._connection.execute(statement)

    def close(self):
        self._connection.close()

    def state(self):
        """It changes with any write to any of the databases."""
        return self._connection.execute("SELECT txid_current_snapshot()::text").fetchone()

    def is_unused(self, url):
        return self._last_made == (url, self.state())

    def fill_once(self, url, key, fill):
        if key in self._templates:
            self._discard(url)
            self._create(url, self._templates[key])
        else:
            fill()
            self._templates[key] = self.new_database(like=url)

    def _discard(self, url):
        """An empty database is kept for the next test, since one takes long to make and to drop."""
        if self.is_unused(url) and not self._has_spare:
            self.execute(f"ALTER DATABASE {_name(url)} RENAME TO spare")
            self._has_spare = True
        else:
            self.execute(f"DROP DATABASE {_name(url)}")

    def _create(self, url, like):
        if self._has_spare and not like:
            self.execute(f"ALTER DATABASE spare RENAME TO {_name(url)}")
            self._has_spare = False
        else:
            self.execute(f"CREATE DATABASE {_name(url)}" + (f" TEMPLATE {_name(like)}" if like else ""))


def server_of(url):
    """None unless `new_database` gave this very address."""
    return servers.get(url)


def _name(url):
    return url.rpartition("/")[2]


@contextmanager
def throw_away_server():
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")) or [shutil.which("initdb")]
    if not found[-1]:
        lacking("PostgreSQL")
    user = "nobody" if os.geteuid() == 0 else None  # it will not run as root
    with tempfile.TemporaryDirectory() as scratch:
        folder, port = Path(scratch), free_port()
        (folder / "password").write_text(PASSWORD)
        for path in (folder, folder / "password") if user else ():
            shutil.chown(path, user)

        def run(program, *arguments):
            command = [Path(found[-1]).with_name(program), "-D", folder / "data", *arguments]
            subprocess.run(command, user=user, cwd=folder, check=True, stdout=subprocess.DEVNULL, timeout=120)

        # With SCRAM, the server would spend 4,096 rounds of hashing on each of the suite's many connections.
        run("initdb", "-U", "engine", "-A", "md5", "--pwfile", "password", "-E", "UTF8", "--no-locale", "--no-sync")
        run("pg_ctl", "start", "-l", "log", "-o", f"-p {port} -h 127.0.0.1 -k '' {_SPEED}")
        try:
            with closing(Server(port)) as server:
                yield server
        finally:
            run("pg_ctl", "stop", "-m", "immediate")
