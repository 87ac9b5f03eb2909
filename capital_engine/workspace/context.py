"""What every use case works with: the folder, its database, and who is asking."""

import datetime as dt
import getpass
import os
import socket
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from copy import copy
from functools import cached_property
from pathlib import Path

from capital_engine.domain.errors import Refusal
from capital_engine.domain.provenance import Actor
from capital_engine.store.browsing.searching import log_attempt
from capital_engine.store.connecting.address import Address
from capital_engine.store.connecting.database import Database, StorageFailure
from capital_engine.workspace.config import FILE_NAME, Config, read_config

ACTOR_VARIABLE = "CAPITAL_ENGINE_ACTOR"

_ON_WHAT_IS_STORED = ("acknowledge", "approve", "withdraw")
_WAIT_AFTER_CTRL_C = 0.5  # seconds; it may be a wait for the lock that was interrupted


class Context:
    def __init__(self, folder: Path, database: str | Path | None, actor: str | None) -> None:
        self.folder = folder.absolute()
        self._database, self._actor = database, actor
        self.entity: str | None = None  # the company that is asked about; None for the group

    def of(self, entity: str | None) -> "Context":
        """The same folder and database, for one company."""
        if entity is None:
            return self
        self.database  # noqa: B018 (made now, so that the copy shares it)
        context = copy(self)
        context.entity = entity
        return context

    def config(self, overrides: Sequence[str] = ()) -> Config:
        """Read afresh each time, so that a long-lived program sees an edit."""
        return read_config(self.folder, overrides, self.entity)

    @cached_property
    def database(self) -> Database:
        if not (self.folder / FILE_NAME).is_file():
            self.config()  # refuses, before a stray capital.db can be made
        return Database(Address.of(self.folder, self._database))

    @property
    def actor(self) -> Actor:
        account = _account_name()
        named = (self._actor or os.environ.get(ACTOR_VARIABLE) or "").strip()
        return Actor(named or _login_name() or account, f"{account}@{socket.gethostname()}")

    @contextmanager
    def attempt(self, action: str, date: dt.date | None = None) -> Iterator[None]:
        """Log work that does not finish, in a transaction of its own, and let its error go on."""
        try:
            if action in _ON_WHAT_IS_STORED:
                self.database.require_existing()
            yield
        except (Exception, KeyboardInterrupt) as error:
            # If the database is what failed, the first error is the one to show.
            with suppress(Refusal):
                self._log_attempt(action, date, error)
            raise

    def _log_attempt(self, action: str, date: dt.date | None, error: BaseException) -> None:
        refusal = error if isinstance(error, Refusal) else Refusal("unexpected", f"{type(error).__name__}: {error}")
        if refusal.code == "database_busy":
            return
        wait_seconds = _WAIT_AFTER_CTRL_C if isinstance(error, KeyboardInterrupt) else None
        if action != "batch" and not action.startswith("load "):  # only what brings data may start a database
            self.database.require_existing(wait_seconds)
        outcome = "refused" if refusal is error and not isinstance(error, StorageFailure) else "failed"
        logged = Refusal(refusal.code, self.database.address.without_secrets(str(refusal)))
        with self.database.writing(wait_seconds) as connection:
            log_attempt(connection, self.actor, action, date, outcome, logged)


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):  # no variable names it, and there is no `pwd` to ask
        return ""


def _account_name() -> str:
    """From the operating system, and never from the environment, which a user can set."""
    try:
        import pwd

        return pwd.getpwuid(os.getuid()).pw_name
    except ImportError:
        return _windows_account_name()
    except KeyError:  # a container's user often has no name
        return f"uid {os.getuid()}"


def _windows_account_name() -> str:
    try:
        return os.getlogin()  # GetUserNameW, which reads the process's token
    except (OSError, AttributeError):
        return "unknown"
