"""Drafting the format of a positions export."""

import datetime as dt
from collections.abc import Iterator, Mapping

from capital_engine.domain.errors import Refusal, name_some
from capital_engine.domain.instruments import COLUMN_SPECS, DEBT, SWAPS, TYPES
from capital_engine.inputs.positions.columns import (
    ALWAYS_REQUIRED,
    DATE_COLUMNS,
    NUMBER_COLUMNS,
    PERCENT_COLUMNS,
    VOCABULARY,
    word_parser,
)
from capital_engine.inputs.positions.frequencies import frequency_column
from capital_engine.inputs.positions.unread_columns import holds_ratings
from capital_engine.inputs.suggesting.draft import Draft
from capital_engine.inputs.suggesting.hints import CHECKED_HEADINGS, LIKELY_HEADINGS, LIKELY_VALUES, POSSIBLE_HEADINGS
from capital_engine.inputs.suggesting.leftovers import account_for
from capital_engine.inputs.tables.cells import BadCell, heading_key, is_missing_text, key_of, text_of
from capital_engine.inputs.tables.fields import Field, field_of
from capital_engine.inputs.tables.file_format import FileFormat
from capital_engine.inputs.tables.reading import Reading
from capital_engine.inputs.tables.table import Table
from capital_engine.inputs.toml_text import quoted
from capital_engine.inputs.unread import unread_fields

HEADINGS = {name: (name, *also, *LIKELY_HEADINGS.get(name, ())) for name, also in VOCABULARY.items()}

_VALUES_LISTED = 30
_EXAMPLES = 3
_WITHOUT = {
    "price": "positions are valued from the curve or the loaded prices",
    "rating": "every position is unrated",
    "frequency": "every coupon is taken to be paid twice a year",
    "day_count": "bonds accrue ACT/ACT",
}


def draft_positions(table: Table, form: FileFormat) -> Draft:
    draft = Draft("positions")
    located = _match_columns(table, draft)
    if (
        "frequency" not in located
        and (place := frequency_column(unread_fields(table, located.values(), form))) is not None
    ):
        located["frequency"], draft.columns["frequency"] = place, table.headings[place]
    fields = {name: field_of(table, name, place, form) for name, place in located.items()}
    types = _match_values(fields, draft)
    unread = unread_fields(table, located.values(), form)
    needed = [name for name, spec in COLUMN_SPECS.items() if types & set(spec.required_for)]
    if "coupon_pct" in located and types.isdisjoint(SWAPS):  # a note's current rate may stand as its coupon
        needed = [name for name in needed if name != "floating_rate_pct"]
    draft.missing = [name for name in (*ALWAYS_REQUIRED, *needed) if name not in located]
    account_for(unread, fields, draft)
    draft.checks = _stated_figures(unread)
    draft.remarks += _possible_columns(located, unread)
    draft.remarks += _assumptions(fields, types)
    draft.remarks += _doubts_of_form(table, fields, form)
    return draft


def _match_columns(table: Table, draft: Draft) -> dict[str, int]:
    located: dict[str, int] = {}
    keys = [heading_key(heading) for heading in table.headings]
    for name, words in HEADINGS.items():
        wanted = dict.fromkeys(map(key_of, words))
        places = [place for word in wanted for place, key in enumerate(keys) if key == word]
        places = [place for place in places if table.columns[place].filled.any() or not len(table)]
        if not places:
            continue
        if name == "id":  # one that every row has, if there is one
            places.sort(key=lambda place: any(map(is_missing_text, table.columns[place].cells)))
        located[name] = places[0]
        draft.columns[name] = table.headings[places[0]]
        if len(places) > 1:
            others = ", ".join(quoted(table.headings[place]) for place in places[1:])
            draft.remarks.append(f"Check columns.{name}: it could also be {others}.")
    return located


