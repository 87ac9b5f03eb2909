"""Explaining a large run without reading all of it, as a page must.

The run stores the bank's explanation, and that of each large desk. A small desk or one instrument is explained when it
is asked for, from an excerpt. The steps are those of `audit explain`, which reads and checks the whole run.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache

from pydantic import ConfigDict, TypeAdapter

from capital_engine.calculation.result import DeskCharges
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.domain.errors import Refusal
from capital_engine.explanation.desks import desk_steps
from capital_engine.explanation.sources import Sources
from capital_engine.explanation.steps import Step
from capital_engine.explanation.tracing import Tracer
from capital_engine.explanation.tree import bank_trees, desks_named, explain, find_figure, overview
from capital_engine.store.browsing import excerpts
from capital_engine.store.browsing.explanations import add_explanations, has_explanations, read_explanation
from capital_engine.store.chain.entries import Entry
from capital_engine.store.connecting.database import Connection
from capital_engine.workspace.audit.explaining import Explanation, sources_of
from capital_engine.workspace.runs.snapshots import DayInputs

POSITIONS_LISTED = 5  # under each figure
MOST_FACTORS = 60  # under VaR, where each share is one
LARGE = 500  # rows of positions and sensitivities; reading so few takes no longer than making the page


def store_explanations(entry: Entry, run: StoredRun, inputs: DayInputs) -> None:
    """A small run stores none."""
    rows_by_desk = Counter(inputs.rows.desk.tolist())
    for loaded in inputs.tables.get("sensitivities", ()):
        rows_by_desk.update(loaded.rows.desk.tolist())
    if rows_by_desk.total() <= LARGE:
        return
    book = inputs.snapshot.book
    sources = sources_of(entry.connection, run, book.instruments, inputs.rows, inputs.tables, inputs.series)
    tracer = Tracer(
        replace(sources, snapshot=lambda: inputs.snapshot), None, POSITIONS_LISTED, most_factors=MOST_FACTORS
    )
    explanations: dict[str | None, str] = {None: _as_text(bank_trees(run, tracer))}
    # A page links to a desk's stresses only if it has a limit on them, and an excerpt could not explain those.
    limited = {use.desk for use in run.limits if use.key == "stress_loss"}
    for desk in run.result.desks:
        if rows_by_desk[desk.desk] > LARGE or desk.desk in limited:
            explanations[desk.desk] = _as_text(desk_steps(run, desk, tracer))
    add_explanations(entry, explanations)


def explain_large_run(
    connection: Connection, outline: StoredRun, instrument: str | None, figure: str | None
) -> Explanation | None:
    """None where the whole run has to be read: it is not large, or no page links to what is asked for."""
    if not has_explanations(connection, outline.record.entry_id) or (instrument and figure):
        return None
    if instrument is not None:
        run, sources = _from(connection, outline, excerpts.of_instrument(connection, outline, instrument))
        return Explanation.of(outline, explain(run, sources, instrument, None, POSITIONS_LISTED, as_json=dict))
    if figure is None:
        return Explanation.of(outline, overview(outline, _stored_trees(connection, outline, None)))
    desks = desks_named(outline, figure)
    trees = [*_desk_trees(connection, outline, desks)] if desks else _stored_trees(connection, outline, None)
    try:
        found = find_figure(outline, trees, figure, as_json=dict)
    except Refusal:  # it has no steps of its own, so only the whole run's JSON has it
        return None
    return Explanation.of(outline, (found,))


def _desk_trees(connection: Connection, outline: StoredRun, desks: Iterable[DeskCharges]) -> Iterator[Step]:
    for desk in desks:
        if stored := _stored_trees(connection, outline, desk.desk):
            yield from stored
        else:
            run, sources = _from(connection, outline, excerpts.of_desk(connection, outline, desk.desk))
            *others, of_the_desk = desk_steps(run, desk, Tracer(sources, None, POSITIONS_LISTED))
            yield from (*others, *of_the_desk.parts)  # and not the desk as a whole, which lacks its stresses


def _from(connection: Connection, outline: StoredRun, excerpt: excerpts.Excerpt) -> tuple[StoredRun, Sources]:
    run = replace(outline, result=excerpt.result)
    return run, sources_of(connection, run, excerpt.instruments, excerpt.rows, excerpt.tables)


def _stored_trees(connection: Connection, run: StoredRun, desk: str | None) -> list[Step]:
    text = read_explanation(connection, run.record.entry_id, desk)
    return [] if text is None else _adapter().validate_json(text)


def _as_text(trees: Iterable[Step]) -> str:
    return _adapter().dump_json([tree.with_few_rows() for tree in trees], exclude_defaults=True).decode()


@cache
def _adapter() -> TypeAdapter[list[Step]]:
    return TypeAdapter(list[Step], config=ConfigDict(ser_json_inf_nan="constants"))
