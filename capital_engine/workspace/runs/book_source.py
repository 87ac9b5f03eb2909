"""Stored books, and the part of each that is a run's own: one company's, or the whole group's."""

import datetime as dt
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import islice

from capital_engine.calculation.marks import FROZEN_BOOKS, DatedTerms
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.domain.book import Book
from capital_engine.domain.columns import Texts, among, group
from capital_engine.domain.companies import CompanyPrices, LoadedBook
from capital_engine.domain.errors import Notice, Refusal, name_some
from capital_engine.domain.input_kinds import INPUT_KINDS
from capital_engine.domain.instruments import Instruments
from capital_engine.domain.provenance import LoadedTable, LoadRecord
from capital_engine.domain.set_aside import SetAsideRow, rows_kept, set_aside_notices
from capital_engine.domain.settings import Settings
from capital_engine.store.connecting.database import Connection
from capital_engine.store.inputs import earlier_books, loads
from capital_engine.store.inputs.input_tables import loads_in_force, tables_of_book

Tables = Mapping[str, tuple[LoadedTable, ...]]  # by kind of input


@dataclass(frozen=True, eq=False)
class HeldBook:
    load: LoadRecord
    book: Book
    set_aside: tuple[SetAsideRow, ...]
    set_aside_allowed: int
    notices: tuple[Notice, ...]


class BookSource:
    """Keeps each scope's last book. In a group it keeps what it read too, since every company needs the same."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._held: dict[str | None, HeldBook] = {}
        self._loaded: dict[int, LoadedBook] = {}
        self._marks: dict[tuple[int, bool], tuple[Instruments, CompanyPrices]] = {}

    def held(self, connection: Connection, date: dt.date, entity: str | None, carry: bool, known_at: int) -> HeldBook:
        """With `carry`, another date's book may stand in."""
        load, book_date = _load_for(connection, date, carry, known_at)
        if entity not in self._held or self._held[entity].load.load_id != load.load_id:
            own, settings = self.own_part(connection, load.load_id, entity), self._settings
            book = Book.from_rows(book_date, own.instruments, own.rows, settings.charged_apart(entity))
            notices = (*set_aside_notices(own.set_aside), *own.price_notices(), *undeclared(own.rows.entity, settings))
            self._held[entity] = HeldBook(load, book, own.set_aside, own.set_aside_allowed, notices)
        return self._held[entity]

    def own_part(self, connection: Connection, load_id: int, entity: str | None) -> LoadedBook:
        settings, loaded = self._settings, self._loaded.get(load_id) or loads.read_book(connection, load_id)
        self._loaded = {load_id: loaded} if settings.entities else {}
        _require_companies(loaded.rows.entity, load_id, settings, entity)
        if entity:
            return loaded.of_company(entity, list(settings.entities))
        return loaded.of_group(settings.price_precedence(None))

    def before(self, connection: Connection, date: dt.date, entity: str | None) -> Iterator[DatedTerms]:
        """The instruments of each earlier book at the scope's prices, latest first. Each is read when asked for.

        `Marks` values only the last book that it looks at, so the others need have only ids and prices.
        """
        for count, (earlier, load_id) in enumerate(earlier_books.books_before(connection, date), start=2):
            key = load_id, count >= FROZEN_BOOKS
            marks = self._marks.get(key) or earlier_books.read_marks(connection, load_id, with_terms=key[1])
            if self._settings.entities:
                self._marks = dict(islice(({key: marks} | self._marks).items(), FROZEN_BOOKS))
            instruments, prices = marks
            yield earlier, prices.marking(instruments, self._settings.price_precedence(entity))


def book_of_run(connection: Connection, run: StoredRun) -> LoadedBook:
    """The instruments and rows that the run had. Its tables number instruments by their place here."""
    own = BookSource(run.settings).own_part(connection, run.record.book_load, run.record.entity)
    return replace(own, rows=rows_kept(own.rows, run.result.set_aside))


def tables_of_run(connection: Connection, run: StoredRun, ids: Texts) -> Tables:
    record = run.record
    tables = tables_of_book(connection, ids, record.date, run.result.book_date, record.entry_id)
    return own_tables(tables, run.settings, record.entity)


def own_tables(tables: Tables, settings: Settings, entity: str | None) -> Tables:
    """Of loaded sensitivities, a company has its own, and a group those of the companies that net."""
    own = []
    for loaded in tables.get("sensitivities", ()):
        whose = loaded.rows.entity
        _require_companies(whose, loaded.load.load_id, settings, entity)
        is_own = whose == entity if entity else ~among(whose, settings.charged_apart(None))
        own.append(replace(loaded, rows=loaded.rows.take(is_own)))
    return {**tables, "sensitivities": tuple(own)} if own else tables


def undeclared(whose: Texts, settings: Settings) -> Iterator[Notice]:
    """A file's companies are never netted in silence."""
    if (strangers := _strangers(whose, settings.entities)) and (settings.entities or len(strangers) > 1):
        yield Notice(
            "entities_not_declared",
            f"The rows of {name_some(strangers, 10)} are netted as one book, and no company's own charge is known. "
            "Declare each company under [entities] in capital.toml.",
        )


def _strangers(whose: Texts, declared: Collection[str]) -> list[str]:
    return [name or "no named company" for name in group(whose)[0].tolist() if name not in declared]


def _require_companies(whose: Texts, load_id: int, settings: Settings, entity: str | None) -> None:
    """A load from before the companies were declared cannot be shared out among them."""
    if (entity or settings.charged_apart(entity)) and (strangers := _strangers(whose, settings.entities)):
        raise Refusal(
            "unknown_entity",
            f"Load {load_id} has rows of {name_some(strangers)}, and so cannot be split among the companies under "
            "[entities]. Load it again with one of those on every row.",
        )


def _load_for(connection: Connection, date: dt.date, carry: bool, known_at: int) -> tuple[LoadRecord, dt.date]:
    load = loads.load_in_force(connection, "positions", date, known_at)
    if load is None:
        # Only a bank that has had no book so far runs on sensitivities alone. In any other, the book may be late.
        alone = loads_in_force(connection, INPUT_KINDS["sensitivities"], date, known_at)
        load = alone[0] if alone else loads.first_book_after(connection, date, known_at)
        load = load or loads.load_in_force(connection, "sensitivities", date, known_at)
    if load is None or load.date is None or (load.date != date and not carry):
        nearest = (
            f" The nearest book is that of {load.date}; a run can use it, provisionally, with "
            "--carry-positions. A flat book is loaded with --empty."
            if load
            else ""
        )
        raise Refusal(
            "no_positions", f"No positions are loaded for {date}. Use `load positions FILE --date {date}`.{nearest}"
        )
    return load, load.date
