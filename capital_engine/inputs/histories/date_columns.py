"""Which column of dates each column of figures belongs to. A terminal's download has one for each series."""

import datetime as dt
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice, pairwise

from capital_engine.domain.errors import Refusal
from capital_engine.inputs.histories.header import DATE_KEYS
from capital_engine.inputs.tables.cells import BadCell, Cell, Typed, heading_key, is_missing_value, key_of
from capital_engine.inputs.tables.dates import DateForm, looks_like_date, parse_date
from capital_engine.inputs.tables.fields import ignored_positions, positions_of
from capital_engine.inputs.tables.file_format import FileFormat
from capital_engine.inputs.tables.grid import Column
from capital_engine.inputs.tables.numbers import looks_like_number
from capital_engine.inputs.tables.table import Table

DATE_WORD = re.compile(r"(?<![^\W_])(?:dates?|datum|data|fecha|tanggal|tgl|day|time(?:stamp)?)(?![^\W_])", re.I)
COPY_NUMBER = re.compile(r"(?<=[^\W\d])\.\d+$")  # pandas writes a repeated heading as `Close.1`
_TERM_OF_A_CONTRACT = re.compile("expir|maturity|delivery|jatuhtempo")
_ROW_NUMBER_HEADINGS = ("no", "nomor", "row", "index", "unnamed0")
_CELLS_SAMPLED = 40


@dataclass(frozen=True)
class Dating:
    """Columns are given by their places in the table."""

    first: int  # the dates of a file that has only one column of them
    columns: frozenset[int]  # all that hold dates of quotes, or may
    # For each column of figures, those that could date it, the likeliest first. Empty if `first` dates them all.
    by_figures: Mapping[int, tuple[int, ...]] = field(default_factory=dict)

    @property
    def is_side_by_side(self) -> bool:
        return len({candidates[0] for candidates in self.by_figures.values()}) > 1

    def candidates(self, place: int | None) -> tuple[int, ...]:
        return (self.first,) if place is None else self.by_figures.get(place, (self.first,))


def first_date_column(table: Table, form: FileFormat) -> int:
    """The one that the format names; else the first that is headed as dates; else the first that holds them."""
    ignored = ignored_positions(table, form)
    free = [place for place in range(len(table.headings)) if place not in ignored]
    if stated := form.columns.get("date"):
        places = [place for place in positions_of(table, stated) if place in free]
        if not places:
            problem = "also ignores it; choose one" if positions_of(table, stated) else "there is no such column"
            message = f"{table.name} was not loaded. Its header is on row {table.read_as['header_row']}:"
            raise Refusal("bad_columns", message, [f"the format reads date from {stated!r}, and {problem}"])
        return places[0]
    places = (
        [place for place in free if heading_key(table.headings[place]) == "date"]
        or [place for place in free if heading_key(table.headings[place]) in DATE_KEYS]
        or [place for place in free if _holds_written_dates(table.columns[place])]
        or [place for place in free if any(map(looks_like_date, table.columns[place].cells))]
    )
    if not places:
        raise Refusal("bad_columns", f"{table.name} has no column of dates that the format does not ignore.")
    return places[0]


