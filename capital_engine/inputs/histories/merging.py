"""Setting a file's quotes beside those already stored: what is new, what is revised, and what looks wrong."""

from collections.abc import Iterator

import numpy as np

from capital_engine.domain.columns import Flags, Floats, Ints, group_rows
from capital_engine.domain.errors import Notice, count_of, name_some
from capital_engine.domain.market import Quotes, Series
from capital_engine.domain.quote_checks import is_price_jump, is_rate_jump, shifted_dates
from capital_engine.domain.series import VOLATILITY, SeriesKey


def merge_quotes(loaded: Quotes, stored: Quotes, replaced: Quotes | None = None) -> tuple[Quotes, tuple[Notice, ...]]:
    """The loaded quotes that add to or correct the stored ones. Only those need storing.

    Any that would bring back one of `replaced` is left out, as a file of all history repeats its old mistakes.
    """
    notices = []
    if replaced and (undoes := _among(loaded, replaced) & ~_among(loaded, stored)).any():
        kept_out = name_some((_named(loaded, row) for row in np.flatnonzero(undoes).tolist()), 5)
        notices.append(
            Notice(
                "correction_kept",
                f"Not taken, as that value was corrected or withdrawn before: {kept_out}. "
                "A `load` by hand would restore it.",
            )
        )
        loaded = loaded.take(~undoes)
        if not len(loaded):
            return loaded, tuple(notices)
    both = Quotes.concatenate([loaded, stored])
    numbers = both.value.astype(np.float64)
    first, place = group_rows(both.series, both.tenor, both.date)
    earlier = np.full(len(first), -1)
    earlier[place[len(loaded) :]] = np.arange(len(loaded), len(both))

    from_file = first < len(loaded)
    is_revised = from_file & (earlier >= 0) & (numbers[first] != numbers[earlier])
    is_fresh = is_revised | (earlier < 0)
    merged = both.take(first)
    notices += [*_jumps(merged, numbers[first], is_fresh), *_shifted_rows(merged, numbers[first], is_fresh)]
    if is_revised.any():
        listed = (
            f"{_named(merged, row)}, from {both.value[earlier[row]]} to {merged.value[row]}"
            for row in np.flatnonzero(is_revised).tolist()
        )
        notices.insert(
            0,
            Notice(
                "quote_revised", f"{count_of(int(is_revised.sum()), 'stored quote')} revised: {name_some(listed, 5)}."
            ),
        )
    return merged.take(is_fresh), tuple(notices)


def restoring_notices(fresh: Quotes, withdrawn: Quotes) -> Iterator[Notice]:
    """About the quotes to be stored that take the place of one that was withdrawn."""
    if not len(withdrawn):
        return
    both = Quotes.concatenate([fresh, withdrawn])
    _, place = group_rows(both.series, both.tenor, both.date)
    rows = np.flatnonzero(np.isin(place[: len(fresh)], place[len(fresh) :])).tolist()
    if listed := name_some((f"{_named(fresh, row)}, as {fresh.value[row]}" for row in rows), 5):
        yield Notice("quote_revised", f"Withdrawn before, and now quoted again: {listed}.")


def _among(quotes: Quotes, others: Quotes) -> Flags:
    both = Quotes.concatenate([quotes, others])
    _, place = group_rows(both.series, both.tenor, both.date, both.value.astype(np.float64))
    return np.isin(place[: len(quotes)], place[len(quotes) :])


def _named(quotes: Quotes, row: int, file_row: int | None = None) -> str:
    name = f"{SeriesKey(quotes.series[row]).label} {quotes.tenor[row]}".strip()
    return f"{name} on {quotes.date[row]} (row {file_row or quotes.file_row[row]})"


def _jumps(quotes: Quotes, values: Floats, is_fresh: Flags) -> Iterator[Notice]:
    """The quotes are in order of series, tenor and date, so each follows its predecessor."""
    kind = SeriesKey(quotes.series[0]).kind
    if not kind.is_market or kind is VOLATILITY:
        return
    follows = (quotes.series[1:] == quotes.series[:-1]) & (quotes.tenor[1:] == quotes.tenor[:-1])
    if kind.is_rate:
        jumped = is_rate_jump(values[:-1], values[1:], np.diff(quotes.date))
        code, cause = "rate_jump", "a shifted column or a wrong unit"
    else:
        jumped = is_price_jump(values[:-1], values[1:])
        code, cause = "price_jump", "a split, a shifted column or a wrong unit"
    rows = (np.flatnonzero(follows & jumped & (is_fresh[1:] | is_fresh[:-1])) + 1).tolist()
    listed = (
        f"{_named(quotes, r, quotes.file_row[r if is_fresh[r] else r - 1])}, from {values[r - 1]:g} to {values[r]:g}"
        for r in rows
    )
    if len(rows):
        yield Notice(code, f"A jump that looks like {cause}: {name_some(listed, 5)}.")


def _shifted_rows(quotes: Quotes, values: Floats, is_fresh: Flags) -> Iterator[Notice]:
    if not SeriesKey(quotes.series[0]).kind.has_tenors:
        return
    curve = Series.from_quotes(quotes.tenor, quotes.date, values)
    suspect = shifted_dates(curve.dates, curve.values)
    fresh = quotes.take(is_fresh & np.isin(quotes.date, suspect))
    firsts: Ints = np.unique(fresh.date, return_index=True)[1]
    if len(firsts):
        listed = name_some(f"{fresh.date[row]} (row {fresh.file_row[row]})" for row in firsts)
        yield Notice("shifted_column", f"The rates look like the day before's, shifted by one column: {listed}.")
