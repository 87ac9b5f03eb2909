"""Addresses to views, and views and refusals to responses."""

import logging
import tempfile
import traceback
from collections.abc import Callable
from functools import lru_cache, partial
from pathlib import Path

from flask import Flask, Response, request
from werkzeug.exceptions import HTTPException

from capital_engine.domain.errors import Refusal
from capital_engine.pages.blocks import Note, Page
from capital_engine.pages.rendering import render, style_sheet
from capital_engine.pages.words import Words
from capital_engine.reports.labels import Labels
from capital_engine.store.chain.damage import DAMAGED_DATA
from capital_engine.store.connecting.database import StorageFailure
from capital_engine.store.connecting.reuse import reusing_connections
from capital_engine.web import book_views, desk_views, diff_view, position_views, run_views, trail_views
from capital_engine.web.csv_files import csv_of
from capital_engine.web.visit import LARGEST_NUMBER, Visit
from capital_engine.workspace.browsing import Reader

View = Callable[..., Page]
Pairs = tuple[tuple[str, str], ...]

_RUN, _LOAD = (f"/{kind}/<int(max={LARGEST_NUMBER}):number>" for kind in ("runs", "loads"))
# Each address, with its view and its place in the menu.
_VIEWS: dict[str, tuple[View, str]] = {
    "/": (run_views.overview, "overview"),
    "/runs": (trail_views.runs, "runs"),
    "/diff": (diff_view.diff, "compare"),
    "/pnl": (run_views.latest_pnl, "pnl.sheet"),
    "/desks": (desk_views.desks, "desks"),
    "/positions": (position_views.positions, "positions"),
    "/loads": (trail_views.loads, "loads"),
    "/log": (trail_views.log, "log"),
    "/chain": (trail_views.chain, "chain"),
    _RUN: (run_views.one_run, "runs"),
    f"{_RUN}/explain": (run_views.explanation, "runs"),
    f"{_RUN}/pnl": (run_views.daily_pnl, "pnl.sheet"),
    f"{_RUN}/desk": (desk_views.one_desk, "desks"),
    f"{_RUN}/files": (run_views.run_files, "runs"),
    _LOAD: (book_views.one_load, "loads"),
    "/instrument": (book_views.instrument, "positions"),
}
_MENU = {section: rule for rule, (_, section) in _VIEWS.items() if "<" not in rule and rule != "/instrument"}

_PAGES_KEPT = 128
_MEDIA_TYPES = {"xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", "html": "text/html"}
_ICON = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16">'
    '<path fill="#1c5690" d="M1 9h4v6H1zM6 5h4v10H6zM11 1h4v14h-4z"/></svg>'
)

_logger = logging.getLogger(__name__)


def make_application(reader: Reader, language: str) -> Flask:
    """It lets anyone in, so it is served only inside a `Guard`."""
    site, application = _Site(reader, language), Flask(__name__, static_folder=None)
    application.url_map.merge_slashes = False  # its redirect would name plain HTTP, even behind a proxy
    route = application.add_url_rule
    for rule in _VIEWS:
        route(rule, rule, partial(site.answer, rule))
    route(f"{_RUN}/report.<any(xlsx, html):ending>", "report", site.report)
    route("/static/style.css", "style", lambda: Response(style_sheet(), mimetype="text/css"))
    route("/static/icon.svg", "icon", lambda: Response(_ICON, mimetype="image/svg+xml"))
    application.register_error_handler(Exception, site.failure)
    return application


class _Site:
    def __init__(self, reader: Reader, language: str) -> None:
        self._reader, self._say = reader, Words(Labels(language))
        # A page stays true for as long as the database is in the state that it was made from.
        self._kept_page = lru_cache(_PAGES_KEPT)(self._page)

    @reusing_connections()
    def answer(self, rule: str, number: int | None = None) -> Response:
        query = tuple((name, value) for name, value in request.args.items() if name != "token")
        numbers = () if number is None else (number,)
        if name := request.args.get("csv"):
            tables = _VIEWS[rule][0](Visit(self._reader, self._say, request.path, dict(query)), *numbers).tables
            if name not in tables:
                raise Refusal("usage", f"This page has no table {name!r}.")
            stem = "-".join(dict.fromkeys([*filter(None, request.path.split("/")), name]))
            return _download(csv_of(tables[name]), f"{stem}.csv", "text/csv")
        page = self._page if rule == "/chain" else self._kept_page  # a check is worth nothing unless it is made now
        return Response(page(rule, numbers, request.path, query, self._reader.state()))

    @reusing_connections()
    def report(self, number: int, ending: str) -> Response:
        name = f"capital-run-{number}.{ending}"
        with tempfile.TemporaryDirectory() as scratch:
            written = self._reader.report(number, Path(scratch) / name, self._say.language)
            return _download(written.path.read_bytes(), name, _MEDIA_TYPES[ending])

    def failure(self, error: Exception) -> Response:
        say = self._say
        if isinstance(error, Refusal):
            status = _status_of(error)
            notes = [
                Note(self._reader.without_secrets(str(error))),
                Note(say("refusal_code", code=error.code), "quiet"),
            ]
        elif isinstance(error, HTTPException):
            status, notes = error.code or 400, [Note(say("no_page"))]
        else:
            _logger.error("%s", self._reader.without_secrets("".join(traceback.format_exception(error))))
            status, notes = 500, [Note(say("bug"))]
        return Response(self._html(Page(say("refused"), "", notes), "", None), status)

    def _page(self, rule: str, numbers: tuple[int, ...], path: str, query: Pairs, state: object) -> bytes:
        view, section = _VIEWS[rule]
        visit = Visit(self._reader, self._say, path, dict(query))
        return self._html(view(visit, *numbers), section, lambda name: visit.here(csv=name))

    def _html(self, page: Page, section: str, csv_address: Callable[[str], str] | None) -> bytes:
        frame = {"say": self._say, "bank": self._reader.bank, "menu": _MENU, "section": section}
        return render("served.html", page=page, csv_address=csv_address, **frame).encode(errors="backslashreplace")


def _download(content: bytes, name: str, media_type: str) -> Response:
    response = Response(content, mimetype=media_type)
    response.headers.set("Content-Disposition", "attachment", filename=name)
    return response


def _status_of(refusal: Refusal) -> int:
    if refusal.code == DAMAGED_DATA:
        return 409
    if isinstance(refusal, StorageFailure) or refusal.code in ("no_database", "schema_out_of_date"):
        return 503
    return 404 if refusal.code.startswith("unknown_") else 400