def find_dating(table: Table, first: int, form: FileFormat, *, is_long: bool) -> Dating:
    """A series is dated by the column before it, or by the one after it if the whole file is laid out that way.

    A column of dates that may be something else, such as a value date, is only a candidate beside the other.
    """
    # In a text file, a cell beyond the header's last is a fault of its row.
    width = len(table.columns) if table.widths is None else table.header_width
    dates = sorted({first, *(place for place in range(width) if _holds_dates(table, place, first))})
    figures = [
        place
        for place, column in enumerate(table.columns)
        if place not in dates and not numbers_rows(table, place, dates[0]) and holds_figures(column)
    ]
    is_long = is_long or _mostly_repeats(table.columns[first])
    ignored = ignored_positions(table, form)
    own, doubtful = [first], []
    for place in dates:
        if place == first:
            continue
        is_beside_dates = _is_beside_dates(table, place, first, dates, figures)
        is_headed_alike = _stem(table.headings[place]) == _stem(table.headings[first])
        if not is_headed_alike and (is_long or _is_a_term(table, place)):
            continue
        is_own = is_headed_alike or _is_shown_as_own_dates(table, place, figures, is_beside_dates)
        if is_own and not (place in ignored and is_beside_dates):
            own.append(place)
        elif not is_beside_dates and place not in ignored:
            doubtful.append(place)
    own.sort()
    if len(own) == 1 and not doubtful:
        return Dating(first, frozenset(own))
    if is_long:
        _refuse_long_tables_side_by_side(table, own, figures)
    by_figures = {place: _candidates(table, place, own, doubtful, figures) for place in figures}
    # A series that the terminal could not fill is still one, or another's quotes could be taken for it.
    for place, end in pairwise([*own, len(table.columns)]):
        if place + 1 < end and table.headings[place + 1] and not _between([*figures, *dates], place, end):
            by_figures[place + 1] = (place,)
    return Dating(first, frozenset([*own, *doubtful]), dict(sorted(by_figures.items())))


def holds_figures(column: Column) -> bool:
    return any(
        looks_like_number(cell) or (isinstance(cell, Typed) and cell.kind == "uncalculated") for cell in column.cells
    )


def numbers_rows(table: Table, place: int, date_column: int) -> bool:
    heading = table.headings[place]
    return key_of(heading) in (*_ROW_NUMBER_HEADINGS, "") and (bool(heading) or place < date_column)


def column_named(table: Table, place: int) -> str:
    """Headings repeat in such a file, so a message counts the columns."""
    return f"column {place + 1}" + (f" ({table.headings[place]!r})" if table.headings[place] else "")


def _candidates(table: Table, place: int, own: list[int], doubtful: list[int], figures: list[int]) -> tuple[int, ...]:
    before, after = [each for each in own if each < place], [each for each in own if each > place]
    dates_follow = figures[0] < own[0]
    if dates_follow and figures[-1] < own[-1]:
        nearest = after[0]
    elif dates_follow and len(own) > 1:  # figures at both ends, so the dates could be on either side
        return (*before[-1:], *after[:1], *own)
    else:
        nearest = (before or after)[-1 if before else 0]
    low, high = sorted((nearest, place))
    rivals = [each for each in doubtful if low < each < high]
    # Dates with no series of their own, not even an empty one, may be meant for this one.
    rivals += [each for each in own if each != nearest and _is_spare(table, each, own, figures, dates_follow)]
    return (nearest, *rivals)


def _is_spare(table: Table, place: int, own: list[int], figures: list[int], dates_follow: bool) -> bool:
    edges = [-1, *own, len(table.columns)]
    low, high = next(pair for pair in pairwise(edges) if pair[dates_follow] == place)
    is_empty = all(map(is_missing_value, table.columns[place].cells))
    has_series = _between(figures, low, high) or any(table.headings[low + 1 : high])
    return not is_empty and not has_series and not any(any(c.cells) for c in table.columns[low + 1 : high])


def _refuse_long_tables_side_by_side(table: Table, own: list[int], figures: list[int]) -> None:
    if len(own) > 1 and _between(figures, own[0], own[-1]) and figures[-1] > own[-1]:
        raise Refusal(
            "bad_columns",
            f"{table.name} has a row for each quote, and dates in both {column_named(table, own[0])} and "
            f"{column_named(table, own[-1])}, so it seems to be two tables side by side. Put one under the other, "
            "or each in a file of its own.",
        )


def _is_beside_dates(table: Table, place: int, first: int, dates: list[int], figures: list[int]) -> bool:
    """Whether no series, not even an empty one, parts it from the next column of dates towards the first."""
    low, high = sorted((place, dates[dates.index(place) + (1 if place < first else -1)]))
    is_empty = [all(map(is_missing_value, column.cells)) for column in table.columns[low + 1 : high]]
    return not _between(figures, low, high) and not any(is_empty)


