"""The reader of each kind of input, behind one signature."""

import datetime as dt
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from capital_engine.domain.book import Book
from capital_engine.domain.columns import Flags, group, texts
from capital_engine.domain.companies import OFFSETTING_ROWS
from capital_engine.domain.digest import digest
from capital_engine.domain.errors import Refusal, name_some
from capital_engine.domain.input_kinds import InputKind
from capital_engine.domain.instruments import Instruments
from capital_engine.domain.sensitivities import LoadedSensitivities
from capital_engine.domain.series import SPREAD, VOLATILITY, SeriesKind
from capital_engine.domain.settings import Settings
from capital_engine.inputs.capital_figures import CapitalFile, read_capital
from capital_engine.inputs.histories.curves import read_curve
from capital_engine.inputs.histories.exchange_rates import read_exchange_rates
from capital_engine.inputs.histories.history_table import HistoryFile
from capital_engine.inputs.histories.named_series import read_named_series
from capital_engine.inputs.histories.observations import read_observations
from capital_engine.inputs.histories.pnl import read_pnl
from capital_engine.inputs.histories.prices import read_prices
from capital_engine.inputs.plain_table import TableFile
from capital_engine.inputs.positions.reader import PositionsFile, read_positions
from capital_engine.inputs.schedules import read_schedules
from capital_engine.inputs.sensitivities.reader import read_sensitivities
from capital_engine.inputs.tables.cells import BadCell
from capital_engine.inputs.tables.file_format import FileFormat
from capital_engine.inputs.tables.table import TOTAL_ROW
from capital_engine.inputs.tables.words import parse_currency, parse_id
from capital_engine.inputs.track_record import read_track_record
from capital_engine.inputs.unread import refuse_unread
from capital_engine.pricing.sources import check_named_curves

Content = PositionsFile | CapitalFile | HistoryFile | TableFile
_ONLY_FOR_POSITIONS = ("check", "negate", "quantity_times")


@dataclass(frozen=True)
class Request:
    """A file to read, with all that the user has said about it."""

    path: Path
    form: FileFormat
    settings: Settings
    date: dt.date  # the file's own, for a dated kind; otherwise today, which no history should pass
    options: Mapping[str, str | int | None]
    refuses_unread: bool = False

    def option(self, name: str, parser: Callable[[str], str]) -> str | None:
        """The parsed value of the option `name`, or None if it was not given."""
        value = self.options.get(name)
        try:
            return None if value is None else parser(str(value).strip())
        except BadCell as problem:
            raise Refusal("usage", f"--{name} {value!r} {problem}.") from None

    def switch(self, name: str) -> bool:
        """Whether the option `name` is on. Text is refused, since "false" would count as true."""
        value = self.options.get(name)
        if not isinstance(value, bool | None):
            raise Refusal("usage", f"{name} must be True or False, not {value!r}.")
        return bool(value)

    def count(self, name: str) -> int:
        """The whole number given for the option `name`, or 0."""
        value = self.options.get(name) or 0
        if type(value) is not int or value < 0:
            raise Refusal("usage", f"{name} must be a whole number, not {value!r}.")
        return value


@dataclass(frozen=True, eq=False)
class ReadFile:
    kind: str
    date: dt.date | None
    content: Content
    content_sha256: str  # of what the file says, whatever its form
    book: Book | None = None
    by_company: Mapping[str, str] = field(default_factory=dict)  # the same of each company's part, and OFFSETTING_ROWS


def read_file(kind: InputKind, request: Request) -> ReadFile:
    """All of the file, or a refusal that lists its faults."""
    for key in _ONLY_FOR_POSITIONS:
        if getattr(request.form, key) and kind.name != "positions":
            raise Refusal("usage", f"A format's `{key}` is for positions, and this file is of {kind.name}.")
    content, date = _READERS[kind.name](request), request.date if kind.is_dated else None
    if request.refuses_unread:
        refuse_unread(content.report, request.form)
    parts = _hashes_by_company(content, request)
    if isinstance(content, PositionsFile):
        marked = content.of_group(request.settings.price_precedence(None))
        book = Book.from_rows(request.date, marked.instruments, content.rows)
        left_out = sorted(row.content for row in content.report.excluded if row.reason != TOTAL_ROW)
        allowance = [content.set_aside_allowed] if content.set_aside_allowed else []  # a run may use what is left of it
        whole = digest(book.content_digest, left_out, *allowance, *sorted(parts.items()))
        # The hash of the whole is of nets alone, as it was released, so rows that offset have one of their own.
        of_offsets = {OFFSETTING_ROWS: digest(book.held_both_ways)} if book.has_offsetting_rows else {}
        return ReadFile(kind.name, date, content, whole, book, parts | of_offsets)
    if isinstance(content, TableFile):
        return ReadFile(kind.name, date, content, digest(content.table), by_company=parts)
    said = content.figures if isinstance(content, CapitalFile) else content.quotes
    return ReadFile(kind.name, date, content, digest(said), by_company=parts)


