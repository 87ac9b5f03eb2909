"""The positions and risk factors that differ between two runs, each with the file rows behind it."""

from collections.abc import Collection, Iterator, Sequence
from typing import TypeVar

from capital_engine.calculation.approaches import APPROACH_BY_NAME
from capital_engine.calculation.changes import CORRECTIONS, VAR_BY_FACTOR, share_key
from capital_engine.calculation.ima_changes import ELIGIBILITY, FACTOR, MODELLABLE, STRESS_PERIOD, ZONE, ImaChange
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.calculation.term_changes import TermChange
from capital_engine.domain.errors import name_some
from capital_engine.explanation.frtb_ima.modellable import CLASS_NAMES
from capital_engine.frtb_ima.desks.standing import AMBER, GREEN, RED
from capital_engine.pages import addresses
from capital_engine.pages.blocks import Block, Cell, Folded, Row, TableBlock
from capital_engine.pages.run_blocks import RunBlocks
from capital_engine.web.visit import Visit
from capital_engine.workspace.audit.differences import Diff

Listed = TypeVar("Listed")

_ROWS_SHOWN = 25
# A position's share of VaR or of a charge moves when any other position does, so it would list some that do not differ.
_NOT_LISTED = ("quantity", VAR_BY_FACTOR, "component_var", "share_of_imcc", *map(share_key, APPROACH_BY_NAME))


