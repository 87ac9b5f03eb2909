"""Listening on loopback."""

import logging
import re
import secrets
import socket
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from waitress import create_server

from capital_engine.domain.errors import Refusal
from capital_engine.web.application import make_application
from capital_engine.web.guard import Guard
from capital_engine.workspace.browsing import Reader
from capital_engine.workspace.config import ReportSettings

_LOOPBACK = "127.0.0.1"
_LARGEST_BODY = 2**20  # none is ever read
_HOST_HEADER = re.compile(r"([A-Za-z0-9._-]+|\[[0-9A-Fa-f:]+\])(:[0-9]{1,5})?")


class Server:
    """It holds its port from the moment that it is made, so `url` can be opened at once."""

    def __init__(self, folder: Path, port: int, other_hosts: Sequence[str] = (), language: str | None = None) -> None:
        if not 0 <= port <= 65535:
            raise Refusal("usage", "--port must be from 1 to 65535, or 0 for any free port.")
        for host in other_hosts:
            if not _HOST_HEADER.fullmatch(host):
                raise Refusal("usage", f"--allow-host takes a name such as capital.bank.example, and not {host!r}.")
        reader = Reader(folder)
        settings = ReportSettings.checked({"language": language or reader.report_settings.language}, "--language")
        try:
            listener = socket.create_server((_LOOPBACK, port))
        except OSError as error:
            advice = "Choose another with --port, or use --port 0 for any free one."
            raise Refusal("usage", f"Port {port} cannot be used: {error.strerror}. {advice}") from None
        port, token = listener.getsockname()[1], secrets.token_urlsafe(32)
        self.url = f"http://{_LOOPBACK}:{port}/?token={token}"
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # a short queue is no news
        self._server = create_server(
            Guard(make_application(reader, settings.language), token, port, other_hosts),
            sockets=[listener],
            ident="capital-engine",
            max_request_body_size=_LARGEST_BODY,
        )

    def to_json(self) -> dict[str, Any]:
        return {"url": self.url}

    def run(self) -> None:
        """Until Ctrl-C."""
        with suppress(KeyboardInterrupt):
            self._server.run()
        self._server.close()