def _hashes_by_company(content: Content, request: Request) -> dict[str, str]:
    """So that a correction to one company's rows leaves the others' runs up to date."""
    if isinstance(content, CapitalFile):
        return {name: digest(content.figures.of(name)) for name in filter(None, content.figures.scopes)}
    if isinstance(content, TableFile) and isinstance(table := content.table, LoadedSensitivities):
        return {name: digest(table.take(table.entity == name)) for name in filter(None, group(table.entity)[0])}
    if not isinstance(content, PositionsFile):
        return {}
    declared, hashes = list(request.settings.entities), {}
    for name in filter(None, {*declared, *group(content.rows.entity)[0]}):
        own = content.of_company(name, declared)
        left_out = sorted((row.id, row.quantity) for row in own.set_aside)
        book = Book.from_rows(request.date, own.instruments, own.rows)
        hashes[name] = digest(book, left_out, *([book.held_both_ways] if book.has_offsetting_rows else []))
    return hashes


def _positions(request: Request) -> PositionsFile:
    allowed, curves = request.count("set_aside"), request.settings.curves

    def unusable_curves(terms: Instruments) -> list[tuple[str, Flags, str]]:
        currency = texts([curves[name].currency if name in curves else "" for name in terms.curve.tolist()])
        return [
            ("curve", (terms.curve != "") & (currency != terms.currency), "is no curve of capital.toml in its currency")
        ]

    options: dict[str, Any] = {"set_aside": allowed, "objections": unusable_curves} if allowed else {}
    options["companies"] = request.settings.entities
    file = read_positions(request.path, request.date, request.form, may_be_empty=request.switch("empty"), **options)
    check_named_curves(file.instruments, request.settings)
    return file


def _sensitivities(request: Request) -> TableFile:
    reporting = request.settings.bank.currency
    return read_sensitivities(
        request.path,
        request.date,
        reporting,
        request.form,
        may_be_empty=request.switch("empty"),
        companies=request.settings.entities,
    )


def _curve(request: Request) -> HistoryFile:
    curve, known = str(request.options["curve"]), request.settings.curves
    if curve not in known:
        message = f"capital.toml has no [curves.{curve}]. Add it, with its currency, quote and compounding."
        raise Refusal("unknown_curve", f"{message} It has {name_some(known)}." if known else message)
    return read_curve(request.path, curve, request.form, request.date)


def _named_series(request: Request, kind: SeriesKind) -> HistoryFile:
    return read_named_series(request.path, kind, request.option("id", parse_id), request.form, request.date)


def _exchange_rates(request: Request) -> HistoryFile:
    per, currency = request.option("per", parse_currency), request.option("currency", parse_currency)
    if per and currency:
        raise Refusal("usage", "Give --per or --currency, not both.")
    return read_exchange_rates(request.path, request.settings.bank.currency, per, currency, request.form, request.date)


_READERS: dict[str, Callable[[Request], Content]] = {
    "curve": _curve,
    "prices": lambda request: read_prices(request.path, request.option("id", parse_id), request.form, request.date),
    "volatilities": lambda request: _named_series(request, VOLATILITY),
    "spreads": lambda request: _named_series(request, SPREAD),
    "fx": _exchange_rates,
    "pnl": lambda request: read_pnl(request.path, request.form, request.date),
    "track-record": lambda request: read_track_record(
        request.path, request.form, request.date, request.settings.entities
    ),
    "observations": lambda request: read_observations(request.path, request.form, request.date),
    "schedules": lambda request: read_schedules(request.path, request.form, request.date),
    "capital": lambda request: read_capital(request.path, request.date, request.form, request.settings.entities),
    "positions": _positions,
    "sensitivities": _sensitivities,
}
