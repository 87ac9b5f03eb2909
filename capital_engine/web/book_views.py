"""A load and its rows, and one instrument's history."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from typing import Any

from capital_engine.domain.errors import Refusal
from capital_engine.domain.instruments import TYPES
from capital_engine.domain.provenance import LoadRecord
from capital_engine.pages import addresses
from capital_engine.pages.blocks import Block, Cell, Charts, Field, Form, Note, Page, Row, TableBlock
from capital_engine.pages.charts import Series, over_time
from capital_engine.pages.provenance import facts_table, notice_tables
from capital_engine.pages.words import Words
from capital_engine.store.browsing.loaded_rows import WantedRows
from capital_engine.store.browsing.paging import Listing, Window
from capital_engine.web.trail_views import later_change, standing
from capital_engine.web.visit import Visit

_DESKS_OFFERED = 200  # in a list; with more, the name is typed
NOT_SHOWN = ("entry_id", "line", "instrument")
_TERMS = ("type", "currency", "price", "coupon_pct", "maturity", "issuer", "rating")
_OF_A_BOOK = ("file_row", "id", "desk", "quantity", *_TERMS)
_DECIMAL_TEXT = ("quantity", "amount", "value")
_OF_A_RUN = ("quantity", "clean_price", "market_value", "pv01")


def one_load(visit: Visit, load_id: int) -> Page:
    say, (load, notices) = visit.say, visit.reader.load(load_id)
    blocks: list[Block] = []
    if change := later_change(visit.reader.later_changes(load_id).get(load_id), say):
        blocks.append(Note(f"{change}.", "caution"))
    if load.rows_loaded:
        blocks += [Form(visit.path, row_fields(visit, load), say("show")), rows_table(visit, load)]
    if load.rows_excluded:
        found = visit.reader.excluded(load, visit.window("excluded"))
        rows = [
            Row([Cell.of(row["file_row"]), Cell(row["reason"], style="long"), Cell(row["content"], style="long")])
            for row in found.rows
        ]
        headings = say.each("common.file_row", "excluded.reason", "excluded.content")
        blocks.append(
            TableBlock("excluded", say("excluded.title"), headings, rows, pages=visit.pages(found, "excluded"))
        )
    facts = {
        "rows": say.labels.number(load.rows_loaded, 0),
        "provenance.loaded": f"{load.actor}, {load.recorded_at}",
        "replaces": load.supersedes and Cell.of(load.supersedes, addresses.of_load(load.supersedes)),
        "sha256": load.sha256,
    }
    blocks += [facts_table("file", say("the_file"), facts.items(), say), *notice_tables(notices, say)]
    subtitle = "  ·  ".join(filter(None, (say.name(load.kind), date_of(load, say))))
    return Page(say("load_title", load=load_id, file=load.file_name), subtitle, blocks)


def instrument(visit: Visit) -> Page:
    say, name = visit.say, visit.text("id")
    in_runs = visit.reader.instrument_in_runs(name, visit.window())
    in_books = visit.reader.instrument_in_books(name, visit.window("books"))
    if not (in_books.rows or in_books.next or in_books.previous):
        raise Refusal("unknown_instrument", f"No positions file has an instrument {name!r}.")
    rows = [
        Row(
            [
                Cell.of(book.date),
                Cell(book.file_name, addresses.of_load(book.load_id, instrument=name)),
                Cell.of(terms["file_row"]),
                *(loaded_cell(column, terms.get(column), say) for column in _TERMS),
            ]
        )
        for book, terms in in_books.rows
    ]
    headings = [*say.each("common.date", "common.file", "first_row"), *map(say.name, _TERMS)]
    books = TableBlock(
        "books", say("in_books"), headings, rows, "" if rows else say("not_held"), visit.pages(in_books, "books")
    )
    latest = visit.reader.book_on(None)
    is_gone = latest and not visit.reader.rows(latest, WantedRows(instrument=name), Window(size=1)).rows
    gone = [Note(say("not_in_latest_book", date=date_of(latest, say)))] if latest and is_gone else []
    return Page(
        name, say("instrument_in", units=visit.reader.currency), [*gone, *_in_runs(visit, name, in_runs), books]
    )


def _in_runs(visit: Visit, name: str, found: Listing) -> Iterator[Block]:
    say = visit.say
    of_the_group = ((run, figures) for run, figures in found.rows if run.entity is None)
    official = {run.date: figures["market_value"] for run, figures in of_the_group if run.status == "official"}
    if len(dates := sorted(official)) > 1:
        values = Series(say.name("market_value"), [official[date] for date in dates], "s0")
        yield Charts([over_time(say("value_chart"), dates, [values], say)])
    rows = [
        Row(
            [
                Cell.of(run.date),
                Cell.of(run.run_id, addresses.of_run(run.run_id)),
                Cell(standing(run, say)),
                *(say.figure(figures[column]) for column in _OF_A_RUN),
                Cell(say("explanation"), addresses.of_explanation(run.run_id, instrument=name)),
            ]
        )
        for run, figures in found.rows
    ]
    headings = [*say.each("common.date", "common.run", "status"), *map(say.name, _OF_A_RUN), say("details")]
    yield TableBlock("runs", say("in_runs"), headings, rows, "" if rows else say("not_held"), visit.pages(found))


def date_of(load: LoadRecord, say: Words) -> str:
    return say.labels.date(load.date) if load.date else ""


def row_fields(visit: Visit, load: LoadRecord) -> list[Field]:
    fields = [visit.field("q", "search", "search"), visit.field("row", "common.file_row", "number")]
    if load.kind == "positions":
        desk, desks = visit.field("desk", "common.desk"), visit.reader.desks(load)
        if 0 < len(desks) <= _DESKS_OFFERED:
            desk = replace(desk, choices={"": visit.say("any")} | {name: name for name in (*desks, desk.value) if name})
        fields += [visit.field("instrument", "whole_id"), desk]
        fields += [visit.choice("type", "type", *TYPES), visit.field("currency", "common.currency")]
        fields += [visit.field("entity", "companies.company")] if visit.text("entity") else []
    return fields


def wanted_rows(visit: Visit) -> WantedRows:
    return WantedRows(
        visit.text("q"), visit.number("row"), *map(visit.text, ("instrument", "desk", "type", "currency", "entity"))
    )


def rows_table(visit: Visit, load: LoadRecord) -> TableBlock:
    say, is_book = visit.say, load.kind == "positions"
    wanted = wanted_rows(visit)
    found = visit.reader.rows(load, wanted, visit.window())
    stored = [column for row in found.rows[:1] for column in row if column not in NOT_SHOWN]
    leading = _OF_A_BOOK if is_book else ("file_row",)
    if is_book and not visit.is_csv:  # a whole book keeps to the main columns, and a chosen row shows all that it has
        is_chosen = wanted.file_row is not None or wanted.instrument
        stored = [name for name in stored if is_chosen and any(row[name] not in (None, "") for row in found.rows)]
    columns = tuple(dict.fromkeys([*leading, *stored]))
    rows = [Row([loaded_cell(column, row.get(column), say) for column in columns]) for row in found.rows]
    note = say("rows_count_header") if rows else ""
    return TableBlock("rows", say("rows"), list(map(say.name, columns)), rows, note, visit.pages(found))


def loaded_cell(column: str, value: Any, say: Words) -> Cell:
    """A loaded value, with every digit that it was loaded with."""
    if value is None or value == "":
        return Cell("")
    if column == "id":
        return Cell(value, addresses.of_instrument(value))
    if isinstance(value, float) or column in _DECIMAL_TEXT:
        exact = Decimal(str(value))
        return Cell(f"{exact:,f}".translate(say.number_marks), value=f"{exact:f}")
    return Cell.of(value)
