"""Setting the loaded real prices beside the book's factors, whose names the files may spell in their own way."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from capital_engine.calculation.approaches.desk_days import APPROACH
from capital_engine.calculation.snapshot import Snapshot
from capital_engine.domain.errors import Notice, name_some
from capital_engine.domain.input_kinds import OBSERVATIONS
from capital_engine.domain.tenor import Tenor
from capital_engine.frtb_ima.real_prices import RealPrices, real_prices, year_tested


def year_observed(snapshot: Snapshot) -> tuple[dt.date, dt.date] | None:
    """The first and last day of the observations that the snapshot should hold; None if no approach reads any."""
    rules = snapshot.rulebook.frtb_ima
    return year_tested(snapshot.date, rules.real_prices) if rules and APPROACH in snapshot.approaches else None


def real_prices_of(snapshot: Snapshot, factors: Sequence[str]) -> dict[str, RealPrices] | None:
    """By factor, in the year that ends on the reference date. None if no observations were ever loaded."""
    observed, rules = snapshot.tables.get(OBSERVATIONS), snapshot.rulebook.frtb_ima
    if observed is None or rules is None:
        return None
    dates_of = observed.dates_by_factor
    # A name that is exactly one series' own is never taken for another's.
    own_names = {*factors, *(key.label for key in snapshot.market)}
    meant = _by_spelling(own_names)
    spelt, strangers = _by_spelling(dates_of.keys() - own_names), defaultdict[str, list[str]](list)
    for spelling, names in spelt.items():
        if len(meant.get(spelling, ())) != 1:
            strangers[_letters_of(spelling)] += names

    found = {}
    for factor in factors:
        spelling = _spelling_of(factor)
        others = spelt.get(spelling, []) if meant[spelling] == [factor] else []
        dates = [dates_of.get(name, observed.date[:0]) for name in (factor, *others)]
        own = real_prices(np.concatenate(dates), snapshot.date, rules.real_prices)
        similar = sorted({name for form in _loose_forms(spelling) for name in strangers[form]}) if own.lacking else []
        found[factor] = replace(own, other_spellings=tuple(others), similar_names=tuple(similar))
    return found


def real_price_notices(by_factor: Mapping[str, RealPrices]) -> Iterator[Notice]:
    """About the names in the files that are not quite a factor's."""
    if counted := [f"{name} as {factor}" for factor, own in by_factor.items() for name in own.other_spellings]:
        yield Notice("observations_respelt", f"Real prices were counted under another spelling: {name_some(counted)}.")
    if near := [f"{name} for {factor}" for factor, own in by_factor.items() for name in own.similar_names]:
        yield Notice(
            "observations_not_matched",
            "Some factors lack real prices, while these were loaded under a similar name and not counted: "
            f"{name_some(near)}. If they are the factor's own, load them under its name.",
        )


def _by_spelling(names: set[str]) -> dict[str, list[str]]:
    grouped: dict[str, list[str]] = {}
    for name in sorted(names):
        grouped.setdefault(_spelling_of(name), []).append(name)
    return grouped


def _spelling_of(name: str) -> str:
    """The same for names that differ only in case, in spaces round a colon, or as 12M does from 1Y."""
    *series, last = (part.strip() for part in name.split(":"))
    with suppress(ValueError):
        last = str(Tenor.parse(last.replace(" ", ""))) if series else last
    return ":".join([*series, last]).casefold()


def _loose_forms(spelling: str) -> set[str]:
    """The whole name, and each side of a colon: EUR for FX:EUR, or a curve for one of its vertices."""
    series, _, last = spelling.rpartition(":")
    return {_letters_of(form) for form in (spelling, series, last) if form}


def _letters_of(spelling: str) -> str:
    return re.sub(r"[\W_]", "", spelling)
