"""Where the database is, and how to speak of it without its password."""

import os
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote, urlsplit

import sqlalchemy as sa

from capital_engine.domain.errors import Refusal
from capital_engine.store.connecting.passwords import has_stray_password, secrets_of, shown_query

URL_VARIABLE = "CAPITAL_ENGINE_DATABASE_URL"


@dataclass(frozen=True, repr=False)
class Address:
    url: sa.URL
    written: str = ""  # the URL as it was given

    @classmethod
    def of(cls, folder: Path, stated: str | Path | None = None) -> "Address":
        """From a URL or a SQLite file's path; else the environment's URL; else the folder's capital.db."""
        place = stated or os.environ.get(URL_VARIABLE) or folder / "capital.db"
        if isinstance(place, Path):
            return cls(sa.URL.create("sqlite", database=str(place.absolute())))
        return cls(_parse(place), place)

    @property
    def file(self) -> Path | None:
        """The SQLite file; None for PostgreSQL."""
        if self.url.get_backend_name() != "sqlite":
            return None
        name = self.url.database or ""
        return Path(unquote(urlsplit(name).path) if "uri" in self.url.query and name.startswith("file:") else name)

    def __str__(self) -> str:
        return str(self.file or self.url.set(query=shown_query(self.url)).render_as_string(hide_password=True))

    def without_secrets(self, message: str) -> str:
        """With *** for each password of the URL."""
        for secret in secrets_of(self.url, self.written):
            message = message.replace(secret, "***")
        return message


def bad_url() -> Refusal:
    """No part of a bad URL is repeated, since any part of it may be the password."""
    return Refusal(
        "bad_database_url",
        f"{URL_VARIABLE} must be sqlite:///PATH or postgresql://USER:PASSWORD@HOST/NAME, "
        "with any @ in the password written %40.",
    )


def _parse(text: str) -> sa.URL:
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        raise bad_url() from None
    backend = url.get_backend_name()
    if backend == "sqlite" and url.database not in (None, "", ":memory:"):
        return url
    if backend in ("postgresql", "postgres") and text.count("@") <= 1 and not has_stray_password(url, text):
        return url.set(drivername="postgresql+psycopg")
    raise bad_url()