def _match_values(fields: Mapping[str, Field], draft: Draft) -> set[str]:
    """Note the words that a load would not understand, and give the types that the file seems to hold."""
    types = set()
    for name, field in fields.items():
        if name not in COLUMN_SPECS or name in (*NUMBER_COLUMNS, *DATE_COLUMNS):
            continue
        unknown, parse = [], word_parser(name)
        for cell in dict.fromkeys(cell for cell in field.column.cells if not is_missing_text(cell)):
            try:
                meant = parse(cell)
            except BadCell:
                meant = LIKELY_VALUES.get(name, {}).get(key_of(cell), "")
                if meant:
                    draft.values.setdefault(name, {})[text_of(cell)] = meant
                else:
                    unknown.append(text_of(cell))
            if name == "type" and meant:
                types.add(meant)
        _note_unknown(draft, field, unknown)
    if "maturity" in fields and ("type" not in fields or "type" in draft.unmapped):
        types.add("bond")
    return types


def _note_unknown(draft: Draft, field: Field, unknown: list[str]) -> None:
    if not unknown:
        return
    name, spec = field.name, COLUMN_SPECS[field.name]
    if name == "sector":
        draft.ignore.append(draft.columns.pop(name))
        draft.remarks.append(
            f"{quoted(field.heading)} is ignored, as it has {name_some(map(quoted, unknown), _EXAMPLES)}. "
            "FRTB needs it: for that, take it out of `ignore` and map its values."
        )
    else:
        draft.unmapped[name] = unknown[:_VALUES_LISTED]
        if len(unknown) > _VALUES_LISTED:
            draft.remarks.append(f"{len(unknown) - _VALUES_LISTED:,} more values of {name} need mapping.")
    if spec.choices:
        draft.remarks.append(f"{name} is one of {', '.join(spec.choices)}.")


def _stated_figures(unread: list[Field]) -> dict[str, str]:
    headings = {heading_key(each.heading): each.heading for each in reversed(unread) if each.column.filled.any()}
    fits = {
        figure: [headings[key] for key in map(key_of, words) if key in headings]
        for figure, words in CHECKED_HEADINGS.items()
    }
    return {figure: found[0] for figure, found in fits.items() if found}


def _possible_columns(located: Mapping[str, int], unread: list[Field]) -> Iterator[str]:
    for name, words in POSSIBLE_HEADINGS.items():
        keys = set(map(key_of, words))
        if name not in located and (fits := [each.heading for each in unread if heading_key(each.heading) in keys]):
            yield f"columns.{name} may be {' or '.join(map(quoted, fits))}."
    if "rating" not in located and (fits := [each.heading for each in unread if holds_ratings(each)]):
        yield f"columns.rating may be {' or '.join(map(quoted, fits))}."


def _assumptions(fields: Mapping[str, Field], types: set[str]) -> Iterator[str]:
    has_debt = bool(types & set(DEBT))
    if "type" not in fields:
        yield f"type is one of {', '.join(TYPES)}. A default would also be given to any cash and derivative rows."
    if has_debt:
        yield "A bond that is callable, sinks or starts to float needs call_date, factor or a schedule, or next_reset."
        yield "An inflation-linked bond needs the type linker. See docs/bonds.md for all of these."
        yield "For debt, quantity must be the face amount, not a count or a value, and price clean per 100."
    if "currency" not in fields:
        yield "A fund's own currency is no default for its foreign holdings."
    if "price" in fields:
        yield "Price must be in each row's own currency; funds often give it in the fund's."
    for name, result in _WITHOUT.items():
        if name not in fields and (has_debt or name == "price"):
            yield f"With no {name}, {result}."


def _doubts_of_form(table: Table, fields: Mapping[str, Field], form: FileFormat) -> list[str]:
    """What reading the numbers and dates would say: of the scale, the decimal mark or the order of a date."""
    try:
        reading = Reading(table, form, allow_empty=True)
        for name in (name for name in PERCENT_COLUMNS if name in fields):
            reading.below_a_thousand(fields[name])
        for name, field in fields.items():
            if name == "quantity":
                reading.amounts(field)
            elif name in PERCENT_COLUMNS:
                reading.floats(field, allow_percent=True)
            elif name in DATE_COLUMNS:
                reading.dates(field, dt.date.today().year - 50)
        reading.faults.refuse_if_any()
    except Refusal as refusal:
        return [f"To settle: {line.strip()}" for line in str(refusal).splitlines()[1:] or [str(refusal)]]
    return [f"Warning ({notice.code}): {notice.message}" for notice in reading.notices]
