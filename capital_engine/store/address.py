"""Where the database is, and how to speak of it without its password."""

import os
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

import sqlalchemy as sa

from capital_engine.domain.errors import Refusal

URL_VARIABLE = "CAPITAL_ENGINE_DATABASE_URL"
_SECRET_KEYS = ("password", "sslpassword")


@dataclass(frozen=True, repr=False)
class Address:
    url: sa.URL

    @classmethod
    def of(cls, folder: Path, stated: str | Path | None = None) -> "Address":
        """From a URL or a SQLite file's path; else the environment's URL; else the folder's capital.db."""
        place = stated or os.environ.get(URL_VARIABLE) or folder / "capital.db"
        return cls(
            sa.URL.create("sqlite", database=str(place.absolute())) if isinstance(place, Path) else _parse(place)
        )

    @property
    def file(self) -> Path | None:
        """The SQLite file; None for PostgreSQL."""
        return Path(self.url.database or "") if self.url.get_backend_name() == "sqlite" else None

    def __str__(self) -> str:
        return str(self.file or self.url.difference_update_query(_SECRET_KEYS).render_as_string(hide_password=True))

    def without_secrets(self, message: str) -> str:
        secrets = [
            self.url.password,
            *(value for key in _SECRET_KEYS for value in self.url.normalized_query.get(key, ())),
        ]
        for secret in filter(None, secrets):
            message = message.replace(secret, "***").replace(quote(secret, safe=""), "***")
        return message


def _parse(text: str) -> sa.URL:
    # No part of a bad URL is repeated, since any part of it may be the password.
    refusal = Refusal(
        "bad_database_url",
        f"{URL_VARIABLE} must be sqlite:///PATH or postgresql://USER:PASSWORD@HOST/NAME, "
        "with any @ in the password written %40.",
    )
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        raise refusal from None
    backend = url.get_backend_name()
    if backend == "sqlite" and url.database not in (None, "", ":memory:"):
        return url
    if backend in ("postgresql", "postgres") and text.count("@") <= 1:
        return url.set(drivername="postgresql+psycopg")
    raise refusal