class DiffRows:
    def __init__(self, found: Diff, run: RunBlocks, visit: Visit) -> None:
        self._found, self._run, self._visit, self._say = found, run, visit, run.say
        traded = [each.id for each in found.movers["quantity"]]
        self._changed = list(dict.fromkeys([*traded, *(each.id for each in found.terms)]))
        # By approach, then by position: how far its share of the charge moved.
        self._shares = {
            approach: {each.id: each.after - each.before for each in found.movers[share_key(approach)]}
            for approach in found.charges
            if share_key(approach) in found.movers
        }
        self._changed.sort(key=lambda name: -max((abs(own.get(name, 0)) for own in self._shares.values()), default=0))
        names = {*self._changed, *(each.id for movers in found.movers.values() for each in self._shown(movers))}
        self._before, self._after = (_FileRows(visit, side, names) for side in (found.before, found.after))

    def most_behind(self, approach: str, cause: str) -> tuple[str, str, Cell] | None:
        """The position or risk factor that is most behind one cause: the key of its sentence, its name and its row."""
        if abs(self._found.charges[approach].parts.get(CORRECTIONS, 0)) >= 0.005:
            return None  # the stored shares moved with the corrections too, so they could point at the wrong position
        if approach == "frtb_ima" and any(each.kind in (ZONE, ELIGIBILITY) for each in self._found.frtb_ima):
            return None  # likewise with a desk's standing
        if (approach, cause) == ("internal_model", "market_data"):
            factor = next((each.id for each in self._found.movers[VAR_BY_FACTOR]), None)
            return ("chief_factor", factor, self._quote(self._found.after, factor)[1]) if factor else None
        shares = self._shares.get(approach, {})
        among = {"positions": self._changed, "time": list(shares), "market_data": list(shares)}.get(cause, [])
        name = max(among, key=lambda name: abs(shares.get(name, 0)), default="")
        if not shares.get(name):
            return None
        row = (self._after if self._after.holds(name) else self._before).cell(name)
        return "chief_position" if cause == "positions" else "chief_of_all", name, row

    def shares(self) -> Iterator[Block]:
        if not (self._changed and self._shares):
            return
        say = self._say
        traded = {each.id: each.after - each.before for each in self._found.movers["quantity"]}
        rows = [
            self._row(
                name,
                say.figure(traded.get(name, 0.0)),
                *(self._run.amount(own.get(name, 0.0)).signed() for own in self._shares.values()),
            )
            for name in self._shown(self._changed)
        ]
        approaches = (f"approaches.{approach}" for approach in self._shares)
        headings = say.each("instrument", "quantity_change", *approaches, "row_before", "row_after")
        note = f"{say('shares_note')} {self._left_out(self._changed)}".strip()
        yield TableBlock("shares", say("shares_changed", units=self._run.unit_name), headings, rows, note)

    def terms(self) -> Iterator[Block]:
        say, place = self._say, {name: place for place, name in enumerate(self._changed)}
        changes = sorted(self._found.terms, key=lambda each: place[each.id])
        rows = [self._row(each.id, Cell(self._term(each)), *self._term_cells(each)) for each in self._shown(changes)]
        if rows:
            headings = say.each("instrument", "term", "before", "after", "row_before", "row_after")
            yield TableBlock("terms", say("terms_differ"), headings, rows, self._left_out(changes))

    def ima_changes(self) -> Iterator[Block]:
        say, changes = self._say, self._found.frtb_ima
        rows = [
            Row(
                [Cell(self._subject(each), self._desk_address(each)), self._state(each.before), self._state(each.after)]
            )
            for each in self._shown(changes)
        ]
        if rows:
            notes = [say("ima_changes_note")] if any(each.kind == FACTOR for each in changes) else []
            notes += [say("first_only", shown=len(rows), count=len(changes))] if len(changes) > len(rows) else []
            headings = say.each("item", "before", "after")
            yield TableBlock("ima-changes", say("ima_changes"), headings, rows, " ".join(notes))

    def quantities(self) -> Iterator[Block]:
        yield self._movers("quantity")

    def factors(self) -> Iterator[Block]:
        if self._visit.is_csv and self._visit.text("csv") != "factors":  # each quote takes a query
            return
        say, found, amount = self._say, self._found, self._run.amount
        movers, rows = found.movers.get(VAR_BY_FACTOR, ()), []
        for each in self._shown(movers):
            (was, row_before), (now, row_after) = (self._quote(side, each.id) for side in (found.before, found.after))
            rows.append(Row([Cell(each.id), amount(each.before), amount(each.after), was, now, row_before, row_after]))
        if rows:
            headings = say.each(
                "common.factor", "before", "after", "quote_before", "quote_after", "row_before", "row_after"
            )
            note = f"{say('factors_note')} {self._left_out(movers)}".strip()
            yield TableBlock("factors", say("factors_moved", units=self._run.unit_name), headings, rows, note)

    def other_figures(self) -> Iterator[Block]:
        tables = (self._movers(figure) for figure in self._found.movers if figure not in _NOT_LISTED)
        yield from (Folded(table.title, table) for table in tables if table.rows)

    def _movers(self, figure: str) -> TableBlock:
        say, movers = self._say, self._found.movers[figure]
        sizes = (each.after - each.before for each in movers)
        cell = say.figure if figure == "quantity" else self._run.fine_enough(sizes)
        if figure.startswith("frtb_"):  # of classes, buckets and the like, which have no row
            headings = say.each("common.name", "before", "after")
            named = self._run.desk if figure == "frtb_desks" else Cell
            rows = [Row([named(each.id), cell(each.before), cell(each.after)]) for each in self._shown(movers)]
        else:
            headings = say.each("instrument", "before", "after", "row_before", "row_after")
            rows = [self._row(each.id, cell(each.before), cell(each.after)) for each in self._shown(movers)]
        unit = "" if figure == "quantity" else f", {self._run.unit_name}"
        return TableBlock(figure, say("movers", figure=say.name(figure)) + unit, headings, rows, self._left_out(movers))

    def _row(self, name: str, *cells: Cell) -> Row:
        """A position's cells, between a link to its explanation and its file rows in the two runs."""
        run = self._found.after if self._after.holds(name) else self._found.before
        explained = Cell(name, addresses.of_explanation(run.record.run_id, instrument=name))
        return Row([explained, *cells, self._before.cell(name), self._after.cell(name)])

    def _term_cells(self, change: TermChange) -> Iterator[Cell]:
        return (Cell(text, self._run.desk(text).href if change.term == "desk" else "") for text in change.texts)

    def _desk_address(self, change: ImaChange) -> str:
        return self._run.desk(change.of).href if change.kind in (ZONE, ELIGIBILITY) else ""

    def _subject(self, change: ImaChange) -> str:
        say = self._say
        if change.kind != STRESS_PERIOD:
            return say(f"ima_{change.kind}_of", name=change.of)
        if change.of == MODELLABLE:
            return say("ima_period_of_modellable")
        return say("ima_period_of_failed", name=say.step_label(CLASS_NAMES[change.of]).lower())

    def _state(self, state: str) -> Cell:
        if "/" in state:
            return Cell(state.replace("/", " – "))
        return Cell(self._say.name(state), style=state if state in (GREEN, AMBER, RED) else "")

    def _term(self, change: TermChange) -> str:
        name = self._say.name(change.term)
        return self._say("in_schedule", term=name, date=change.schedule_date) if change.schedule_date else name

    def _quote(self, run: StoredRun, factor: str) -> tuple[Cell, Cell]:
        """The quote that the run used, and its row."""
        for step in self._visit.reader.quote_of(run, factor):
            assert step.origin is not None
            address = addresses.of_load(step.origin.load_id, step.origin.rows[0])
            return self._say.figure(step.value, 4), Cell(self._say.step_label(step.origin.described), address)
        return self._say.figure(None), Cell("–")

    def _shown(self, listed: Sequence[Listed]) -> Sequence[Listed]:
        return listed if self._visit.is_csv else listed[:_ROWS_SHOWN]

    def _left_out(self, listed: Sequence[object]) -> str:
        shown, count = len(self._shown(listed)), self._say.labels.number(len(listed), 0)
        return self._say("largest_only", shown=shown, count=count) if len(listed) > shown else ""


class _FileRows:
    """Where some instruments are in one run's positions file."""

    def __init__(self, visit: Visit, run: StoredRun, names: Collection[str]) -> None:
        self._say = visit.say
        self._load, _ = visit.reader.load(run.record.book_load)
        self._rows = visit.reader.file_rows(run.record.book_load, names, run.record.entity) if names else {}

    def holds(self, name: str) -> bool:
        return name in self._rows

    def cell(self, name: str) -> Cell:
        if name not in self._rows:
            return Cell("–")
        text = self._say("file_rows", file=self._load.file_name, rows=name_some(self._rows[name], 5))
        return Cell(text, addresses.of_load(self._load.load_id, instrument=name))
