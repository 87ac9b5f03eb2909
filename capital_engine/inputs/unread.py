"""Every filled column of a book is read, or named under `ignore`, or else objected to.

No list of suspicious headings is whole, so a column is not taken to be harmless until someone has said that it is.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import islice

from capital_engine.domain.errors import Notice, Refusal, count_of, name_some
from capital_engine.domain.provenance import NOT_READ, FileReport, UnreadColumn
from capital_engine.inputs.tables.cells import is_missing_text, text_of
from capital_engine.inputs.tables.fields import Field, ignored_positions, positions_of
from capital_engine.inputs.tables.file_format import FileFormat
from capital_engine.inputs.tables.reading import Reading
from capital_engine.inputs.tables.table import Table
from capital_engine.inputs.toml_text import quoted, quoted_list

_EXAMPLES = 3
_LONGEST_EXAMPLE = 60


def field_at(table: Table, place: int) -> Field:
    """A column as the file has it, named by its heading or else by its place."""
    heading = table.headings[place]
    return Field(heading or f"{place + 1} (no heading)", heading, place, table.columns[place], table.file_rows)


def unread_fields(table: Table, read: Collection[int], form: FileFormat) -> list[Field]:
    """The columns that are neither among those `read` nor ignored."""
    settled = {*read, *ignored_positions(table, form)}
    fields = (field_at(table, place) for place in range(len(table.headings)) if place not in settled)
    return [field for field in fields if field.heading or field.name not in form.ignore]


def examples_of(field: Field) -> tuple[str, ...]:
    """A few of its distinct cells; none if the column is empty."""
    filled = (text_of(cell)[:_LONGEST_EXAMPLE] for cell in field.column.cells if not is_missing_text(cell))
    return tuple(islice(filled, _EXAMPLES))


def report_with_unread(reading: Reading, rows_loaded: int, located: Mapping[str, int]) -> FileReport:
    """The file's report, with its filled columns that nothing accounts for. One that excludes rows is read."""
    table, form = reading.table, reading.form
    excluding = {
        f"exclude.{name}": place
        for name in form.exclude
        if name not in located
        for place in positions_of(table, name)[:1]
    }
    read = {**located, **excluding}
    found = (UnreadColumn(field.name, examples_of(field)) for field in unread_fields(table, read.values(), form))
    if unread := tuple(column for column in found if column.examples):
        headings = name_some(quoted(column.heading) for column in unread)
        reading.notices.append(Notice("columns_not_read", f"{NOT_READ}{headings}. {_advice(unread, form)}"))
    return replace(reading.report(rows_loaded, read), unread=unread)


def refuse_unread(report: FileReport, form: FileFormat) -> None:
    """For a workspace with `inputs.unread_columns = "refuse"`."""
    if report.unread:
        raise Refusal(
            "columns_not_read",
            f"{report.name} was not loaded. It has {count_of(len(report.unread), 'filled column')} that nothing "
            f"reads, and any column could change what a row means. {_advice(report.unread, form)}",
            [f"{quoted(each.heading)} says {', '.join(map(quoted, each.examples))}" for each in report.unread],
        )


def _advice(unread: tuple[UnreadColumn, ...], form: FileFormat) -> str:
    """The line keeps what the format ignores already, so that it can replace the old one."""
    ignored = dict.fromkeys((*form.ignore, *(column.heading for column in unread)))
    return (
        "In a [formats.NAME] table, used with --format NAME, map those that matter or `exclude` rows by them. "
        f"If none matters, write: ignore = {quoted_list(ignored)}"
    )
