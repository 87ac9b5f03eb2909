"""The positions of a run, with what each is worth and what it costs in capital."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache, partial
from math import isnan
from typing import Any

import numpy as np

from capital_engine.domain.columns import Ints, is_given
from capital_engine.domain.errors import Refusal
from capital_engine.pages import addresses
from capital_engine.pages.blocks import Block, Cell, Field, Form, Note, Page, Row, TableBlock
from capital_engine.pages.first_screen import marks_of
from capital_engine.pages.run_blocks import RunBlocks
from capital_engine.reports.companies import names_apart
from capital_engine.store.browsing.paging import page_of_list
from capital_engine.web.book_views import NOT_SHOWN, date_of, loaded_cell, row_fields, rows_table, wanted_rows
from capital_engine.web.visit import Visit
from capital_engine.workspace.held_rows import FIGURES, ORDERS, HeldRows

MAIN_TERMS: tuple[str, ...] = ("desk", "type", "currency", "quantity", "maturity", "file_row")
_BLANK = Cell("")


def positions(visit: Visit) -> Page:
    say, reader, date = visit.say, visit.reader, visit.date("date")
    if run_id := visit.number("run"):
        run = visit.run_blocks(run_id)
        return _of_run(visit, run, visit.field("run", "common.run", "hidden"))
    book, chosen = reader.book_on(date), visit.field("date", "book_on", "date")
    if book is None:
        return Page(say("positions"), "", [Form(visit.path, [chosen], say("show")), Note(say("no_book"))])
    if run_id := reader.run_of_book(book, date):
        return _of_run(visit, visit.run_blocks(run_id), chosen)
    form = Form(visit.path, [chosen, *row_fields(visit, book)], say("show"))
    blocks: list[Block] = [form, Note(say("book_not_run"), "quiet"), rows_table(visit, book)]
    return Page(say("positions"), f"{book.file_name}  ·  {date_of(book, say)}", blocks)


def _of_run(visit: Visit, run: RunBlocks, chosen: Field) -> Page:
    say, (book, _) = run.say, visit.reader.load(run.run.record.book_load)
    sort, order = visit.text("sort") or "share", visit.text("order") or "largest"
    for name, value, known in (("sort", sort, FIGURES), ("order", order, ORDERS)):
        if value not in known:
            raise Refusal("usage", f"`{name}` must be one of {', '.join(known)}, and it is {value!r}.")
    held, wanted = visit.reader.held_rows(run.run, run.leading.approach), wanted_rows(visit)
    places = held.places(wanted, sort, order)
    page = page_of_list(places.tolist(), visit.window())
    shown = np.array(page.rows, np.int64)
    terms = MAIN_TERMS
    if run.run.settings.entities and not run.run.record.entity:
        terms = ("entity", *terms)
    if visit.is_csv or wanted.file_row is not None or wanted.instrument:  # every column that has a value
        given = (
            name for name, column in held.columns(shown).items() if name not in NOT_SHOWN and is_given(column).any()
        )
        terms = tuple(dict.fromkeys([*terms, *(name for name in given if name != "id")]))
    table = positions_table(visit, run, held, shown, terms, say("rows_found", count=say.labels.number(len(places), 0)))
    table = replace(
        table,
        note=f"{table.note} {say('rows_count_header')}" if len(places) else "",
        pages=visit.pages(page),
        sorts={place: visit.here(sort=name, start=None) for place, name in enumerate((*FIGURES, "share"), start=1)},
        sorted_by=FIGURES.index(sort) + 1,
    )
    sorting = [
        Field("sort", say("sort_by"), sort, choices={name: say.name(name) for name in FIGURES}),
        Field("order", say("order"), order, choices={name: say(f"order_{name}") for name in ORDERS}),
    ]
    filters = [chosen, *row_fields(visit, book)]
    is_open = any(each.value for each in filters if each.type != "hidden")
    form = Form(visit.path, [*sorting, *filters], say("show"), say("filter_and_sort"), is_open)
    return Page(say("positions"), run.subtitle, [marks_of(run), form, table])


def positions_table(
    visit: Visit, run: RunBlocks, held: HeldRows, places: Ints, terms: tuple[str, ...], title: str
) -> TableBlock:
    """The figures come straight after the id, since a phone shows little else."""
    say, loaded, first = run.say, held.columns(places), run.leading
    figures = [held.figures[name][places] for name in FIGURES]
    share_pct = 100 * held.figures["share"][places] / (first.charge or np.nan)

    def linked(name: str, value: Any) -> Cell:
        if name == "desk":
            return run.desk(value)
        if name == "file_row":
            return Cell.of(value, addresses.of_load(run.run.record.book_load, value))
        return replace(loaded_cell(name, value, say), style="unbroken" if name == "id" else "")

    def cells(name: str) -> Iterator[Cell]:
        is_plain = visit.is_csv and name in ("id", "file_row")
        cell = cache(Cell.of if is_plain else partial(linked, name))  # most terms repeat
        values = zip(loaded[name].tolist(), is_given(loaded[name]).tolist(), strict=True)
        return (cell(value) if has_value else _BLANK for value, has_value in values)

    shown: list[Iterable[Cell]]
    if visit.is_csv:  # it has no use for the text of a figure, which on a large book takes most of the time
        shown = [map(_unworded, own.tolist()) for own in (*figures, share_pct)]
    else:
        shown = [map(run.fine_enough(own), own.tolist()) for own in figures]
        shown.append(map(say.percent, share_pct.tolist()))
    columns = [cells("id"), *shown, *map(cells, terms)]
    headings = [say.name(name) for name in ("id", *FIGURES, "share_pct", *terms)]
    note = say("positions_note", approach=say(f"approaches.{first.approach}"), run=run.run.record.run_id)
    if names := names_apart(run.run):
        note += " " + say("positions_apart", names=names)
    return TableBlock("rows", title, headings, [Row(row) for row in zip(*columns, strict=True)], note)


def _unworded(figure: float) -> Cell:
    return _BLANK if isnan(figure) else Cell("", value=figure)
