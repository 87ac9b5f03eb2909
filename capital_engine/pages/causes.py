"""Why the charges moved between two runs, cause by cause."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass

from capital_engine.calculation.changes import CAUSES, CORRECTIONS, Change
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.pages.blocks import Block, Cell, Chart, Charts, Note, Row, TableBlock
from capital_engine.pages.charts import Bar, waterfall
from capital_engine.pages.run_blocks import RunBlocks
from capital_engine.pages.words import Words


def run_name(run: StoredRun, say: Words) -> str:
    return say("run_of", run=run.record.run_id, date=run.record.date)


@dataclass(frozen=True)
class Causes:
    before: StoredRun
    after: RunBlocks
    charges: Mapping[str, Change]  # by approach

    def name(self, cause: str) -> str:
        say = self.after.say
        if cause == "averaging" and "frtb_ima" in self.charges:
            return say("ima_averaging")
        return say("provenance.version") if cause == CORRECTIONS else say.name(cause)

    def largest(self) -> tuple[str, str] | None:
        """The approach and cause of the largest move in the official charge, or else in any. None if nothing moved."""
        official = self.after.run.result.official
        moves = {(approach, cause): part for approach, own in self.charges.items() for cause, part in own.parts.items()}
        moved = [key for key, part in moves.items() if part]
        return max(moved, key=lambda key: (key[0] == official, abs(moves[key])), default=None)

    def in_a_sentence(self) -> str:
        run, say = self.after, self.after.say
        if not (largest := self.largest()):
            return say("no_charge_moved")
        approach, cause = largest
        change = self.charges[approach]
        return say(
            "largest_cause",
            approach=say(f"approaches.{approach}"),
            change=run.amount(change.after - change.before).signed().text,
            units=run.unit_name,
            cause=self.name(cause).lower(),
            amount=run.amount(change.parts[cause]).signed().text,
        )

    def waterfalls(self) -> Iterator[Block]:
        say = self.after.say
        yield Charts([self._waterfall(approach, own) for approach, own in self.charges.items()], say("charge_change"))
        yield Note(say("axis_cut"), "quiet")

    def _waterfall(self, approach: str, change: Change) -> Chart:
        run, say = self.after, self.after.say
        first, last = (
            Bar(run_name(side, say), 0, amount, run.amount(amount).text, "total")
            for side, amount in ((self.before, change.before), (run.run, change.after))
        )
        steps = (
            (self.name(cause), part, run.amount(part).signed().text) for cause, part in change.parts.items() if part
        )
        return waterfall(f"{say(f'approaches.{approach}')}, {run.unit_name}", first, steps, last)

    def table(self, name: str, title: str, changes: Mapping[str, Change], cell: Callable[[float], Cell]) -> TableBlock:
        """A column for each approach, from the earlier run's figure down through the causes to the later one's."""
        say, listed = self.after.say, list(changes.values())

        def row(label: str, values: Iterable[float], style: str = "") -> Row:
            return Row([Cell(label), *map(cell, values)], style)

        rows = [
            row(run_name(self.before, say), (each.before for each in listed), "key"),
            *(row(self.name(cause), [each.parts[cause] for each in listed]) for cause in listed[0].parts),
            row(run_name(self.after.run, say), (each.after for each in listed), "key"),
        ]
        return TableBlock(name, title, say.each("cause", *(f"approaches.{approach}" for approach in changes)), rows)

    def meanings(self) -> TableBlock:
        say, rows = self.after.say, []
        for cause in CAUSES:
            is_reworded = "frtb_ima" in self.charges and cause in ("market_data", "averaging")
            meaning = say(f"ima_cause_{cause}" if is_reworded else f"cause_{cause}")
            rows.append(Row([Cell(f"{self.name(cause)}: {meaning}", style="long")]))
        return TableBlock("causes", say("causes_mean"), say.each("cause"), rows, style="prose")
