"""A bank's own sensitivities, set on the rulebook's factors.

Each row is one source, numbered on from `first_source`.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from capital_engine.domain.columns import Floats, Ints, Texts, group, group_rows, repeated, texts
from capital_engine.domain.errors import Notice, Refusal, name_some
from capital_engine.domain.instruments import Instruments
from capital_engine.domain.sensitivities import NUMBERED_BUCKETS, RISK_CLASSES, LoadedSensitivities
from capital_engine.frtb.buckets import commodity_names, delta_tenors, numbered_buckets, tenor_years
from capital_engine.frtb.factors import DOWN, UP, FactorAmounts, starts_anew
from capital_engine.rules.frtb_rules import FrtbRules


def loaded_amounts(loaded: LoadedSensitivities, first_source: int, rules: FrtbRules) -> list[FactorAmounts]:
    # The rows are in order, so those of one factor come together, and only the first of them need be read.
    years, underlying_years = np.nan_to_num(loaded.tenor_years), np.nan_to_num(loaded.underlying_years)
    opens_factor = starts_anew(loaded.bucket, loaded.name, loaded.kind, years, underlying_years)
    run_of_row = np.cumsum(opens_factor)
    parts = []
    for risk_class, measure, rows in _blocks(loaded):
        is_first = starts_anew(run_of_row[rows])
        firsts, factor, source = rows[is_first], np.cumsum(is_first) - 1, first_source + rows
        own = loaded.take(firsts)
        name = commodity_names(own.name) if risk_class == "commodity" else own.name
        factors = FactorAmounts.of(
            risk_class,
            measure,
            firsts,
            own.amount,
            bucket=_bucket_names(risk_class, own, rules),
            name=name,
            kind=own.kind,
            tenor_years=years[firsts],
            underlying_years=underlying_years[firsts],
        ).factors
        if measure == "curvature":
            parts += [
                FactorAmounts(replace(factors, kind=repeated(shock, len(factors))), source, factor, amount[rows])
                for shock, amount in ((UP, loaded.amount), (DOWN, loaded.amount_down))
            ]
            continue
        amounts = FactorAmounts(factors, source, factor, loaded.amount[rows])
        if not np.isnan(own.tenor_years[0]):
            amounts = amounts.shared_among(_tenors(risk_class, measure, rules))
        if not np.isnan(own.underlying_years[0]):
            amounts = amounts.shared_among(_tenors(risk_class, measure, rules), "underlying_years")
        parts.append(amounts)
    return parts


def loaded_notices(
    loaded: LoadedSensitivities, book: Instruments, curves: list[str], rules: FrtbRules
) -> Iterator[Notice]:
    beyond = []
    for risk_class, measure, rows in _blocks(loaded):
        if not np.isnan(loaded.tenor_years[rows[0]]):
            tenors = _tenors(risk_class, measure, rules)
            years = np.array([loaded.tenor_years[rows], loaded.underlying_years[rows]])
            beyond += loaded.file_row[rows[((years < tenors[0]) | (years > tenors[-1])).any(axis=0)]].tolist()
    if beyond:
        message = "These sensitivities lie beyond the prescribed tenors, so each is put at the nearest"
        yield Notice("frtb_tenor_beyond_range", f"{message}: {name_some(f'row {row}' for row in sorted(beyond))}.")

    ours = {*book.issuer.tolist(), *curves} - {""} if len(book) else set()
    spelt = {name.casefold(): name for name in ours}
    theirs = set(loaded.name.tolist()) - ours if ours else set()
    if near := sorted(f"{name} ({spelt[name.casefold()]})" for name in theirs if name.casefold() in spelt):
        message = "These names of sensitivities differ from the book's only in case, and so do not net with it"
        yield Notice("frtb_name_differs", f"{message}: {name_some(near)}.")


def _blocks(loaded: LoadedSensitivities) -> Iterator[tuple[str, str, Ints]]:
    """Rows of one class and measure, which all have the same kinds of tenor."""
    keys = loaded.risk_class, loaded.measure, np.isnan(loaded.tenor_years), np.isnan(loaded.underlying_years)
    opens = starts_anew(*keys)  # the rows are in order, so few differ from the one before
    first, block = group_rows(*(key[opens] for key in keys))
    block = block[np.cumsum(opens) - 1]
    for number, example in enumerate(np.flatnonzero(opens)[first].tolist()):
        if loaded.risk_class[example] in RISK_CLASSES:
            yield loaded.risk_class[example], loaded.measure[example], np.flatnonzero(block == number)


def _tenors(risk_class: str, measure: str, rules: FrtbRules) -> Floats:
    return tenor_years(rules.vega.maturities) if measure == "vega" else delta_tenors(risk_class, rules)


def _bucket_names(risk_class: str, rows: LoadedSensitivities, rules: FrtbRules) -> Texts:
    if risk_class not in NUMBERED_BUCKETS:
        return rows.bucket
    buckets = numbered_buckets(risk_class, rules).values()
    if sorted(bucket.number for bucket in buckets) != list(range(1, NUMBERED_BUCKETS[risk_class] + 1)):
        raise Refusal(
            "bad_rulebook",
            f"Sensitivities name Basel's {NUMBERED_BUCKETS[risk_class]} buckets of {risk_class} by number, and "
            f"the rulebook's [frtb.{risk_class}] does not have each of them once.",
        )
    name_of = {str(bucket.number): bucket.name for bucket in buckets}
    numbers, place = group(rows.bucket)
    return texts([name_of[number] for number in numbers.tolist()])[place]
