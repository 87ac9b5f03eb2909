"""What is costly to build is built once in a run of the suite, and each test gets a copy of its own."""

import fcntl
import hashlib
import pickle
import shutil
from contextlib import contextmanager
from pathlib import Path

import sqlalchemy as sa

folder = None  # conftest.py sets it, to a place that all the workers share
engine_may_be_patched = False  # what is built then is not what another test would build
servers = {}  # by the address of each database that a throw-away PostgreSQL made


@contextmanager
def shared_place(key):
    """The path kept for `key`, where nothing is until someone has built it. Other workers wait meanwhile."""
    name = hashlib.sha256(repr(key).encode()).hexdigest()[:32]
    with (folder / f"{name}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield folder / name


def copied_or_built(folder, key, build):
    """Leave the folder as `build` would, and give what it gives."""
    if engine_may_be_patched or any(folder.glob("*")):
        return build()
    with shared_place(key) as kept:
        if not kept.exists():
            outcome = build()
            shutil.copytree(folder, kept / "folder")
            (kept / "outcome").write_bytes(pickle.dumps(outcome))
        shutil.copytree(kept / "folder", folder, dirs_exist_ok=True)
        return pickle.loads((kept / "outcome").read_bytes())


def sqlite_file(url):
    return Path(sa.make_url(url).database) if url.startswith("sqlite") else None


def state_of(url):
    """Something that any write changes. It is None for a database that cannot be replaced by a copy."""
    if server := servers.get(url):
        return server.state()
    file = sqlite_file(url)
    return file.read_bytes() if file and file.is_file() else None


def is_unused(url):
    if server := servers.get(url):
        return server.is_unused(url)
    file = sqlite_file(url)
    return bool(file and file.parent.is_dir() and not file.exists())


def fill_once(url, key, fill):
    """Leave the database as `fill` would. `key` must hold everything that the outcome depends on."""
    if server := servers.get(url):
        server.fill_once(url, key, fill)
        return
    with shared_place(key) as kept:
        if kept.exists():
            shutil.copyfile(kept, sqlite_file(url))
        else:
            fill()
            shutil.copyfile(sqlite_file(url), kept)


def remembering(premium):
    """The early exercise premium, found once for the same puts. For a few of them, it is a fifth of a whole day."""
    known = sa.util.LRUCache(4000)

    def remembered(puts, on_lattice):
        if engine_may_be_patched:
            return premium(puts, on_lattice)
        key = tuple(column.tobytes() for column in (*puts.arrays().values(), on_lattice))
        if (found := known.get(key)) is None:
            found = known[key] = premium(puts, on_lattice)
        return found.copy()

    return remembered


class CompiledStatements:
    """SQLAlchemy's cache of SQL text, for every database of a kind. Each test's new one would compile it all again."""

    def __init__(self):
        self._compiled = sa.util.LRUCache(2000)

    def get(self, key):
        dialect, *statement = key
        return self._compiled.get((type(dialect), *statement))

    def __setitem__(self, key, compiled):
        dialect, *statement = key
        self._compiled[type(dialect), *statement] = compiled
