"""A throw-away PostgreSQL on loopback, from the installed binaries."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import psycopg

from tests.support.programs import free_port, lacking

PASSWORD = "only-for-this-test-run"


class Server:
    def __init__(self, port):
        self._address, self._numbers = f"postgresql://engine:{PASSWORD}@127.0.0.1:{port}", count()

    def new_database(self, like=None):
        name = f"test_{next(self._numbers)}"
        self.execute(f"CREATE DATABASE {name}" + (f" TEMPLATE {like.rpartition('/')[2]}" if like else ""))
        return f"{self._address}/{name}"

    def execute(self, statement):
        with psycopg.connect(f"{self._address}/postgres", autocommit=True) as connection:
            connection.execute(statement)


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

        run(
            "initdb", "-U", "engine", "-A", "password", "--pwfile", "password", "-E", "UTF8", "--no-locale", "--no-sync"
        )
        run("pg_ctl", "start", "-l", "log", "-o", f"-p {port} -h 127.0.0.1 -k '' -c fsync=off")
        try:
            yield Server(port)
        finally:
            run("pg_ctl", "stop", "-m", "immediate")
