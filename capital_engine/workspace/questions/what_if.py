"""`what-if`: a change to one date's book, tried without loading it. Only a line in the audit log is stored."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from capital_engine.calculation.changed_day import Day
from capital_engine.calculation.limits import RED, LimitUse
from capital_engine.calculation.requirements import RATIO_NAMES, requirements
from capital_engine.calculation.what_if import Standing, standings
from capital_engine.catalogue.plain_json import Json, fields_of, keyed, plain
from capital_engine.domain.book import Book, PositionRows
from capital_engine.domain.book_change import BookChange
from capital_engine.domain.capital import CapitalFigures
from capital_engine.domain.errors import Notice, Refusal, count_of, name_some
from capital_engine.domain.instruments import Instruments
from capital_engine.domain.severity import gravest_first
from capital_engine.inputs.positions.reader import PositionsFile, read_positions
from capital_engine.inputs.unread import refuse_unread
from capital_engine.rules.rulebook import Rulebook
from capital_engine.store.chain.entries import head, new_entry
from capital_engine.store.connecting.database import Connection
from capital_engine.workspace.config import Config
from capital_engine.workspace.context import Context
from capital_engine.workspace.runs.snapshots import InputSource
from capital_engine.workspace.tables import of_what_if
from capital_engine.workspace.tables.table import Tables
from capital_engine.workspace.tables.tabular import Tabular

_AS_IF_HELD = Notice(
    "what_if_held_throughout",
    "The internal-model charge on each side is as if that book had been held on every day of the average, at today's "
    "multiplier. In the official charge, a trade's VaR counts only on the days it has been held, so that part "
    "builds up over the days averaged. Its specific risk counts in full at once.",
)


@dataclass(frozen=True)
class Question:
    date: dt.date
    add: Path | None
    remove: tuple[str, ...]
    without_books: tuple[str, ...]
    each: bool
    format: str | None
    overrides: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class WhatIf(Tabular):
    date: dt.date
    currency: str
    rulebook: Rulebook
    before: Standing
    after: Standing  # with the whole change
    each: tuple[Standing, ...]  # with one trade alone, the one that saves most first
    ranked_by: str  # an approach
    entry_id: int
    warnings: tuple[Notice, ...]
    entity: str | None = None  # the company; None for the group

    @property
    def charges(self) -> dict[str, tuple[float, float]]:
        """By approach: before and after."""
        return {
            old.approach: (old.charge, new.charge)
            for old, new in zip(self.before.adequacy, self.after.adequacy, strict=True)
        }

    def to_json(self) -> Json:
        """Charges, ratios, VaR and limits, before and after."""
        about = {"date": self.date, "currency": self.currency, "entry_id": self.entry_id, "warnings": self.warnings}
        document = dict(plain(about)) | {"entity": self.entity} | self._compared(self.after)
        document["not_calculated"] = keyed(self.after.not_calculated, "name")
        if self.each:
            ranked = [
                {"rank": rank, "name": each.name} | self._compared(each) for rank, each in enumerate(self.each, start=1)
            ]
            document |= {"ranked_by": self.ranked_by, "each": ranked}
        return document

    def _tables(self) -> Tables:
        sides = (self.before, self.after, self.each)
        return {"changes": lambda: of_what_if.changes(*sides), "limits": lambda: of_what_if.limits(*sides)}

    def _compared(self, after: Standing) -> Json:
        pairs = list(zip(self.before.adequacy, after.adequacy, strict=True))
        keys = {"charges": "charge"} | {name: name for name in ("market_rwa", "cet1_pct", "tier1_pct", "car_pct")}
        document: Json = {
            key: {old.approach: _pair(getattr(old, name), getattr(new, name)) for old, new in pairs}
            for key, name in keys.items()
        }
        was = {use.setting: use.figure for use in self.before.limits}

        def limit_json(use: LimitUse) -> Json:
            return (
                fields_of(use, without=["figure"]) | {"setting": use.setting} | _pair(was.get(use.setting), use.figure)
            )

        return document | {
            "var_1d": _pair(self.before.var_1d, after.var_1d),
            "limits": [limit_json(use) for use in after.limits],
            "limits_passed": [limit_json(use) for use in after.limits if use.status == RED],
        }


def what_if(context: Context, question: Question) -> WhatIf:
    if question.each and not question.add:
        raise Refusal("usage", "--each tries the rows of a file, so it needs --add FILE.")
    if not (question.add or question.remove or question.without_books):
        raise Refusal("usage", "Give --add, --remove or --without-book. To try only a setting, use `run --set`.")
    config = context.config(question.overrides)
    source = InputSource(config.settings, config.rulebook, entity=config.entity)
    with context.database.reading() as connection:
        book = source.day(connection, question.date).snapshot.book
        change, file = _change_asked(question, book, config)
        day = _day_of(connection, source, question.date, change.instruments)
    before, after, each = standings(day, change, _groups_of(change, file) if file and question.each else {})

    ranked_by = config.settings.rules.official or _ranking_approach(before, config.rulebook)
    place = [one.approach for one in before.adequacy].index(ranked_by)
    each.sort(key=lambda standing: standing.adequacy[place].charge)
    warnings = (
        *_breaches(before, after, day.snapshot.capital, config),
        *(each.notice(config.rulebook) for each in after.not_calculated),
        *_on_no_desk(change, config),
        *([_AS_IF_HELD] if before.var_1d is not None else []),
        *(file.report.notices if file else ()),
        *after.notices,
    )
    with (
        context.database.writing() as connection,
        new_entry(
            connection, context.actor, "what-if", question.date, _summary(question, config.entity, file, before, after)
        ) as entry,
    ):
        entry_id = entry.id
    return WhatIf(
        question.date,
        config.settings.bank.currency,
        config.rulebook,
        before,
        after,
        tuple(each),
        ranked_by,
        entry_id,
        gravest_first(warnings),
        config.entity,
    )


def _day_of(connection: Connection, source: InputSource, date: dt.date, traded: Instruments) -> Day:
    snapshot = source.day(connection, date, also=traded).snapshot
    record, _ = source.track_record(connection, snapshot, head(connection).entry_id)
    apart = source.settings.charged_apart(source.entity)
    return Day(snapshot, record, [_day_of(connection, source.of_company(name), date, traded) for name in apart])


def _change_asked(question: Question, book: Book, config: Config) -> tuple[BookChange, PositionsFile | None]:
    change = BookChange(removed_ids=question.remove, removed_desks=question.without_books)
    change.require_known_to(book)
    if question.add is None:
        return change, None
    form = config.file_format(question.format, {})
    file = read_positions(
        question.add,
        question.date,
        form,
        held=book.instruments,
        companies=list(config.settings.entities),
        needs_company=False,
    )
    _require_companies(file, config)
    if config.refuses_unread:
        refuse_unread(file.report, form)
    return replace(change, instruments=file.instruments, trades=file.rows).booked_to_holders(book), file


def _require_companies(file: PositionsFile, config: Config) -> None:
    """A company's trades are its own. Where a company is charged apart, it matters whose each of the group's is."""
    name, rows = file.report.name, file.rows
    if config.entity and len(others := rows.take((rows.entity != "") & (rows.entity != config.entity))):
        raise Refusal(
            "unknown_entity",
            f"{name} has trades of companies other than {config.entity}. Take them out, or leave out --entity.",
            [f"row {row}, column entity: {whose!r}" for row, whose in zip(others.file_row, others.entity, strict=True)],
        )
    apart = config.settings.charged_apart(config.entity)
    if apart and len(unnamed := rows.file_row[rows.entity == ""]):
        raise Refusal(
            "unknown_entity",
            f"The group may not net {name_some(apart)}, so each trade in {name} must name its company in a column "
            "entity. To try the trades on one company alone, use --entity.",
            [f"row {row} names no company" for row in unnamed],
        )


def _groups_of(change: BookChange, file: PositionsFile) -> dict[str, PositionRows]:
    """Rows with the same `group` go together, and any other row is alone."""
    assert file.groups is not None
    rows_of: dict[str, list[int]] = {}
    for row, (name, instrument, file_row) in enumerate(
        zip(file.groups, file.rows.instrument, file.rows.file_row, strict=True)
    ):
        rows_of.setdefault(name or f"{file.instruments.id[instrument]} (row {file_row})", []).append(row)
    return {name: change.trades.take(np.array(rows)) for name, rows in rows_of.items()}


def _on_no_desk(change: BookChange, config: Config) -> Iterator[Notice]:
    ids = change.instruments.id[change.trades.instrument[change.trades.desk == ""]]
    if len(ids) and config.settings.limits.books:
        yield Notice(
            "limit_not_checked",
            f"These trades name no `book`, so they count against no desk's limit: {name_some(dict.fromkeys(ids))}.",
        )


def _ranking_approach(before: Standing, rulebook: Rulebook) -> str:
    """The bank's standardised charge, which under basel-3 is FRTB's; or else the first that was run."""
    run = [each.approach for each in before.adequacy]
    return "frtb" if rulebook.simplified_ladder and "frtb" in run else run[0]


def _breaches(before: Standing, after: Standing, capital: CapitalFigures | None, config: Config) -> Iterator[Notice]:
    already = {use.setting for use in before.limits if use.status == RED}
    for use in (use for use in after.limits if use.status == RED):
        still = "still be" if use.setting in already else "be"
        yield Notice(
            "limit_exceeded", f"{use.setting} would {still} passed: {use.figure:,.0f} against {use.limit:,.0f}."
        )
    for each in (each for each in after.adequacy if config.settings.rules.official in (None, each.approach)):
        for found in requirements(capital, each.total_rwa, config.settings.rules, config.rulebook.capital):
            ratio = (
                f"{RATIO_NAMES[found.tier]} under the {config.rulebook.title_of(each.approach)} approach would be "
                f"{found.ratio_pct:.2f}%"
            )
            if found.headroom < 0:
                yield Notice("ratio_under_minimum", f"{ratio}, below the minimum of {found.minimum_pct:g}%.")
            elif found.headroom_over_buffer < 0:
                yield Notice(
                    "buffer_breached", f"{ratio}, below the {found.with_buffer_pct:g}% of its minimum and buffers."
                )


def _summary(
    question: Question, entity: str | None, file: PositionsFile | None, before: Standing, after: Standing
) -> str:
    parts = (
        [f"added {file.report.name} ({count_of(len(file.rows), 'row')}, sha256 {file.report.sha256})"] if file else []
    )
    parts += [f"removed {name_some(question.remove)}"] if question.remove else []
    parts += [f"without {name_some(question.without_books)}"] if question.without_books else []
    pairs = zip(before.adequacy, after.adequacy, strict=True)
    return "; ".join(
        [
            *([f"for {entity}"] if entity else []),
            *parts,
            *question.overrides,
            *(f"{old.approach} from {old.charge:,.0f} to {new.charge:,.0f}" for old, new in pairs),
        ]
    )


def _pair(before: float | None, after: float | None) -> Json:
    return {"before": before, "after": after, "change": None if before is None or after is None else after - before}