def _is_shown_as_own_dates(table: Table, place: int, figures: list[int], is_beside_dates: bool) -> bool:
    """Whether its heading, or its place, shows that it dates a series. `Value date` shows no such thing."""
    heading, stems = table.headings[place], [_stem(each) for each in table.headings]
    name = key_of(DATE_WORD.sub("", heading))
    names_a_series = name != key_of(heading) and any(name == key_of(table.headings[each]) for each in figures)
    if not heading or names_a_series or stems[place] in ("", "date", "dates"):
        return True
    if is_beside_dates or place + 1 not in figures:
        return False
    follows_a_gap = place > 0 and not table.headings[place - 1] and not any(table.columns[place - 1].cells)
    says_only_date = stems[place] in DATE_KEYS or DATE_WORD.fullmatch(stems[place])
    # `BETA,PX_LAST` after `ALPHA,PX_LAST`, or `Date B,Price B`.
    after = table.headings[place + 1]
    is_repeated = not stems[place + 1] or sum(_bare(after) == _bare(each) for each in table.headings) > 1
    return bool(follows_a_gap or says_only_date or is_repeated or name in map(key_of, after.split()))


def _bare(heading: str) -> str:
    return COPY_NUMBER.sub("", heading)


def _stem(heading: str) -> str:
    """What is left of `Date 2`, `Date.1` or `Unnamed: 3` without its number."""
    return heading_key(heading).rstrip("0123456789").removeprefix("unnamed")


def _is_a_term(table: Table, place: int) -> bool:
    """An expiry or a day of publication is given again and again, which a series' dates are not."""
    return _mostly_repeats(table.columns[place]) or bool(_TERM_OF_A_CONTRACT.search(key_of(table.headings[place])))


def _mostly_repeats(column: Column) -> bool:
    is_given = [not is_missing_value(cell) for cell in column.cells]
    return 0 < 2 * sum(is_given) < column.where(is_given).sum()


def _holds_dates(table: Table, place: int, first: int) -> bool:
    heading, column = table.headings[place], table.columns[place]
    if _holds_written_dates(column) or (heading and heading_key(heading) == heading_key(table.headings[first])):
        return True
    cells = _sample(column)
    if not cells or not all(looks_like_date(cell, or_serial=True) for cell in cells):
        return False
    # Serial numbers and `20241231` could be quotes, so something more must show that they are dates.
    days = _days(cells, "dmy")
    if not days or len(days) < len(cells):
        return False
    if heading_key(heading) in DATE_KEYS or re.search(r"(?<![a-z])date(?![a-z])", heading.casefold()):
        return True
    is_in_order = days in (sorted(days), sorted(days, reverse=True))
    is_before_figures = any(map(holds_figures, table.columns[place + 1 : place + 2]))
    if not is_in_order or not is_before_figures or place == first + 1 or _holds_written_dates(table.columns[place - 1]):
        return False
    known = {day for order in ("dmy", "mdy") for day in _days(table.columns[first].cells, order)}
    return (not heading and place > first) or 2 * len(known.intersection(days)) >= max(len(days), 3)


def _holds_written_dates(column: Column) -> bool:
    """Most of its cells, so that a mistyped date is a fault of its row and does not hide the column."""
    cells = _sample(column)
    return 2 * sum(looks_like_date(cell) and not looks_like_number(cell) for cell in cells) >= len(cells) > 0


def _sample(column: Column) -> list[Cell]:
    return list(islice((cell for cell in column.cells if not is_missing_value(cell)), _CELLS_SAMPLED))


def _days(cells: Iterable[Cell], order: str) -> list[dt.date]:
    days = []
    for cell in cells:
        with suppress(BadCell):
            days.append(parse_date(cell, DateForm(order, first_year=1950)))
    return days


def _between(places: Sequence[int], low: int, high: int) -> bool:
    return any(low < place < high for place in places)
